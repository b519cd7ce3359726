"""The search of a restricted model, which is after a schedule and leaves the proof to another."""

from collections.abc import Iterator
from enum import Enum, auto

from uc.search import primal
from uc.search.bounds import within_gap
from uc.search.branching.tree import Tree
from uc.search.state import Proposal, SearchState
from uc.search.working_lp import WholeLp


class Aim(Enum):
    SCHEDULE = auto()  # a proof comes later, in a wider model
    PROOF = auto()


def good_schedules(state: SearchState) -> Iterator[Proposal]:
    """Ever slower sources, until the schedule is so near the LP that only the bound is lacking."""
    tuning, problem = state.context.tuning, state.problem

    def will_do() -> bool:
        x, gap = state.relaxation.latest, tuning.proof_gap_share * state.gap
        return x is not None and within_gap(state.objective, problem.program.objective(x), gap)

    lp = (yield from primal.diving(state)) or WholeLp(state)
    if state.has_lazy_rows:
        tree = Tree(state, lp)
        yield from tree.explore(tuning.tree_lps, will_do)
        if state.best and tree.is_done:
            return
    if not will_do():
        yield from primal.rins_once(state, lp)
    if not will_do():
        yield from primal.root_search(state, lp if state.best else WholeLp(state))
