"""The rows of the path LP: those of the pooled model, and the limits and ramps that get broken.

Each row that has a multiplier may give way at a penalty, so the LP has duals whichever columns it
still lacks. Arrays have one row per period.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse

from uc.cuts.screening import Limit
from uc.lp.program import ABSENT, values
from uc.model.pools import ON, OUTPUT, SPARE, STARTS, STOPS
from uc.search.lagrangian.function import CutPrices, DualFunction, Point
from uc.search.paths.columns import PathColumns, best_of_each_row
from uc.search.paths.fleet import PathFleet
from uc.search.paths.periods import PeriodCuts

_UP, _DOWN, _RESERVE = range(3)  # the last is the upward ramp, with the reserve on top of output
_VIOLATION_MW, _CUT_VIOLATION_MW = 1e-6, 1e-2


class PathRows:
    def __init__(
        self, function: DualFunction, fleet: PathFleet, columns: PathColumns, penalty: float
    ) -> None:
        """The LP must be empty so far. `penalty` is per MW."""
        self._function, self._fleet, self._columns = function, fleet, columns
        self._lp, self._penalty, self._limits = columns.lp, penalty, function.limits
        lp, priced, program = columns.lp, function.rows, function.model.program
        own = np.flatnonzero(~priced.is_total & ((program.lower != 0) | (program.upper != 0)))
        lp.add_columns(lp.terms(own[None], 1), program.lower[own], program.upper[own])
        matrix, lower, upper = program.stacked()
        matrix.resize(len(lower), lp.size)
        self.pooled = lp.add_rows(matrix, lower, upper)
        self._penalised = np.zeros(0, dtype=int)  # columns
        for sign, side in ((1, priced.lower), (-1, priced.upper)):
            has = np.isfinite(side)
            self._penalise(self.pooled[priced.is_priced][has], sign, priced.per_mw[has])

        shape = columns.totals[ON].shape
        self._slow = slice(shape[1] - function.highest_ramps.shape[1] // 2, None)
        self._ramp_row = np.full((3, *shape), ABSENT)
        self._can_bind = np.zeros((2, *shape), dtype=bool)
        self._can_bind[:, :, self._slow] = np.hsplit(function.highest_ramps > 0, 2)
        self._cut_rows, self._cut_numbers = np.zeros(
            (2, 0), dtype=int
        )  # in the LP, and in the pool
        self._cut_slacks, self._has_cuts = self._cut_rows, True
        self._overload: dict[tuple[int, int], int] = {}  # columns, by period and branch
        self._room_mw, self._covers = np.zeros(0), sparse.csr_matrix((0, lp.size))  # by limit row

    def _penalise(self, rows: np.ndarray, sign: int, per_mw: np.ndarray | float = 1.0) -> None:
        columns = self._lp.add_slacks(rows, sign, self._penalty / per_mw)
        self._penalised = np.append(self._penalised, columns)

    def gives_way(self, z: np.ndarray) -> bool:
        slacks = np.append(self._penalised, self._cut_slacks[: None if self._has_cuts else 0])
        return bool((z[slacks] > 1e-5).any())

    def multipliers(self, duals: np.ndarray) -> Point:
        up, down, reserve = -values(duals, self._ramp_row[:, :, self._slow])
        limits = np.zeros((len(up), len(self._limits.limits) if self._limits else 0))
        rows, t, limit = self._lp.limit_rows
        limits[t, limit] = -duals[rows]
        of_rows = self._function.rows.point_at(duals[self.pooled])
        return self._function.feasible(Point(of_rows, np.hstack([up + reserve, down]), limits))

    def separate_cuts(self, pool: PeriodCuts, x: np.ndarray) -> int:
        """Add those that `x` breaks. Returns how many."""
        is_broken = (pool.least - pool.rows @ x > _CUT_VIOLATION_MW) & self._has_cuts
        is_broken[self._cut_numbers] = False
        return self._add_cuts(pool, np.flatnonzero(is_broken))

    def _add_cuts(self, pool: PeriodCuts, numbers: np.ndarray) -> int:
        if len(numbers):
            rows = self._lp.add_rows(pool.rows[numbers], pool.least[numbers], np.inf)
            slacks = self._lp.add_slacks(rows, 1, self._penalty)
            self._cut_slacks = np.append(self._cut_slacks, slacks)
            self._cut_rows = np.append(self._cut_rows, rows)
            self._cut_numbers = np.append(self._cut_numbers, numbers)
        return len(numbers)

    def cut_prices(self, pool: PeriodCuts, duals: np.ndarray) -> CutPrices | None:
        own = np.zeros(len(pool.least))
        own[self._cut_numbers] = duals[self._cut_rows].clip(0)
        if not own.any():
            return None
        paid, columns = own @ pool.rows, self._columns
        least_price = self._limits.overload_cost.min() if self._limits else np.inf
        share = 1 / max(1, paid[columns.overload].max() / max(least_price, 1e-12))
        parts = (
            columns.program_columns,
            columns.totals[ON],
            columns.totals[OUTPUT],
            columns.overload,
        )
        by_column, on, output, overload = (share * paid[part] for part in parts)
        return CutPrices(by_column, on, output, overload.clip(0), share * float(own @ pool.least))

    def start_with(self, limits: np.ndarray, ramps: np.ndarray) -> None:
        """Whether to have each, in the shapes of their multipliers."""
        self._add_limits(limits)
        for way, chosen in enumerate(np.hsplit(ramps, 2)):
            self._add_ramps(way, np.pad(chosen, ((0, 0), (self._slow.start, 0))))

    def take_over(self, earlier: "PathRows", pool: PeriodCuts, duals: np.ndarray) -> None:
        """The cuts and the limits on reserve that had these duals in an earlier LP."""
        duals = np.append(duals, np.zeros(earlier._lp.highs.row_count))
        self._add_cuts(pool, earlier._cut_numbers[duals[earlier._cut_rows] > 0])
        self._add_ramps(_RESERVE, values(duals, earlier._ramp_row[_RESERVE]) != 0)

    def ramp_excess_mw(self, x: np.ndarray) -> np.ndarray:
        """Upward and downward."""
        fleet, totals = self._fleet, x[self._columns.totals]
        on, excess_mw = totals[ON], np.zeros(self._can_bind.shape)
        rise_mw = np.diff(totals[OUTPUT] - fleet.p_min_mw * on, axis=0)
        excess_mw[_UP, 1:] = rise_mw - fleet.up_mw * on[1:]
        excess_mw[_DOWN, 1:] = -rise_mw - fleet.down_mw * on[:-1]
        excess_mw[_UP] -= (fleet.start_mw - fleet.up_mw) * totals[STARTS]
        excess_mw[_DOWN] -= (fleet.last_mw - fleet.down_mw) * totals[STOPS]
        return np.where(self._can_bind, excess_mw, -np.inf)

    def paid_for_ramps(self, point: Point, excess_mw: np.ndarray) -> np.ndarray:
        """By unit."""
        paid = np.zeros(excess_mw.shape[2])
        paid[self._slow] = (
            np.array(np.hsplit(point.ramps, 2)) * excess_mw[..., self._slow].clip(0)
        ).sum((0, 1))
        return paid

    def separate_ramps(self, x: np.ndarray, excess_mw: np.ndarray) -> int:
        """Add those that `x` breaks. Returns how many."""
        new = sum(self._add_ramps(way, excess_mw[way] > _VIOLATION_MW) for way in (_UP, _DOWN))
        function, spare_mw = self._function, x[self._columns.totals[SPARE]]
        priced, pooled = function.rows, function.model.totals[SPARE]
        # Reserve that a ramp rules out matters only where some row counts on it.
        lacking_mw = np.minimum(excess_mw[_UP] + spare_mw, spare_mw).clip(0)
        y = x[self._columns.program_columns].copy()
        y[pooled[pooled != ABSENT]] -= (lacking_mw @ function.to_pools)[pooled != ABSENT]
        reached = priced.matrix @ y
        is_broken = np.maximum(priced.lower - reached, reached - priced.upper) > _VIOLATION_MW
        if is_broken.any():
            is_read = values(priced.matrix[is_broken].getnnz(axis=0), pooled) > 0
            chosen = is_read[:, function.model.pool] & (lacking_mw > 1e-9)
            new += self._add_ramps(_RESERVE, chosen)
        return new

    def _add_ramps(self, way: int, chosen: np.ndarray) -> int:
        chosen = chosen & (self._ramp_row[way] == ABSENT)
        if not chosen.any():
            return 0
        (t, g), fleet, totals, lp = np.nonzero(chosen), self._fleet, self._columns.totals, self._lp
        high, low, switch, ramp_mw, end_mw = t, t - 1, STARTS, fleet.up_mw[g], fleet.start_mw[g]
        if way == _DOWN:
            high, low, switch, ramp_mw, end_mw = t - 1, t, STOPS, fleet.down_mw[g], fleet.last_mw[g]
        one, spare = np.ones(len(t)), totals[SPARE, t, g]
        terms = (
            (totals[OUTPUT, high, g], one),
            (totals[ON, high, g], -fleet.p_min_mw[g] - ramp_mw),
            (totals[OUTPUT, low, g], -one),
            (totals[ON, low, g], fleet.p_min_mw[g]),
            (totals[switch, t, g], ramp_mw - end_mw),
            (spare, one * (way == _RESERVE)),
        )
        rows = lp.add_rows(lp.terms(*map(np.array, zip(*terms, strict=True))), -np.inf, 0)
        self._ramp_row[way, t, g] = rows
        if way == _RESERVE:
            self._columns.add(
                lp.terms(spare[None], -1), fleet.size_mw[g] - fleet.p_min_mw[g]
            )  # withheld
        else:
            self._penalise(rows, -1)
            self._columns.free_changes(chosen[:, fleet.unit])
        return len(t)

    def _supply_mw(self, x: np.ndarray) -> np.ndarray:
        assert self._limits
        output_mw, others = x[self._columns.totals[OUTPUT]], x[self._columns.program_columns]
        return self._limits.supply_mw(output_mw, others)

    def _excess_mw(self, x: np.ndarray, shed_mw: np.ndarray | float) -> np.ndarray:
        assert self._limits
        return self._limits.excess_mw(self._supply_mw(x), shed_mw, x[self._columns.totals[ON]])

    def screen(self, x: np.ndarray, shed_mw: np.ndarray | float) -> bool:
        """Whether the point breaks a limit of the grid that was unknown so far."""
        return bool(self._limits and self._limits.add_broken(self._supply_mw(x), shed_mw))

    def separate_limits(
        self, x: np.ndarray, shed_mw: np.ndarray | float, most: int, z: np.ndarray
    ) -> int:
        """Add the known limits that the point breaks most, so many a period. Returns how many."""
        if not (self._limits and self._limits.limits):
            return 0
        excess_mw, (_, t, limit) = self._excess_mw(x, shed_mw), self._lp.limit_rows
        excess_mw[t, limit] = 0
        for (period, branch), column in self._overload.items():
            if z[column]:
                excess_mw[period, self._limits.overloaded == branch] -= z[column]
        return self._add_limits(best_of_each_row(excess_mw, _VIOLATION_MW, most))

    def _add_limits(self, chosen: np.ndarray) -> int:
        if not (self._limits and chosen.any()):
            return 0
        (t, limit), limits, lp = np.nonzero(chosen), self._limits, self._lp
        branch = limits.overloaded[limit]
        cost = np.where(branch == ABSENT, np.inf, limits.overload_cost[branch])
        cells = list(zip(t.tolist(), branch.tolist(), strict=True))
        new = {
            c: price
            for c, price in zip(cells, cost, strict=True)
            if price < np.inf and c not in self._overload
        }
        total = self._columns.overload[np.array([period for period, _ in new], dtype=int)]
        columns = lp.add_columns(lp.terms(total[None], 1), 0, np.inf)
        lp.highs.program.cost[columns] = list(new.values())
        self._overload |= zip(new, columns.tolist(), strict=True)

        found = limits.covers(t, limit)
        at = found.row, self._columns.totals[ON, t[found.row], found.col]
        covers = sparse.csr_matrix((-found.data, at), (len(t), lp.size))
        room_mw = -self._excess_mw(lp.point(np.zeros(0)), 0.0)[t, limit]
        relief = np.array([self._overload.get(cell, ABSENT) for cell in cells])
        self._penalise(lp.add_limits(t, limit, covers, room_mw, relief)[relief == ABSENT], -1)
        self._room_mw = np.append(self._room_mw, room_mw)
        self._covers = sparse.vstack([self._covers, covers], "csr")
        return len(t)

    def limits(self, chosen: np.ndarray | None = None) -> list[Limit]:
        """Those that have rows, or the `chosen` ones among them."""
        cells = self._lp.limit_rows[1:, slice(None) if chosen is None else np.flatnonzero(chosen)]
        known = self._limits.limits if self._limits else []
        return [known[limit]._replace(period=t + 1) for t, limit in cells.T.tolist()]

    @contextmanager
    def as_they_are(self, on: np.ndarray) -> Iterator[None]:
        """For this commitment, without covers and cuts, which would take the true rows' prices."""
        rows, room_mw, program = self._lp.limit_rows[0], self._room_mw, self._lp.highs.program
        off_mw = self._covers[:, self._columns.totals[ON].ravel()] @ (on.ravel() - 1.0)
        self._lp.highs.cap_rows(rows, room_mw + off_mw)
        program.cost[self._cut_slacks], self._has_cuts = 0, False
        try:
            yield
        finally:
            self._lp.highs.cap_rows(rows, room_mw)
            program.cost[self._cut_slacks], self._has_cuts = self._penalty, True

    @contextmanager
    def firm(self) -> Iterator[None]:
        """No row gives way. Where one is met exactly, its price could otherwise be the penalty."""
        program, columns = self._lp.highs.program, self._penalised
        cost, program.cost[columns], program.upper[columns] = program.cost[columns], 0, 0
        try:
            yield
        finally:
            program.cost[columns], program.upper[columns] = cost, np.inf
