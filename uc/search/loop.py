"""Relax, check, tighten: the one loop behind every exact solve.

Local cuts stand for something that is not convex, such as the AC grid, and may remove feasible
points. Without any, the steps from `local_cuts` do nothing. `found` is what the journal says.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import islice

import numpy as np

from uc.search import local_cuts, no_good, primal
from uc.search.branching import branch_and_bound
from uc.search.hints import Hints
from uc.search.proof import Proof
from uc.search.relaxation import start_from
from uc.search.shortlist import Aim, good_schedules
from uc.search.state import Proposal, SearchState


def search(state: SearchState, hints: Hints, aim: Aim = Aim.PROOF) -> SearchState:
    """Advance `state` until it converges, is proved infeasible, or runs out of time or ideas."""
    problem, attempts = state.problem, state.attempts
    with closing(_proposals(state, hints, aim)) as proposals:
        # Relax: each proposal is a point of the linear model.
        for stage, x in proposals:
            # Check it against what that model leaves out, and tighten the model where it is wrong.
            found = problem.separate(x, state.tolerance)
            found += local_cuts.escalate(state, x, was_cut=bool(found))
            if state.is_infeasible:  # as that step may have proved
                break
            # Dispatch its commitment exactly, and ask the checker. That can reveal further cuts.
            is_untried = state.deserves_dispatch(x)
            if is_untried:
                found += _check(state, x)
            # A source stops proposing once it leads to nothing new.
            attempts.last_was_new = is_untried or bool(found)
            if attempts.last_was_new:
                state.log(stage, found, problem.commitment(x))
    if aim is Aim.PROOF:
        primal.multistart(state)
    return state


def _proposals(state: SearchState, hints: Hints, aim: Aim) -> Generator[Proposal, None, None]:
    """Cheap sources first. Each sees in `state` what became of the proposal before."""
    relaxed = start_from(state, hints)
    yield from primal.neighbours(state, hints.commitments)
    if state.problem.local_cuts:
        yield from _with_local_cuts(state, relaxed, bool(hints.commitments))
    elif aim is not Aim.PROOF:
        yield from good_schedules(state, aim)
    else:
        if not (state.is_restricted and state.incumbent):  # a smaller model was searched for that
            yield from primal.diving(state)
        yield from _until_converged(state)


def _until_converged(state: SearchState) -> Iterator[Proposal]:
    model_has_changed = True
    while model_has_changed and not state.is_over:
        yield from primal.rins_rounds(state)
        yield from primal.fix_and_optimise_first(state)
        model_has_changed = yield from branch_and_bound(state)


def _with_local_cuts(
    state: SearchState, relaxed: np.ndarray | None, has_start: bool
) -> Iterator[Proposal]:
    """A secure schedule first, then better ones, and then a bound that holds."""
    if relaxed is None or (cuts := state.problem.local_cuts) is None:
        return
    proof, repaired = Proof(state), partial(local_cuts.repaired, state)
    if cuts.is_costly:
        yield from local_cuts.all_on(state)
        proof.relax(state.gap)
    elif not has_start:
        local_cuts.add_first(state, relaxed)
    yield from repaired(islice(primal.diving(state), 1))
    if state.effort < 1:
        yield from repaired(primal.rins_rounds(state))
    # Branching on local cuts proves nothing, so a large case or a quick search does without.
    if not (state.incumbent and (state.is_large or state.effort < 1)):
        with state.context.clock.setting_aside(state.context.tuning.proof_time_share):
            yield from repaired(_until_unchallenged(state))
    if state.incumbent is None:
        yield from repaired(_until_unchallenged(state))
    if cuts.is_costly:
        yield from local_cuts.again(state)
    yield from repaired(proof.close_gap())


def _until_unchallenged(state: SearchState) -> Iterator[Proposal]:
    gap_was_reopened = True
    while gap_was_reopened:
        yield from _until_converged(state)
        gap_was_reopened = yield from local_cuts.challenge(state)


def _check(state: SearchState, x: np.ndarray) -> list[str]:
    """Keep the dispatch of `x`'s commitment if it is better. Returns the cuts that it led to."""
    clock, choices = state.context.clock, state.problem.choices(x)
    began_s, found = clock.elapsed_s, []
    state.attempts.dispatched.add(choices)
    state.attempts.dispatches[choices] += 1
    if checked := state.problem.dispatch_and_check(x, state.tolerance):
        found += checked.dispatch.found
        if is_secure := state.keep(checked):
            state.attempts.secure.add(choices)
        state.attempts.last_insecure = None if is_secure else x
    elif clock.search_s > 0:  # or else the dispatch may only have lacked the time
        found += no_good.exclude(state, x, choices)
        state.attempts.dispatched.discard(choices)  # should it return, it is cut off for good
    found += local_cuts.loosen_broken(state)
    # The last commitment will need about as long again.
    most_s = state.context.tuning.most_time_kept_back * clock.limit_s
    clock.kept_back_s = min(clock.elapsed_s - began_s, most_s)
    return found
