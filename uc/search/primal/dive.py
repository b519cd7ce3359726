"""Round the relaxation a few units at a time, and let the LP repair the rest."""

import math
from typing import NamedTuple

import numpy as np

from uc.lp.program import SolverPoint
from uc.search.working_lp import WorkingLp
from uc.tuning import Tuning

_WHOLE = 1e-6
_SMALL_RISE = 1e-4  # of the objective


class _Step(NamedTuple):
    """Some periods of one unit, rounded the same way."""

    columns: np.ndarray
    below: np.ndarray
    up: bool


def dive(
    lp: WorkingLp, target: float, tuning: Tuning, ceiling: float = math.inf
) -> SolverPoint | None:
    """A point with a whole commitment. Steps are bold while they stay on course for `target`.

    The LP's bounds are restored. None: a dead end, or nothing below the `ceiling`.
    """
    if (first := lp.highs.solve_lp(with_duals=False).solution) is None:
        return None
    with lp.program.with_trial_bounds():
        return _Dive(lp, first, target, tuning, ceiling).run()


def doubts(lp: WorkingLp, at: SolverPoint) -> np.ndarray:
    """By unit and period, how far the state is from a whole number."""
    doubt = np.abs(at.x[lp.on] - at.x[lp.on].round())
    return np.where(doubt > _WHOLE, doubt, 0)


class _Dive:
    def __init__(
        self, lp: WorkingLp, first: SolverPoint, target: float, tuning: Tuning, ceiling: float
    ) -> None:
        self._lp, self._first, self._tuning = lp, first, tuning
        self._target, self._ceiling = target, ceiling
        self._small, self._batch = _SMALL_RISE * abs(first.objective), 4
        if self._at_stake(first) < target - first.objective:
            self._batch = len(lp.on)
        self._failed_to_finish_at = math.inf  # with so much at stake
        self._first_lower, self._first_upper = lp.program.lower[lp.on], lp.program.upper[lp.on]
        self._times_freed = np.zeros(len(lp.on), dtype=int)  # by unit; it is then rounded up first

    def run(self) -> SolverPoint | None:
        lp, screened_at = self._lp, self._first.objective
        at: SolverPoint | None = self._first
        while at and at.objective < self._ceiling:
            is_whole = not doubts(lp, at).any()
            # A step that costs much has moved the flows, and the next should know the limits.
            if is_whole or at.objective - screened_at > 5 * self._small:
                if lp.separate(at, network_only=True):
                    at = self._unless_misled(at, self._take([], self._ceiling))
                    continue
                screened_at = at.objective
            if is_whole:
                return at
            at = self._unless_misled(at, self._advance(at))
        return None

    def _advance(self, at: SolverPoint) -> SolverPoint | None:
        """Round the units with most at stake: as many as stay on course, or else one."""
        lp, clock, doubt = self._lp, self._lp.highs.clock, doubts(self._lp, at)
        weight = lp.stake * np.sqrt(doubt.max(axis=1) * doubt.sum(axis=1))
        ranked = np.argsort(-weight, kind="stable")[: doubt.any(axis=1).sum()]
        risen = at.objective - self._first.objective
        room, growth = max(self._target - at.objective, risen / 3, self._small), 2
        is_late = clock.search_s < self._tuning.hurried_time_share * clock.limit_s
        if is_late and self._ceiling == math.inf:  # any schedule is better than none
            room, growth = max(room, 300 * self._small), 16
        before, at_stake = (lp.program.lower, lp.program.upper), self._at_stake(at)
        if at_stake < min(room / 8, self._failed_to_finish_at / 2):
            # So little is left that all may run, and what runs now may stay on.
            running = np.ceil(at.x[lp.on] - _WHOLE).ravel()
            cutoff = min(at.objective + room / 4, self._ceiling)
            found = self._take([_Step(lp.on.ravel(), running - 1, True)], cutoff)
            if found and not lp.gives_way(found):
                return found
            lp.program.lower, lp.program.upper = before
            self._failed_to_finish_at = at_stake
        while True:
            units = ranked[: self._batch]
            ways = [self._ways(g, at) for g in units.tolist()]
            on_course = at.objective + room * weight[units].sum() / weight.sum() / 2
            cutoff = min(on_course if len(units) > 1 else math.inf, self._ceiling)
            found = self._take([likely for likely, _ in ways], cutoff)
            if found and found.objective <= on_course and not lp.gives_way(found):
                self._batch = growth * len(units)
                return found
            first_way = lp.program.lower, lp.program.upper
            lp.program.lower, lp.program.upper = before
            self._batch = max(1, len(units) // 4)
            if len(units) == 1:
                break
        other = self._take([ways[0][1]], min(self._outlook(found), self._ceiling))
        if self._outlook(other) < self._outlook(found):
            return other
        lp.program.lower, lp.program.upper = first_way
        return found

    def _ways(self, g: int, at: SolverPoint) -> tuple[_Step, _Step]:
        """Round up a unit's higher fractions, or round down its lower ones. Likelier first."""
        running = at.x[self._lp.on[g]]
        own = np.abs(running - running.round()) > _WHOLE
        columns, (below, fraction) = self._lp.on[g, own], np.divmod(running[own], 1)
        middle = np.median(fraction)
        high, low = fraction >= min(middle, 0.5) - _WHOLE, fraction <= middle + _WHOLE
        up, down = _Step(columns[high], below[high], True), _Step(columns[low], below[low], False)
        is_up = self._times_freed[g] > 0 or middle >= self._tuning.dive_rounds_up_from
        return (up, down) if is_up else (down, up)

    def _at_stake(self, at: SolverPoint) -> float:
        return float(self._lp.stake @ doubts(self._lp, at).max(axis=1))

    def _outlook(self, at: SolverPoint | None) -> float:
        """With a charge for the fractions that are left, or a step would pass them to a twin."""
        if at is None:
            return math.inf
        share = self._tuning.dive_doubt_share
        return (
            at.objective + share * self._at_stake(at) + self._lp.gives_way(at) * abs(at.objective)
        )

    def _unless_misled(self, at: SolverPoint, found: SolverPoint | None) -> SolverPoint | None:
        """A lack of power can pass from one small unit to the next, until all are rounded down.

        The last step then costs far more than was at stake, and those units are set free again,
        along with those that lose most at the new prices.
        """
        lp, program = self._lp, self._lp.program
        rise = (found.objective if found else self._ceiling) - at.objective
        if rise <= 2 * self._at_stake(at) + 3 * self._small and not (found and lp.gives_way(found)):
            return found
        freed = (program.upper[lp.on] < self._first_upper).any(axis=1) & (lp.stake < rise)
        freed &= self._times_freed == 0
        if found and self._take([], math.inf):
            regret = lp.regrets() * (self._times_freed < 2)
            freed[np.argsort(-regret)[: min(3, (regret > self._small).sum())]] = True
        if not freed.any():
            return found
        self._times_freed += freed
        program.lower[lp.on[freed]] = self._first_lower[freed]
        program.upper[lp.on[freed]] = self._first_upper[freed]
        return self._take([], self._ceiling)

    def _take(self, steps: list[_Step], cutoff: float) -> SolverPoint | None:
        """The bounds are new arrays, so that the caller can put the earlier ones back."""
        program = self._lp.program
        program.lower, program.upper = program.lower.copy(), program.upper.copy()
        for step in steps:
            (program.lower if step.up else program.upper)[step.columns] = step.below + step.up
        found = self._lp.highs.try_lp(cutoff).solution
        return found if found and found.objective <= cutoff else None
