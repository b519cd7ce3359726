"""The further steps that local cuts need. Each does nothing if the problem has none."""

import math
from collections.abc import Generator, Iterable, Iterator

import numpy as np

from uc.lp.highs import Highs
from uc.lp.program import Program, SolverPoint
from uc.lp.styles import Style
from uc.search.bounds import disproves, within_gap
from uc.search.primal.dive import completed
from uc.search.state import Proposal, SearchState


def add_first(state: SearchState, relaxed: np.ndarray) -> None:
    """Dispatch the LP's fractions of units, so that the first commitment already sees some cuts."""
    if state.problem.local_cuts and state.is_free.any():
        dispatch = state.problem.dispatcher.dispatch(relaxed, state.tolerance, whole=False)
        state.log("relaxation", dispatch.found if dispatch else [])


def escalate(state: SearchState, x: np.ndarray, was_cut: bool) -> list[str]:
    """If `x` pays for slack or repeats an insecure commitment, prove infeasibility or charge more.

    Sets `state.is_infeasible` on a proof. After a higher penalty, insecure commitments may return.
    """
    if (cuts := state.problem.local_cuts) is None:
        return []
    attempts, choices = state.attempts, state.problem.choices(x)
    is_stuck = not (was_cut or choices in attempts.secure or state.deserves_dispatch(x))
    if not (is_stuck or cuts.uses_slack(x)):
        return []
    relaxed = state.relaxation.latest
    fractions_fail = cuts.uses_slack(relaxed if state.is_free.any() and relaxed is not None else x)
    is_worth_a_proof = (is_stuck or fractions_fail) and state.nearest_miss and not state.incumbent
    if is_worth_a_proof and not attempts.proof_of_infeasibility_tried:
        attempts.proof_of_infeasibility_tried = True
        with state.context.clock.stage("infeasibility"):
            state.is_infeasible = cuts.proves_infeasible()
        attempts.cuts_proved_infeasibility = state.is_infeasible
    if not state.is_infeasible and cuts.raise_penalty():
        attempts.dispatched = set(attempts.secure)
        return ["a higher penalty on missing support"]
    if fractions_fail:
        attempts.are_hopeless = state.incumbent is None
    return []


def loosen_broken(state: SearchState) -> list[str]:
    """Lower the cuts that a dispatch has broken, and withdraw what was proved with them."""
    if (cuts := state.problem.local_cuts) is None:
        return []
    withdrawn = cuts.loosen(0 if state.bound > state.objective else state.tolerance)
    state.bound -= withdrawn
    if disproves(state.objective, state.bound):
        state.bound = -math.inf
    return ["an AC cut that was too tight"] if withdrawn else []


def challenge(state: SearchState) -> Generator[Proposal, None, bool]:
    """Propose the commitments that only a doubtful cut speaks against.

    Returns True as soon as one of them reopens the gap, by breaking a cut.
    """
    cuts, context, attempts = state.problem.local_cuts, state.context, state.attempts
    tuning, free_units = context.tuning, state.is_free.any(axis=1).sum()
    if cuts is None or not 0 < free_units <= tuning.most_units_to_challenge:
        return False
    while state.has_converged and attempts.challenges < tuning.most_challenges:
        attempts.challenges += 1
        with context.clock.stage("branch and bound"):
            has_time = context.clock.search_s > 0
            if not (has_time and (model := cuts.without_doubtful_cuts(state.tolerance))):
                break
            run = Highs(model, context.solvers).solve_mip(
                tuning.proof_gap_share * state.gap, state.incumbent_x, style=Style.NO_HEURISTICS
            )
        if run.solution is None or within_gap(state.objective, run.bound, state.gap):
            break
        yield Proposal("challenge", run.solution.x[: len(state.problem.program.cost)])
        if not attempts.last_was_new:
            break
        if not state.has_converged:
            return True
    return False


def all_on(state: SearchState) -> Iterator[Proposal]:
    """Every unit, if all can run. That is dear, but the commitment most likely to be secure."""
    program = state.problem.program.copy()
    program.fix(state.problem.on, program.upper[state.problem.on])
    if state.incumbent or state.is_over or not (found := _rounded(state, program)):
        return
    if found.objective <= state.context.tuning.dearest_all_on * state.relaxation.scale:
        yield Proposal("all units on", found.x)


def repaired(state: SearchState, proposals: Iterable[Proposal]) -> Iterator[Proposal]:
    """Where a dispatch is costly, a proposal that fails is mended rather than sought anew."""
    for proposal in proposals:
        yield proposal
        if state.problem.local_cuts and state.problem.local_cuts.is_costly:
            yield from _repairs(state)


def _repairs(state: SearchState) -> Iterator[Proposal]:
    """While the latest dispatch lacks support, keep its units, and add what the new cuts ask."""
    problem, attempts = state.problem, state.attempts
    for _ in range(state.context.tuning.most_repairs):
        if (latest := attempts.last_insecure) is None or state.is_over:
            return
        program, attempts.last_insecure = problem.program.copy(), None
        program.lower[problem.on] = latest[problem.on].round()
        found = _rounded(state, program)
        assert problem.local_cuts is not None
        if (
            found
            and state.is_improved_by(found.objective)
            and not problem.local_cuts.uses_slack(found.x)
        ):
            yield Proposal("repair", found.x)


def again(state: SearchState) -> Iterator[Proposal]:
    """The incumbent's commitment, as long as the cuts promise it a cheaper dispatch."""
    for _ in range(state.context.tuning.most_dispatches_of_a_commitment - 1):
        if (x := state.incumbent_x) is None or state.is_proved or state.context.clock.search_s <= 0:
            return
        program = state.problem.program.with_choices_of(x)
        if not ((found := _rounded(state, program)) and state.is_improved_by(found.objective)):
            return
        yield Proposal("same units", found.x)


def _rounded(state: SearchState, program: Program) -> SolverPoint | None:
    """A point with whole choices near the LP's."""
    context, on = state.context, state.problem.on
    with context.clock.stage("heuristics"):
        relaxed = Highs(program, context.solvers).solve_lp(with_duals=False).solution
        return relaxed and completed(program, on, relaxed, state.gap, context)
