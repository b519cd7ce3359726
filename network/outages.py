"""DC flows after branch outages, by line outage distribution factors (LODF)."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy import sparse

from cases.case import Case
from network.dc import DcNetwork
from network.grid import Grid

_SINGULAR = 1e-9
_SMALL_FACTOR = 0.01  # smaller ones are not kept, but bounded by this
_latest: dict[
    bytes, dict[bytes, tuple[np.ndarray, sparse.csr_matrix]]
] = {}  # one grid's topologies
_MOST_TOPOLOGIES = 24


@dataclass(frozen=True, eq=False)
class Outage:
    name: str  # as in "the outage of ..."
    branches: np.ndarray


class Outages:
    """A case's contingencies, or else each branch. Those that split the grid are set apart."""

    def __init__(self, case: Case, network: DcNetwork, factors_per_block: int = 2**20) -> None:
        self.network, grid = network, network.grid
        self._block = max(1, factors_per_block // max(1, len(grid.branches)))
        bridges = _bridges(grid)
        singles: list[Outage] = []
        groups: list[Outage] = []
        self.splitting: list[Outage] = []
        for outage in _listed(case, grid):
            if len(outage.branches) == 1:
                (self.splitting if outage.branches[0] in bridges else singles).append(outage)
            else:
                islands = grid.without(outage.branches).island.max()
                (self.splitting if islands > grid.island.max() else groups).append(outage)
        self._monitored = np.flatnonzero(grid.in_service & np.isfinite(grid.emergency_limit_mva))
        if (grid.x_pu < 0).any():  # reactances that cancel leave no path either
            avoiding = self._large_factors(_branches(singles))[0]
            singular = set(compress(singles, np.abs(avoiding) < _SINGULAR))
            singular |= set(filter(self._is_singular, groups))
            self.splitting += [o for o in singles + groups if o in singular]
            singles, groups = ([o for o in part if o not in singular] for part in (singles, groups))
        self.covered = singles + groups
        self._single_branches = _branches(singles)

    def _transfers(self, branches: np.ndarray) -> np.ndarray:
        """Each branch's flow per MW sent between the ends of each given branch."""
        return self.network.flow_changes(self.network.incidence[branches].T.toarray())

    def _is_singular(self, outage: Outage) -> bool:
        own = self._transfers(outage.branches)[outage.branches]
        return abs(np.linalg.det(np.eye(len(own)) - own)) < _SINGULAR

    def factors(self, outage: Outage) -> np.ndarray:
        """Flows after the outage are `flows + factors @ flows[outage.branches]`."""
        lost = outage.branches
        transfers = self._transfers(lost)
        factors = transfers @ np.linalg.inv(np.eye(len(lost)) - transfers[lost])
        factors[lost] = -np.eye(len(lost))
        return factors

    def _large_factors(self, lost: np.ndarray) -> tuple[np.ndarray, sparse.csr_matrix]:
        """For single outages: the share of a transfer that avoids the lost branch, and the sizes
        of the factors that are not small, by monitored branch.

        They take a solve for each outage, so those of the latest grid are kept.
        """
        grid = self.network.grid
        of_grid = _digest(grid.from_bus, grid.to_bus, grid.x_pu, grid.tap)
        if not 0 < len(_latest.get(of_grid, ())) <= _MOST_TOPOLOGIES:
            _latest.clear()
        kept, key = _latest.setdefault(of_grid, {}), _digest(grid.in_service, lost, self._monitored)
        if (known := kept.get(key)) is None:
            avoiding, blocks = np.empty(len(lost)), [sparse.csr_matrix((len(self._monitored), 0))]
            for first in range(0, len(lost), self._block):
                span = slice(first, first + self._block)
                transfers = self._transfers(lost[span])
                avoiding[span] = 1 - transfers[lost[span], np.arange(transfers.shape[1])]
                divisor = np.maximum(np.abs(avoiding[span]), 1e-100)
                sizes = np.abs(transfers[self._monitored] / divisor)
                blocks.append(sparse.csr_matrix(sizes * (sizes >= _SMALL_FACTOR)))
            known = kept[key] = avoiding, sparse.hstack(blocks, format="csr")
        return known

    def worst_excess_mw(
        self, flow_mw: np.ndarray, limit_mw: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """By branch and period: the most by which an outage exceeds the emergency limit, and which.

        Where none does, these are 0 and -1. No array over branch, outage and period is built.
        `limit_mw`, by branch and period, takes the place of the grid's emergency limits.
        """
        excess_mw, worst = np.zeros(flow_mw.shape), np.full(flow_mw.shape, -1)
        rows = self._monitored
        if limit_mw is None:
            limit_mw = self.network.grid.emergency_limit_mva[:, None]
        if len(self._single_branches) and len(rows):
            self._screen_singles(flow_mw, limit_mw, excess_mw, worst)
        for number in range(len(self._single_branches), len(self.covered)):
            outage = self.covered[number]
            after_mw = flow_mw[rows] + self.factors(outage)[rows] @ flow_mw[outage.branches]
            over_mw = np.abs(after_mw) - limit_mw[rows]
            worst[rows] = np.where(over_mw > excess_mw[rows], number, worst[rows])
            excess_mw[rows] = np.maximum(over_mw, excess_mw[rows])
        return excess_mw, worst

    def _screen_singles(
        self, flow_mw: np.ndarray, limit_mw: np.ndarray, excess_mw: np.ndarray, worst: np.ndarray
    ) -> None:
        """Bounds on the factors rule out most branches. The others get their exact factors."""
        grid, lost = self.network.grid, self._single_branches
        avoiding, sizes = self._large_factors(lost)
        peak_mw = np.abs(flow_mw).max(axis=1, initial=0)
        room_mw, lost_mw = (limit_mw - np.abs(flow_mw)).min(axis=1), peak_mw[lost]
        most_mw = sizes.multiply(lost_mw).tocsr().max(axis=1).toarray()[:, 0]
        most_mw = np.maximum(most_mw, _SMALL_FACTOR * lost_mw.max())
        at_risk = self._monitored[most_mw > room_mw[self._monitored]]
        for first in range(0, len(at_risk), self._block):
            branches = at_risk[first : first + self._block]
            ptdf = self.network.ptdf(branches)
            factors = (ptdf[:, grid.from_bus[lost]] - ptdf[:, grid.to_bus[lost]]) / avoiding
            factors[branches[:, None] == lost] = -1
            for branch, row in zip(branches.tolist(), factors, strict=True):
                if len(harmful := np.flatnonzero(np.abs(row) * lost_mw > room_mw[branch])):
                    after_mw = np.abs(flow_mw[branch] + row[harmful, None] * flow_mw[lost[harmful]])
                    over_mw = after_mw.max(axis=0) - limit_mw[branch]
                    excess_mw[branch] = over_mw.clip(0)
                    worst[branch] = np.where(over_mw > 0, harmful[after_mw.argmax(axis=0)], -1)


def _digest(*parts: np.ndarray) -> bytes:
    return hashlib.sha256(b"|".join(part.tobytes() for part in parts)).digest()


def _branches(singles: list[Outage]) -> np.ndarray:
    return np.array([outage.branches[0] for outage in singles], dtype=int)


def _listed(case: Case, grid: Grid) -> list[Outage]:
    table = case.contingencies
    if table.empty:
        return [
            Outage(f"branch {grid.label(k)}", np.array([k]))
            for k in np.flatnonzero(grid.in_service)
        ]
    numbers = grid.branches.get_indexer(table.branch)
    outages = []
    for name, rows in table.groupby("contingency", sort=False).indices.items():
        if len(lost := numbers[rows][grid.in_service[numbers[rows]]]):
            outages.append(Outage(f"{name} [{', '.join(map(grid.label, lost))}]", lost))
    return outages


def _bridges(grid: Grid) -> set[int]:
    """From the graph, since a bridge's factors are a silent division by zero."""
    import networkx as nx

    pairs = {
        k: frozenset((grid.from_bus[k], grid.to_bus[k]))
        for k in np.flatnonzero(grid.in_service).tolist()
    }
    circuits = Counter(pairs.values())
    cuts = set(map(frozenset, nx.bridges(nx.Graph(map(tuple, circuits)))))
    return {k for k, pair in pairs.items() if pair in cuts and circuits[pair] == 1}
