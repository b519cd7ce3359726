"""Primal heuristics. They propose commitments and prove nothing. Each knows when it applies."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from uc.lp.highs import Highs, HighsRun
from uc.lp.program import SolverPoint
from uc.lp.styles import Style
from uc.search.bounds import within_gap
from uc.search.neighbourhoods import fix_and_optimise, rins
from uc.search.primal.dive import dive
from uc.search.relaxation import relax
from uc.search.state import Proposal, SearchState
from uc.search.working_lp import WholeLp, reduced_lp


def neighbours(
    state: SearchState, commitments: list[np.ndarray], stage: str = "neighbour"
) -> Generator[Proposal, None, None]:
    """The commitments of similar cases, as far as this one allows them."""
    problem, context = state.problem, state.context
    for on in commitments:
        if state.is_over or on.shape != (len(problem.form.case.units), len(problem.form.periods)):
            continue
        fixed, columns = problem.program.copy(), problem.on
        counts = problem.dispatcher.running_counts(on)
        fixed.fix(columns, np.clip(counts, fixed.lower[columns], fixed.upper[columns]))
        with context.clock.stage("heuristics"):
            solution = Highs(fixed, context.solvers).solve_mip(state.gap).solution
        if solution:
            yield Proposal(stage, solution.x)


def diving(state: SearchState) -> Generator[Proposal, None, WholeLp | None]:
    """Round the LP. For a large model this is the quickest start. Returns the LP that it took."""
    if not (state.is_restricted or state.is_large):
        return None
    lp, tuning = None, state.context.tuning
    for attempt in range(tuning.max_dives):
        if state.is_over or relax(state) is None or state.is_over:
            break
        with state.context.clock.stage("heuristics"):
            lp = reduced_lp(state) if state.is_restricted else WholeLp(state)
            found = _dive(state, lp)
            if found is None and not (lp.is_whole or state.best or attempt):
                found = _dive(state, lp := WholeLp(state))
        if found is None or not state.is_improved_by(found.objective):
            break
        yield Proposal("dive", lp.to_problem(found.x))
        if state.objective <= found.objective + state.gap * abs(found.objective) / 2:
            break  # or else it ran into limits that had no rows yet
    return lp


def _dive(state: SearchState, lp: WholeLp) -> SolverPoint | None:
    context, target = state.context, state.lowest + state.gap * abs(state.lowest)
    with lp.highs.returning_to_this_basis():
        found = dive(lp, target, context.tuning)
    return found and lp.completed(found)


def rins_once(state: SearchState, lp: WholeLp) -> Iterator[Proposal]:
    """Between the LP and the incumbent."""
    if state.is_over or (relaxed := state.relaxation.latest) is None:
        return
    lp.take_cuts()
    start = None if state.best_x is None else lp.from_problem(state.best_x)
    with state.context.clock.stage("heuristics"):
        run = rins(
            lp.program,
            lp.on,
            lp.from_problem(relaxed),
            start,
            state.gap,
            state.context,
            _suffices(state),
        )
    if run.solution and state.is_improved_by(run.solution.objective):
        yield Proposal("RINS", lp.to_problem(run.solution.x))


def _suffices(state: SearchState) -> Callable[[float, float], bool]:
    share = state.context.tuning.root_target_gap_share
    return lambda objective, _: within_gap(objective, state.lowest, share * state.gap)


def _rins(state: SearchState, relaxed: np.ndarray, incumbent: np.ndarray | None) -> HighsRun:
    problem = state.problem
    with state.context.clock.stage("heuristics"):
        return rins(problem.program, problem.on, relaxed, incumbent, state.gap, state.context)


def rins_rounds(state: SearchState) -> Iterator[Proposal]:
    """Small searches find good schedules, and the cuts near them, sooner than a full one."""
    if not state.is_free.any() or (state.is_restricted and state.record.incumbent):
        return
    for _ in range(state.context.tuning.max_rins_rounds):
        if (relaxed := relax(state)) is None or state.is_over:
            return
        if (run := _rins(state, relaxed, state.best_x)).solution is None:
            return
        yield Proposal("RINS", run.solution.x)
        if not state.last_was_new or within_gap(state.objective, run.bound, state.gap):
            return


def root_search(state: SearchState, lp: WholeLp) -> Iterator[Proposal]:
    """In a restricted model, HiGHS's cuts and heuristics soon find a schedule close to the best."""
    if state.is_over:
        return
    lp.take_cuts()
    context, start = state.context, state.best_x
    with context.clock.stage("heuristics"):
        run = Highs(lp.program.copy(), context.solvers).solve_mip(
            context.tuning.root_gap_share * state.gap,
            None if start is None else lp.from_problem(start),
            _suffices(state),
            Style.ROOT_ONLY,
        )
    if run.solution and state.is_improved_by(run.solution.objective):
        yield Proposal("root search", lp.to_problem(run.solution.x))


def fix_and_optimise_first(state: SearchState) -> Iterator[Proposal]:
    """Before branching, if that may then not be needed, or if no thread can run beside it."""
    context = state.context
    if state.is_large and (state.gap >= context.tuning.loose_gap or context.solvers.threads == 1):
        with context.clock.stage("heuristics"):
            yield from fix_and_optimise_points(state, lambda: False)


def fix_and_optimise_points(state: SearchState, enough: Callable[[], bool]) -> Iterator[Proposal]:
    """Ever better points near the incumbent, until none is found or `enough()`."""
    problem, relaxed = state.problem, state.relaxation.latest
    if state.best is None or relaxed is None:
        return
    start = SolverPoint(state.best.dispatch.master_x, state.best.objective)

    def stop() -> bool:
        return state.is_over or enough()

    for x in fix_and_optimise(
        problem.program, problem.on, relaxed, start, state.gap, state.context, stop
    ):
        yield Proposal("fix and optimise", x)


def multistart(state: SearchState) -> None:
    """If the gap is open and the dispatch has local optima, solve it again from random outputs."""
    problem, x = state.problem, state.best_x
    if x is None or state.is_over or not any(cuts.has_local_optima for cuts in problem.generators):
        return
    above, random = problem.dispatcher.above, np.random.default_rng(0)
    for _ in range(state.context.tuning.other_starts):
        start = x.copy()
        start[above] = random.uniform(0, problem.program.upper[above])
        if not state.is_over and (found := problem.dispatch_and_check(start, math.inf)):
            state.record.offer_schedule(found, problem)
    state.record.log("other starts", [])
