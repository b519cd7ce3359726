"""A lower bound from multipliers alone: climb the Lagrangian dual."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uc.search.lagrangian.function import DualFunction, Evaluation, Point
from uc.tuning import Tuning

_KEPT_ITERATIONS = 20


@dataclass(frozen=True)
class DualSolution:
    """By unit and period. A schedule with a unit on costs at least `bound + reduced_cost_on`."""

    bound: float
    reduced_cost_on: np.ndarray
    reduced_cost_off: np.ndarray
    share_on: np.ndarray  # how often the unit chose to run, late in the search
    point: Point
    has_minimum: np.ndarray  # by unit
    late: "Late"

    @property
    def reduced_cost(self) -> np.ndarray:
        """Of the state that the unit does not choose."""
        return np.maximum(self.reduced_cost_on, self.reduced_cost_off)

    def of(self, groups: list[tuple[int, ...]]) -> "DualSolution":
        """For groups of identical units, whose prices may yet differ. The least cost counts."""

        def each(table: np.ndarray, how: Any) -> np.ndarray:
            return np.array([how(table[list(group)], axis=0) for group in groups])

        return replace(
            self,
            reduced_cost_on=each(self.reduced_cost_on, np.min),
            reduced_cost_off=each(self.reduced_cost_off, np.min),
            share_on=each(self.share_on, np.mean),
            has_minimum=each(self.has_minimum, np.any),
        )

    def reduced_cost_ranked(self, rank: int) -> float:
        """The reduced cost that so many states lie below, of the units that have a minimum.

        For the others it is next to nothing, and they would use up the rank.
        """
        if self.bound == -math.inf:  # what is no unit has no solution, so no state can be told
            return math.inf
        ranked = self.reduced_cost[self.has_minimum | ~self.has_minimum.any()]
        reduced_costs = np.sort(ranked, axis=None)
        return float(reduced_costs[rank]) if rank < len(reduced_costs) else math.inf


def maximise_dual(
    dual: DualFunction,
    tuning: Tuning,
    stop: Callable[[float], bool],
    screens: bool = True,
) -> DualSolution:
    """The best bound found, and the reduced costs at its multipliers. `stop(bound)` ends it early.

    Unless it `screens`, no branch limit gets a price.
    """
    limits = dual.limits if screens else None
    iterations = tuning.dual_iterations * (tuning.dual_effort_with_limits if limits else 1)
    steps, point = np.geomspace(*tuning.dual_steps, iterations), dual.first_point()
    adam = [_Adam(tuning) for _ in point]
    best: tuple[Evaluation, Point] | None = None
    late, k = Late(), 0
    mean_mw: Any = 0.0
    shed_mw: Any = 0.0
    for made in range(1, tuning.max_dual_passes * iterations + 1):
        found = dual.evaluate(point, screens, roughly=made % tuning.dual_exact_interval != 1)
        if best is None or found.bound > best[0].bound:
            best = found, point
        if (stopped := stop(best[0].bound)) or k >= (1 - tuning.dual_late_share) * iterations:
            late.add(found, point)
        if stopped:
            break
        point = _step(dual, point, found, adam, steps[k], dual.price_level)
        k += 1
        if limits and found.supply_mw is not None:
            weight = max(1 / made, tuning.dual_mean_weight)
            mean_mw += (found.supply_mw - mean_mw) * weight
            shed_mw += (found.shed_mw - shed_mw) * weight
            is_due = made % tuning.dual_screening_interval == 0 or k == iterations
            if is_due and (new := limits.add_broken(mean_mw, shed_mw)):
                point = point._replace(limits=np.pad(point.limits, ((0, 0), (0, new))))
                if made < (tuning.max_dual_passes - 1) * iterations:
                    k, late = min(k, int(tuning.dual_reheat_share * iterations)), Late()
        if k == iterations:
            break
    assert best is not None
    return solution_at(dual, *best, late.times_on / late.count, late)


def solution_at(
    dual: DualFunction, found: Evaluation, point: Point, share_on: np.ndarray, late: "Late"
) -> DualSolution:
    """With the reduced costs at these multipliers, in the order of the fleet."""
    pairs = zip(dual.groups, found.solutions, strict=True)
    reduced_costs = zip(*(group.dp.reduced_costs(own.paths) for group, own in pairs), strict=True)
    place = np.argsort(dual.order)
    on, off, share_on = (table.T[place] for table in (*map(np.hstack, reduced_costs), share_on))
    has_minimum = np.array([unit.p_min_mw != 0 for unit in dual.units])[place]
    return DualSolution(found.bound, on, off, share_on, point, has_minimum, late)


class Late:
    """The late iterations, whose solutions hover around the relaxed optimum."""

    def __init__(self) -> None:
        self.count = 0
        self.times_on: Any = 0
        self.shed_mw: Any = 0.0  # in all
        self.on: deque[np.ndarray] = deque(maxlen=_KEPT_ITERATIONS)
        self.output_prices: deque[np.ndarray] = deque(maxlen=_KEPT_ITERATIONS)

    def add(self, found: Evaluation, point: Point) -> None:
        self.count += 1
        self.times_on = self.times_on + found.on
        self.shed_mw = self.shed_mw + found.shed_mw
        self.on.append(found.on)
        self.output_prices.append(found.output_price.astype(np.float32))
        self.latest = point


def _widened(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """With zeros for the limits that have been found since."""
    new = like.shape[-1] - values.shape[-1]
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, new)]) if new else values


class _Adam:
    """Kingma and Ba (2015). It copes with the kinks that stall quasi-Newton methods."""

    def __init__(self, tuning: Tuning) -> None:
        self._momentum, self._memory = tuning.dual_momentum, tuning.dual_scale_memory
        self._mean = self._square = self._age = np.zeros(0)

    def direction(self, slope: np.ndarray) -> np.ndarray:
        """About 1 or less in size."""
        self._age = age = _widened(self._age, slope) + 1
        mean, square = _widened(self._mean, slope), _widened(self._square, slope)
        self._mean = mean + (1 - self._momentum) * (slope - mean)
        self._square = square + (1 - self._memory) * (slope**2 - square)
        size = np.sqrt(self._square / (1 - self._memory**age)) + 1e-9
        return self._mean / (1 - self._momentum**age) / size


def _step(
    dual: DualFunction,
    point: Point,
    found: Evaluation,
    adam: list[_Adam],
    step: float,
    level: float,
) -> Point:
    """Each multiplier moves by about `step` times the price level, or its own size if greater."""
    rows = dual.rows
    by_period = level + found.spare_price.clip(0)
    row_sizes = level / rows.per_mw + np.abs(point.rows)
    row_sizes[rows.balances] = np.maximum(by_period, np.abs(point.rows[rows.balances]) / 2)
    sizes = row_sizes, by_period[:, None], level + point.limits
    ranges = (rows.lowest, rows.highest), (0, np.inf), (0, np.inf)
    slopes, moved = found.slope, []
    if dual.limits:
        slopes = slopes._replace(limits=dual.limits.along_caps(point.limits, slopes.limits))
    for at, slope, size, (lowest, highest), rule in zip(
        point, slopes, sizes, ranges, adam, strict=True
    ):
        is_stuck = ((at <= lowest) & (slope < 0)) | ((at >= highest) & (slope > 0))
        moved.append(at + step * size * rule.direction(np.where(is_stuck, 0, slope)))
    return dual.feasible(Point(*moved))
