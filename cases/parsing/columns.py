"""Read one column of cells into an array in its field's own unit."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cases.parsing.cells import BadCell, Percent, as_number, is_blank, read_cell
from cases.parsing.conversions import Conversion, conversion, refusal
from cases.parsing.headings import Column
from cases.parsing.quantities import factor, quantity, rounded
from cases.schema import Field, Table

_BEYOND_DIGITS = re.compile(r"[^\d\s.,'eE+\-]")
_WITH_UNIT = re.compile(
    r"([+\-\u2212]?)\s*([$€£¥₹]?)\s*([\d.,][\d\s.,'\u2019]*?)\s*([^\d\s.,'].*)?"
)


@dataclass(frozen=True)
class WithUnit:
    """A cell such as "10%" or "$1,200"."""

    number: Any
    unit: str


def split_units(field: Field, cells: list[Any]) -> list[Any]:
    """The cells, with those that carry a unit of their own as `WithUnit`."""
    kinds = set(map(type, cells))
    if field.kind != "number" or not kinds & {str, Percent}:
        return cells
    if Percent in kinds or _BEYOND_DIGITS.search("".join(c for c in cells if type(c) is str)):
        return [_split(field, cell) for cell in cells]
    return cells


def _split(field: Field, cell: Any) -> Any:
    if isinstance(cell, Percent):
        return WithUnit(rounded(100 * cell), "%")
    found = _WITH_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) else None
    if not found or bool(found[2]) == bool(found[4]) or not quantity(unit := found[2] or found[4]):
        return cell
    is_currency = "$" in field.unit and factor(unit, "$") == 1  # a number format, not a unit
    return found[1] + found[3] if is_currency else WithUnit(found[1] + found[3], unit)


def read_column(
    table: Table,
    column: Column,
    cells: list[Any],
    decimal_mark: str | None,
    base: Callable[[str], np.ndarray | None],
    report: Callable[[int, str], None],
) -> tuple[np.ndarray, set[Conversion]]:
    """The values, blank where a cell is bad, and the conversions that were applied.

    `base(name)` gives the values that a share refers to. `report(position, cause)` takes faults.
    """
    field, usual = column.field, column.conversion or Conversion()
    if usual == Conversion() and (plain := _plain_numbers(field, cells)) is not None:
        return plain, set()
    values, applied = [], set()
    for position, cell in enumerate(cells):
        try:
            converted, unit = usual, column.unit
            if isinstance(cell, WithUnit):
                converted, unit, cell = _own_conversion(table, column, cell), cell.unit, cell.number
            if converted is not usual or (column.conversion and not is_blank(cell)):
                applied.add(converted)
                whole = base(converted.share_of) if converted.share_of else None
                if converted.share_of and whole is None:
                    raise BadCell(f"'{unit}' needs {converted.share_of}, which is not given here")
                share = as_number(cell, decimal_mark) * converted.factor
                cell = rounded(share if whole is None else share * np.nan_to_num(whole[position]))
            values.append(read_cell(field, cell, decimal_mark))
        except BadCell as error:
            report(position, str(error))
            values.append(None)
    return typed(field, values), applied


def _own_conversion(table: Table, column: Column, cell: WithUnit) -> Conversion:
    if column.conversion and factor(cell.unit, column.unit) == 1:
        return replace(column.conversion)
    if (converted := conversion(table, column.field, cell.unit)) is None or converted.is_energy:
        raise BadCell(refusal(column.field, cell.unit))
    if column.conversion and column.conversion != converted:
        raise BadCell(f"is in {cell.unit}, but its heading says {column.unit}")
    return converted


def _plain_numbers(field: Field, cells: list[Any]) -> np.ndarray | None:
    """The column at once, if it holds nothing but valid numbers."""
    if field.kind != "number" or not set(map(type, cells)) <= {float}:
        return None
    values = np.array(cells, dtype=float)
    valid = (values >= field.at_least) & (values <= field.at_most)
    valid &= (values > 0) | (not field.positive)
    return values if valid.all() else None


def typed(field: Field, values: Sequence[Any]) -> np.ndarray:
    if field.kind == "text":
        return np.array([value or "" for value in values], dtype=object)
    if field.kind == "flag" and (field.default is not None or field.required):
        return np.array([bool(value) for value in values], dtype=bool)
    if field.kind == "integer" and field.required:
        return np.array([value or 0 for value in values], dtype=np.int64)
    return np.array([np.nan if value is None else value for value in values], dtype=float)
