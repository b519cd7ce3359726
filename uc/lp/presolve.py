"""Shrink a program with many fixed columns: for Ipopt, and for LPs that go on from a basis."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from uc.lp.program import Program, RowKind

_FEASIBILITY = 1e-5


@dataclass(frozen=True)
class Reduced:
    rows: np.ndarray  # those still needed
    matrix: sparse.csr_matrix
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray  # of every column; equal bounds fix it
    upper: np.ndarray

    def put_into(self, program: Program, kind: RowKind) -> None:
        """In place of its rows and bounds."""
        program.blocks, program.lower, program.upper = [], self.lower, self.upper
        program.add_matrix(kind, self.matrix, self.row_lower, self.row_upper)


def presolve(program: Program, may_grow: bool = False) -> Reduced | None:
    """Turn rows on one variable into bounds and drop rows that cannot bind. None: infeasible.

    Unless the program `may_grow`, a column that is left in no row is fixed at its cheaper bound.
    """
    matrix, row_lower, row_upper = program.stacked()
    rows = np.arange(len(row_lower))
    lower, upper = program.lower.copy(), program.upper.copy()
    defined = np.zeros(len(lower), dtype=bool)
    nonlinear = defined.copy()
    for definition in program.definitions:
        defined[definition.outputs] = nonlinear[definition.inputs] = True
    lower[defined], upper[defined] = -np.inf, np.inf

    while True:
        if (lower > upper + _FEASIBILITY).any():
            return None
        fixed = upper - lower < 1e-9
        lower[fixed] = upper[fixed]
        constant = matrix @ np.where(fixed, lower, 0)
        free = (matrix @ sparse.diags(~fixed * 1.0)).tocsr()
        free.eliminate_zeros()
        low, high = row_lower - constant, row_upper - constant
        rising, falling = free.maximum(0), free.minimum(0)
        least, most = rising @ lower + falling @ upper, rising @ upper + falling @ lower
        if (least > high + _FEASIBILITY).any() or (most < low - _FEASIBILITY).any():
            return None
        sizes = np.diff(free.indptr)
        needless = (sizes == 0) | ((least >= low - 1e-9) & (most <= high + 1e-9))
        single = np.flatnonzero(sizes == 1)
        single = single[~defined[free.indices[free.indptr[single]]]]
        column, factor = free.indices[free.indptr[single]], free.data[free.indptr[single]]
        ends = low[single] / factor, high[single] / factor
        np.maximum.at(lower, column, np.minimum(*ends))
        np.minimum.at(upper, column, np.maximum(*ends))
        needless[single] = True
        if not needless.any():
            break
        rows, matrix = rows[~needless], matrix[~needless]
        row_lower, row_upper = row_lower[~needless], row_upper[~needless]

    unused = ~fixed & ~defined & ~nonlinear & (matrix.getnnz(axis=0) == 0) & (not may_grow)
    cheapest = np.where(program.cost > 0, lower, np.where(program.cost < 0, upper, 0))
    lower[unused] = upper[unused] = np.clip(cheapest, lower, upper)[unused]
    return Reduced(rows, matrix, row_lower, row_upper, lower, upper)
