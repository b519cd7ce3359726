"""Reliability commitments: the units that run only because of the grid."""

import numpy as np

from uc.search.primal.neighbourhoods import rins
from uc.search.state import SearchState


def reliability_commitments(state: SearchState) -> np.ndarray:
    """By unit and period: what a search near the incumbent turns off without limits and losses."""
    assert state.incumbent is not None
    problem, context = state.problem, state.context
    running, on = state.incumbent.checked.schedule.on, problem.on
    program = problem.program.copy(keep=lambda block: not block.kind.of_network)
    if program.row_count == problem.program.row_count or not program.has_choices:
        return np.zeros_like(running)
    for cuts in problem.generators:
        cuts.lift(program)
    counts = problem.dispatcher.running_counts(running)
    relaxed, gap = state.relaxation.first, context.tuning.reliability_gap
    assert relaxed is not None
    # A slight preference for the schedule as it is, so that a tie does not count as a change.
    program.cost[on] -= np.where(counts > 0, 1, -1) * 2e-6 * abs(state.objective)
    found = rins(program, on, relaxed, state.incumbent_x, gap, context).solution
    needless = np.zeros_like(running)
    spare = counts - np.round(found.x[on]) if found else 0 * counts
    for unit, too_many in zip(problem.form.fleet, spare, strict=True):
        rows = list(unit.members)
        needless[rows] = running[rows] & (running[rows].cumsum(axis=0) <= too_many)
    return needless
