"""The path LP: each unit mixes a few of its paths, which the dynamic program supplies on demand.

This is the master problem of column generation for the Lagrangian relaxation. Its bounds are
values of the dual function at its duals, so they hold whichever columns and rows it still lacks.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from weakref import ref

import numpy as np

from uc.cuts.screening import Limit
from uc.lp.highs import Basis, HighsRun
from uc.lp.program import Program, SolverPoint
from uc.model.pools import ON
from uc.search.context import Context
from uc.search.lagrangian.dual import DualSolution
from uc.search.lagrangian.function import CutPrices, DualFunction, Evaluation, Point
from uc.search.paths.columns import PathColumns, best_of_each_row
from uc.search.paths.fleet import PathFleet
from uc.search.paths.periods import PeriodCuts
from uc.search.paths.rows import PathRows
from uc.search.problem import stakes
from uc.search.working_lp import WorkingLp


@dataclass(frozen=True, kw_only=True)
class PathPoint(SolverPoint):
    """`x` has the states. The rest outlasts the LP's columns."""

    quantities: np.ndarray
    shed_mw: np.ndarray | float
    gives_way: bool


class PathLp(WorkingLp):
    """It is its own solver. Its `program` has only the states, for their bounds."""

    def __init__(
        self,
        function: DualFunction,
        dual: DualSolution,
        tolerance: float,
        context: Context,
        is_needless: Callable[[], bool],
    ) -> None:
        """It is solved until its bound is within `tolerance` of its objective. Raises `NoPath`."""
        self._is_needless = is_needless
        self.ever_priced: dict[Limit, None] = {}
        self.function, self.tolerance, self._tuning = function, tolerance, context.tuning
        self.fleet = fleet = PathFleet(function)
        self.highs, self.clock, self.solves, self.program = self, context.clock, 0, Program()
        self.on = self.program.add_columns(
            function.fixed.T.shape, 0, function.fixed.T > 0, function.fixed.T >= 0, True
        )
        self.stake = stakes(function.units, function.model.form.step_h)
        self.best: tuple[Evaluation, Point, CutPrices | None] | None = None  # of the latest solve

        self._solvers, self._objective = context.solvers, dual.bound or 1.0
        self.work, self.is_slow = 0, False  # as its first solve shows
        late, order = dual.late, function.order
        is_free_to_run = ~dual.has_minimum[order] & (dual.reduced_cost_on[order].T <= 1e-6)
        share_on = np.where(is_free_to_run, 1, dual.share_on[order].T)
        on = np.array(late.on) | is_free_to_run
        k, units = np.nonzero((on != (share_on > 0.5)).any(axis=1))
        margin = np.mean(late.output_prices, axis=0)[:, fleet.unit] - fleet.slope
        self._start(
            share_on,
            units,
            on[k, :, units].T,
            margin,
            late.latest,
            late.shed_mw,
            context.tuning.min_ramp_price_share * function.price_level,
        )
        self._cuts = PeriodCuts(function, self.columns, context.solvers)

    def _start(
        self,
        share_on: np.ndarray,
        units: np.ndarray,
        paths: np.ndarray,
        margin: np.ndarray,
        point: Point,
        shed_mw: np.ndarray | float,
        min_price: float = 0.0,
    ) -> None:
        """A new LP with these paths, the rows that have a price, and the marginal pieces."""
        function, fleet = self.function, self.fleet
        self.columns = columns = PathColumns(function, fleet, share_on, margin > 0, self._solvers)
        dearest = max(50 * function.price_level, function.model.program.cost.max())
        self.rows = PathRows(function, fleet, columns, 20 * dearest)
        columns.add_paths(units, paths)
        distance = np.where(
            columns.has_room & (share_on > 0)[:, fleet.unit], np.abs(margin), np.inf
        )
        most = self._tuning.new_pieces + self._tuning.pieces_per_limit * (point.limits > 0).sum(
            axis=1
        )
        columns.free_pieces((distance < 1e-6) | best_of_each_row(-distance, -np.inf, most))
        columns.add_shedding(np.atleast_2d(shed_mw) > 0)
        self.rows.start_with(point.limits > 0, point.ramps > min_price)
        self._latest: tuple[SolverPoint, Evaluation, Point] | None = None

    def _is_bloated(self, found: SolverPoint) -> bool:
        assert found.duals is not None
        pooled, tuning = len(self.rows.pooled), self._tuning
        binding = int(np.count_nonzero(found.duals[pooled:]))
        return len(found.duals) - pooled > tuning.max_lp_growth * (binding + tuning.spare_rows)

    def _start_afresh(self, found: SolverPoint, priced: Evaluation, point: Point) -> None:
        """With only what this solution uses. Each pivot takes as long as the LP is large."""
        columns, rows, function = self.columns, self.rows, self.function
        assert found.duals is not None
        share_on = columns.lp.point(found.x)[columns.totals[ON]]
        function.hold(function.fixed)
        new = len(function.limits.limits) - point.limits.shape[1] if function.limits else 0
        point = point._replace(limits=np.pad(point.limits, ((0, 0), (0, new))))
        paths, shed_mw = columns.paths_in(found.x), columns.shed_mw(found.x)
        self._start(share_on, *paths, columns.margin(priced), point, shed_mw)
        self.rows.take_over(rows, self._cuts, found.duals)

    def twin(self, context: Context, is_needless: Callable[[], bool]) -> "PathLp":
        """At the latest solution, for another thread. The two share nothing that either changes."""
        other = copy.copy(self)
        other.highs, other.clock, other._solvers = other, context.clock, context.solvers
        other.function, other._is_needless = self.function.twin(context.solvers), is_needless
        other.program, other.ever_priced = self.program.copy(), {}
        other._cuts = self._cuts.twin(other.function)
        assert self._latest
        other._start_afresh(*self._latest)
        return other

    def solve_lp(self, with_duals: bool = False, cutoff: float = math.inf) -> HighsRun:
        """It may end with a bound of at least `cutoff` as its only result."""
        self.solves += 1
        if self._latest and self._is_bloated(self._latest[0]):
            self._start_afresh(*self._latest)
        lower, upper = self.program.lower[self.on].T, self.program.upper[self.on].T
        if (lower > upper).any() or not self.columns.hold(lower + upper - 1):
            return HighsRun(infeasible=True)
        found, bound = self.generate(self.tolerance, cutoff)
        if found is None:
            return HighsRun(bound=bound)
        return HighsRun(self._as_point(found), bound)

    def _as_point(self, found: SolverPoint) -> "PathPoint":
        x = self.columns.lp.point(found.x)
        on, shed_mw = x[self.columns.totals[ON]].T.ravel(), self.columns.shed_mw(found.x)
        return PathPoint(
            on,
            found.objective,
            quantities=x,
            shed_mw=shed_mw,
            gives_way=self.rows.gives_way(found.x),
        )

    def try_lp(self, cutoff: float) -> HighsRun:
        return self.solve_lp(cutoff=cutoff)

    def generate(
        self, tolerance: float, cutoff: float = math.inf, limit_s: float | None = None
    ) -> tuple[SolverPoint | None, float]:
        """Add columns and rows until none would matter. Returns the LP's point and the bound."""
        lp, rows, tuning, bound = self.columns.lp, self.rows, self._tuning, -math.inf
        # For lack of columns the duals would overshoot, and take as many pivots to come back. So a
        # slow LP is interrupted for pricing each time that its objective has risen twice as far.
        rise = tuning.first_rise * abs(self._objective) if self.is_slow else math.inf
        while True:
            found, is_optimal = lp.highs.solve_up_to(self._objective + rise, limit_s)
            self.work += lp.highs.work
            if found is None or found.duals is None:
                break
            point, x = rows.multipliers(found.duals), lp.point(found.x)
            cuts = rows.cut_prices(self._cuts, found.duals)
            priced = self.function.evaluate(point, cuts=cuts)
            if priced.bound >= bound:
                bound, self.best = priced.bound, (priced, point, cuts)
            if bound >= cutoff or (limit_s is None and self._is_needless()):
                break
            excess_mw, new = rows.ramp_excess_mw(x), 0
            if not is_optimal or found.objective - bound > tolerance:
                paid = rows.paid_for_ramps(point, excess_mw)
                new = self.columns.price(priced, x, paid, tuning.new_paths, tuning.new_pieces)
            if not is_optimal:
                rise *= 2
                continue
            new += rows.separate_ramps(x, excess_mw) + rows.separate_cuts(self._cuts, x)
            shed_mw = self.columns.shed_mw(found.x)
            new += rows.separate_limits(x, shed_mw, tuning.max_new_limits_per_period, found.x)
            if not new:
                self.ever_priced |= dict.fromkeys(rows.limits(found.duals[lp.limit_rows[0]] != 0))
                self._latest = None if rows.gives_way(found.x) else (found, priced, point)
                self._objective = found.objective if self._latest else self._objective
                self.is_slow |= self.solves == 1 and self.work > tuning.max_quick_work
                return found, bound
        return None, bound

    def dispatch(self, on: np.ndarray) -> SolverPoint | None:
        """The optimum for this commitment, within every limit of the grid, with its duals."""
        columns, clock = self.columns, self.clock
        if not columns.hold(2.0 * on - 1):
            return None
        limit_s = max(clock.left_s, 0) + self._tuning.dispatch_overtime_s
        while True:
            with self.rows.as_they_are(on):
                found = self.generate(-math.inf, limit_s=limit_s)[0]
                if found is None or self.rows.gives_way(found.x):
                    return None
                if not self.separate(self._as_point(found)):
                    break
        # Limits that came during that solve still had their covers.
        with self.rows.as_they_are(on), self.rows.firm():
            return self.generate(-math.inf, limit_s=limit_s)[0]

    def add_cuts(self, at: SolverPoint) -> bool:
        """From single periods. Whether there were any."""
        assert isinstance(at, PathPoint)
        with self.clock.stage("cuts"):
            found = self._cuts.separate(at.quantities, self.stake, self._tuning.cuts_per_period)
            self.rows.separate_cuts(self._cuts, at.quantities)
        return found

    def separate(self, at: SolverPoint, network_only: bool = False) -> bool:
        """Screen the whole grid. The next solve adds the limits that are found."""
        assert isinstance(at, PathPoint)
        with self.clock.stage("cuts"):
            return self.rows.screen(at.quantities, at.shed_mw)

    def regrets(self) -> np.ndarray:
        assert self.best
        priced, point, cuts = self.best
        self.function.hold(self.function.fixed)
        free = self.function.evaluate(point, cuts=cuts)
        return np.hstack(
            [a.cost - b.cost for a, b in zip(priced.solutions, free.solutions, strict=True)]
        )

    def to_problem(self, x: np.ndarray) -> np.ndarray:
        """The commitment, by period and unit of the dual function."""
        return x[self.on].T > 0.5

    def completed(self, point: SolverPoint) -> SolverPoint | None:
        return None if self.gives_way(point) else point

    def gives_way(self, point: SolverPoint) -> bool:
        assert isinstance(point, PathPoint)
        return point.gives_way

    def basis(self) -> tuple[ref[PathColumns], Basis]:
        return ref(self.columns), self.columns.lp.highs.basis()

    def start_at(self, basis: tuple[ref[PathColumns], Basis]) -> None:
        """One from before the LP was started afresh is of no use."""
        if basis[0]() is self.columns:
            self.columns.lp.highs.start_at(basis[1])
