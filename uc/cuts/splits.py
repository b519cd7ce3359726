"""Cuts from one binary's being 0 or 1, over a small system of rows such as a single period's.

If a point lies in the hull of the two cases, it can move towards each and keep every row. An LP
says how far it can (Bonami 2012). If that falls short, the LP's duals weigh the rows into one
equation, which gives a mixed-integer Gomory cut. That is valid whatever the weights are.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from uc.lp.highs import Highs
from uc.lp.program import Program, RowKind
from uc.lp.solvers import Solvers

_ROWS = RowKind("split")
_LEAST_FRACTION, _LEAST_VIOLATION, _NEGLIGIBLE = 0.005, 0.02, 1e-7


class System(NamedTuple):
    """Rows over the columns `on`, `p_mw` and others, in that order, with a point that keeps them.

    Each unit also keeps `low_mw * on <= p_mw <= high_mw * on`. Bounds are of columns, then of rows.
    """

    matrix: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    low_mw: np.ndarray
    high_mw: np.ndarray
    x: np.ndarray


def split_cuts(
    system: System, units: np.ndarray, solvers: Solvers
) -> Iterator[tuple[np.ndarray, float]]:
    """For each of these units that gives one: factors by column, and the least that they sum to."""
    matrix, lower, upper, low_mw, high_mw, x = system
    count, width = len(low_mw), len(x)
    own = np.tile(np.arange(count), 2)
    cells = np.tile(np.arange(2 * count), 2), np.append(own, own + count)
    factors = np.concatenate([-low_mw, -high_mw, np.ones(2 * count)])
    ranges = sparse.csr_matrix((factors, cells), (2 * count, width))  # output less each limit
    terms = sparse.vstack(
        [sparse.eye(width, format="csr"), sparse.csr_matrix(matrix), ranges], "csr"
    )
    lower = np.concatenate([lower, np.zeros(count), np.full(count, -np.inf)])
    upper = np.concatenate([upper, np.full(count, np.inf), np.zeros(count)])
    down, up = (terms @ x - lower).clip(0), (upper - terms @ x).clip(0)
    low_row, high_row = (len(lower) - k * count + np.arange(count) for k in (2, 1))
    output, is_whole = count + np.arange(count), np.minimum(down, up)[:count] < 1e-6
    down[output], up[output] = (
        np.where(is_whole, d, np.inf) for d in (down[low_row], up[high_row])
    )

    columns = np.flatnonzero(np.minimum(down, up)[:width] > 1e-6)
    rows = np.r_[width : width + len(matrix), low_row[~is_whole], high_row[~is_whole]]
    # Each row is a column too, so that only the bounds of columns change from unit to unit.
    moving, program = np.append(columns, rows), Program()
    program.add_columns(len(moving))
    of_rows, by_column = terms[rows], terms.T
    linked = sparse.hstack([of_rows[:, columns], -sparse.eye(len(rows), format="csr")], "csr")
    program.add_matrix(_ROWS, linked, 0, 0)
    highs = Highs(program, solvers, is_small=True)
    for g in units.tolist():
        share = x[g]
        rise, fall = (np.minimum(share * a, (1 - share) * b) for a, b in ((up, down), (down, up)))
        program.lower, program.upper, program.cost = (
            -fall[moving],
            rise[moving],
            -1.0 * (moving == g),
        )
        program.upper[moving == g] = 1
        found = highs.solve_lp().solution
        if not found or found.duals is None or -found.objective > rise[g] * (1 - _LEAST_VIOLATION):
            continue
        weight = np.zeros(len(lower))  # by which the terms add up to this unit's state
        weight[rows] = -found.duals
        weight[:width] = -(by_column @ weight)
        weight[g] += 1
        weight[np.abs(weight) < 1e-11] = 0
        from_upper = np.where(
            weight > 0, share * up < (1 - share) * down, (1 - share) * up < share * down
        )
        from_upper = (from_upper | np.isinf(lower)) & np.isfinite(upper)
        # What is left on an output goes to its nearer limit, which moves with the state.
        is_high = (up[high_row] <= down[low_row] + 1e-9) | (is_whole & from_upper[output])
        np.add.at(weight, np.where(is_high, high_row, low_row), weight[output])
        weight[:count] += weight[output] * np.where(is_high, high_mw, low_mw)
        weight[output], from_upper[:count] = (
            0,
            np.where(is_whole, x[:count] > 0.5, from_upper[:count]),
        )
        if cut := _rounded(weight, from_upper, by_column, lower, upper, count, x):
            yield cut


def _rounded(
    weight: np.ndarray,
    from_upper: np.ndarray,
    by_column: sparse.csc_matrix,
    lower: np.ndarray,
    upper: np.ndarray,
    integers: int,
    x: np.ndarray,
) -> tuple[np.ndarray, float] | None:
    """The weighted terms add up to a whole number. Each is measured from one of its bounds."""
    bound, sign = np.where(from_upper, upper, lower), np.where(from_upper, -1, 1)
    bound[weight == 0] = 0
    if not np.isfinite(bound).all():
        return None
    fraction, slope = (weight @ bound) % 1, -sign * weight
    if not _LEAST_FRACTION < fraction < 1 - _LEAST_FRACTION:
        return None
    rest = slope[:integers] % 1
    slope[:integers] = np.where(rest <= fraction, rest, rest - 1)
    factor = sign * np.maximum(slope / fraction, -slope / (1 - fraction)) * (lower < upper)
    cut, least = by_column @ factor, 1 + factor @ bound
    most = np.maximum(np.abs(lower), np.abs(upper))[: len(x)]
    is_tiny = (np.abs(cut) < _NEGLIGIBLE) & np.isfinite(most)
    least -= np.abs(cut[is_tiny]) @ most[is_tiny] + _NEGLIGIBLE
    cut[is_tiny] = 0
    return (cut, float(least)) if least - cut @ x > _LEAST_VIOLATION else None
