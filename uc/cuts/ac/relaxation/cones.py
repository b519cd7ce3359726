"""The convex constraints that the products of true voltages obey."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from uc.cuts.ac.relaxation.products import Products, scaled
from uc.lp.conic import Cone, packed


@dataclass(frozen=True)
class ConeBlock:
    """Cones alike: rows @ products + constant + `per_overload` times the overload of `branch`."""

    kind: Cone
    rows: sparse.csr_matrix
    constant: np.ndarray
    branch: np.ndarray | None = None  # by cone; such a cone is stated only for watched branches
    per_overload: np.ndarray | None = None  # by cone, in its first row


def cone_blocks(products: Products) -> list[ConeBlock]:
    return [
        *_clique_cones(products),
        *_control_rows(products),
        *_limit_cones(products),
        *_rows_from_bounds(products),
    ]


def _interleaved(parts: list[sparse.csr_matrix]) -> sparse.csr_matrix:
    """Row k of each part, then row k + 1 of each."""
    order = np.arange(len(parts) * parts[0].shape[0]).reshape(len(parts), -1).T.ravel()
    return sparse.vstack(parts, format="csr")[order]


def _second_order(parts: list[sparse.csr_matrix], *constants: float) -> ConeBlock:
    count = parts[0].shape[0]
    constant = np.tile(constants or np.zeros(len(parts)), count)
    return ConeBlock(Cone("second_order", len(parts), count), _interleaved(parts), constant)


def _nonnegative(
    rows: sparse.csr_matrix, constant: np.ndarray | float = 0.0, branch: np.ndarray | None = None
) -> ConeBlock:
    count = rows.shape[0]
    return ConeBlock(Cone("nonnegative", 1, count), rows, np.zeros(count) + constant, branch)


def _clique_cones(products: Products) -> list[ConeBlock]:
    """A Hermitian matrix A + jB is semidefinite if the real matrix [[A, -B], [B, A]] is."""
    blocks = []
    for size in sorted({len(clique) for clique in products.cliques}):
        nodes = np.array([clique for clique in products.cliques if len(clique) == size])
        entries = products.balanced(nodes)
        if size == 2:
            near, both, _, far = (entries[k::4] for k in range(4))
            parts = [(near + far).real, (near - far).real, 2 * both.real, 2 * both.imag]
            blocks.append(_second_order(parts))
            continue
        row, column, factor = packed(2 * size)
        cells = size**2 * np.arange(len(nodes))[:, None] + size * (row % size) + column % size
        turn = factor * np.where((row < size) & (column >= size), 1j, 1)
        rows = scaled(np.tile(turn, len(nodes)), entries[cells.ravel()]).real
        rows.eliminate_zeros()
        kind = Cone("semidefinite", 2 * size, len(nodes))
        blocks.append(ConeBlock(kind, rows, np.zeros(rows.shape[0])))
    return blocks


def _control_rows(products: Products) -> list[ConeBlock]:
    """Steps may be fractions. A ratio t between a and b has (t - a) (b - t) >= 0."""
    controls, low, high = products.grid.controls, products.tap_min, products.tap_max
    bus, node = products.tap_bus, products.tap_node
    ratios = (
        scaled(low + high, products.product(bus, node).real)
        - products.squared(bus)
        - scaled(low * high, products.squared(node))
    )
    most = scaled(controls.split(controls.last_step)[0], products.squared(controls.shunt_bus))
    return [_nonnegative(ratios), _nonnegative(most - products.shunt_steps())]


def _limit_cones(products: Products) -> list[ConeBlock]:
    """|S| <= limit, or for a current |S| <= limit |V| / rated, where |V|^2 <= W[i, i]."""
    grid, measured, blocks = products.grid, products.measured, []
    squared = products.squared(measured)
    blocks.append(_second_order([squared, squared, 2 * products.magnitude(measured)], 1, -1, 0))
    at = np.flatnonzero(np.isfinite(grid.limit_mva[products.branches]))
    branches = products.branches[at]
    for buses, mva, rated_pu in zip(products.buses, products.end_mva, grid.rated_pu, strict=True):
        buses, rated_pu = buses[at], rated_pu[branches]
        is_current, limit_mva = ~np.isnan(rated_pu), grid.limit_mva[branches]
        allowed = sparse.csr_matrix((len(at), len(products.lower)))
        if is_current.any():
            magnitude = products.magnitude(np.where(is_current, buses, measured[0]))
            allowed = scaled(np.nan_to_num(1 / rated_pu), magnitude)
        share = scaled(1 / limit_mva, mva[at])
        blocks.append(
            ConeBlock(
                Cone("second_order", 3, len(at)),
                _interleaved([allowed, share.real, share.imag]),
                np.outer(~is_current, [1.0, 0, 0]).ravel(),
                branches,
                np.where(is_current, grid.v_max_pu[buses] / rated_pu, 1) / limit_mva,
            )
        )
    return blocks


def _rows_from_bounds(products: Products) -> list[ConeBlock]:
    """What ratings, voltage limits and angle limits imply, and the cones alone would not.

    These keep the relaxation from burning power in a branch. A firm rating bounds the current,
    whose square is linear here, and with it the angle. Within such bounds, McCormick's inequalities
    for |V[i]| |V[j]| and the chords of W[i, i] give two more rows for each branch.
    """
    grid, branches, (near, far) = products.grid, products.branches, products.nodes
    low, high, blocks = products.low_pu[products.nodes], products.high_pu[products.nodes], []
    limit_pu = np.where(np.isnan(grid.overload_cost), grid.limit_mva, np.inf)[branches]
    rated_pu, v_min_pu = grid.rated_pu[:, branches], grid.v_min_pu[products.buses]
    at_pu = np.where(np.isnan(rated_pu), np.maximum(v_min_pu, 1e-9), rated_pu)
    current_pu = limit_pu / grid.base_mva / at_pu
    current_pu[0] *= np.r_[np.ones(len(grid.buses)), products.tap_max][near]
    both = products.product(near, far)
    for max_pu, (own, other) in zip(
        current_pu, products.admittances.reshape(2, 2, -1), strict=True
    ):
        square = (
            scaled(np.abs(own) ** 2, products.squared(near))
            + scaled(np.abs(other) ** 2, products.squared(far))
            + 2 * scaled(own * other.conj(), both).real
        )
        at = np.flatnonzero(max_pu < np.abs(own))
        size = (max_pu * np.abs(own))[at]
        blocks.append(
            _nonnegative(-scaled(1 / size, square[at]), max_pu[at] ** 2 / size, branches[at])
        )

    # Across the impedance, |drop|^2 >= 4 |V[i]| |V[j]| sin(angle / 2)^2.
    series_pu = current_pu[1] + np.abs(grid.b_pu[branches]) / 2 * high[1]
    drop_pu = series_pu * np.hypot(grid.r_pu, grid.x_pu)[branches]
    sine = drop_pu / (2 * np.sqrt(np.maximum(low.prod(axis=0) / products.ratio, 1e-18)))
    width_rad, shift_rad = 2 * np.arcsin(np.minimum(sine, 1)), grid.shift_rad[branches]
    least, most = grid.angle_min_rad[branches], grid.angle_max_rad[branches]
    is_plain = np.abs(shift_rad) + width_rad < np.pi  # or else the angle could wrap around
    least = np.maximum(least, np.where(is_plain, shift_rad - width_rad, -np.pi))
    most = np.minimum(most, np.where(is_plain, shift_rad + width_rad, np.pi))
    at = np.flatnonzero((least <= most) & (most - least < np.pi))
    least, most, both, low, high = least[at], most[at], both[at], low[:, at], high[:, at]
    for rad, sign in ((least, 1), (most, -1)):
        blocks.append(_nonnegative(scaled(sign * np.exp(-1j * rad), both).imag, 0, branches[at]))
    along, cosine = scaled(np.exp(-0.5j * (least + most)), both).real, np.cos((most - least) / 2)
    for corner in (low, high):
        slopes = cosine * corner[::-1] / (low + high)
        chords = [
            scaled(k, products.squared(n[at])) for k, n in zip(slopes, (near, far), strict=True)
        ]
        constant = cosine * corner.prod(axis=0) - (slopes * low * high).sum(axis=0)
        blocks.append(_nonnegative(along - chords[0] - chords[1], constant, branches[at]))
    return blocks
