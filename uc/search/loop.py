"""Relax, check, tighten: the one loop behind every exact solve."""

from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from uc.search import no_good, primal
from uc.search.branching import branch_and_bound
from uc.search.relaxation import start_from
from uc.search.restricted import Aim, good_schedules
from uc.search.state import Proposal, SearchState
from uc.search.warm_start import WarmStart


def search(state: SearchState, warm_start: WarmStart, aim: Aim = Aim.PROOF) -> None:
    """Go on until the search converges, proves infeasibility, or runs out of time or ideas."""
    run_loop(state, _proposals(state, warm_start, aim))
    if aim is Aim.PROOF:
        primal.multistart(state)


def run_loop(state: SearchState, proposals: Generator[Proposal, None, None]) -> None:
    """`found` is what the search log says of a round."""
    with closing(proposals):
        # Relax: each proposal is a point of the linear model.
        for stage, x in proposals:
            # Check it against what that model leaves out, and tighten the model where it is wrong.
            found = state.tighten(x)
            if state.record.is_infeasible:  # as that step may have proved
                break
            # Dispatch its commitment exactly, and ask the checker. That can reveal further cuts.
            is_untried = state.deserves_dispatch(x)
            if is_untried:
                found += _check(state, x)
            # A source stops proposing once it leads to nothing new.
            state.last_was_new = is_untried or bool(found)
            if state.last_was_new:
                state.record.log(stage, found, state.problem.commitment(x))


def _proposals(
    state: SearchState, warm_start: WarmStart, aim: Aim
) -> Generator[Proposal, None, None]:
    """Cheap sources first. Each sees in `state` what became of the proposal before."""
    start_from(state, warm_start)
    yield from primal.neighbours(state, warm_start.commitments)
    if aim is Aim.SCHEDULE:
        yield from good_schedules(state)
        return
    if not (state.is_restricted and state.record.incumbent):
        yield from primal.diving(state)
    yield from until_converged(state)


def until_converged(state: SearchState) -> Iterator[Proposal]:
    model_has_changed = True
    while model_has_changed and not state.is_over:
        yield from primal.rins_rounds(state)
        yield from primal.fix_and_optimise_first(state)
        model_has_changed = yield from branch_and_bound(state)


def _check(state: SearchState, x: np.ndarray) -> list[str]:
    """Offer the dispatch of `x`'s commitment to the record. Returns the cuts that it led to."""
    clock, problem, choices = state.context.clock, state.problem, state.problem.choices(x)
    began_s, found, is_secure = clock.elapsed_s, [], None
    state.dispatched.add(choices)
    if checked := problem.dispatch_and_check(x, state.tolerance):
        found += checked.dispatch.found
        is_secure = state.record.offer_schedule(checked, problem)
    # An AC dispatch that lacks support has led to its own cuts.
    is_settled = is_secure or (checked and checked.dispatch.operating_point)
    if not is_settled and clock.search_s > 0:  # or else the dispatch may only have lacked the time
        found += no_good.exclude(state, x, choices)
        state.dispatched.discard(choices)  # should it return, it is cut off for good
    found += state.learn(x, is_secure)
    clock.keep_back(clock.elapsed_s - began_s)
    return found
