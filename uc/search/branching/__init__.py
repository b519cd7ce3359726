"""Branch and bound over all commitments: the stage that closes the gap."""

import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import islice

from uc.lp.highs import Highs, HighsRun
from uc.lp.styles import Style
from uc.search.bounds import within_gap
from uc.search.branching.tree import Tree
from uc.search.primal import fix_and_optimise_points
from uc.search.relaxation import relax
from uc.search.state import Explore, Proposal, SearchState
from uc.search.working_lp import WholeLp

_STAGE = "branch and bound"


def branch_and_bound(state: SearchState) -> Generator[Proposal, None, bool]:
    """Raise the bound, and propose HiGHS's best point. Returns False if a rerun would not help."""
    if state.is_over:
        return False
    context, program, highs = state.context, state.problem.program, state.relaxation.highs
    tuning, explore = context.tuning, state.beside
    if not explore and state.has_lazy_rows and state.is_free.any() and state.branches_itself:
        explore = Tree(state, WholeLp(state)).explore
    may_share = state.record.incumbent and program.has_choices and context.solvers.threads != 1
    has_second_core = may_share and (state.is_large or state.beside)
    if explore and not has_second_core:
        max_lps = tuning.large_tree_lps if state.is_large else tuning.small_tree_lps
        yield from explore(max_lps, lambda: False)
        if state.is_over:
            state.record.log(_STAGE, [])
            return False
    rows = program.row_count
    if program.has_choices:  # a copy, since cuts may be added while HiGHS works
        highs = Highs(program.copy(), context.solvers, confirm_infeasible=True)
    start, style = state.start if state.best is None else state.best_x, _style(state)
    nodes = state.nodes_left if state.best else math.inf

    def solve() -> HighsRun:
        def is_proof(_: float, bound: float) -> bool:
            return within_gap(state.objective, bound, state.gap)

        run = highs.solve_mip(state.proof_gap_share * state.gap, start, is_proof, style, nodes)
        state.take_bound(run)  # at once, which ends any search beside it
        return run

    with context.clock.stage("branch and bound"):
        if has_second_core:
            run = yield from solve_on_second_core(
                state, explore, highs, solve, lambda: state.has_converged
            )
        else:
            run = solve()
    state.nodes_left -= run.nodes if state.best else 0
    if run.solution is None:
        return program.row_count > rows and not run.infeasible
    if not state.has_converged or run.solution.objective <= state.objective - state.tolerance:
        yield Proposal(_STAGE, run.solution.x)
        if state.last_was_new or (program.row_count > rows and not state.is_over):
            return True
    state.record.log(_STAGE, [])
    return False


def _style(state: SearchState) -> Style:
    form = state.problem.form
    if not state.record.incumbent:
        return Style.DEFAULT
    if state.beside and not within_gap(state.objective, state.lowest, state.context.tuning.far_gap):
        return Style.WITH_HEURISTICS
    if state.is_restricted or state.is_large:
        return Style.LARGE_PROOF
    if any(unit.count > 1 for unit in form.fleet):
        return Style.GENERAL_INTEGERS
    return Style.PLAIN_BRANCHING if form.valves else Style.NO_HEURISTICS


def solve_on_second_core(
    state: SearchState,
    explore: Explore | None,
    highs: Highs,
    solve: Callable[[], HighsRun],
    is_needless: Callable[[], bool],
) -> Generator[Proposal, None, HighsRun]:
    """A second thread runs HiGHS. This one branches too, and hands it better schedules.

    The other thread has its own program. It reads the incumbent's objective, and offers its bound.
    """

    def proposals() -> Iterator[Proposal]:
        def has_news() -> bool:
            return proof.done() or bool(highs.found)

        if not state.beside:
            if state.relaxation.latest is None:
                relax(state)
            if explore:
                yield from explore(state.context.tuning.tree_lps, proof.done)
            yield from fix_and_optimise_points(state, proof.done)
        while explore and not (proof.done() or is_needless()):
            if not (found := list(islice(explore(math.inf, has_news), 1))):
                wait([proof], timeout=0.02)
            yield from found
            if highs.found and state.is_improved_by((point := highs.found.pop()).objective):
                yield Proposal(_STAGE, point.x)
                if not within_gap(state.objective, point.objective, state.gap / 2):
                    return highs.abandon()  # its model lacks rows, and can prove nothing

    with ThreadPoolExecutor(1) as pool:
        proof = pool.submit(solve)
        try:
            for proposal in proposals():
                if proposal.stage != _STAGE:
                    highs.offer(proposal.x)
                yield proposal
            while not (wait([proof], timeout=0.05).done or is_needless()):
                pass
        finally:
            highs.abandon()
    return proof.result()
