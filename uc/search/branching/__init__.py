"""Branch and bound over all commitments: the stage that closes the gap."""

import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

from uc.lp.highs import Highs, HighsRun
from uc.lp.styles import Style
from uc.search.bounds import within_gap
from uc.search.branching.tree import Tree
from uc.search.primal import fix_and_optimise_points
from uc.search.relaxation import relax
from uc.search.state import Proposal, SearchState
from uc.search.working_lp import WholeLp

_STAGE = "branch and bound"


def branch_and_bound(state: SearchState) -> Generator[Proposal, None, bool]:
    """Raise the bound, and propose HiGHS's best point. Returns False if a rerun would not help."""
    if state.is_over:
        return False
    context, program, highs = state.context, state.problem.program, state.relaxation.highs
    has_second_core = state.is_large and state.best and context.solvers.threads != 1
    tree, tuning = None, context.tuning
    if state.has_lazy_rows and state.is_free.any() and state.branches_itself:
        tree = Tree(state, WholeLp(state))
        max_lps = tuning.large_tree_lps if state.is_large else tuning.small_tree_lps
        yield from tree.explore(max_lps, lambda: False)
        if state.is_over:
            state.record.log(_STAGE, [])
            return False
    if program.has_choices:  # a copy, since cuts may be added while HiGHS works
        highs = Highs(program.copy(), context.solvers, confirm_infeasible=True)
    solve = partial(
        highs.solve_mip,
        state.proof_gap_share * state.gap,
        state.best_x,
        lambda _, bound: within_gap(state.objective, bound, state.gap),
        _style(state),
        state.nodes_left if state.best else float("inf"),
    )
    with context.clock.stage("branch and bound"):
        if has_second_core:
            run = yield from solve_on_second_core(
                state, tree, highs, solve, lambda: state.has_converged
            )
        else:
            run = solve()
    state.take_bound(run)
    state.nodes_left -= run.nodes if state.best else 0
    if run.solution is None:
        return False
    if not state.has_converged or run.solution.objective <= state.objective - state.tolerance:
        yield Proposal(_STAGE, run.solution.x)
        if state.last_was_new:
            return True
    state.record.log(_STAGE, [])
    return False


def _style(state: SearchState) -> Style:
    form = state.problem.form
    if not state.best:
        return Style.DEFAULT
    if state.is_restricted or state.is_large:
        return Style.LARGE_PROOF
    if any(unit.count > 1 for unit in form.fleet):
        return Style.GENERAL_INTEGERS
    return Style.PLAIN_BRANCHING if form.valves else Style.NO_HEURISTICS


def solve_on_second_core(
    state: SearchState,
    tree: Tree | None,
    highs: Highs,
    solve: Callable[[], HighsRun],
    is_needless: Callable[[], bool],
) -> Generator[Proposal, None, HighsRun]:
    """A second thread runs HiGHS. This one branches too, and hands it better schedules.

    The other thread has its own program, and of the state reads only the incumbent's objective.
    """

    def proposals(done: Callable[[], bool]) -> Iterator[Proposal]:
        if state.relaxation.latest is None:
            relax(state)
        if tree:
            yield from tree.explore(state.context.tuning.large_tree_lps * 2, done)
        yield from fix_and_optimise_points(state, done)
        if tree:
            yield from tree.explore(math.inf, done)

    with ThreadPoolExecutor(1) as pool:
        proof = pool.submit(solve)
        try:
            for proposal in proposals(proof.done):
                highs.offer(proposal.x)
                yield proposal
            while not (wait([proof], timeout=0.05).done or is_needless()):
                pass
        finally:
            highs.abandon()
    return proof.result()
