"""The grid in the products of its voltages, in which every flow is linear.

W[i, j] stands for V[i] times the conjugate of V[j]. A tap changer gets a node of its own, behind
its ratio. The variables are each node's W[i, i], both parts of W[i, j] for each pair that is
needed, each switched shunt's step times W[i, i], and |V| where a current is limited.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import sparse

from network.grid import Grid

# The cubes of the cones' sizes, as their factorisation takes. This much is a few seconds a solve.
_MAX_WORK = 1.2e8


def scaled(factors: np.ndarray, rows: sparse.csr_matrix) -> sparse.csr_matrix:
    return sparse.csr_matrix(sparse.diags(factors) @ rows)


class Products:
    """Rows are linear maps of the variables. Those by branch cover the `used` ones only."""

    def __init__(self, grid: Grid, used: np.ndarray, largest_clique: int) -> None:
        """All voltage limits must be finite."""
        controls, buses = grid.controls, len(grid.buses)
        self.grid, self.branches = grid, np.flatnonzero(used)
        changers, self.tap_min = controls.tap_branch, controls.tap_min
        self.tap_max = controls.ratios(controls.last_step[:, None])[:, 0]
        self.tap_bus, self.tap_node = grid.from_bus[changers], buses + np.arange(len(changers))
        self.low_pu = np.r_[grid.v_min_pu, grid.v_min_pu[self.tap_bus] / self.tap_max]
        self.high_pu = np.r_[grid.v_max_pu, grid.v_max_pu[self.tap_bus] / self.tap_min]
        start, tap = grid.from_bus.copy(), grid.tap.astype(float)
        start[changers], tap[changers] = self.tap_node, 1
        self.nodes, self.ratio = np.array([start[used], grid.to_bus[used]]), tap[used]
        self.buses = np.array([grid.from_bus[used], grid.to_bus[used]])
        self.admittances = np.array(replace(grid, tap=tap).branch_admittances())[:, used]

        edges = np.sort(np.hstack([self.nodes, [self.tap_bus, self.tap_node]]), axis=0)
        self.cliques = _cliques(set(zip(*edges.tolist(), strict=True)), largest_clique)
        pairs = {pair for clique in self.cliques for pair in combinations(clique, 2)}
        first, second = np.array(sorted(pairs), dtype=int).reshape(-1, 2).T
        self._keys = first * len(self.low_pu) + second
        self.measured = np.unique(self.buses[~np.isnan(grid.rated_pu[:, used])])
        most = self.high_pu[first] * self.high_pu[second]
        is_real = np.isin(self._keys, self.tap_bus * len(self.low_pu) + self.tap_node)
        shunt_most = controls.split(controls.last_step)[0] * self.high_pu[controls.shunt_bus] ** 2
        self.lower = np.r_[
            self.low_pu**2, -most, -most * ~is_real, 0 * shunt_most, self.low_pu[self.measured]
        ]
        self.upper = np.r_[
            self.high_pu**2, most, most * ~is_real, shunt_most, self.high_pu[self.measured]
        ]
        self.pair_columns = len(self.low_pu) + np.arange(2 * len(most))
        self._first_shunt = len(self.low_pu) + 2 * len(most)

        near, far = self.nodes
        from_from, from_to, to_from, to_to = self.admittances.conj() * grid.base_mva
        self.end_mva = [
            scaled(from_from, self.squared(near)) + scaled(from_to, self.product(near, far)),
            scaled(to_to, self.squared(far)) + scaled(to_from, self.product(far, near)),
        ]

    def _picked(self, columns: np.ndarray) -> sparse.csr_matrix:
        entries = np.ones(len(columns)), columns, np.arange(len(columns) + 1)
        return sparse.csr_matrix(entries, (len(columns), len(self.lower)))

    def squared(self, nodes: np.ndarray) -> sparse.csr_matrix:
        return self._picked(nodes)

    def product(self, near: np.ndarray, far: np.ndarray) -> sparse.csr_matrix:
        """W[near, far], which is complex."""
        count = len(self.low_pu)
        pair = np.searchsorted(self._keys, np.minimum(near, far) * count + np.maximum(near, far))
        real = np.where(near == far, near, count + pair)
        imaginary = np.where(near == far, near, count + len(self._keys) + pair)
        return self._picked(real) + scaled(1j * np.sign(far - near), self._picked(imaginary))

    def balanced(self, cliques: np.ndarray) -> sparse.csr_matrix:
        """For each clique (row), the entries of T W T', which is semidefinite only if W is.

        Neighbours have nearly the same voltage, so W itself is nearly singular. T keeps the first
        voltage, and takes the scaled drops along a tree of the strongest branches for the others.
        """
        size, count = cliques.shape[1], len(self.low_pu)
        near, far = np.repeat(cliques, size, axis=1).ravel(), np.tile(cliques, size).ravel()
        branches = sparse.csr_matrix((np.abs(self.admittances[1]), tuple(self.nodes)), (count,) * 2)
        strength = np.asarray((branches + branches.T)[near, far]).reshape(-1, size, size)
        strength = np.sqrt(np.maximum(strength, np.median(branches.data) / 4))
        each, basis = np.arange(len(cliques)), np.zeros(strength.shape)
        is_reached = np.zeros(cliques.shape, dtype=bool)
        basis[:, 0, 0] = is_reached[:, 0] = True
        for _ in range(1, size):
            onward = strength * (is_reached[:, :, None] & ~is_reached[:, None, :])
            parent, child = np.divmod(onward.reshape(len(each), -1).argmax(axis=1), size)
            basis[each, child, child] = strength[each, parent, child]
            basis[each, child, parent] = -strength[each, parent, child]
            is_reached[each, child] = True
        both = np.einsum("nik,njl->nijkl", basis, basis).reshape(len(each), size**2, size**2)
        change = sparse.bsr_matrix((both, each, np.arange(len(each) + 1))).tocsr()
        change.eliminate_zeros()
        return change @ self.product(near, far)

    def shunt_steps(self) -> sparse.csr_matrix:
        return self._picked(self._first_shunt + np.arange(len(self.grid.controls.shunt_bus)))

    def magnitude(self, buses: np.ndarray) -> sparse.csr_matrix:
        """Of `measured` buses."""
        first = len(self.lower) - len(self.measured)
        return self._picked(first + np.searchsorted(self.measured, buses))

    def injection(self) -> sparse.csr_matrix:
        """What the grid takes from each bus: MW, then Mvar."""
        grid, controls, every = self.grid, self.grid.controls, np.arange(len(self.grid.buses))
        parts = [
            scaled(grid.shunt_mw - 1j * grid.shunt_mvar, self.squared(every)),
            scaled(controls.step_mw - 1j * controls.step_mvar, self.shunt_steps()),
            *self.end_mva,
        ]
        at = np.r_[every, controls.shunt_bus, self.buses.ravel()]
        total = sparse.csr_matrix((np.ones(len(at)), (at, np.arange(len(at)))))
        taken = total @ sparse.vstack(parts)
        return sparse.vstack([taken.real, taken.imag], format="csr")


def _cliques(edges: set[tuple[int, int]], largest: int) -> list[tuple[int, ...]]:
    """Those of a chordal extension, up to this size, and each edge that none of them holds."""
    found: list[tuple[int, ...]] = []
    if largest > 2 and edges:
        import networkx as nx

        tree = nx.approximation.treewidth_min_fill_in(nx.Graph(sorted(edges)))[1]
        sizes = np.sort([len(bag) for bag in tree])
        is_affordable = np.cumsum((sizes * (2.0 * sizes + 1)) ** 3) <= _MAX_WORK
        largest = min(largest, sizes[~is_affordable].min(initial=largest + 1) - 1)
        found = [
            tuple(sorted(bag))
            for bag in tree
            if 2 < len(bag) <= largest and not any(bag < b and len(b) <= largest for b in tree[bag])
        ]
    held = {pair for clique in found for pair in combinations(clique, 2)}
    return sorted([*found, *(edges - held)])
