"""The DC power flow as a linear map from injections to flows."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cases.errors import refuse
from network.grid import Grid

# An order for symmetric matrices leaves a quarter less fill.
_SYMMETRIC = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.01,
    "options": {"SymmetricMode": True},
}


class DcNetwork:
    """One sparse factorisation serves all periods, so no full PTDF matrix is ever held.

    Injections are generation less load, in MW, one column per period. Each island's reference
    bus takes up whatever does not balance.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        count = len(grid.branches)
        self.incidence = sparse.csr_matrix(
            (
                np.repeat([1.0, -1.0], count),
                (np.tile(np.arange(count), 2), np.concatenate([grid.from_bus, grid.to_bus])),
            ),
            shape=(count, len(grid.buses)),
        )
        susceptance = grid.in_service / (grid.x_pu * grid.tap)
        self._flow_per_angle = sparse.diags(susceptance) @ self.incidence
        self._shift_mw = -susceptance * grid.shift_rad * grid.base_mva
        self._free = np.setdiff1d(np.arange(len(grid.buses)), grid.references)
        laplacian = (self.incidence.T @ self._flow_per_angle).tocsr()[self._free][:, self._free]
        try:
            self._factors = splu(laplacian.tocsc(), **_SYMMETRIC) if len(self._free) else None
        except RuntimeError:
            cause = "positive and negative reactances cancel, so the DC flow has no solution"
            raise refuse("branches", cause) from None

    def _solve(self, injection: np.ndarray) -> np.ndarray:
        angle = np.zeros(injection.shape)
        if self._factors is not None and injection.size:
            angle[self._free] = self._factors.solve(np.asarray(injection[self._free], dtype=float))
        return angle

    def flow_changes(self, injection_mw: np.ndarray) -> np.ndarray:
        return self._flow_per_angle @ self._solve(injection_mw)

    def flows_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        fixed_mw = self.grid.dc_shunt_mw + self.incidence.T @ self._shift_mw
        return self.flow_changes(injection_mw - fixed_mw[:, None]) + self._shift_mw[:, None]

    def ptdf(self, branches: np.ndarray) -> np.ndarray:
        """One row per given branch: its flow per MW injected at each bus."""
        return self._solve(self._flow_per_angle[branches].T.toarray()).T

    def flow_range_of_angles_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """The flows between which each branch keeps its angle limits."""
        grid = self.grid
        per_rad = grid.base_mva / (grid.x_pu * grid.tap)
        ends = [
            (rad - grid.shift_rad) * per_rad for rad in (grid.angle_min_rad, grid.angle_max_rad)
        ]
        return (
            np.where(grid.in_service, np.minimum(*ends), -np.inf),
            np.where(grid.in_service, np.maximum(*ends), np.inf),
        )


def idle_angles_rad(grid: Grid) -> np.ndarray:
    """Each bus's voltage angle without any load: what the phase shifts alone make of it."""
    if not (grid.shift_rad * grid.in_service).any():
        return np.zeros(len(grid.buses))
    network = DcNetwork(replace(grid, x_pu=np.hypot(grid.r_pu, grid.x_pu)))  # so that none cancel
    return network._solve(-(network.incidence.T @ network._shift_mw)) / grid.base_mva
