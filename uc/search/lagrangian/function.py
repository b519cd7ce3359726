"""The Lagrangian dual function: a lower bound for any multipliers, and its slope there.

Arrays have one row per period. Multipliers are per MW and period.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cases.case import Case
from uc.lp.clock import Clock
from uc.lp.program import ABSENT, Program, values
from uc.model.fleet import Unit
from uc.model.pools import SPARE, SQUARE, STARTS, pooled_model
from uc.model.ramping import RAMP_DOWN, RAMP_UP
from uc.options import Options
from uc.search.context import Context
from uc.search.lagrangian.limits import PricedLimits, summing
from uc.search.lagrangian.rows import PricedRows
from uc.search.lagrangian.subproblems import Multipliers, SubproblemSolution, UnitSubproblems

_NEAR_SHEDDING = 0.5  # of the price of lost load; the prices of an LP stray that far from these


class Point(NamedTuple):
    rows: np.ndarray  # in the coordinates of `PricedRows`
    ramps: np.ndarray  # of the units that have any: up, then down
    limits: np.ndarray


@dataclass(frozen=True)
class Evaluation:
    bound: float
    slope: Point
    on: np.ndarray
    solutions: list[SubproblemSolution]
    spare_price: np.ndarray  # by period, the highest
    supply_mw: np.ndarray | None  # by source, on a grid with limits
    shed_mw: np.ndarray | float  # by bus, where shedding is pooled
    nearly_sheds: np.ndarray  # whether a bus's price is near that of lost load, or above


class DualFunction:
    """Built once for a fleet. `restrict` gives it the same units with other fixed states."""

    def __init__(self, case: Case, options: Options, fleet: list[Unit], context: Context) -> None:
        slow = [min(unit.ramp_up_mw, unit.ramp_down_mw) < unit.width_mw for unit in fleet]
        # Units without ramps take less work each, which pays for a group of their own only if many.
        if any(slow) and slow.count(False) < context.tuning.min_units_in_a_group:
            slow = [True] * len(fleet)
        self._is_slow = slow
        self.order = sorted(
            range(len(fleet)), key=lambda g: (slow[g], -max(map(len, fleet[g].curves)))
        )
        self._step_h, self._tuning = case.step_h, context.tuning
        self.restrict(fleet)
        units = [fleet[g] for g in self.order]
        model = pooled_model(case, options, context.families, units)
        form, self._totals, self._pool = model.form, model.totals, model.pool
        count = np.array([unit.count for unit in units])
        self._to_pools = summing(model.pool, count, len(form.fleet))
        self._width_mw = np.array([max(unit.width_mw, 1e-9) for unit in form.fleet])
        self._full_mw = np.array([unit.p_min_mw + unit.width_mw for unit in units])
        self._form, self.periods = form, len(form.periods)

        self._island = np.zeros(1, dtype=int) if form.grid is None else form.grid.island
        self._sheddable_mw = form.load_mw.T.clip(0).copy() if form.pools_shedding else None
        islands, pooled = range(self._island.max() + 1), form.model.island_shed_mw
        self._shed_columns = model.program.columns_by_period(pooled, islands, form.periods)
        model.program.fix(model.program.columns(pooled.values()), 0)  # each bus sheds for itself
        solvers = context.solvers.on(Clock(None))
        self.rows = PricedRows(model, self._full_mw @ self._to_pools, solvers)
        self.limits: PricedLimits | None = None
        if form.grid and form.grid.has_limits:
            max_new = context.tuning.max_new_priced_limits_per_period
            self.limits = PricedLimits(model, units, max_new)

        self._ramping = [fleet[g] for g in self.order if slow[g]]
        loose = [u.ramp_up_mw >= u.width_mw for u in self._ramping]
        loose += [u.ramp_down_mw >= u.width_mw for u in self._ramping]
        self.highest_ramps = np.tile(np.where(loose, 0, np.inf), (self.periods, 1))
        self.highest_ramps[0] = 0

    def restrict(self, fleet: list[Unit]) -> None:
        groups = [
            [fleet[g] for g in self.order if self._is_slow[g] == slow] for slow in (False, True)
        ]
        ramp_periods = self._tuning.subproblem_ramp_periods
        self.groups = [
            UnitSubproblems(units, self._step_h, ramp_periods) for units in groups if units
        ]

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

    def point_at(self, program: Program, duals: np.ndarray, elsewhere: Point) -> Point:
        """With the duals of a restricted model's LP, as far as it has the same rows."""
        slow = [unit.name for unit in self._ramping]
        ramps = [
            [-found.get((g, t), 0.0) for t in self._form.periods]
            for found in (program.by_key(kind, duals) for kind in (RAMP_UP, RAMP_DOWN))
            for g in slow
        ]
        return self.feasible(
            Point(
                self.rows.point_at(program, duals, elsewhere.rows),
                np.reshape(ramps, (-1, self.periods)).T,
                self.limits.multipliers_at(program, duals) if self.limits else elsewhere.limits,
            )
        )

    def feasible(self, point: Point) -> Point:
        """With each multiplier within its range."""
        return Point(
            point.rows.clip(self.rows.lowest, self.rows.highest),
            point.ramps.clip(0, self.highest_ramps),
            self.limits.within_caps(point.limits) if self.limits else point.limits,
        )

    def evaluate(self, point: Point, screens: bool = True) -> Evaluation:
        """Unless it `screens`, the limits' multipliers must be 0."""
        multipliers = self.rows.multipliers(point.rows)
        costs = self.rows.reduced_costs(multipliers)
        bound = 0.0
        if limits := self.limits if screens else None:
            congestion, for_output, for_running = limits.prices(point.limits)
            costs -= limits.of_columns(congestion)
            bound += limits.constant(point.limits, for_running)
        prices = -values(costs, self._totals)
        prices[SQUARE] /= self._width_mw
        spare_price = prices[SPARE].max(axis=1)
        by_unit = [self._by_unit(price) for price in prices]
        if limits:
            by_unit[:2] = by_unit[0] + for_running, by_unit[1] + for_output

        cost, x = self.rows.answer(costs)
        solutions, ramps = self._solve_units(by_unit, point.ramps)
        cost += sum(s.cost @ group.count for s, group in zip(solutions, self.groups, strict=True))
        on = np.hstack([solution.on for solution in solutions])
        output_mw = np.hstack([solution.output_mw for solution in solutions])
        self._enter_totals(x, on, output_mw, np.hstack([s.reserve_mw for s in solutions]))
        saving, shed_mw, nearly_sheds = self._shed(multipliers, point.limits, x)
        term, slope = self.rows.term(multipliers, x)
        supply_mw, excess_mw = None, point.limits
        if limits:
            supply_mw = limits.supply_mw(output_mw, x)
            excess_mw = limits.excess_mw(supply_mw, shed_mw, on)
        bound += cost + term - saving
        slopes = Point(slope, ramps, excess_mw)
        return Evaluation(
            float(bound), slopes, on, solutions, spare_price, supply_mw, shed_mw, nearly_sheds
        )

    def _by_unit(self, by_pool: np.ndarray) -> np.ndarray:
        return by_pool if by_pool.shape[1] == 1 else by_pool[:, self._pool]

    def _solve_units(
        self, prices: list[np.ndarray], ramp_prices: np.ndarray
    ) -> tuple[list[SubproblemSolution], np.ndarray]:
        """Also by how much they break their ramps."""
        solutions, first, excess_mw = [], 0, ramp_prices
        for group in self.groups:
            span = slice(first, first := first + len(group.fleet))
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
                total = each @ self._to_pools / (self._width_mw if kind == SQUARE else 1)
                x[columns[used]] = total[used]

    def _shed(
        self, multipliers: np.ndarray, of_limits: np.ndarray, x: np.ndarray
    ) -> tuple[float, np.ndarray | float, np.ndarray]:
        """Each bus sheds its load where its price exceeds that of lost load.

        Returns what that saves, the load, and where it comes close. Totals are entered in `x`.
        """
        if self._sheddable_mw is None:
            return 0.0, 0.0, np.zeros((0, 0), dtype=bool)
        form = self._form
        energy = multipliers[self.rows.balances].T
        price, load_mw = form.step_h * form.case.settings["lost_load_cost"], self._sheddable_mw
        near = (1 - _NEAR_SHEDDING) * price
        buses, earned = np.arange(len(self._island) * (energy.max() > near)), np.zeros(1)
        if self.limits:
            buses, earned = self.limits.for_shedding(of_limits, near - energy.max())
        earned = earned + energy[:, self._island[buses]]
        is_close, shed_mw = np.zeros(load_mw.shape, dtype=bool), np.zeros(load_mw.shape)
        is_close[:, buses] = (earned > near) & (load_mw[:, buses] > 0)
        if not (sheds := earned > price).any():
            return 0.0, 0.0, is_close
        shed_mw[:, buses] = of_buses_mw = sheds * load_mw[:, buses]
        for island, columns in enumerate(self._shed_columns):
            total_mw = of_buses_mw[:, self._island[buses] == island].sum(axis=1)
            x[columns[columns != ABSENT]] = total_mw[columns != ABSENT]
        return float(np.vdot(earned - price, of_buses_mw)), shed_mw, is_close
