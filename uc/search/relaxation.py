"""The LP relaxation. Most cuts are found here, at the price of an LP."""

import math

import numpy as np

from uc.search.state import SearchState
from uc.search.warm_start import WarmStart


def start_from(state: SearchState, warm_start: WarmStart) -> None:
    """Take over the cuts of `warm_start`. Solve the LP, unless it makes that needless."""
    state.problem.restore_cuts(warm_start.cuts)
    if has_bound := math.isfinite(state.lowest):
        state.relaxation.scale = max(abs(state.lowest), 1e-3)
    if not ((warm_start.commitments or state.beside) and has_bound):
        relax(state)


def relax(state: SearchState) -> np.ndarray | None:
    """Solve the LP until no cut generator objects, and raise the bound. Returns its last point."""
    relaxation, x, found = state.relaxation, None, []
    for _ in range(state.context.tuning.max_lp_rounds):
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
    if not state.record.rounds and x is not None:
        state.record.log("relaxation", found)
    return x
