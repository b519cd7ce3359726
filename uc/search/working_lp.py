"""The LP that diving and branching work on: whole, or reduced to what is still in doubt."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from uc.lp.highs import Highs
from uc.lp.presolve import presolve
from uc.lp.program import Program, RowKind, SolverPoint
from uc.search.neighbourhoods import completed
from uc.search.problem import Problem
from uc.search.state import SearchState

_REDUCED = RowKind("reduced")


class WorkingLp:
    """`on` has the columns of the states, by unit and period. `stake` is as in `Problem`.

    `highs` is a `Highs`, or has its methods for an LP.
    """

    is_whole = True  # so its bounds hold for the problem
    highs: Any
    program: Program
    on: np.ndarray
    stake: np.ndarray

    def to_problem(self, x: np.ndarray) -> np.ndarray:
        """As a point of the problem."""
        return x

    def take_cuts(self) -> None:
        """Catch up with the rows and columns that the problem has gained."""

    def separate(self, at: SolverPoint, network_only: bool = False) -> bool:
        """Whether it gained a row that cuts off the point."""
        raise NotImplementedError

    def completed(self, point: SolverPoint) -> SolverPoint | None:
        """A point with a whole commitment, as one that is worth a dispatch; or None."""
        raise NotImplementedError

    def gives_way(self, point: SolverPoint) -> bool:
        """Whether the point breaks a rule at a penalty, where another LP would have no solution."""
        return False

    def regrets(self) -> np.ndarray:
        """What each unit loses by its present bounds, at the prices of the latest solve."""
        return np.zeros(len(self.on))

    def for_a_dive(self, has_moved: np.ndarray) -> "WorkingLp":
        """A quicker one, if any. `has_moved` tells the units that have been in doubt."""
        return self


class WholeLp(WorkingLp):
    """The whole model."""

    def __init__(self, state: SearchState) -> None:
        self.highs, self._state = state.relaxation.highs, state
        self.program, self.on, self.stake = (
            state.problem.program,
            state.problem.on,
            state.problem.stake,
        )

    def completed(self, point: SolverPoint) -> SolverPoint | None:
        return completed(self.program, self.on, point, self._state.gap, self._state.context)

    def for_a_dive(self, has_moved: np.ndarray) -> WorkingLp:
        return (
            reduced_lp(self._state, has_moved) if self.is_whole and self._state.is_large else self
        )

    def from_problem(self, x: np.ndarray) -> np.ndarray:
        """A point of the problem, in this LP's columns."""
        return self.program.padded(x)

    def separate(self, at: SolverPoint, network_only: bool = False) -> bool:
        state = self._state
        found = state.problem.separate(
            self.to_problem(at.x), math.inf if network_only else state.tolerance
        )
        self.take_cuts()
        return bool(found)


class ReducedLp(WholeLp):
    """Without what is fixed, and without the output that the LP leaves in no doubt.

    Most of a large fleet runs far from the margin. Leaving it out makes each LP many times quicker.
    """

    is_whole = False

    def __init__(self, state: SearchState, smaller: Program, on: np.ndarray) -> None:
        """`smaller` has the problem's columns; those that it fixes are left out, but for `on`."""
        problem, self._state = state.problem, state
        self._whole, self._known_blocks = problem.program, len(problem.program.blocks)
        is_kept = smaller.lower < smaller.upper
        units = is_kept[on].any(axis=1)
        is_kept[on[units]] = True
        self._columns, self._rest = np.flatnonzero(is_kept), np.where(is_kept, 0, smaller.lower)
        self.program = Program()
        self.program.offset = smaller.objective(self._rest)
        self._add_columns(smaller, self._columns)
        self._add_rows(*smaller.stacked())
        self.on, self.stake = (np.cumsum(is_kept) - 1)[on[units]], problem.stake[units]
        self.highs = Highs(self.program, state.context.solvers)

    def to_problem(self, x: np.ndarray) -> np.ndarray:
        point = self._rest.copy()
        point[self._columns[: len(x)]] = x
        return point

    def from_problem(self, x: np.ndarray) -> np.ndarray:
        return self._whole.padded(x)[self._columns]

    def take_cuts(self) -> None:
        new = np.arange(len(self._rest), len(self._whole.cost))
        self._columns = np.append(self._columns, new)
        self._rest = np.append(self._rest, np.zeros(len(new)))
        self._add_columns(self._whole, new)
        self._add_rows(*self._whole.stacked(self._known_blocks))
        self._known_blocks = len(self._whole.blocks)

    def _add_columns(self, of: Program, at: np.ndarray) -> None:
        self.program.add_columns(len(at), of.cost[at], of.lower[at], of.upper[at], of.integer[at])

    def _add_rows(self, rows: sparse.csr_matrix, lower: np.ndarray, upper: np.ndarray) -> None:
        constant = rows @ self._rest
        self.program.add_matrix(
            _REDUCED, rows[:, self._columns], lower - constant, upper - constant
        )


def reduced_lp(state: SearchState, free_units: np.ndarray | None = None) -> WholeLp:
    """Around the LP's solution, within the program's present bounds.

    Units other than the `free_units` keep the LP's states. Where reducing would be no use,
    this returns the whole.
    """
    problem, whole, smaller = state.problem, WholeLp(state), state.problem.program.copy()
    if (relaxed := whole.highs.solve_lp().solution) is None:
        return whole
    if free_units is not None:
        held = problem.on[~free_units]
        held = held[np.abs(relaxed.x[held] - relaxed.x[held].round()) < 1e-6]
        smaller.fix(held, relaxed.x[held].round())
    if smaller.variables:  # a program that joins several has no model of its own
        max_free = state.context.tuning.reduced_outputs_per_period
        settled = _settled_output(problem, smaller, relaxed, max_free)
        smaller.fix(settled, relaxed.x[settled])
    for _ in range(2):
        if (reduced := presolve(smaller, may_grow=True)) is None:
            return whole
        reduced.put_into(smaller, _REDUCED)
        _raise_what_only_helps(smaller)
    whole_numbers = smaller.integer
    smaller.lower[whole_numbers] = np.ceil(smaller.lower[whole_numbers] - 1e-6)
    smaller.upper[whole_numbers] = np.floor(smaller.upper[whole_numbers] + 1e-6)
    return ReducedLp(state, smaller, problem.on) if smaller.has_choices else whole


def _settled_output(
    problem: Problem, program: Program, relaxed: SolverPoint, max_free: int
) -> np.ndarray:
    """Columns for the output of units that stay on, but for those nearest the margin each way."""
    assert relaxed.duals is not None
    model = problem.form.model
    reduced_cost = program.cost - relaxed.duals @ program.stacked()[0]
    steady = np.pad(
        program.lower[problem.on] == program.upper[problem.on], ((0, 0), (1, 1)), "edge"
    )
    steady = steady[:, :-2] & steady[:, 1:-1] & steady[:, 2:]
    number = {unit.name: g for g, unit in enumerate(problem.form.fleet)}
    fills = [(number[g], t - 1, program.column_of[id(v)]) for (g, _, t), v in model.fill_mw.items()]
    above = problem.dispatcher.above
    cells = np.hstack(
        [
            np.array(fills, dtype=int).reshape(-1, 3).T,
            np.vstack([*np.indices(above.shape), above]).reshape(3, -1),
        ]
    )
    unit, period, columns = cells
    is_candidate = steady[unit, period] & (program.lower[columns] < program.upper[columns])
    settled = [columns[:0]]
    for t in range(above.shape[1]):
        of_period = columns[is_candidate & (period == t)]
        for way in (1, -1):
            margin = way * reduced_cost[of_period]
            ranked = np.argsort(margin, kind="stable")[(margin <= 1e-7).sum() :]
            settled.append(of_period[ranked[max_free:]])
    return np.concatenate(settled)


def _raise_what_only_helps(program: Program) -> None:
    """Fix at its upper bound what costs nothing and no row holds down, such as spare output."""
    rows, lower, upper = program.stacked()
    held = np.isfinite(upper) @ (rows > 0) + np.isfinite(lower) @ (rows < 0)
    helps = (held == 0) & (rows.getnnz(axis=0) > 0) & (program.cost == 0) & ~program.integer
    columns = np.flatnonzero(helps & np.isfinite(program.upper))
    program.fix(columns, program.upper[columns])
