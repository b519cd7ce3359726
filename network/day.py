"""The grid period by period: its ratings, and its topology under planned outages."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cases.arrays.profiles import profile, ratings_mva
from cases.case import Case
from cases.content import once_per_case
from network.grid import Grid, energised_buses


@dataclass(frozen=True)
class GridDay:
    """Arrays have a column per period."""

    grid: Grid  # without any planned outage
    limit_mva: np.ndarray
    emergency_limit_mva: np.ndarray
    grids: list[Grid]  # one for each topology that occurs
    topology: np.ndarray  # of each period, as its place in `grids`

    @staticmethod
    @once_per_case
    def of(case: Case) -> "GridDay":
        grid = Grid.of(case)
        is_out = grid.in_service[:, None] & (profile(case, "branches", "in_service") == 0)
        known: dict[tuple[int, ...], int] = {}
        lost = (tuple(np.flatnonzero(column).tolist()) for column in is_out.T)
        topology = np.array([known.setdefault(branches, len(known)) for branches in lost])
        grids = [grid.without(branches) if branches else grid for branches in known]
        return GridDay(grid, *ratings_mva(case), grids, topology)

    def groups(self) -> Iterator[tuple[Grid, np.ndarray]]:
        """Each topology, with its periods counted from 0."""
        for number, grid in enumerate(self.grids):
            yield grid, np.flatnonzero(self.topology == number)

    def at(self, period: int) -> Grid:
        t = period - 1
        limits = {name: getattr(self, name)[:, t] for name in ("limit_mva", "emergency_limit_mva")}
        return replace(self.grids[self.topology[t]], **limits)

    @property
    def has_planned_outages(self) -> bool:
        return any(grid is not self.grid for grid in self.grids)

    @property
    def splitting_periods(self) -> list[int]:
        """Those in which planned outages cut a part of the grid off."""
        splits = np.array([grid.island.max() > self.grid.island.max() for grid in self.grids])
        return (np.flatnonzero(splits[self.topology]) + 1).tolist()

    @property
    def in_service(self) -> np.ndarray:
        return np.array([grid.in_service for grid in self.grids])[self.topology].T

    @property
    def island(self) -> np.ndarray:
        return np.array([grid.island for grid in self.grids])[self.topology].T

    def energised(self, case: Case) -> np.ndarray:
        return np.array([energised_buses(case, grid) for grid in self.grids])[self.topology].T
