"""The LP relaxation. Most cuts are found here, at the price of an LP."""

import math

import numpy as np

from uc.search.hints import Hints
from uc.search.state import SearchState


def start_from(state: SearchState, hints: Hints) -> np.ndarray | None:
    """Take over what `hints` know. Returns the LP's solution, unless they make it needless."""
    state.take_valid_bound(hints.bound)
    state.effort = 1.0 if math.isfinite(state.context.clock.limit_s) else hints.effort
    state.problem.restore_cuts(hints.cuts)
    if math.isfinite(hints.bound):
        state.relaxation.scale = max(abs(hints.bound), 1e-3)
    is_known = hints.commitments and math.isfinite(hints.bound) and not state.problem.local_cuts
    return None if is_known else relax(state)


def relax(state: SearchState) -> np.ndarray | None:
    """Solve the LP until no cut generator objects, and raise the bound. Returns its last point."""
    relaxation, x, found = state.relaxation, None, []
    for _ in range(state.context.tuning.most_lp_rounds):
        with state.context.clock.stage("relaxation"):
            run = relaxation.highs.solve_lp(with_duals=False)
        state.take_bound(run)
        if run.solution is None:
            break
        x = relaxation.latest = run.solution.x
        relaxation.scale = max(abs(run.solution.objective), 1e-3)
        if relaxation.first is None:
            relaxation.first = x
        if not (new := state.problem.separate(x, state.tolerance)):
            break
        found += new
    if not state.journal.rounds and x is not None:
        state.log("relaxation", found)
    return x
