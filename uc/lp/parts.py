"""Take the periods of a program apart, so that each can be solved alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from uc.lp.presolve import Reduced, presolve
from uc.lp.program import ABSENT, Program, RowKind

_PART = RowKind("part")


@dataclass(frozen=True)
class Part:
    """A small program of its own. Its first columns are the `columns` of the whole."""

    program: Program
    columns: np.ndarray

    def of(self, columns: np.ndarray) -> np.ndarray:
        """The part's own numbers for columns of the whole."""
        return np.where(columns == ABSENT, ABSENT, np.searchsorted(self.columns, columns))


def column_periods(program: Program, periods: int) -> np.ndarray:
    """From 0, by the last index of each Pyomo variable; -1 if that is no period.

    A wrong guess is harmless: it only says in which part a column may move.
    """
    indices = (variable.index() for variable in program.variables)
    last = (index[-1] if isinstance(index, tuple) else index for index in indices)
    return np.array([t - 1 if isinstance(t, int) and 0 < t <= periods else -1 for t in last])


class Parts:
    """A row that holds free columns of several periods is a tie, such as a ramp."""

    def __init__(self, whole: Program, reduced: Reduced, period: np.ndarray) -> None:
        """`reduced` is the presolved `whole`. `period` may stop short of its last columns."""
        self._whole, self._reduced = whole, reduced
        self.period = np.append(period, np.full(len(whole.cost) - len(period), -1))
        for definition in whole.definitions:
            self.period[definition.outputs] = self.period[definition.inputs[:, :1]]
        self._is_free = reduced.lower < reduced.upper
        entries = reduced.matrix.tocoo()
        row, column = (index[self._is_free[entries.col]] for index in (entries.row, entries.col))
        shape = len(reduced.rows), self.period.max() + 2
        self._touches = sparse.csc_matrix((row >= 0, (row, self.period[column] % shape[1])), shape)
        self._is_tie = self._touches.getnnz(axis=1) > 1

    @property
    def has_equal_ties(self) -> bool:
        """Such as a store's level, which leave a period no room against its neighbours."""
        return bool((self._reduced.row_lower == self._reduced.row_upper)[self._is_tie].any())

    def still_hold(self, x: np.ndarray) -> np.ndarray:
        """By period, whether `x` keeps its bounds and its rows."""
        reduced = self._reduced
        activity = reduced.matrix @ x
        is_broken = np.maximum(reduced.row_lower - activity, activity - reduced.row_upper) > 1e-5
        found = self._touches[is_broken].getnnz(axis=0) == 0
        found[self.period[np.maximum(reduced.lower - x, x - reduced.upper) > 1e-5]] = False
        return found[:-1]

    def held(
        self, periods: np.ndarray, wanted: np.ndarray, x: np.ndarray, moving: np.ndarray
    ) -> Part:
        """With the other periods as in `x`. It holds the columns `wanted`, even if they are fixed.

        The `moving` periods are solved at the same time, and share the room that each tie leaves.
        """
        if len(periods) == self._touches.shape[1] - 1:  # then columns without a period move too
            periods = moving = np.append(periods, -1)
        rows = np.flatnonzero(self._touches[:, periods].getnnz(axis=1))
        touches, reduced = self._touches[rows], self._reduced
        share = touches[:, periods].getnnz(axis=1) / touches[:, moving].getnnz(axis=1)
        x = np.where(self._is_free, x, reduced.lower)
        activity = reduced.matrix[rows] @ x
        lower, upper = (
            activity + share * (side[rows] - activity)
            for side in (reduced.row_lower, reduced.row_upper)
        )
        return self._part(periods, wanted, x, rows, lower, upper, self._whole.cost)

    def priced(self, period: int, wanted: np.ndarray, duals: np.ndarray) -> Part:
        """Its ties cost what the whole's `duals` say, and bind only as far as they must."""
        reduced, ties = self._reduced, np.flatnonzero(self._is_tie)
        cost = self._whole.cost - duals[reduced.rows[ties]] @ reduced.matrix[ties]
        rows = np.flatnonzero(self._touches[:, period].getnnz(axis=1))
        is_other = self._is_free & (self.period != period)
        others = reduced.matrix[rows][:, is_other]
        rising, falling = others.maximum(0), others.minimum(0)
        low, high = reduced.lower[is_other], reduced.upper[is_other]
        lower = reduced.row_lower[rows] - rising @ high - falling @ low
        upper = reduced.row_upper[rows] - rising @ low - falling @ high
        x = np.where(self._is_free, 0, reduced.lower)
        part = self._part(np.array([period]), wanted, x, rows, lower, upper, cost)
        if smaller := presolve(part.program, may_grow=True):
            smaller.put_into(part.program, _PART)
        return part

    def _part(
        self,
        periods: np.ndarray,
        wanted: np.ndarray,
        x: np.ndarray,
        rows: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        cost: np.ndarray,
    ) -> Part:
        is_own = np.isin(self.period, periods)
        is_kept = is_own & self._is_free
        is_kept[wanted[wanted != ABSENT]] = True
        definitions = []
        for whole in self._whole.definitions:
            if (own := is_own[whole.inputs[:, 0]]).any():
                definitions.append((whole, own))
                is_kept[whole.inputs[own]] = True
        columns, reduced = np.flatnonzero(is_kept), self._reduced
        part = Part(program := Program(), columns)
        program.add_columns(
            len(columns), cost[columns], reduced.lower[columns], reduced.upper[columns]
        )
        matrix = reduced.matrix[rows]
        constant = matrix @ np.where(is_kept, 0, x)
        program.add_matrix(_PART, matrix[:, columns], lower - constant, upper - constant)
        program.definitions = [
            replace(
                whole,
                outputs=part.of(whole.outputs[own]),
                inputs=part.of(whole.inputs[own]),
                constants=whole.constants[own],
            )
            for whole, own in definitions
        ]
        return part
