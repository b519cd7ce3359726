"""The unit subproblems: what each unit would do to maximise its profit at given multipliers.

Arrays have one row per period and one column per unit. Multipliers are per MW and period.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from uc.model.fleet import Unit
from uc.search.lagrangian.single_unit_dp import Paths, RunCosts, SingleUnitDp


@dataclass(frozen=True)
class Multipliers:
    energy: np.ndarray
    reserve: np.ndarray
    ramp_up: np.ndarray  # the price of breaking the ramp into each period
    ramp_down: np.ndarray
    on: np.ndarray  # paid for running
    square: np.ndarray  # paid for the square of the output; never above 0
    start: np.ndarray | None = None  # paid for a start, and for a stop; 0 in period 1
    stop: np.ndarray | None = None


@dataclass(frozen=True)
class SubproblemSolution:
    """`cost` is net of earnings, and at most that of any schedule that a unit could keep."""

    cost: np.ndarray
    on: np.ndarray
    output_mw: np.ndarray
    reserve_mw: np.ndarray
    excess_up_mw: np.ndarray
    excess_down_mw: np.ndarray
    paths: Paths
    output_price: np.ndarray  # what one more MW earns, net of reserve and ramps


def _depth(unit: Unit, most: int) -> int:
    """How many periods it takes from a start to full output, or from there to a stop."""
    steps = (
        (unit.width_mw - cap_mw) / ramp_mw if ramp_mw else most
        for cap_mw, ramp_mw in (
            (unit.start_cap_mw, unit.ramp_up_mw),
            (unit.last_output_cap_mw, unit.ramp_down_mw),
        )
    )
    return min(most, max(1, *map(math.ceil, steps)))


class UnitSubproblems:
    """Units with convex curves. Ramps hold next to a start or a stop, and are priced elsewhere."""

    def __init__(self, fleet: list[Unit], step_h: float, ramp_periods: int) -> None:
        def each(name: str) -> np.ndarray:
            return np.array([getattr(unit, name) for unit in fleet], dtype=float)

        self.fleet, self.count, self.p_min_mw = fleet, each("count"), each("p_min_mw")
        self.cap_mw = np.array([list(unit.cap_mw.values()) for unit in fleet]).T.copy()
        self.floor_mw = np.array([list(unit.floor_mw.values()) for unit in fleet]).T.clip(0).copy()
        self.fixed = np.zeros_like(self.cap_mw)  # 1 on, -1 off
        for g, unit in enumerate(fleet):
            self.fixed[[t - 1 for t in unit.fixed_on], g] = 1
            self.fixed[[t - 1 for t in unit.fixed_off], g] = -1
        self.width_mw = each("width_mw")
        self.up_mw = np.minimum(each("ramp_up_mw"), self.width_mw)
        self.down_mw = np.minimum(each("ramp_down_mw"), self.width_mw)
        self.start_mw, self.last_mw = each("start_cap_mw"), each("last_output_cap_mw")
        self.has_run = np.array([unit.was_on is not False for unit in fleet])
        self.curves = _Curves(fleet, step_h)
        self.depth = deep = max(_depth(unit, ramp_periods) for unit in fleet)
        self.dp = SingleUnitDp(fleet, len(self.cap_mw), step_h, 2 * deep - 1)

        # By periods since a start and until a stop, where `deep` stands for any more.
        self.available_mw = np.empty((deep + 1, deep + 1, *self.cap_mw.shape))
        self.max_mw = np.empty_like(self.available_mw)
        for since, until in product(range(deep + 1), repeat=2):
            available_mw = np.minimum(self.cap_mw, each("stop_cap_mw") if until == 0 else np.inf)
            if since < deep:
                available_mw = np.minimum(available_mw, self.start_mw + since * self.up_mw)
            falling_mw = self.last_mw + until * self.down_mw if until < deep else np.inf
            self.available_mw[since, until] = available_mw
            self.max_mw[since, until] = np.minimum(available_mw, falling_mw)
        self.barred = self.max_mw < self.floor_mw - 1e-6
        self.cost_at_most = np.array([[*map(self.curves.cost, row)] for row in self.max_mw])

    def solve(self, multipliers: Multipliers) -> SubproblemSolution:
        up_next, down_next = _shifted(multipliers.ramp_up, -1), _shifted(multipliers.ramp_down, -1)
        for_available = multipliers.reserve - multipliers.ramp_up
        for_output = multipliers.energy - multipliers.reserve + np.minimum(for_available, 0)
        for_output += up_next + multipliers.ramp_down - down_next
        for_available = for_available.clip(0)
        bend = -multipliers.square if multipliers.square.any() else None
        while_on = self.curves.at_minimum - multipliers.energy * self.p_min_mw - multipliers.on
        if bend is not None:
            for_output -= 2 * bend * self.p_min_mw
            while_on = while_on + bend * self.p_min_mw**2
        wanted_mw = np.clip(self.curves.supply_mw(for_output, bend), self.floor_mw, self.cap_mw)
        at_wanted = self.curves.cost(wanted_mw) - for_output * wanted_mw
        costs = self.cost_at_most - for_output * self.max_mw
        if bend is not None:
            at_wanted += bend * wanted_mw**2
            costs += bend * self.max_mw**2
        np.copyto(costs, at_wanted, where=self.max_mw >= wanted_mw)
        costs -= for_available * self.available_mw
        while_on -= multipliers.ramp_up * self.up_mw + down_next * self.down_mw
        at_start = multipliers.ramp_up * (self.up_mw - self.start_mw)
        at_stop = down_next * (self.down_mw - self.last_mw)
        if multipliers.start is not None and multipliers.stop is not None:
            at_start -= multipliers.start
            at_stop -= _shifted(multipliers.stop, -1)

        # A penalty in place of a ban keeps the sums finite, and the cost a lower bound.
        penalty = 4 * (np.abs(costs[-1, -1]) + np.abs(while_on)).sum(axis=0) + self.dp.dearest
        np.add(costs, penalty, out=costs, where=self.barred)
        paths = self.dp.forward(
            self._run_costs(costs, while_on - penalty * self.fixed, at_start, at_stop)
        )
        on = self.dp.cheapest(paths)

        starts, lasts, cell = self._cells(np.arange(len(self.fleet)), on)
        above_mw = np.minimum(wanted_mw, self.max_mw.take(cell)) * on
        available_mw = np.where(for_available > 0, self.available_mw.take(cell) * on, above_mw)
        rising_mw = self.up_mw * on + (self.start_mw - self.up_mw) * starts
        falling_mw = self.down_mw * on + (self.last_mw - self.down_mw) * lasts
        return SubproblemSolution(
            paths.least + penalty * (self.fixed > 0).sum(axis=0),
            on,
            self.p_min_mw * on + above_mw,
            available_mw - above_mw,
            available_mw - _shifted(above_mw, 1) - rising_mw,
            _shifted(above_mw - falling_mw, 1) - above_mw,
            paths,
            for_output,
        )

    def along(self, units: np.ndarray, on: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """On these paths of these units: the most output, the most with reserve, and what the
        starts and stops cost. That is infinite if some period leaves no output at all.
        """
        starts, lasts, cell = self._cells(units, on)
        cost = self.dp.switching_cost(units, on, starts, lasts)
        cost[(self.barred.take(cell) & on).any(axis=0)] = np.inf
        return self.max_mw.take(cell) * on, self.available_mw.take(cell) * on, cost

    def nearest(self, share_on: np.ndarray) -> np.ndarray:
        """The paths that differ least from these shares, and keep the fixed states if any can."""
        weight = len(share_on) * self.dp.dearest  # so that the cost of starts only breaks ties
        ban = 4 * len(share_on) * weight
        steady = weight * (0.5 - share_on) - ban * len(share_on) * self.fixed
        costs, nothing = self.barred * ban, np.zeros_like(steady)
        return self.dp.cheapest(self.dp.forward(self._run_costs(costs, steady, nothing, nothing)))

    def _run_costs(
        self, costs: np.ndarray, while_on: np.ndarray, at_start: np.ndarray, at_stop: np.ndarray
    ) -> RunCosts:
        deep, steady = self.depth, costs[-1, -1]
        early, late = costs[:-1, -1] - steady, costs[-1, :-1] - steady
        first = at_start + sum(_shifted(extra, -k) for k, extra in enumerate(early))
        last = at_stop + sum(_shifted(extra, k) for k, extra in enumerate(late))
        short = np.zeros((2 * deep - 1, *steady.shape))
        for since, until in product(range(deep), repeat=2):
            overlap = costs[since, until] - early[since] - late[until] - steady
            short[since + until] += _shifted(overlap, -since)
        # `first` and `last` reach past the other end of a run that is shorter than they are.
        for k in range(1, deep):
            short[:k] -= _shifted(early[k], -k)
            for length in range(k):
                short[length] -= _shifted(late[k], k - length)
        return RunCosts(steady + while_on, first, last, short)

    def _cells(self, units: np.ndarray, on: np.ndarray) -> tuple[np.ndarray, ...]:
        """The first and last periods of runs, and where each period's limits are in `max_mw`."""
        starts = on & ~np.vstack([self.has_run[units], on[:-1]])
        lasts = on & ~np.vstack([on[1:], on[-1]])
        since, until = np.full(starts.shape, self.depth), np.full(starts.shape, self.depth)
        for k in reversed(range(self.depth)):
            since[_shifted(starts, k)] = until[_shifted(lasts, -k)] = k
        within = np.arange(len(on))[:, None] * len(self.fleet) + units
        return starts, lasts, (since * (self.depth + 1) + until) * self.cap_mw.size + within


class _Curves:
    """Cost per period against output above the minimum. Layer k holds the units' k-th pieces."""

    def __init__(self, fleet: list[Unit], step_h: float) -> None:
        """The units must come in falling order of their most pieces."""
        periods = range(1, max(len(unit.curves) for unit in fleet) + 1)
        self.at_minimum = step_h * np.array(
            [[u.pieces_in(t)[0].cost(u.p_min_mw) for u in fleet] for t in periods]
        )

        def terms(unit: Unit, t: int, k: int) -> tuple[float, ...]:
            if k >= len(pieces := unit.pieces_in(t)):
                return 0, 0, 0, 0
            p = pieces[k]
            return (
                p.low_mw - unit.p_min_mw,
                p.width_mw,
                step_h * p.slope(p.low_mw),
                step_h * p.quadratic,
            )

        most = [max(map(len, unit.curves)) for unit in fleet]
        self.layers: list[np.ndarray] = [
            np.moveaxis(
                np.array(
                    [
                        [terms(u, t, k) for u, n in zip(fleet, most, strict=True) if n > k]
                        for t in periods
                    ],
                    float,
                ),
                -1,
                0,
            ).copy()
            for k in range(most[0])
        ]

    def supply_mw(self, price: np.ndarray, extra_bend: np.ndarray | None) -> np.ndarray:
        """What is best at this price, if the square of the output costs `extra_bend` more."""
        total_mw = np.zeros_like(price)
        for low_mw, width_mw, slope, bend in self.layers:
            margin = price[:, : slope.shape[1]] - slope
            if extra_bend is not None:
                extra = extra_bend[:, : slope.shape[1]]
                margin, bend = margin - 2 * extra * low_mw, bend + extra
            if bend.any():
                total_mw[:, : slope.shape[1]] += np.clip(margin / (2 * bend + 1e-30), 0, width_mw)
            else:
                total_mw[:, : slope.shape[1]] += width_mw * (margin > 0)
        return total_mw

    def cost(self, above_mw: np.ndarray) -> np.ndarray:
        total = np.zeros_like(above_mw)
        for low_mw, width_mw, slope, bend in self.layers:
            fill_mw = np.minimum((above_mw[:, : slope.shape[1]] - low_mw).clip(0), width_mw)
            total[:, : slope.shape[1]] += (
                slope + bend * fill_mw if bend.any() else slope
            ) * fill_mw
        return total


def _shifted(values: np.ndarray, later: int) -> np.ndarray:
    """Moved so many periods later, or earlier if negative, with zeros coming in."""
    if not later:
        return values
    moved = np.zeros_like(values)
    if later > 0:
        moved[later:] = values[:-later]
    else:
        moved[:later] = values[-later:]
    return moved
