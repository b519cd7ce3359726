"""Turn one cell, as a person or a spreadsheet wrote it, into a value."""

import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from cases.schema import LARGEST_NUMBER, Field

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "on", "1", "1.0", "1,0", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "f", "off", "0", "0.0", "0,0", "falsch", "faux"), False),
}
_GROUP_MARKS = r" '\u2019\u00a0\u202f\u2009"
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(rf"[+-]?[1-9]\d{{0,2}}([,{_GROUP_MARKS}]\d{{3}})+(\.\d*)?"),
    ",": re.compile(rf"[+-]?[1-9]\d{{0,2}}([.{_GROUP_MARKS}]\d{{3}})+(,\d*)?"),
}
_FORMULA = re.compile(r"'*[=+\-@]")
_INVISIBLE = str.maketrans("\u00a0", " ", "\ufeff\u200b\u200e\u200f")


class BadCell(ValueError):
    """The cell does not hold what its column needs."""


class Percent(float):
    """A number that a workbook shows as a percentage: 0.1 for 10%."""


def escape_text(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_text(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def _readings(text: str) -> dict[str, float]:
    """Its value with each decimal mark that makes it a number."""
    found = {}
    for mark, other in ((".", ","), (",", ".")):
        is_grouped = _GROUPED[mark].fullmatch(text)
        bare = re.sub(f"[{other}{_GROUP_MARKS}]", "", text) if is_grouped else text
        if other not in bare and _PLAIN.fullmatch(plain := bare.replace(mark, ".")):
            found[mark] = float(plain)
    return found


def _tidy_number(cell: str) -> str:
    return as_text(cell).removeprefix("'").replace("\u2212", "-")


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove: 0,5 proves the comma, 1,500 proves nothing."""
    texts = map(_tidy_number, {cell for cell in cells if isinstance(cell, str)})
    return {mark for found in map(_readings, texts) if len(found) == 1 for mark in found}


def as_number(cell: object, decimal_mark: str | None = ".") -> float:
    """`decimal_mark` settles cells such as 1,500; with None they are refused."""
    if type(cell) is float:
        value = cell
    elif isinstance(cell, str):
        value = _number_from_text(_tidy_number(cell), decimal_mark)
    elif isinstance(cell, Real) and not isinstance(cell, bool):
        value = float(cell) if abs(cell) < 1e300 else math.inf  # type: ignore[operator]
    else:
        raise BadCell(f"'{cell}' is not a number")
    if not math.isfinite(value):
        raise BadCell(f"'{cell}' is not a finite number; for no limit, leave the cell blank")
    if abs(value) > LARGEST_NUMBER:
        raise BadCell(f"{cell} is too large (above {LARGEST_NUMBER:g})")
    return value


def _number_from_text(text: str, decimal_mark: str | None) -> float:
    if decimal_mark == "." and _PLAIN.fullmatch(text):
        return float(text)
    if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return math.nan
    if not (readings := _readings(text)):
        raise BadCell(f"'{text}' is not a number")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if decimal_mark is None:
        raise BadCell(
            f"'{text}' could be {readings['.']:g} or {readings[',']:g}; write it without a "
            "thousands separator, or with another number of decimals"
        )
    return readings[decimal_mark]


def as_flag(cell: object) -> bool:
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    try:
        return _FLAGS[as_text(cell).lower()]
    except KeyError:
        raise BadCell(f"'{cell}' is not true or false (yes, no, 1 and 0 also do)") from None


def read_cell(field: Field, cell: object, decimal_mark: str | None = ".") -> Any:
    """The value of a cell of this field; its default if the cell is blank."""
    if is_blank(cell):
        if field.required:
            raise BadCell("is blank, but a value is required")
        return field.default
    if isinstance(cell, list | dict):
        raise BadCell("holds several values, where one is needed")
    if field.kind == "text":
        text = as_text(cell)
        if field.choices and text.lower() not in field.choices:
            raise BadCell(f"'{text}' is not one of {', '.join(field.choices)}")
        return text.lower() if field.choices else text
    if field.kind == "flag":
        return as_flag(cell)
    value = as_number(cell, decimal_mark)
    if field.positive and value <= 0:
        raise BadCell(f"{value:g} must be above 0")
    if value < field.at_least:
        raise BadCell(f"{value:g} must be at least {field.at_least:g}")
    if value > field.at_most:
        raise BadCell(f"{value:g} must be at most {field.at_most:g}")
    if field.kind == "integer":
        if not value.is_integer():
            raise BadCell(f"{value:g} is not a whole number")
        return int(value)
    return value
