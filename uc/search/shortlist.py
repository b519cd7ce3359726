"""The search of a restricted model, which is after a schedule and leaves the proof to another."""

from collections.abc import Iterator
from enum import Enum, auto

from uc.search import primal
from uc.search.bounds import within_gap
from uc.search.core import View
from uc.search.state import Proposal, SearchState
from uc.search.tree import Tree


class Aim(Enum):
    GOOD_SCHEDULE = auto()  # a proof comes next, and can improve it on the way
    BEST_SCHEDULE = auto()  # a proof would take long, so one close to the bound is worth more
    PROOF = auto()


def good_schedules(state: SearchState, aim: Aim) -> Iterator[Proposal]:
    """Ever slower sources, until the schedule is so near the LP that only the bound is lacking."""
    tuning, problem = state.context.tuning, state.problem

    def will_do() -> bool:
        x, gap = state.relaxation.latest, tuning.proof_gap_share * state.gap
        return x is not None and within_gap(state.objective, problem.program.objective(x), gap)

    view = (yield from primal.diving(state)) or View(state)
    if state.has_lazy_rows:
        if state.best and aim is Aim.GOOD_SCHEDULE:  # the proof has a tree of its own
            return
        tree = Tree(state, view)
        yield from tree.explore(tuning.tree_lps, will_do)
        if state.best and tree.is_done:
            return
    if not will_do():
        yield from primal.rins_once(state, view)
    if not will_do():
        yield from primal.root_search(state, view if state.best else View(state))
