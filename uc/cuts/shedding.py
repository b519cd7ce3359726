"""Load shed on a large grid: one total for each island, and single buses only where that matters.

The rest of the total, which no single bus stands for, counts in a limit's row as if it were shed
where it helps most. So each row is a relaxation. A schedule spreads that rest in proportion to
load. If it then breaks a limit, the most helpful buses get columns of their own, and the limit a
new row.
"""

import numpy as np
from scipy import sparse

from uc.lp.program import ABSENT, Program, RowKind, values
from uc.model.formulation import Formulation

_REST = RowKind("shed_elsewhere", of_network=True)
_NOTICEABLE_MW = 1e-6


class PooledShedding:
    def __init__(self, form: Formulation, program: Program) -> None:
        assert form.grid is not None
        self._program, self._island = program, form.grid.island
        self._load_mw = form.load_mw.clip(0)
        islands = range(len(form.grid.references))
        self._total = program.columns_by_period(form.model.island_shed_mw, islands, form.periods)
        self._single = np.full(self._load_mw.shape, ABSENT)
        self._counts = np.zeros(self._total.shape, dtype=int)
        buses = np.arange(len(self._island))
        self._by_island = sparse.csr_matrix((np.ones(len(buses)), (self._island, buses)))

    def mw(self, x: np.ndarray) -> np.ndarray:
        """By bus and period."""
        pooled_mw = self._load_mw * (self._single == ABSENT)
        share = self._rest_mw(x) / np.maximum(self._by_island @ pooled_mw, 1e-12)
        return values(x, self._single) + pooled_mw * share.clip(0, 1)[self._island]

    def _rest_mw(self, x: np.ndarray) -> np.ndarray:
        return values(x, self._total) - self._by_island @ values(x, self._single)

    def in_doubt(self, x: np.ndarray) -> np.ndarray:
        """By island and period: whether `x` sheds load without saying where."""
        has_pool = self._by_island @ (self._load_mw * (self._single == ABSENT)) > 0
        return has_pool & (self._rest_mw(x) > _NOTICEABLE_MW)

    def count(self, island: int, period: int) -> int:
        """Of the single buses."""
        return int(self._counts[island, period - 1])

    def terms(self, factors: np.ndarray, island: int, period: int) -> tuple[np.ndarray, np.ndarray]:
        """Columns and coefficients whose sum is at most that of `factors` times the shed load."""
        pooled, single = self._split(island, period)
        least = factors[pooled].min() if len(pooled) else 0.0
        columns = np.append(self._single[single, period - 1], self._total[island, period - 1])
        return columns, np.append(factors[single] - least, least)

    def most_helpful(
        self, factors: np.ndarray, island: int, period: int, x: np.ndarray
    ) -> np.ndarray:
        """Pooled buses that could shed what `x` does twice over; at least as many as are single."""
        pooled, single = self._split(island, period)
        ranked = pooled[np.argsort(factors[pooled], kind="stable")]
        wanted_mw = 2 * self._rest_mw(x)[island, period - 1]
        enough = np.searchsorted(self._load_mw[ranked, period - 1].cumsum(), wanted_mw) + 1
        return ranked[: max(int(enough), len(single), 4)]

    def single_out(self, buses: np.ndarray, period: int) -> None:
        """Give these buses columns of their own, as far as they have load and none yet."""
        t = period - 1
        buses = np.unique(buses[(self._single[buses, t] == ABSENT) & (self._load_mw[buses, t] > 0)])
        self._single[buses, t] = self._program.add_columns(
            len(buses), 0, 0, self._load_mw[buses, t]
        )
        for island in np.unique(self._island[buses]).tolist():
            pooled, single = self._split(island, period)
            self._counts[island, t] = len(single)
            columns = np.append(self._single[single, t], self._total[island, t])
            signs = np.append(np.full(len(single), -1), 1)
            self._program.add_rows(_REST, columns[None], signs, 0, self._load_mw[pooled, t].sum())

    def singles(self) -> list[list[int]]:
        """Each bus and period that has a column."""
        return (np.argwhere(self._single != ABSENT) + np.array([0, 1])).tolist()

    def _split(self, island: int, period: int) -> tuple[np.ndarray, np.ndarray]:
        """The island's buses with load: those in the pool, and the single ones."""
        has_load = (self._island == island) & (self._load_mw[:, period - 1] > 0)
        is_pooled = self._single[:, period - 1] == ABSENT
        return np.flatnonzero(has_load & is_pooled), np.flatnonzero(has_load & ~is_pooled)
