"""Bound tightening: the voltages and angles that one commitment leaves possible in one period.

Where too few units can absorb the lines' charging, even the semidefinite relaxation burns Mvar that
no real flow could. Within tighter bounds it cannot. What then follows holds for that commitment.
"""

from dataclasses import replace

import numpy as np

from network.grid import Grid
from uc.cuts.ac.linking import Linking
from uc.cuts.ac.relaxation import Relaxation
from uc.lp import second_core
from uc.lp.solvers import Solvers

_MARGIN = 1e-6  # in pu and rad, by which each bound stays outside
_MIN_GAIN = 0.1  # of the ranges, for a further round
_MAX_ROUNDS = 8


class BoundTightening:
    def __init__(
        self, linking: Linking, largest_clique: int, max_solves: float, solvers: Solvers
    ) -> None:
        """The grid's voltage limits must be finite."""
        self._linking, self._clique, self._solvers = linking, largest_clique, solvers
        self._solves_left = max_solves

    def relaxation(self, box: np.ndarray) -> Relaxation | None:
        """For injections in one period's box. None if it is proved that none will do."""
        grid, clock, before = self._linking.grid, self._solvers.clock, np.inf
        for round_ in range(_MAX_ROUNDS + 1):
            relaxation = Relaxation(replace(self._linking, grid=grid), self._clique)
            if relaxation.excluded(box, 0, clock.search_s)[0]:
                return None
            angles = np.clip([grid.angle_min_rad, grid.angle_max_rad], -np.pi, np.pi)
            size = np.sum((grid.v_max_pu - grid.v_min_pu) ** 2) + np.sum(
                np.diff(angles, axis=0)[0, self._linking.used] ** 2
            )
            if round_ == _MAX_ROUNDS or size > (1 - _MIN_GAIN) * before or self._solves_left <= 0:
                break
            grid, before = self._tightened(grid, relaxation, box), size
            if (grid.v_min_pu > grid.v_max_pu).any() or (
                grid.angle_min_rad > grid.angle_max_rad
            ).any():
                return None
        return relaxation

    def _tightened(self, grid: Grid, relaxation: Relaxation, box: np.ndarray) -> Grid:
        products, clock = relaxation.products, self._solvers.clock
        near, far = products.nodes
        shift_rad = grid.shift_rad[products.branches]
        turned = products.product(near, far).toarray() * np.exp(-1j * shift_rad)[:, None]
        squared = products.squared(np.arange(len(grid.buses))).toarray()
        angles = np.array([grid.angle_min_rad, grid.angle_max_rad])[:, products.branches]
        is_open = np.abs(angles - shift_rad).max(axis=0) > np.pi / 2
        aims = [squared, -squared, turned.imag, -turned.imag, turned.real[is_open]]
        self._solves_left -= sum(map(len, aims))
        found = second_core.each(
            lambda factors: relaxation.least(factors, box, clock.search_s),
            list(np.vstack(aims)),
            lambda: clock.search_s <= 0,
            second_core.thread_for(self._solvers),
        )
        least = np.nan_to_num(np.array(found, dtype=float), nan=-1e9, neginf=-1e9) - _MARGIN
        low, high, *sines, real = np.split(least, np.cumsum(list(map(len, aims)))[:-1])
        v_min_pu = np.maximum(grid.v_min_pu, np.sqrt(low.clip(0)))
        v_max_pu = np.minimum(grid.v_max_pu, np.sqrt((-high).clip(0)))

        # A sine tells the angle only within a quarter turn of the shift.
        is_near = ~is_open & (np.abs(shift_rad) < np.pi / 4)
        is_near[is_open] = (real > 0) & (np.abs(shift_rad) < np.pi / 4)[is_open]
        sizes = np.array(
            [side[products.nodes].prod(axis=0) for side in (products.low_pu, products.high_pu)]
        )
        below, above = (np.arcsin((side / sizes).min(axis=0).clip(-1, 1)) for side in sines)
        at, angle_min, angle_max = (
            products.branches[is_near],
            grid.angle_min_rad.copy(),
            grid.angle_max_rad.copy(),
        )
        angle_min[at] = np.maximum(angle_min[at], (shift_rad + below)[is_near])
        angle_max[at] = np.minimum(angle_max[at], (shift_rad - above)[is_near])
        return replace(
            grid,
            v_min_pu=v_min_pu,
            v_max_pu=v_max_pu,
            angle_min_rad=angle_min,
            angle_max_rad=angle_max,
        )
