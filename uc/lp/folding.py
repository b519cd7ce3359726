"""Shorten dense rows by the columns whose values are known.

A branch limit has a term for every bus, but most buses only draw their load. HiGHS's presolve would
see that, but does not run when an LP goes on from its last basis.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from uc.lp.program import Rows


class Folding:
    """A column is known for good if it is alone in an equation, since rows are never removed."""

    def __init__(self, dense_entries: int) -> None:
        """Rows with more entries than `dense_entries` are shortened."""
        self._dense_entries = dense_entries
        self._is_first_batch, self._is_used = True, False
        self._rows, self._columns = np.zeros((2, 0), dtype=int)
        self._factors, self._values = np.zeros((2, 0))

    def fold(
        self, rows: sparse.csr_matrix, lower: np.ndarray, upper: np.ndarray
    ) -> tuple[sparse.csr_matrix, np.ndarray, np.ndarray]:
        """The shortened rows and their bounds. `rows` is changed in place.

        Every row of the program must pass through here once, in order.
        """
        lengths = np.diff(rows.indptr)
        if self._is_first_batch:
            alone = np.flatnonzero((lengths == 1) & (lower == upper))
            alone = alone[rows.data[rows.indptr[alone]] != 0]
            self._columns, first = np.unique(rows.indices[rows.indptr[alone]], return_index=True)
            self._rows = alone[first]
            self._factors = rows.data[rows.indptr[self._rows]]
            self._values = lower[self._rows] / self._factors
            self._is_first_batch = False
        if not (len(self._columns) and (dense := lengths > self._dense_entries).any()):
            return rows, lower, upper
        self._is_used = True
        known, is_known = np.zeros(rows.shape[1]), np.zeros(rows.shape[1], dtype=bool)
        known[self._columns], is_known[self._columns] = self._values, True
        constant = (rows @ known) * dense
        rows.data[is_known[rows.indices] & np.repeat(dense, lengths)] = 0
        rows.eliminate_zeros()
        return rows, lower - constant, upper - constant

    def restore(self, duals: np.ndarray, blocks: Iterable[Rows], columns: int) -> None:
        """Give each equation the dual that it would have had from these full rows."""
        if self._is_used:
            missing, end = np.zeros(columns), 0
            for block in blocks:
                own = duals[end : (end := end + len(block.lower))]
                dense = np.diff(block.matrix.indptr) > self._dense_entries
                missing[: block.matrix.shape[1]] += (own * dense) @ block.matrix
            duals[self._rows] -= missing[self._columns] / self._factors
