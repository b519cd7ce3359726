"""Where the grid settles after an outage, before anyone acts.

The running units share the change in losses, and a bus at its reactive limit lets its voltage go.
pandapower does neither reliably: it exempts the reference bus, never releases a limit, and shares
losses in one island only. So Newton's method finds the point here, and pandapower replays it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from network.grid import Grid
from network.nets import Loading
from network.periods import ByPeriod

_PRECISION_PU = 1e-9
_MAX_STEPS = 12
_MAX_SWITCHES = 12


@dataclass(frozen=True)
class Response(ByPeriod):
    """What each bus can do, by period."""

    low_mvar: np.ndarray
    high_mvar: np.ndarray
    loss_share: np.ndarray  # of its island's change in losses


def post_contingency_flow(
    grid: Grid, loading: Loading, response: Response, start_pu: np.ndarray
) -> tuple[Loading, np.ndarray, np.ndarray]:
    """The loading with the output and set-points at which it settles, its complex voltages,
    and the Mvar that each bus then gives.

    `start_pu` are those before, NaN on dead buses. A period that does not settle has NaN voltages,
    and keeps its loading.
    """
    periods = loading.load_mw.shape[1]
    if found := _Newton(grid, loading, response, start_pu).solve():
        return found
    if periods == 1:
        return loading, np.full_like(start_pu, np.nan), np.full(start_pu.shape, np.nan)
    halves = [
        post_contingency_flow(
            grid, loading.periods(half), response.periods(half), start_pu[:, half]
        )
        for half in (slice(periods // 2), slice(periods // 2, None))
    ]
    loadings, voltages, mvars = zip(*halves, strict=True)
    return Loading.joined(loadings), np.hstack(voltages), np.hstack(mvars)


class _Newton:
    """All periods as one grid, in per unit. Each island's share of the losses is an unknown."""

    def __init__(
        self, grid: Grid, loading: Loading, response: Response, start_pu: np.ndarray
    ) -> None:
        self.loading, self.base_mva, periods = loading, grid.base_mva, start_pu.shape[1]
        if loading.steps is None or not len(loading.steps):
            blocks = [grid.admittance_matrix()] * periods
        else:
            blocks = [grid.at_steps(steps).admittance_matrix() for steps in loading.steps.T]
        self.admittance = sparse.block_diag(blocks, format="coo")
        self.live = ~np.isnan(start_pu.ravel("F"))
        self.voltage = np.where(self.live, start_pu.ravel("F"), 1)
        self.load = (loading.load_mw + 1j * loading.load_mvar).ravel("F") / grid.base_mva
        self.p, self.q, self.low, self.high = (
            values.ravel("F") / grid.base_mva
            for values in (
                loading.generation_mw,
                loading.fixed_mvar,
                response.low_mvar,
                response.high_mvar,
            )
        )
        self.set_pu = loading.v_set_pu.ravel("F")
        self.is_reference = loading.is_reference.ravel("F")
        islands = grid.island[:, None] + len(grid.references) * np.arange(periods)
        self.island = np.cumsum(
            np.isin(np.arange(islands.max() + 1), islands[loading.is_reference])
        )
        self.island = (self.island - 1).clip(0)[islands.ravel("F")]
        self.share = response.loss_share.ravel("F") * self.live

    def solve(self) -> tuple[Loading, np.ndarray, np.ndarray] | None:
        regulates = ~np.isnan(self.set_pu) & self.live
        side = np.zeros(len(regulates))  # 1 at the upper reactive limit, -1 at the lower
        for switch in range(_MAX_SWITCHES + 1):
            holds = regulates & (side == 0)
            q = np.where(side > 0, self.high, np.where(side < 0, self.low, self.q))
            if not self._converge(holds, q):
                return None
            given = self._generation().imag
            beyond = holds * ((given > self.high + 1e-6) * 1 - (given < self.low - 1e-6))
            released = side * (np.abs(self.voltage) - np.nan_to_num(self.set_pu)) > 1e-7
            released &= switch < _MAX_SWITCHES / 2  # or two buses could take turns for ever
            # An island's last regulating bus holds on, and is then seen to be beyond its limit.
            is_left = np.bincount(self.island, (holds & (beyond == 0)) | released) > 0
            excess = np.where(holds, np.maximum(given - self.high, self.low - given), np.inf)
            for island in np.flatnonzero(~is_left):
                beyond[np.where(self.island == island, excess, np.inf).argmin()] = 0
            if not (beyond.any() or released.any()):
                break
            side = np.where(released, 0, side + beyond)
        shape = self.loading.load_mw.shape
        voltage = np.where(self.live, self.voltage, np.nan).reshape(shape, order="F")
        settled = replace(
            self.loading,
            generation_mw=self.base_mva * self.p.reshape(shape, order="F"),
            v_set_pu=np.where(np.isnan(self.loading.v_set_pu), np.nan, np.abs(voltage)),
        )
        given_mvar = self.base_mva * np.where(self.live, given, np.nan).reshape(shape, order="F")
        return settled, voltage, given_mvar

    def _generation(self) -> np.ndarray:
        return self.voltage * np.conj(self.admittance @ self.voltage) + self.load

    def _converge(self, holds: np.ndarray, q: np.ndarray) -> bool:
        """Unknown are the angles, with the losses in a reference's place, and free magnitudes."""
        size, bus = len(holds), np.arange(len(holds))
        magnitude = np.where(holds, self.set_pu, np.abs(self.voltage))
        angle, free = np.angle(self.voltage), np.r_[self.live, self.live & ~holds]
        reference = np.zeros(self.island.max() + 1, dtype=int)
        reference[self.island[self.is_reference]] = bus[self.is_reference]
        near, far = np.r_[self.admittance.row, bus], np.r_[self.admittance.col, bus]
        rows = np.r_[near, near + size, near, near + size, bus]
        columns = np.r_[far, far, far + size, far + size, reference[self.island]]
        kept, place = free[rows] & free[columns], np.cumsum(free) - 1
        for _ in range(_MAX_STEPS):
            voltage = self.voltage = magnitude * np.exp(1j * angle)
            given = self._generation()
            mismatch = np.r_[given.real - self.p, given.imag - q][free]
            if not (worst := np.abs(mismatch).max(initial=0)) < 1e4 or worst < _PRECISION_PU:
                return bool(worst < _PRECISION_PU and (magnitude > 0).all())
            terms = voltage[near[:-size]] * np.conj(self.admittance.data * voltage[far[:-size]])
            by_angle = 1j * np.r_[-terms, given - self.load] * ~self.is_reference[far]
            by_size = np.r_[terms, given - self.load] / magnitude[far]
            data = np.r_[by_angle.real, by_angle.imag, by_size.real, by_size.imag, -self.share]
            cells = place[rows[kept]], place[columns[kept]]
            step = np.zeros(2 * size)
            try:
                step[free] = -splu(sparse.csc_matrix((data[kept], cells))).solve(mismatch)
            except RuntimeError:  # singular, as at the point of collapse
                return False
            self.p = self.p + self.share * step[reference[self.island]]
            angle, magnitude = angle + step[:size] * ~self.is_reference, magnitude + step[size:]
        return False
