"""An LP whose rows are stated on a large space of quantities, and whose columns move within it.

    x = origin + sum over columns of z direction

A row and a column can each be added without knowing the others. A branch limit would have a term
for every source, so it is kept as its factors by bus, and meets a column through its injections.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from uc.lp.growing import GrowingLp
from uc.lp.program import ABSENT
from uc.lp.solvers import Solvers
from uc.search.lagrangian.limits import PricedLimits


class ProjectedLp:
    def __init__(
        self,
        origin: np.ndarray,
        cost: np.ndarray,
        to_buses: sparse.csr_matrix,
        limits: PricedLimits | None,
        solvers: Solvers,
    ) -> None:
        """`to_buses` has what each quantity injects, in column `period * buses + bus`."""
        self._origin, self._cost, self._to_buses, self._limits = origin, cost, to_buses, limits
        self.size = len(origin)
        self.highs = GrowingLp(solvers)
        self.highs.program.offset = float(cost @ origin)
        self._rows = self._directions = sparse.csr_matrix((0, len(origin)))
        self._injected = sparse.csr_matrix((0, to_buses.shape[1]))  # by column
        self.limit_rows = np.zeros((3, 0), dtype=int)  # the row, its period and its limit

    def point(self, z: np.ndarray) -> np.ndarray:
        """`z` may lack the latest columns."""
        return self._origin + np.pad(z, (0, self._directions.shape[0] - len(z))) @ self._directions

    def terms(self, at: np.ndarray, factors: ArrayLike) -> sparse.csr_matrix:
        """A row or a direction for each column of `at`, which names quantities."""
        data = np.broadcast_to(np.asarray(factors, dtype=float), at.shape)
        used = data != 0
        shape = at.shape[1], len(self._origin)
        return sparse.csr_matrix((data[used], (np.nonzero(used)[1], at[used])), shape)

    def add_columns(
        self,
        directions: sparse.csr_matrix,
        lower: ArrayLike,
        upper: ArrayLike,
        injected: sparse.csr_matrix | None = None,
    ) -> np.ndarray:
        """`injected` is for what no quantity stands for."""
        injected = directions @ self._to_buses if injected is None else injected
        entries = (self._rows @ directions.T).T + self._flows(injected, self.limit_rows)
        return self._append(directions, injected, entries, directions @ self._cost, lower, upper)

    def add_slacks(self, rows: np.ndarray, sign: ArrayLike, cost: ArrayLike) -> np.ndarray:
        """A column that enters only its row."""
        count = len(rows)
        cells = np.broadcast_to(sign, count) * 1.0, (np.arange(count), rows)
        entries = sparse.csr_matrix(cells, (count, self.highs.row_count))
        nothing = (sparse.csr_matrix((count, size)) for size in self._to_buses.shape)
        return self._append(*nothing, entries, cost, 0, np.inf)

    def add_rows(self, rows: sparse.csr_matrix, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        at_origin = rows @ self._origin
        self._rows = sparse.vstack([self._rows, rows], "csr")
        return self.highs.add_rows(self._entries(rows), lower - at_origin, upper - at_origin)

    def add_limits(
        self,
        periods: np.ndarray,
        limits: np.ndarray,
        covers: sparse.csr_matrix,
        room_mw: np.ndarray,
        relief: np.ndarray,
    ) -> np.ndarray:
        """`room_mw` is what is left at the origin. Each row gives way by its column in `relief`."""
        own, before = np.arange(len(periods)), self.highs.row_count
        entries = self._entries(covers)
        entries += self._flows(self._injected, np.array([own, periods, limits]), len(own)).T
        has = relief != ABSENT
        entries -= sparse.csr_matrix((np.ones(has.sum()), (own[has], relief[has])), entries.shape)
        self._rows = sparse.vstack([self._rows, covers], "csr")
        self.limit_rows = np.hstack([self.limit_rows, [before + own, periods, limits]])
        return self.highs.add_rows(entries.tocsr(), np.full(len(own), -np.inf), room_mw)

    def _entries(self, rows: sparse.csr_matrix) -> sparse.csr_matrix:
        return (self._directions @ rows.T).T.tocsr()

    def _flows(
        self, injected: sparse.csr_matrix, limit_rows: np.ndarray, width: int | None = None
    ) -> sparse.csr_matrix:
        """By column and row: each injection, times its factor in each limit of its period."""
        shape = injected.shape[0], width or self.highs.row_count
        if not (self._limits and injected.nnz and limit_rows.size):
            return sparse.csr_matrix(shape)
        factors, cells = self._limits.factors, injected.tocoo()
        period, bus = np.divmod(cells.col, factors.shape[1])
        row, of_row, limit = limit_rows[:, np.argsort(limit_rows[1], kind="stable")]
        first, end = (np.searchsorted(of_row, period, side) for side in ("left", "right"))
        cell = np.repeat(np.arange(len(period)), end - first)
        k = np.arange(len(cell)) + (end - (end - first).cumsum())[cell]
        mw = cells.data[cell] * factors[limit[k], bus[cell]]
        return sparse.csr_matrix((mw, (cells.row[cell], row[k])), shape)

    def _append(
        self,
        directions: sparse.csr_matrix,
        injected: sparse.csr_matrix,
        entries: sparse.spmatrix,
        *sides: ArrayLike,
    ) -> np.ndarray:
        self._directions = sparse.vstack([self._directions, directions], "csr")
        self._injected = sparse.vstack([self._injected, injected], "csr")
        return self.highs.add_columns(entries.tocsr(), *sides)
