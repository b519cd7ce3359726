"""DC branch limits, before and after outages, added only once they are violated.

`screening` states the rows. A priced branch pays once per period, for its worst excess.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from uc.cuts.base import CutGenerator, some
from uc.cuts.flow_cover import FlowCovers
from uc.cuts.screening import Limit, Screen
from uc.cuts.shedding import PooledShedding
from uc.lp.program import ABSENT, Program, RowKind, values
from uc.model.formulation import Formulation
from uc.model.injections import BusInjections
from uc.tuning import Tuning

LINE_LIMIT = RowKind("dc_limit", of_network=True)
SHED = "shed"  # in saved cuts, in place of a limit's kind: a bus that sheds load


class LineLimits(CutGenerator):
    of_network = True

    def __init__(
        self,
        form: Formulation,
        program: Program,
        tuning: Tuning,
        overload: np.ndarray | None = None,
    ) -> None:
        """`overload` are columns by which the limits that have no price may give way."""
        self._max_new = tuning.max_new_limits_per_period
        assert form.grid is not None
        self.grid, self.program, self.screen = form.grid, program, Screen(form)
        self.injections = BusInjections(form, program)
        self.shedding = PooledShedding(form, program) if form.pools_shedding else None
        self._covers = FlowCovers(form, program) if form.is_compact else None
        priced = program.columns_by_period(form.model.overload_mw, form.grid.branches, form.periods)
        self.overload = priced if overload is None else np.where(priced == ABSENT, overload, priced)
        self._overload_cost = form.step_h * form.grid.overload_cost
        self.limits: dict[Limit, int] = {}  # with the number of single buses that its row knows

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        injection_mw = self.injections.mw(x) + self.shed_mw(x)
        paid_mw = values(x, self.overload)
        for broken in self.screen.broken(injection_mw, paid_mw, self._held(x), self._max_new):
            if broken:
                if self.shedding:
                    self._single_out(self.shedding, broken, x)
                self._add(broken)
                where = some("branch", "branches", [self.grid.label(k.branch) for k in broken])
                return [f"overload on {where}" + (" after an outage" if broken[0].outage else "")]
        return []

    def shed_mw(self, x: np.ndarray) -> np.ndarray | float:
        return self.shedding.mw(x) if self.shedding else 0.0

    def bus_duals(self, program: Program, duals: np.ndarray) -> np.ndarray:
        found = np.zeros_like(self.injections.constant_mw)
        for block, span in program.spans(LINE_LIMIT):
            for limit, dual in zip(block.keys, duals[span].tolist(), strict=True):
                if dual and isinstance(limit, Limit):
                    found[:, limit.period - 1] += dual * self.screen.row(limit)[0]
        return found

    def saved(self) -> list[list[Any]]:
        """The limits that have rows, and the buses that shed load, as plain data."""
        singles = self.shedding.singles() if self.shedding else []
        return sorted(map(Limit.saved, self.limits)) + [[SHED, *cell, ""] for cell in singles]

    def restore(self, saved: Sequence[Sequence[Any]]) -> None:
        """Start with the rows that a similar case needed."""
        buses, periods = self.injections.constant_mw.shape
        cells = np.array([row[1:3] for row in saved if row[0] == SHED], dtype=int).reshape(-1, 2)
        cells = cells[(cells[:, 0] < buses) & (cells[:, 1] <= periods)]
        if self.shedding:
            for period in np.unique(cells[:, 1]).tolist():
                self.shedding.single_out(cells[cells[:, 1] == period, 0], period)
        limits = dict.fromkeys(self.screen.restored(list(saved), periods))
        self._add(limit for limit in limits if limit not in self.limits)

    def _island(self, limit: Limit) -> int:
        return int(self.grid.island[self.grid.from_bus[limit.branch]])

    def _singles(self, limit: Limit) -> int:
        return self.shedding.count(self._island(limit), limit.period) if self.shedding else 0

    def _held(self, x: np.ndarray) -> Container[Limit]:
        """The limits whose rows are exact at `x`."""
        if not self.shedding or not self.shedding.mw(x).any():
            return self.limits
        in_doubt = self.shedding.in_doubt(x)
        return {
            limit
            for limit, singles in self.limits.items()
            if singles == self._singles(limit)
            and not in_doubt[self._island(limit), limit.period - 1]
        }

    def _single_out(self, shedding: PooledShedding, broken: list[Limit], x: np.ndarray) -> None:
        """Where an up-to-date row let `x` through, it counted on the pool."""
        helpful: dict[int, list[int]] = defaultdict(list)
        for limit in broken:
            if self.limits.get(limit) == self._singles(limit):
                factors = self.screen.row(limit)[0]
                buses = shedding.most_helpful(factors, self._island(limit), limit.period, x)
                helpful[limit.period] += buses.tolist()
        for period, chosen in helpful.items():
            shedding.single_out(np.array(chosen, dtype=int), period)

    def _add(self, limits: Iterable[Limit]) -> None:
        by_period: dict[int, list[Limit]] = defaultdict(list)
        for limit in limits:
            self.limits[limit] = self._singles(limit)
            by_period[limit.period].append(limit)
        if not by_period:
            return
        keys = [limit for group in by_period.values() for limit in group]
        self._add_overloads(keys)
        width, blocks, max_mw = len(self.program.cost), [], []
        for period, group in by_period.items():
            factors, limit_mw = map(np.array, zip(*map(self.screen.row, group), strict=True))
            rows, constant_mw = self.injections.weighted(factors, period)
            rows.resize(len(group), width)
            blocks.append(rows + self._relief(group, factors))
            max_mw.append(limit_mw - constant_mw)
            if self._covers:
                self._covers.add(blocks[-1], max_mw[-1], group)
        matrix = sparse.vstack(blocks, format="csr")
        self.program.add_matrix(LINE_LIMIT, matrix, upper=np.concatenate(max_mw), keys=keys)

    def _add_overloads(self, limits: list[Limit]) -> None:
        cells = {(k.branch, k.period - 1) for k in limits if k.kind == "flow"}
        branch, t = np.array(sorted(cells), dtype=int).reshape(-1, 2).T
        new = (self.overload[branch, t] == ABSENT) & ~np.isnan(self._overload_cost[branch])
        costs = self._overload_cost[branch[new]]
        self.overload[branch[new], t[new]] = self.program.add_columns(len(costs), costs)

    def _relief(self, limits: list[Limit], factors: np.ndarray) -> sparse.csr_matrix:
        """The terms for overload and for pooled shedding."""
        entries: list[list[Any]] = []
        for row, limit in enumerate(limits):
            if limit.kind == "flow":
                entries.append([[row], [self.overload[limit.branch, limit.period - 1]], [-1]])
            if self.shedding:
                terms = self.shedding.terms(factors[row], self._island(limit), limit.period)
                entries.append([np.full(len(terms[0]), row), *terms])
        rows, columns, data = np.hstack([np.zeros((3, 0)), *entries])
        used = (columns != ABSENT) & (np.abs(data) > 1e-9)
        cells = rows[used].astype(int), columns[used].astype(int)
        return sparse.csr_matrix((data[used], cells), (len(limits), len(self.program.cost)))


def shadow_prices(program: Program, duals: np.ndarray) -> dict[Limit, float]:
    """What one more MW of each binding limit would save, in either way."""
    prices: dict[Limit, float] = {}
    for block, span in program.spans(LINE_LIMIT):
        for limit, dual in zip(block.keys, np.abs(duals[span]).tolist(), strict=True):
            if dual > 1e-7 and isinstance(limit, Limit):
                either = limit._replace(way=0)
                prices[either] = prices.get(either, 0) + dual
    return prices
