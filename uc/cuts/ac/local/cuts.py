"""The Benders cuts from exact power flows. They guide the search, and prove nothing.

The grid's set of injections is not convex, so a cut may reach into it. Such a cut is lowered to
any point that the grid is seen to take, and keeps its level only for the units that ran when it
was taken.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from uc.cuts.ac.linking import Linking
from uc.lp.program import Program, RowKind, values

LOCAL_CUT = RowKind("ac_local_cut", approximate=True, of_network=True, is_local=True)
_PRECISION_MW = 1e-6
_SAME_STATE = 1e-6
_NEGLIGIBLE_SLOPE = 1e-6
_ANY_DEPTH_MW = 1e4  # where nothing limits how far a cut may reach


@dataclass
class LocalCut:
    """normal @ (injections, overloads) >= level, where the largest entry of the normal is 1."""

    normal: np.ndarray
    level: float
    period: int  # in which it was taken, from 0
    running: np.ndarray  # each unit's state then
    shared: bool = True  # whether other periods may borrow it
    deepest_cut_mw: Callable[[], float] = lambda: math.inf  # the most that it can cut into the set
    periods: set[int] = field(default_factory=set)  # those that have it as a row
    own_row: "_Row | None" = None  # keeps its level for `running`, once other points broke it

    @classmethod
    def through(
        cls, taken: np.ndarray, duals: np.ndarray, least: float, period: int, running: np.ndarray
    ) -> "LocalCut | None":
        """None if no dual is above `least`."""
        if (size := np.abs(duals).max()) <= least:
            return None
        normal = np.where(np.abs(duals) < _NEGLIGIBLE_SLOPE * size, 0, duals / size)
        return cls(normal, float(normal @ taken), period, running)


@dataclass(frozen=True)
class _Row:
    """A cut in one period. Raising the upper bound of the column `easing` loosens it."""

    cut: LocalCut
    level: float  # for any commitment
    period: int
    easing: int


class LocalCuts:
    def __init__(self, program: Program, linking: Linking, terms: np.ndarray) -> None:
        """`terms` are the columns in a cut, with the period last."""
        self.program, self._terms, self._alike = program, terms, linking.alike
        self._shortfall, self._on = linking.shortfall, linking.on
        self._cuts: list[LocalCut] = []
        self._rows: list[_Row] = []
        # The points that the grid has taken, each with its period and its units' states.
        self._accepted, self._running = np.zeros((len(terms), 0)), np.zeros((len(self._on), 0))
        self._period = np.zeros(0, dtype=int)

    def learn(
        self, periods: np.ndarray, taken: np.ndarray, running: np.ndarray, cuts: list[LocalCut]
    ) -> None:
        """Note a point that the grid took in each of these periods, and add cuts through them."""
        self._accepted = np.hstack([self._accepted, taken])
        self._running = np.hstack([self._running, running])
        self._period = np.append(self._period, periods)
        self._cuts += cuts
        self._add([(cut, cut.level, cut.period) for cut in cuts])

    def separate(self, x: np.ndarray, min_mw: float) -> bool:
        return self._borrow(x, min_mw) | self._restore(x, min_mw)

    def hold(self, cut: LocalCut) -> None:
        """For its own period and commitment alone, and whatever other points show."""
        self._add_own_row(self.program, cut, cut.level - _ANY_DEPTH_MW, cut.level)

    def withdraw(self) -> None:
        """Free every row for good."""
        self.program.upper[[row.easing for row in self._rows]] = np.inf

    def _borrow(self, x: np.ndarray, min_mw: float) -> bool:
        """Give each period the known cut that `x` violates most. False if there is none."""
        cuts = [cut for cut in self._cuts if cut.shared]
        if not cuts:
            return False
        normals = np.array([cut.normal for cut in cuts])
        alike = self._alike[[cut.period for cut in cuts]]
        levels = (normals @ self._accepted).min(
            axis=1, where=alike[:, self._period], initial=np.inf
        )
        missing_mw = (
            levels[:, None] - normals @ values(x, self._terms) - x[self._shortfall]
        ) * alike
        rows = [
            (cuts[worst], levels[worst], t)
            for t, worst in enumerate(missing_mw.argmax(axis=0))
            if missing_mw[worst, t] > max(min_mw, _PRECISION_MW) and t not in cuts[worst].periods
        ]
        self._add(rows)
        return bool(rows)

    def _restore(self, x: np.ndarray, min_mw: float) -> bool:
        """Give loosened cuts their own level back, for the commitments that `x` repeats.

        The search would otherwise keep returning to a commitment that it underrates.
        """
        at, added = values(x, self._terms), False
        for cut in self._cuts:
            t = cut.period
            if cut.own_row or not _same(x[self._on[:, t]], np.round(cut.running)):
                continue
            missing_mw = self._own_level(cut) - cut.normal @ at[:, t] - x[self._shortfall[t]]
            if missing_mw > max(min_mw, _PRECISION_MW):
                cut.own_row = self._add_own_row(self.program, cut, self._lowest(cut))
                self._rows.append(cut.own_row)
                added = True
        return added

    def loosen(self, min_mw: float) -> float:
        """Lower each row that an accepted point breaks by more than `min_mw`.

        Returns the sum over the periods of the most MW by which any of their rows fell.
        """
        fallen_mw, upper = np.zeros(len(self._shortfall)), self.program.upper
        for row in self._rows:
            more_mw = row.level - upper[row.easing] - self._lowest(row.cut)
            if more_mw > max(min_mw, _PRECISION_MW):
                upper[row.easing] += more_mw
                fallen_mw[row.period] = max(fallen_mw[row.period], more_mw)
                if row is row.cut.own_row:
                    row.cut.own_row = None
        return float(fallen_mw.sum())

    def without_doubtful(self, min_mw: float) -> Program | None:
        """A copy of the model in which no cut reaches into the grid's set, for other commitments.

        None if no cut can do so by more than `min_mw`, so that the model needs no change.
        """
        depth_mw = {id(cut): min(cut.deepest_cut_mw(), _ANY_DEPTH_MW) for cut in self._cuts}
        doubtful = [cut for cut in self._cuts if depth_mw[id(cut)] > min_mw]
        if not doubtful:
            return None
        program = self.program.copy()
        for row in self._rows:
            if (depth := depth_mw[id(row.cut)]) > min_mw:
                program.upper[row.easing] += depth
        for cut in doubtful:
            if _same(cut.running, np.round(cut.running)):
                self._add_own_row(program, cut, cut.level - depth_mw[id(cut)])
        return program

    def _lowest(self, cut: LocalCut) -> float:
        return float((cut.normal @ self._accepted)[self._alike[cut.period, self._period]].min())

    def _own_level(self, cut: LocalCut) -> float:
        alike = (np.abs(self._running - cut.running[:, None]) < _SAME_STATE).all(axis=0)
        return float((cut.normal @ self._accepted[:, alike & (self._period == cut.period)]).min())

    def _add_own_row(
        self, program: Program, cut: LocalCut, elsewhere: float, level: float | None = None
    ) -> _Row:
        """Each unit in another state takes the row down by its distance to `elsewhere`."""
        t, (easing,) = cut.period, program.add_columns(1, upper=0)
        level = self._own_level(cut) if level is None else level
        drop_mw, running = max(level - elsewhere, 0), np.round(cut.running)
        program.add_rows(
            LOCAL_CUT,
            np.r_[self._terms[:, t], self._shortfall[t], easing, self._on[:, t]][None],
            np.r_[cut.normal, 1, 1, drop_mw * (1 - 2 * running)],
            lower=level - drop_mw * running.sum(),
        )
        return _Row(cut, level - drop_mw, t, easing)

    def _add(self, rows: list[tuple[LocalCut, float, int]]) -> None:
        if not rows:
            return
        easing = self.program.add_columns(len(rows), upper=0)
        for (cut, level, t), column in zip(rows, easing, strict=True):
            cut.periods.add(t)
            self._rows.append(_Row(cut, level, t, column))
        periods = [t for _, _, t in rows]
        self.program.add_rows(
            LOCAL_CUT,
            np.column_stack([self._terms[:, periods].T, self._shortfall[periods], easing]),
            np.column_stack([[cut.normal for cut, _, _ in rows], np.ones((len(rows), 2))]),
            lower=[level for _, level, _ in rows],
        )


def _same(states: np.ndarray, others: np.ndarray) -> bool:
    return bool((np.abs(states - others) < _SAME_STATE).all())
