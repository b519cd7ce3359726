"""The Lagrangian dual function: a lower bound for any multipliers, and its slope there.

Arrays have one row per period. Multipliers are per MW and period.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cases.case import Case
from uc.lp.program import ABSENT, values
from uc.lp.solvers import Solvers
from uc.model.fleet import Unit
from uc.model.pools import SPARE, SQUARE, STARTS, pooled_model
from uc.options import Options
from uc.search.context import Context
from uc.search.lagrangian.limits import PricedLimits, summing
from uc.search.lagrangian.rows import PricedRows
from uc.search.lagrangian.subproblems import Multipliers, SubproblemSolution, UnitSubproblems

_NOWHERE = np.zeros((0, 0))


class Point(NamedTuple):
    rows: np.ndarray  # in the coordinates of `PricedRows`
    ramps: np.ndarray  # of the units that have any: up, then down
    limits: np.ndarray


class CutPrices(NamedTuple):
    """What further valid rows pay at their multipliers, and what they add to the dual."""

    by_column: np.ndarray
    for_running: np.ndarray
    for_output: np.ndarray
    for_overload: np.ndarray  # by period, never above its price
    constant: float


@dataclass(frozen=True)
class Evaluation:
    bound: float
    slope: Point
    on: np.ndarray
    solutions: list[SubproblemSolution]
    spare_price: np.ndarray  # by period, the highest
    supply_mw: np.ndarray | None  # by source, on a grid with limits
    shed_mw: np.ndarray | float  # by bus, where shedding is pooled
    prices: list[np.ndarray]  # what a unit earns by each kind of total
    shed_gain: np.ndarray  # by bus: what shedding a MW saves, if anything; or empty

    @property
    def output_price(self) -> np.ndarray:
        return np.hstack([solution.output_price for solution in self.solutions])


class DualFunction:
    """Built once for a fleet. Its arrays have the `units` in an order of its own."""

    def __init__(self, case: Case, options: Options, fleet: list[Unit], context: Context) -> None:
        slow = [min(unit.ramp_up_mw, unit.ramp_down_mw) < unit.width_mw for unit in fleet]
        # Units without ramps take less work each, which pays for a group of their own only if many.
        if any(slow) and slow.count(False) < context.tuning.min_units_in_a_group:
            slow = [True] * len(fleet)
        self.order = sorted(
            range(len(fleet)), key=lambda g: (slow[g], -max(map(len, fleet[g].curves)))
        )
        self.units = units = [fleet[g] for g in self.order]
        self.groups = [
            UnitSubproblems(own, case.step_h, context.tuning.subproblem_ramp_periods)
            for own in (units[: slow.count(False)], units[slow.count(False) :])
            if own
        ]
        self.fixed = np.hstack([group.fixed for group in self.groups])  # by the case itself
        self.model = model = pooled_model(case, options, context.families, units)
        form, self._totals, self._pool = model.form, model.totals, model.pool
        count = np.array([unit.count for unit in units])
        self.to_pools = summing(model.pool, count, len(form.fleet))
        self.width_mw = np.array([max(unit.width_mw, 1e-9) for unit in form.fleet])
        self._full_mw = np.array([unit.p_min_mw + unit.width_mw for unit in units])
        self._form, self.periods = form, len(form.periods)

        self.island = np.zeros(1, dtype=int) if form.grid is None else form.grid.island
        self.sheddable_mw = form.load_mw.T.clip(0).copy() if form.pools_shedding else None
        islands, pooled = range(self.island.max() + 1), form.model.island_shed_mw
        self.shed_columns = model.program.columns_by_period(pooled, islands, form.periods)
        model.program.fix(model.program.columns(pooled.values()), 0)  # each bus sheds for itself
        self.rows = PricedRows(model, self._full_mw @ self.to_pools, context.solvers)
        self.limits: PricedLimits | None = None
        if form.grid and form.grid.has_limits:
            max_new = context.tuning.max_new_priced_limits_per_period
            self.limits = PricedLimits(model, units, max_new)

        ramping = units[slow.count(False) :]
        loose = [u.ramp_up_mw >= u.width_mw for u in ramping]
        loose += [u.ramp_down_mw >= u.width_mw for u in ramping]
        self.highest_ramps = np.tile(np.where(loose, 0, np.inf), (self.periods, 1))
        self.highest_ramps[0] = 0
        self.price_level = max(
            float(np.abs(self.first_point().rows[self.rows.balances]).mean()), 1e-3
        )

    def twin(self, solvers: Solvers) -> "DualFunction":
        """For another thread, which may hold other states and find other limits."""
        other = copy.copy(self)
        other.groups, other.rows = list(map(copy.copy, self.groups)), self.rows.twin(solvers)
        other.limits = copy.copy(self.limits)  # it replaces its arrays, and never changes them
        return other

    def spans(self) -> Iterator[tuple[UnitSubproblems, slice]]:
        """Each group, with its place among the units."""
        first = 0
        for group in self.groups:
            yield group, slice(first, first := first + len(group.fleet))

    def hold(self, fixed: np.ndarray) -> None:
        """From now on, units are on where this is 1, and off where it is -1."""
        for group, span in self.spans():
            group.fixed = fixed[:, span]

    def first_point(self) -> Point:
        """The merit order by cost at full output, for the system as one."""
        full_cost = np.hstack(
            [
                (g.curves.at_minimum + g.curves.cost(g.width_mw + 0 * g.cap_mw)).mean(axis=0)
                for g in self.groups
            ]
        )
        rows, balances = self.rows, self.rows.balances
        on, output = (values(rows.program.cost, at)[0, self._pool] for at in self._totals[:2])
        average = output + (full_cost + on) / np.maximum(np.abs(self._full_mw), 1e-6)
        ranked = np.argsort(average)
        offered_mw = np.hstack([g.count * (g.fixed >= 0) for g in self.groups]) * self._full_mw
        point = np.zeros(len(rows.lower))
        point[balances] = 1e-6  # at which only what is free of cost runs
        others = rows.answer(rows.reduced_costs(point))[1]
        needed_mw = (rows.lower - rows.matrix @ others)[balances].sum(axis=0)
        needed_mw += self._form.case.demand.reserve_mw.to_numpy()
        marginal = (offered_mw[:, ranked].cumsum(axis=1) < needed_mw[:, None]).sum(axis=1)
        point[balances] = average[ranked][marginal.clip(max=len(ranked) - 1)]
        limits = np.zeros((self.periods, len(self.limits.limits) if self.limits else 0))
        return Point(point, np.zeros_like(self.highest_ramps), limits)

    def feasible(self, point: Point) -> Point:
        """With each multiplier within its range."""
        return Point(
            point.rows.clip(self.rows.lowest, self.rows.highest),
            point.ramps.clip(0, self.highest_ramps),
            self.limits.within_caps(point.limits) if self.limits else point.limits,
        )

    def evaluate(
        self,
        point: Point,
        screens: bool = True,
        cuts: CutPrices | None = None,
        roughly: bool = False,
    ) -> Evaluation:
        """Unless it `screens`, the limits' multipliers must be 0. `roughly` may give no bound."""
        multipliers = self.rows.multipliers(point.rows)
        costs = self.rows.reduced_costs(multipliers)
        bound = 0.0
        if cuts:
            costs, bound = costs - cuts.by_column, cuts.constant
            if self.limits:
                of_limits = self.limits.within_caps(point.limits, cuts.for_overload[:, None])
                point = point._replace(limits=of_limits)
        if limits := self.limits if screens else None:
            congestion, for_output, for_running = limits.prices(point.limits)
            costs -= limits.of_columns(congestion)
            bound += limits.constant(point.limits, for_running)
        prices = -values(costs, self._totals)
        prices[SQUARE] /= self.width_mw
        spare_price = prices[SPARE].max(axis=1)
        by_unit = [self._by_unit(price) for price in prices]
        if limits:
            by_unit[:2] = by_unit[0] + for_running, by_unit[1] + for_output
        if cuts:
            by_unit[:2] = by_unit[0] + cuts.for_running, by_unit[1] + cuts.for_output

        cost, x = self.rows.answer(costs, roughly)
        solutions, ramps = self._solve_units(by_unit, point.ramps)
        cost += sum(s.cost @ group.count for s, group in zip(solutions, self.groups, strict=True))
        on = np.hstack([solution.on for solution in solutions])
        output_mw = np.hstack([solution.output_mw for solution in solutions])
        self._enter_totals(x, on, output_mw, np.hstack([s.reserve_mw for s in solutions]))
        saving, shed_mw, gain = self._shed(costs, point.limits, x)
        term, slope = self.rows.term(multipliers, x)
        supply_mw, excess_mw = None, point.limits
        if limits:
            supply_mw = limits.supply_mw(output_mw, x)
            excess_mw = limits.excess_mw(supply_mw, shed_mw, on)
        bound += cost + term - saving
        slopes = Point(slope, ramps, excess_mw)
        return Evaluation(
            float(bound), slopes, on, solutions, spare_price, supply_mw, shed_mw, by_unit, gain
        )

    def _by_unit(self, by_pool: np.ndarray) -> np.ndarray:
        return by_pool if by_pool.shape[1] == 1 else by_pool[:, self._pool]

    def _solve_units(
        self, prices: list[np.ndarray], ramp_prices: np.ndarray
    ) -> tuple[list[SubproblemSolution], np.ndarray]:
        """Also by how much they break their ramps."""
        solutions, excess_mw = [], ramp_prices
        for group, span in self.spans():
            on, output, spare, square, *switches = (
                p if p.shape[1] == 1 else p[:, span] for p in prices
            )
            has_ramps = ramp_prices.size and group is self.groups[-1]
            up, down = np.hsplit(ramp_prices, 2) if has_ramps else [np.zeros_like(group.cap_mw)] * 2
            found = group.solve(Multipliers(output, spare, up, down, on, square, *switches))
            solutions.append(found)
            if has_ramps:
                excess_mw = np.hstack([found.excess_up_mw, found.excess_down_mw])
        return solutions, excess_mw

    def _enter_totals(
        self, x: np.ndarray, on: np.ndarray, output_mw: np.ndarray, spare_mw: np.ndarray
    ) -> None:
        for kind, columns in enumerate(self._totals):
            if (used := columns != ABSENT).any():
                if kind >= STARTS:
                    each = np.diff(on * 1.0, axis=0, prepend=on[:1]) == (
                        1 if kind == STARTS else -1
                    )
                else:
                    each = (on, output_mw, spare_mw)[kind] if kind < SQUARE else output_mw**2
                total = each @ self.to_pools / (self.width_mw if kind == SQUARE else 1)
                x[columns[used]] = total[used]

    def _shed(
        self, costs: np.ndarray, of_limits: np.ndarray, x: np.ndarray
    ) -> tuple[float, np.ndarray | float, np.ndarray]:
        """Each bus sheds its load where its price exceeds that of lost load.

        Returns what that saves, the load, and the gain per MW. Totals are entered in `x`.
        """
        if self.sheddable_mw is None:
            return 0.0, 0.0, _NOWHERE
        form = self._form
        price, load_mw = form.step_h * form.case.settings["lost_load_cost"], self.sheddable_mw
        energy = price - np.where(self.shed_columns == ABSENT, price, costs[self.shed_columns]).T
        buses, earned = np.arange(len(self.island) * (energy.max() > price)), np.zeros(1)
        if self.limits:
            buses, earned = self.limits.for_shedding(of_limits, price - energy.max())
        earned = earned + energy[:, self.island[buses]]
        if not (sheds := earned > price).any():
            return 0.0, 0.0, _NOWHERE
        gain, shed_mw = np.zeros((2, *load_mw.shape))
        gain[:, buses] = (earned - price) * (load_mw[:, buses] > 0)
        shed_mw[:, buses] = of_buses_mw = sheds * load_mw[:, buses]
        for island, columns in enumerate(self.shed_columns):
            total_mw = of_buses_mw[:, self.island[buses] == island].sum(axis=1)
            x[columns[columns != ABSENT]] = total_mw[columns != ABSENT]
        return float(np.vdot(earned - price, of_buses_mw)), shed_mw, gain
