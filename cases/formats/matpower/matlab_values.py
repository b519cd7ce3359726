"""Matrices, and the arithmetic that a MATLAB data file may do with them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

MAX_CELLS = 10_000_000  # in a computed matrix


class NotArithmetic(ValueError):
    """A statement asks for more than arithmetic on data, or its arithmetic is faulty."""


@dataclass(frozen=True)
class Matrix:
    """As written in the file. It may hold text, and its rows may differ in length."""

    rows: list[list[Any]]
    lines: list[int] | None = None  # without them, rows are numbered from 1

    def numbered(self) -> Iterator[tuple[int, list[Any]]]:
        return zip(self.lines or range(1, len(self.rows) + 1), self.rows, strict=True)


Value: TypeAlias = Matrix | np.ndarray


def numbers(value: Value) -> np.ndarray:
    """As an array with two dimensions."""
    if isinstance(value, np.ndarray):
        return value
    if len(set(map(len, value.rows))) > 1:
        raise NotArithmetic("the rows of the matrix differ in length")
    if any(isinstance(cell, str) for row in value.rows for cell in row):
        raise NotArithmetic("text cannot be computed with")
    return np.array(value.rows, dtype=float) if value.rows else np.zeros((0, 0))


def check_cells(*shape: float) -> None:
    if not np.prod(shape, dtype=float) <= MAX_CELLS:
        raise NotArithmetic(f"the result would hold more than {MAX_CELLS:,} values")


def _filled(value: float) -> Callable[..., np.ndarray]:
    def make(rows: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        shape = [*rows.flat, *rows.flat] if columns is None else [rows.item(), columns.item()]
        check_cells(*shape[:2])
        return np.full((int(shape[0]), int(shape[1])), value)

    return make


def _along(reduce: Any, pairwise: Any = None) -> Callable[..., Any]:
    def apply(values: np.ndarray, other: np.ndarray | None = None) -> Any:
        if other is None:
            return reduce(values, axis=int(len(values) == 1))
        check_cells(*np.broadcast_shapes(values.shape, other.shape))
        return pairwise(values, other)

    return apply


def _each(function: Any) -> Callable[[np.ndarray], Any]:
    return lambda values: function(values.astype(float))


CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
CONSTANTS |= {"true": True, "false": False, "eps": 2.0**-52}
_ELEMENTWISE = "sqrt sin cos tan exp log log10 abs floor ceil isinf isnan deg2rad"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _each(getattr(np, name)) for name in _ELEMENTWISE.split()},
    **{f"a{name}": _each(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "sum": _along(np.sum),
    "max": _along(np.nanmax, np.fmax),
    "min": _along(np.nanmin, np.fmin),
    "size": lambda a, *axis: a.shape[int(axis[0].item()) - 1] if axis else a.shape,
    "length": lambda a: max(a.shape) if a.size else 0,
    "find": lambda a: (np.flatnonzero(a.T) + 1.0).reshape((1, -1) if len(a) == 1 else (-1, 1)),
}
# From the loosest binding to the tightest. The range `a:b` comes after the comparisons.
OPERATORS: tuple[dict[str, Any], ...] = (
    {"|": np.logical_or, "||": np.logical_or},
    {"&": np.logical_and, "&&": np.logical_and},
    {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
    | {"==": np.equal, "~=": np.not_equal, "!=": np.not_equal},
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, ".*": np.multiply, "/": np.divide, "./": np.divide},
    {"^": np.power, ".^": np.power},
)


def operate(mark: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left mark right`, as long as that means cell by cell."""
    single = {"*": min(left.size, right.size), "/": right.size, "^": max(left.size, right.size)}
    if mark == "*" and left.shape[1] == len(right) == 1:
        mark = ".*"  # a column times a row
    if single.get(mark, 1) > 1:
        raise NotArithmetic(f"'{mark}' between matrices is not evaluated, unlike '.{mark}'")
    check_cells(*np.broadcast_shapes(left.shape, right.shape))
    function = next(level[mark] for level in OPERATORS if mark in level)
    return function(left.astype(float), right.astype(float))


def positions(index: np.ndarray) -> np.ndarray:
    """Counted from 0, for an index that counts from 1 or is a mask."""
    if index.dtype == bool:
        return np.flatnonzero(index.T)
    if not ((index >= 1) & (index <= MAX_CELLS) & (index % 1 == 0)).all():
        raise NotArithmetic("an index must be a whole number from 1")
    return index.T.ravel().astype(int) - 1


def selected(values: np.ndarray, at: list[np.ndarray]) -> np.ndarray:
    check_cells(*map(len, at))
    if len(at) == 1:
        return values.T.ravel()[at[0]].reshape((1, -1) if len(values) == 1 else (-1, 1))
    return values[np.ix_(*at)]


def assigned(target: Value, at: list[np.ndarray], value: np.ndarray) -> Matrix:
    """`target` with these cells replaced. It grows as needed, and `[]` deletes."""
    values, lines = numbers(target), target.lines if isinstance(target, Matrix) else None
    if len(at) == 1 and min(values.shape) <= 1:
        at = [at[0], np.zeros(1, int)][:: 1 if len(values) > 1 else -1]
    rows, columns = at
    if value.shape == (0, 0):
        axis = int(len(columns) < values.shape[1])
        if axis and len(rows) < len(values):
            raise NotArithmetic("only whole rows or columns can be deleted")
        lines = lines if axis or not lines else np.delete(lines, rows).tolist()
        return Matrix(np.delete(values, at[axis], axis).tolist(), lines)
    shape = np.maximum(values.shape, [index.max(initial=-1) + 1 for index in at])
    check_cells(*np.maximum(shape, list(map(len, at))))
    grown: np.ndarray = np.zeros(shape)
    grown[: len(values), : values.shape[1]] = values
    wanted = len(rows), len(columns)
    if value.size != 1 and value.shape != wanted and not min(value.shape) == min(wanted) <= 1:
        raise NotArithmetic("the two sides differ in size")
    grown[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(wanted)
    return Matrix(grown.tolist(), lines if len(grown) == len(values) else None)
