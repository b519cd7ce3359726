"""An optimisation problem as arrays: the compiled model, plus the cuts added to it."""

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

ABSENT = -1  # in an array of columns: no such variable, and its value reads as 0


@dataclass(frozen=True, eq=False)
class RowKind:
    """What some rows are. Whoever adds them declares it once; others import it to find them."""

    name: str
    _: KW_ONLY
    approximate: bool = False  # they guide the search, but are no part of the true problem
    of_network: bool = False  # they stand for the limits or the losses of the grid
    is_local: bool = False  # they may remove true schedules, so no bound may rest on them
    is_cap: bool = False  # an upper limit on a sum that may hold squared outputs


@dataclass(frozen=True)
class Rows:
    """A block of rows of one kind. `keys` name them, if anyone needs to tell them apart."""

    kind: RowKind
    keys: Sequence[Hashable]
    matrix: sparse.csr_matrix
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Definition:
    """Makes the columns `outputs[k]` equal `function(inputs[k], constants[k])`, for every k.

    The function is smooth, and maps two CasADi vectors to a list of expressions.
    """

    outputs: np.ndarray
    inputs: np.ndarray
    constants: np.ndarray
    function: Callable[[Any, Any], Sequence[Any]]


@dataclass(frozen=True)
class SolverPoint:
    """A row's dual is the change in the objective per unit rise of its bounds."""

    x: np.ndarray
    objective: float
    duals: np.ndarray | None = None
    bound_duals: np.ndarray | None = None


def values(x: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.where(columns == ABSENT, 0.0, x[columns])


class Program:
    """Minimise `cost @ x + offset` subject to the rows, the bounds and the definitions."""

    def __init__(self) -> None:
        self.cost, self.lower, self.upper = np.zeros(0), np.zeros(0), np.zeros(0)
        self.integer = np.zeros(0, dtype=bool)
        self.offset = 0.0
        self.blocks: list[Rows] = []
        self.definitions: list[Definition] = []
        self.column_of: dict[int, int] = {}  # by the id of a Pyomo variable
        self.variables: Sequence[Any] = ()  # the Pyomo variables of the first columns

    @property
    def row_count(self) -> int:
        return sum(len(block.lower) for block in self.blocks)

    @property
    def has_choices(self) -> bool:
        return bool((self.integer & (self.lower < self.upper)).any())

    def objective(self, x: np.ndarray) -> float:
        return float(self.cost[: len(x)] @ x + self.offset)

    def copy(self, keep: Callable[[Rows], bool] = lambda block: True) -> "Program":
        other = copy.copy(self)
        for name in ("cost", "lower", "upper", "integer", "definitions"):
            setattr(other, name, getattr(self, name).copy())
        other.blocks = [block for block in self.blocks if keep(block)]
        return other

    def columns(self, variables: Iterable[Any]) -> np.ndarray:
        return np.array([self.column_of[id(variable)] for variable in variables], dtype=int)

    def columns_by_period(
        self, variables: Any, names: Sequence[Hashable], periods: range
    ) -> np.ndarray:
        """The columns of a Pyomo variable that is indexed by (name, period); else ABSENT."""
        found = {key: self.column_of[id(variable)] for key, variable in variables.items()}
        if not found:
            return np.full((len(names), len(periods)), ABSENT)
        table = [[found.get((name, t), ABSENT) for t in periods] for name in names]
        return np.array(table, dtype=int).reshape(len(names), len(periods))

    def add_columns(
        self,
        shape: int | tuple[int, ...],
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> np.ndarray:
        columns = len(self.cost) + np.arange(np.prod(shape), dtype=int).reshape(shape)
        for name, given in (
            ("cost", cost),
            ("lower", lower),
            ("upper", upper),
            ("integer", integer),
        ):
            setattr(self, name, np.append(getattr(self, name), np.broadcast_to(given, shape)))
        return columns

    def add_rows(
        self,
        kind: RowKind,
        columns: np.ndarray,
        coefficients: ArrayLike,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        keys: Sequence[Hashable] = (),
    ) -> None:
        """One row for each row of `columns`, which may hold ABSENT."""
        data = np.broadcast_to(np.asarray(coefficients, dtype=float), columns.shape)
        used = (columns != ABSENT) & (data != 0)
        entries = data[used], (np.nonzero(used)[0], columns[used])
        matrix = sparse.csr_matrix(entries, shape=(len(columns), len(self.cost)))
        self.add_matrix(kind, matrix, lower, upper, keys)

    def add_matrix(
        self,
        kind: RowKind,
        matrix: sparse.csr_matrix,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        keys: Sequence[Hashable] = (),
    ) -> None:
        if count := matrix.shape[0]:
            low, high = (np.broadcast_to(side, count).astype(float) for side in (lower, upper))
            self.blocks.append(Rows(kind, keys, matrix, low, high))

    def add_terms(
        self, kind: RowKind, column_by_key: Mapping[Any, Sequence[int]], factor: float
    ) -> None:
        """Put further columns into existing rows. Only for a copy that no solver has seen."""
        for position, block in enumerate(self.blocks):
            if block.kind is kind:
                terms = [
                    (row, column)
                    for row, key in enumerate(block.keys)
                    for column in column_by_key.get(key, ())
                ]
                rows, columns = np.array(terms, dtype=int).reshape(-1, 2).T
                added = sparse.csr_matrix(
                    (np.full(len(rows), factor), (rows, columns)),
                    (len(block.lower), len(self.cost)),
                )
                self.blocks[position] = replace(block, matrix=self._widened(block.matrix) + added)

    def _widened(self, matrix: sparse.csr_matrix) -> sparse.csr_matrix:
        parts = matrix.data, matrix.indices, matrix.indptr
        return sparse.csr_matrix(parts, shape=(matrix.shape[0], len(self.cost)))

    def fix(self, columns: np.ndarray, at: ArrayLike) -> None:
        self.lower[columns] = self.upper[columns] = at

    def with_choices_of(self, x: np.ndarray) -> "Program":
        """A copy with every integer fixed as in `x`, rounded."""
        fixed = self.copy()
        fixed.fix(np.flatnonzero(self.integer), self.padded(x)[self.integer].round())
        return fixed

    @contextmanager
    def with_trial_bounds(self) -> Iterator[None]:
        """Changes to the bounds within this block are undone. New columns keep theirs."""
        lower, upper = self.lower, self.upper
        self.lower, self.upper = lower.copy(), upper.copy()
        try:
            yield
        finally:
            self.lower = np.append(lower, self.lower[len(lower) :])
            self.upper = np.append(upper, self.upper[len(upper) :])

    def stacked(
        self, first_block: int = 0, keep: Callable[[Rows], bool] = lambda block: True
    ) -> tuple[sparse.csr_matrix, np.ndarray, np.ndarray]:
        """The rows as one matrix, with their lower and upper bounds."""
        blocks, width = list(filter(keep, self.blocks[first_block:])), len(self.cost)
        if not blocks:
            return sparse.csr_matrix((0, width)), np.zeros(0), np.zeros(0)
        return (
            sparse.vstack([self._widened(block.matrix) for block in blocks], format="csr"),
            np.concatenate([block.lower for block in blocks]),
            np.concatenate([block.upper for block in blocks]),
        )

    def spans(self, kind: RowKind | None = None) -> Iterator[tuple[Rows, slice]]:
        """Each block of a kind, with its place among all rows."""
        start = 0
        for block in self.blocks:
            if kind in (None, block.kind):
                yield block, slice(start, start + len(block.lower))
            start += len(block.lower)

    def of_kind(self, kind: RowKind, row_values: np.ndarray) -> np.ndarray:
        return np.concatenate([row_values[:0], *(row_values[span] for _, span in self.spans(kind))])

    def by_key(self, kind: RowKind, row_values: np.ndarray) -> dict[Any, float]:
        return {
            key: value
            for block, span in self.spans(kind)
            for key, value in zip(block.keys, row_values[span].tolist(), strict=True)
        }

    def padded(self, x: np.ndarray) -> np.ndarray:
        """`x` with a value for each column that was added since."""
        return np.append(x, np.clip(0.0, self.lower[len(x) :], self.upper[len(x) :]))
