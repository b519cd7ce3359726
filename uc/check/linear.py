"""The checker's own small linear programs, for rules that ask whether something could be done."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

VARIABLES_PER_PART = 20_000


class LinearProblem:
    """Variables come in arrays, from 0 to their upper bounds. All rows are upper limits."""

    def __init__(self) -> None:
        self.cost, self.lower, self.upper = np.zeros(0), np.zeros(0), np.zeros(0)
        self.is_whole = np.zeros(0, dtype=bool)
        self._most: list[np.ndarray] = []
        self._terms: list[np.ndarray] = [np.zeros((3, 0))]

    def variables(self, upper: np.ndarray, cost: Any = 0.0, whole: bool = False) -> np.ndarray:
        numbers = len(self.cost) + np.arange(upper.size).reshape(upper.shape)
        self.cost = np.append(self.cost, np.broadcast_to(cost, upper.shape))
        self.lower = np.append(self.lower, np.zeros(upper.size))
        self.upper = np.append(self.upper, upper)
        self.is_whole = np.append(self.is_whole, np.full(upper.size, whole))
        return numbers

    def rows(self, most: np.ndarray) -> np.ndarray:
        """Their numbers, for `add`. A row whose limit is NaN or infinite holds nothing."""
        first = sum(map(len, self._most))
        self._most.append(most.ravel())
        return first + np.arange(most.size).reshape(most.shape)

    def add(self, rows: np.ndarray, variables: np.ndarray, factor: Any = 1.0) -> None:
        self._terms.append(np.reshape(np.broadcast_arrays(rows, variables, factor), (3, -1)))

    def solve(self) -> np.ndarray:
        """The problem must have a solution."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        row, column, factor = np.hstack(self._terms)
        most = np.concatenate(self._most)
        cells = row.astype(int), column.astype(int)
        matrix = sparse.csr_matrix((factor, cells), (len(most), len(self.cost)))
        matrix, most = matrix[np.isfinite(most)], most[np.isfinite(most)]
        x = np.zeros(len(self.cost))
        for rows, own in _parts(matrix):
            found = milp(
                self.cost[own],
                constraints=LinearConstraint(matrix[rows][:, own], ub=most[rows]),
                integrality=self.is_whole[own],
                bounds=Bounds(self.lower[own], self.upper[own]),
                options={"mip_rel_gap": 1e-9},
            )
            if found.x is None:
                raise RuntimeError(f"the checker could not solve its own problem: {found.message}")
            x[own] = found.x
        return x


def _parts(matrix: sparse.csr_matrix) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Rows and variables of independent parts, so that a month needs no more memory than a day."""
    rows, variables = matrix.shape
    if variables <= VARIABLES_PER_PART:
        yield np.arange(rows), np.arange(variables)
        return
    from scipy.sparse.csgraph import connected_components

    matrix.eliminate_zeros()
    graph = sparse.bmat([[None, matrix], [sparse.csr_matrix((variables, rows)), None]])
    count, component = connected_components(graph, directed=False)
    sizes = np.bincount(component[rows:], minlength=count)
    part = (sizes.cumsum() // VARIABLES_PER_PART)[component]
    for number in np.unique(part[rows:]):
        yield np.flatnonzero(part[:rows] == number), np.flatnonzero(part[rows:] == number)
