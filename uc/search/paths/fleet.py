"""What a unit gives on one path, which is a sequence of on and off, and from each piece of output.

Arrays have one row per period. Units are in the order of the dual function.
"""

from typing import NamedTuple

import numpy as np

from uc.model.pools import ON, OUTPUT, SPARE, SQUARE, STARTS, STOPS
from uc.search.lagrangian.function import DualFunction

KINDS = 6  # of totals
_SECANTS = 8  # for a quadratic piece; they overrate its cost by less than 0.4% of its bend


class PathFigures(NamedTuple):
    """Of some paths, each with its full pieces filled, and no others."""

    totals: np.ndarray  # by kind, period and path
    cost: np.ndarray
    path: np.ndarray  # with `piece`, each pair of a path and a piece of its unit
    piece: np.ndarray
    room_mw: np.ndarray  # by period and pair


class PathFleet:
    """A piece is a linear part of a cost curve above the unit's floor. A unit's are in a row."""

    def __init__(self, function: DualFunction) -> None:
        self._function, groups = function, function.groups
        self.p_min_mw, self.floor_mw, self.up_mw, self.down_mw, self.start_mw, self.last_mw = (
            np.hstack([getattr(group, name) for group in groups])
            for name in ("p_min_mw", "floor_mw", "up_mw", "down_mw", "start_mw", "last_mw")
        )
        self.size_mw = np.array([max(u.p_min_mw + u.width_mw, 1e-3) for u in function.units])
        self._at_floor = np.hstack(
            [g.curves.at_minimum + g.curves.cost(g.floor_mw) for g in groups]
        )
        parts, self.is_curved = [], False
        for group, span in function.spans():
            for low_mw, width_mw, slope, bend in group.curves.layers:
                self.is_curved |= bool(bend.any())
                count = np.where(bend.any(axis=0), _SECANTS, 1)
                for k in range(count.max()):
                    own = np.flatnonzero(count > k)
                    start_mw, step_mw = low_mw[:, own], (width_mw / count)[:, own]
                    low, high = (
                        (start_mw + n * step_mw).clip(group.floor_mw[:, own], None)
                        for n in (k, k + 1)
                    )
                    secant = slope[:, own] + bend[:, own] * (low + high - 2 * start_mw)
                    parts.append([own + span.start, low, high - low, secant])
        unit, *tables = map(np.hstack, zip(*parts, strict=True))
        order = np.argsort(unit, kind="stable")
        self.unit = unit[order]  # of each piece
        self._low_mw, self._width_mw, self.slope = (table[:, order] for table in tables)
        self.square_slope = 2 * (self.p_min_mw[self.unit] + self._low_mw) + self._width_mw
        self.first_piece = np.searchsorted(self.unit, np.arange(len(self.p_min_mw) + 1))

    def figures(self, units: np.ndarray, on: np.ndarray, is_full: np.ndarray) -> PathFigures:
        """Path k is column k of `on`, for `units[k]`. `is_full` is by period and piece."""
        totals, max_mw, cost = (
            np.zeros((KINDS, *on.shape)),
            np.zeros(on.shape),
            np.zeros(len(units)),
        )
        for group, span in self._function.spans():
            own = np.flatnonzero((units >= span.start) & (units < span.stop))
            max_mw[:, own], totals[SPARE][:, own], cost[own] = group.along(
                units[own] - span.start, on[:, own]
            )
        counts = np.diff(self.first_piece)[units]
        path, first = np.repeat(np.arange(len(units)), counts), counts.cumsum() - counts
        piece = np.arange(len(path)) + (self.first_piece[units] - first)[path]
        room_mw = (max_mw[:, path] - self._low_mw[:, piece]).clip(0, self._width_mw[:, piece])
        filled_mw = room_mw * is_full[:, piece]

        def summed(by_pair: np.ndarray) -> np.ndarray:
            return np.add.reduceat(by_pair, first, axis=1)

        base_mw = on * (self.p_min_mw[units] + self.floor_mw[:, units])
        totals[ON], totals[OUTPUT] = on, base_mw + summed(filled_mw)
        totals[SPARE] -= totals[OUTPUT] - on * self.p_min_mw[units]
        totals[SQUARE] = base_mw**2 + summed(filled_mw * self.square_slope[:, piece])
        totals[STARTS, 1:], totals[STOPS, 1:] = on[1:] & ~on[:-1], on[:-1] & ~on[1:]
        running = on * self._at_floor[:, units] + summed(filled_mw * self.slope[:, piece])
        return PathFigures(totals, cost + running.sum(axis=0), path, piece, room_mw)
