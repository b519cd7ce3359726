"""Round the relaxation a few units at a time, and let the LP repair the rest."""

import math
from dataclasses import dataclass

import numpy as np

from uc.lp.highs import Highs
from uc.lp.program import Program, SolverPoint
from uc.search.context import Context
from uc.search.primal.neighbourhoods import rins
from uc.search.working_lp import WholeLp
from uc.tuning import Tuning

_WHOLE = 1e-6
_Bounds = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class _Step:
    """Periods in a row in which one unit has the same fraction."""

    columns: np.ndarray
    below: np.ndarray
    up: bool

    def reversed(self) -> "_Step":
        return _Step(self.columns, self.below, not self.up)


def dive(
    lp: WholeLp, target: float, tuning: Tuning, ceiling: float = math.inf
) -> SolverPoint | None:
    """A point with a whole commitment. Steps are bold while they stay on course for `target`.

    The LP's bounds and basis are restored. None: a dead end, or nothing below the `ceiling`.
    """
    highs, program, on = lp.highs, lp.program, lp.on
    if (at := highs.solve_lp(with_duals=False).solution) is None:
        return None
    batch, min_rise = tuning.dive_first_batch, 1e-5 * abs(at.objective)
    screened_at = at.objective
    with program.with_trial_bounds(), highs.returning_to_this_basis():
        while at and at.objective < ceiling:
            steps = _steps(on, at.x[on], lp.size_mw, tuning.dive_rounds_up_from)
            # A step that costs much has moved the flows, and the next should know the limits.
            if at.objective - screened_at > 5 * min_rise:
                if lp.separate(at.x, network_only=True):
                    at = highs.solve_lp(with_duals=False).solution
                    continue
                screened_at = at.objective
            if not steps:
                return at
            batch = min(batch, len(steps))
            allowed_rise = max(target - at.objective, min_rise) * batch / (3 * len(steps))
            if highs.clock.search_s < tuning.hurried_time_share * highs.clock.limit_s:
                allowed_rise = math.inf  # any schedule is better than none
            before = program.lower, program.upper
            if found := _take(highs, before, steps[:batch], at.objective + allowed_rise):
                at, batch = found, (2 if allowed_rise < math.inf else 16) * batch
            elif batch > 1:
                program.lower, program.upper = before
                batch = max(1, batch // 4)
            else:
                rises = 8 * allowed_rise * 8.0 ** np.arange(4)
                cutoffs = [*(at.objective + rises[at.objective + rises < ceiling]), ceiling]
                at = _cheaper_way(highs, before, steps[0], cutoffs)
    return None


def completed(
    program: Program, on: np.ndarray, point: SolverPoint, gap: float, context: Context
) -> SolverPoint | None:
    """A point with a whole commitment, with its other integers made whole too."""
    others = point.x[program.integer[: len(point.x)]]
    if np.allclose(others, others.round()):
        return point
    return rins(program, on, point.x, None, gap, context).solution


def _steps(on: np.ndarray, running: np.ndarray, size_mw: np.ndarray, up_from: float) -> list[_Step]:
    """One for each unit in doubt, largest first, since smaller ones can fill in around it."""
    below = np.floor(running + _WHOLE)
    fraction = running - below
    in_doubt = np.flatnonzero((fraction > _WHOLE).any(axis=1))
    steps = []
    for g in in_doubt[np.argsort(-size_mw[in_doubt], kind="stable")]:
        t = np.where(fraction[g] > _WHOLE, np.abs(fraction[g] - 0.5), -1).argmax()
        same = (np.abs(fraction[g] - fraction[g, t]) < _WHOLE) & (fraction[g] > _WHOLE)
        stretch = np.cumsum(~same)
        chosen = same & (stretch == stretch[t])
        steps.append(_Step(on[g, chosen], below[g, chosen], fraction[g, t] >= up_from))
    return steps


def _cheaper_way(
    highs: Highs, bounds: _Bounds, step: _Step, cutoffs: list[float]
) -> SolverPoint | None:
    """The cutoffs rise in turn, since a way that is far too dear can take very long to finish."""
    for cutoff in cutoffs:
        if other := _take(highs, bounds, [step.reversed()], cutoff):
            cutoff = other.objective
        other_way = highs.program.lower, highs.program.upper
        if found := _take(highs, bounds, [step], cutoff):
            return found
        if other:
            highs.program.lower, highs.program.upper = other_way
            return other
    return None


def _take(highs: Highs, bounds: _Bounds, steps: list[_Step], cutoff: float) -> SolverPoint | None:
    program = highs.program
    program.lower, program.upper = (side.copy() for side in bounds)
    for step in steps:
        (program.lower if step.up else program.upper)[step.columns] = step.below + step.up
    found = highs.try_lp(cutoff).solution
    return found if found and found.objective <= cutoff else None
