"""The search on the AC grid: a secure schedule first, then better ones, then a bound that holds."""

from collections.abc import Generator, Iterable, Iterator
from functools import partial
from itertools import islice

from uc.lp.highs import Highs
from uc.lp.program import Program, SolverPoint
from uc.lp.styles import Style
from uc.search import primal
from uc.search.ac.proof import Proof
from uc.search.ac.state import AcSearchState
from uc.search.bounds import within_gap
from uc.search.loop import run_loop, until_converged
from uc.search.neighbourhoods import completed
from uc.search.relaxation import relax
from uc.search.state import Proposal
from uc.search.warm_start import WarmStart


def search_ac(state: AcSearchState, warm_start: WarmStart) -> None:
    run_loop(state, _proposals(state, warm_start))


def _proposals(state: AcSearchState, warm_start: WarmStart) -> Generator[Proposal, None, None]:
    state.problem.restore_cuts(warm_start.cuts)
    relaxed = relax(state)
    yield from primal.neighbours(state, warm_start.commitments)
    if relaxed is None:
        return
    proof, repaired = Proof(state), partial(_repaired, state)
    if state.cuts.is_costly:
        yield from _all_on(state)
        proof.relax(state.gap)
    elif state.is_free.any() and not warm_start.commitments:
        # A dispatch of the LP's fractions of units gives the first commitment some cuts to see.
        dispatch = state.problem.dispatcher.dispatch(relaxed, state.tolerance, whole=False)
        state.record.log("relaxation", dispatch.found if dispatch else [])
    yield from repaired(islice(primal.diving(state), 1))
    if state.effort < 1:
        yield from repaired(primal.rins_rounds(state))
    converge = partial(
        _until_no_cut_is_doubted, state, iter(range(state.context.tuning.max_probes))
    )
    # Branching on local cuts proves nothing, so a large case or a quick search does without.
    if not (state.best and (state.is_large or state.effort < 1)):
        with state.context.clock.setting_aside(state.context.tuning.proof_time_share):
            yield from repaired(converge())
    if state.best is None:
        yield from repaired(converge())
    if state.cuts.is_costly:
        yield from _redispatch_best(state)
    yield from repaired(proof.close_gap())


def _until_no_cut_is_doubted(state: AcSearchState, probes: Iterator[int]) -> Iterator[Proposal]:
    gap_was_reopened = True
    while gap_was_reopened:
        yield from until_converged(state)
        gap_was_reopened = yield from _probe_doubtful_cuts(state, probes)


def _probe_doubtful_cuts(
    state: AcSearchState, probes: Iterator[int]
) -> Generator[Proposal, None, bool]:
    """Propose the commitments that only a doubtful cut speaks against, while `probes` last.

    Returns True as soon as one of them reopens the gap, by breaking a cut.
    """
    context, tuning = state.context, state.context.tuning
    if not 0 < state.is_free.any(axis=1).sum() <= tuning.max_units_to_probe:
        return False
    while state.has_converged and next(probes, None) is not None:
        with context.clock.stage("branch and bound"):
            has_time = context.clock.search_s > 0
            if not (has_time and (model := state.cuts.without_doubtful_cuts(state.tolerance))):
                break
            run = Highs(model, context.solvers).solve_mip(
                tuning.proof_gap_share * state.gap, state.best_x, style=Style.NO_HEURISTICS
            )
        if run.solution is None or within_gap(state.objective, run.bound, state.gap):
            break
        yield Proposal("test of a cut", run.solution.x[: len(state.problem.program.cost)])
        if not state.last_was_new:
            break
        if not state.has_converged:
            return True
    return False


def _all_on(state: AcSearchState) -> Iterator[Proposal]:
    """Every unit, if all can run. That is dear, but the commitment most likely to be secure."""
    program = state.problem.program.copy()
    program.fix(state.problem.on, program.upper[state.problem.on])
    if state.best or state.is_over or not (found := _rounded(state, program)):
        return
    if found.objective <= state.context.tuning.dearest_all_on * state.relaxation.scale:
        yield Proposal("all units on", found.x)


def _repaired(state: AcSearchState, proposals: Iterable[Proposal]) -> Iterator[Proposal]:
    """Where a dispatch is costly, a proposal that fails is mended rather than sought anew."""
    for proposal in proposals:
        yield proposal
        if state.cuts.is_costly:
            yield from _repairs(state)


def _repairs(state: AcSearchState) -> Iterator[Proposal]:
    """While the latest dispatch lacks support, keep its units, and add what the new cuts ask."""
    for _ in range(state.context.tuning.max_repairs):
        if (latest := state.last_insecure) is None or state.is_over:
            return
        program, on, state.last_insecure = state.problem.program.copy(), state.problem.on, None
        program.lower[on] = latest[on].round()
        found = _rounded(state, program)
        if found and state.is_improved_by(found.objective) and not state.cuts.uses_slack(found.x):
            yield Proposal("repair", found.x)


def _redispatch_best(state: AcSearchState) -> Iterator[Proposal]:
    """The best commitment, as long as the cuts promise it a cheaper dispatch."""
    for _ in range(state.context.tuning.max_dispatches_of_a_commitment - 1):
        if (x := state.best_x) is None or state.record.is_proved or state.record.must_stop:
            return
        program = state.problem.program.with_choices_of(x)
        if not ((found := _rounded(state, program)) and state.is_improved_by(found.objective)):
            return
        yield Proposal("same units", found.x)


def _rounded(state: AcSearchState, program: Program) -> SolverPoint | None:
    """A point with whole choices near the LP's."""
    context, on = state.context, state.problem.on
    with context.clock.stage("heuristics"):
        relaxed = Highs(program, context.solvers).solve_lp(with_duals=False).solution
        return relaxed and completed(program, on, relaxed, state.gap, context)
