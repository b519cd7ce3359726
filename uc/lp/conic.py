"""Solve a program with convex cones on Clarabel. Several threads may do so at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from uc.lp.program import Program

_ROOT_2 = math.sqrt(2)
_SCALED_PRICE = 30.0  # of those tried, this gave the most accurate duals


class Cone(NamedTuple):
    """A `number` of cones alike, one after the other.

    "nonnegative": each has one row. "second_order": the first of `size` rows is at least the norm
    of the others. "semidefinite": a symmetric matrix of that `size`, in the order of `packed`.
    """

    kind: Literal["nonnegative", "second_order", "semidefinite"]
    size: int
    number: int

    @property
    def rows(self) -> int:
        return self.size * (self.size + 1) // 2 if self.kind == "semidefinite" else self.size


@dataclass(frozen=True)
class ConicPoint:
    """The solver's last iterate, however it ended. The cones' duals always lie in their cones."""

    x: np.ndarray
    duals: np.ndarray
    cone_duals: np.ndarray
    is_solved: bool


def packed(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Row, column and factor of each entry by which a symmetric matrix enters its cone."""
    column, row = np.tril_indices(size)
    return row, column, np.where(row == column, 1, _ROOT_2)


def solve_conic(
    program: Program,
    matrix: sparse.csr_matrix,
    constant: np.ndarray,
    cones: Sequence[Cone],
    price: float,
    limit_s: float,
) -> ConicPoint | None:
    """The program's relaxation, with `matrix @ x + constant` in the cones. None: no iterate.

    `price` is about the most that a dual can be.
    """
    rows, lower, upper = program.stacked()
    free = np.flatnonzero(program.lower < program.upper)
    x = np.where(program.lower < program.upper, 0, program.lower)
    linear = sparse.vstack([rows[:, free], sparse.identity(len(free))], format="csr")
    low, high = (
        np.r_[side - rows @ x, bounds[free]]
        for side, bounds in ((lower, program.lower), (upper, program.upper))
    )
    is_used = linear.getnnz(axis=1) > 0
    equal, above, below = (
        np.flatnonzero(is_used & which)
        for which in (
            low == high,
            np.isfinite(low) & (low < high),
            np.isfinite(high) & (low < high),
        )
    )
    kinds = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(above) + len(below))]
    for cone in cones:
        if cone.kind == "nonnegative":
            kinds.append(clarabel.NonnegativeConeT(cone.number))
        else:
            is_matrix = cone.kind == "semidefinite"
            make = clarabel.PSDTriangleConeT if is_matrix else clarabel.SecondOrderConeT
            kinds += [make(cone.size) for _ in range(cone.number)]
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.time_limit, settings.max_threads, settings.max_iter = max(limit_s, 1e-3), 1, 100
    settings.direct_solve_method = "qdldl"
    # Overlapping cliques make the duals degenerate, and the default then fails to factorise.
    settings.static_regularization_constant = 1e-6
    scale = price / _SCALED_PRICE
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((len(free), len(free))),
        program.cost[free] / scale,
        sparse.vstack([-linear[equal], -linear[above], linear[below], -matrix[:, free]], "csc"),
        np.r_[-low[equal], -low[above], high[below], constant + matrix @ x],
        kinds,
        settings,
    ).solve()
    x[free], z = found.x, scale * np.array(found.z)
    if not (np.isfinite(z).all() and np.isfinite(x).all()):
        return None
    *of_rows, of_cones = np.split(z, np.cumsum([len(equal), len(above), len(below)]))
    duals = np.zeros(len(low))
    for which, part, sign in zip((equal, above, below), of_rows, (1, 1, -1), strict=True):
        duals[which] += sign * part
    is_solved = str(found.status) in ("Solved", "AlmostSolved")
    return ConicPoint(x, duals[: len(lower)], _into_cones(of_cones, cones), is_solved)


def _into_cones(z: np.ndarray, cones: Sequence[Cone]) -> np.ndarray:
    """An interior point is there already, but a proof should not rest on the solver's word."""
    start = 0
    for cone in cones:
        each = z[start : (start := start + cone.rows * cone.number)].reshape(cone.number, cone.rows)
        if cone.kind == "semidefinite":
            row, column, factor = packed(cone.size)
            matrices = np.zeros((cone.number, cone.size, cone.size))
            matrices[:, column, row] = each / factor
            each[:, row == column] -= np.linalg.eigvalsh(matrices)[:, :1].clip(max=0)
        else:
            each[:, 0] = np.maximum(each[:, 0], np.linalg.norm(each[:, 1:], axis=1))
    return z
