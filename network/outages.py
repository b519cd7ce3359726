"""DC flows after branch outages, by line outage distribution factors (LODF)."""

import hashlib
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from cases.arrays.profiles import bus_loads
from cases.case import Case
from network.dc import DcNetwork
from network.grid import Grid

_SINGULAR = 1e-9
_SMALL_SHIFT = 0.003  # of the mean flow: the factors that shift less are bounded, and not kept
_MAX_GROWTH = 2  # of a lost branch's flow, before its kept factors are chosen anew
_MAX_TOPOLOGIES = 24


class _Factors(NamedTuple):
    """The LODFs of single outages that matter while each lost branch carries about `typical_mw`."""

    typical_mw: np.ndarray
    avoiding: np.ndarray  # the share of a transfer between its ends that avoids a lost branch
    large: sparse.csr_matrix  # by monitored branch and outage
    small_mw: np.ndarray  # by monitored branch: the most that any other shifts onto it


_latest: dict[bytes, dict[bytes, _Factors]] = {}  # one grid's topologies


@dataclass(frozen=True, eq=False)
class Outage:
    name: str  # as in "the outage of ..."
    branches: np.ndarray


class Outages:
    """A case's contingencies, or else each branch. Those that split the grid are set apart."""

    def __init__(self, case: Case, network: DcNetwork, factors_per_block: int = 2**18) -> None:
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
            avoiding = self._single_factors(
                lost := _branches(singles), _usual_mw(case, network)[lost]
            ).avoiding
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

    def _single_factors(self, lost: np.ndarray, peak_mw: np.ndarray) -> _Factors:
        """They take a solve for each outage, so those of the latest grid are kept."""
        grid = self.network.grid
        of_grid = _digest(grid.from_bus, grid.to_bus, grid.x_pu, grid.tap)
        if not 0 < len(_latest.get(of_grid, ())) <= _MAX_TOPOLOGIES:
            _latest.clear()
        kept, key = _latest.setdefault(of_grid, {}), _digest(grid.in_service, lost, self._monitored)
        nothing = sparse.csr_matrix((len(self._monitored), len(lost)))
        known = kept.get(key) or _Factors(0 * peak_mw, 0 * peak_mw, nothing, nothing.sum(1).A1)
        if (is_kept := peak_mw < _MAX_GROWTH * known.typical_mw).all():
            return known
        mean_mw, anew = peak_mw.sum() / len(lost) + 1, np.flatnonzero(~is_kept)
        typical_mw = np.where(is_kept, known.typical_mw, peak_mw + mean_mw)
        avoiding, small_mw = known.avoiding.copy(), known.small_mw.copy()
        old = (known.large @ sparse.diags(is_kept * 1.0)).tocoo()
        entries = [(old.data, old.row, old.col)]
        for first in range(0, len(anew), self._block):
            span = anew[first : first + self._block]
            transfers = self._transfers(lost[span])
            own = lost[span], np.arange(len(span))
            avoiding[span] = 1 - transfers[own]
            transfers[own] = 0  # the lost branch itself carries nothing
            transfers, per = transfers[self._monitored], np.where(avoiding == 0, 1, avoiding)[span]
            shift_mw = np.abs(transfers)
            shift_mw *= typical_mw[span] / np.abs(per)
            at = np.divmod(np.flatnonzero(shift_mw >= _SMALL_SHIFT * mean_mw), len(span))
            entries.append((transfers[at] / per[at[1]], at[0], span[at[1]]))
            shift_mw[at] = 0
            np.maximum(small_mw, shift_mw.max(axis=1), out=small_mw)
        factors, *cells = map(np.concatenate, zip(*entries, strict=True))
        large = sparse.csr_matrix((factors, cells), nothing.shape)
        kept[key] = _Factors(typical_mw, avoiding, large, small_mw)
        return kept[key]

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
        """The large factors settle most branches. The others get all their factors."""
        grid, lost, rows = self.network.grid, self._single_branches, self._monitored
        lost_mw, size_mw = flow_mw[lost], np.abs(flow_mw)
        peak_mw, room_mw = size_mw[lost].max(axis=1), (limit_mw - size_mw).min(axis=1)
        typical_mw, avoiding, large, small_mw = self._single_factors(lost, peak_mw)

        def enter(branch: int, outages: np.ndarray, factors: np.ndarray) -> None:
            after_mw = np.abs(flow_mw[branch] + factors[:, None] * lost_mw[outages])
            over_mw = after_mw.max(axis=0) - limit_mw[branch]
            excess_mw[branch] = over_mw.clip(0)
            worst[branch] = np.where(over_mw > 0, outages[after_mw.argmax(axis=0)], -1)

        of_row = np.repeat(room_mw[rows], np.diff(large.indptr))
        harmful = np.flatnonzero(np.abs(large.data) * peak_mw[large.indices] > of_row)
        ends = np.searchsorted(harmful, large.indptr)
        for k in np.flatnonzero(np.diff(ends)).tolist():
            own = harmful[ends[k] : ends[k + 1]]
            enter(rows[k], large.indices[own], large.data[own])

        small_mw = small_mw[:, None] * (peak_mw / typical_mw).max()
        in_doubt = rows[(size_mw[rows] + small_mw > limit_mw[rows] + excess_mw[rows]).any(axis=1)]
        for first in range(0, len(in_doubt), self._block):
            branches = in_doubt[first : first + self._block]
            ptdf = self.network.ptdf(branches)
            factors = (ptdf[:, grid.from_bus[lost]] - ptdf[:, grid.to_bus[lost]]) / avoiding
            factors[branches[:, None] == lost] = -1
            for branch, row in zip(branches.tolist(), factors, strict=True):
                if len(harmful := np.flatnonzero(np.abs(row) * peak_mw > room_mw[branch])):
                    enter(branch, harmful, row[harmful])


def _usual_mw(case: Case, network: DcNetwork) -> np.ndarray:
    """The size of each flow, if all buses with a unit shared the peak load by its capacity."""
    load_mw = bus_loads(case)[0].max(axis=1, keepdims=True)
    size_mw = network.grid.gather(case.units.bus, case.units[["p_max_mw"]].to_numpy().clip(1, 2000))
    return np.abs(network.flows_mw(size_mw * load_mw.sum() / size_mw.sum() - load_mw))[:, 0]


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
    """From the graph, since a bridge's factors are a silent division by zero.

    In a depth-first tree, it is a branch that no other one from the buses below it passes.
    """
    used, buses = np.flatnonzero(grid.in_service), len(grid.buses)
    ends = np.array([grid.from_bus[used], grid.to_bus[used]])
    roots = [np.full(len(grid.references), buses), grid.references]  # one root above all islands
    links = np.hstack([ends, roots])
    graph = sparse.csr_matrix((np.ones(links.shape[1]), tuple(links)), (buses + 1, buses + 1))
    order, parent = depth_first_order(graph, buses, directed=False)
    upper, lower = order[np.sort(np.argsort(order)[ends], axis=0)]
    passing = np.bincount(lower, minlength=buses + 1) - np.bincount(upper, minlength=buses + 1)
    for bus in order[:0:-1].tolist():
        passing[parent[bus]] += passing[bus]
    return set(used[(parent[lower] == upper) & (passing[lower] == 1)].tolist())
