"""An LP that gains columns as well as rows, for column generation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from uc.lp.highs import Highs, checked
from uc.lp.program import Program, SolverPoint
from uc.lp.solvers import Solvers


class GrowingLp(Highs):
    """Only HiGHS holds the matrix. `program` has the columns, whose bounds may be changed."""

    def __init__(self, solvers: Solvers) -> None:
        super().__init__(Program(), solvers)
        # Steepest-edge weights would be computed afresh after each addition.
        self._set(presolve="off", simplex_dual_edge_weight_strategy=1)

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    @property
    def work(self) -> int:
        """Of the latest solve, in pivots times entries, which is the same on every machine."""
        return int(max(self._highs.getInfo().simplex_iteration_count, 0) * self._highs.getNumNz())

    def solve_up_to(self, cap: float, limit_s: float | None) -> tuple[SolverPoint | None, bool]:
        """Also whether it is the optimum. Past an objective of `cap`, only its duals are sound."""
        run = self.solve_lp(limit_s, cutoff=cap)
        if run.solution is None and run.bound == cap:
            return self._solution(with_duals=True), False
        return run.solution, True

    def add_columns(
        self, entries: sparse.csr_matrix, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike
    ) -> np.ndarray:
        """`entries` has a row for each new column. Returns their numbers."""
        program, count = self.program, entries.shape[0]
        new = program.add_columns(count, cost, lower, upper)
        sides = np.stack([program.lower[new], program.upper[new], program.cost[new]])
        checked(self._highs.addCols(count, sides[2], *sides[:2], *_parts(entries)))
        self._columns_passed = np.hstack([self._columns_passed, sides])
        return new

    def add_rows(self, rows: sparse.csr_matrix, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Returns their numbers."""
        first = self.row_count
        checked(self._highs.addRows(len(lower), lower, upper, *_parts(rows)))
        return np.arange(first, self.row_count)

    def cap_rows(self, rows: np.ndarray, upper: np.ndarray) -> None:
        """Give rows that have no lower bound a new upper one."""
        lower = np.full(len(rows), -np.inf)
        checked(self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper))


def _parts(matrix: sparse.csr_matrix) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    matrix.data[np.abs(matrix.data) <= 1e-9] = 0
    matrix.eliminate_zeros()
    return matrix.nnz, matrix.indptr, matrix.indices, matrix.data
