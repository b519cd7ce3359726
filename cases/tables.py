"""Turn a grid of cells into a typed table, noting every fault and where it is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cases.cells import BadCell, as_text, decimal_marks, is_blank, read_cell
from cases.errors import Findings, nearest, suggestion
from cases.schema import Field, Table

_UNIT_SUFFIX = re.compile(r"_(mw_per_h|mwh|mw|mvar|mva|pu|kv|deg|h)$")
_HEADER_SEARCH_ROWS = 30


@dataclass(frozen=True)
class Sheet:
    """Cells as they were found, header and any title included."""

    source: str
    rows: Sequence[Sequence[Any]]
    row_numbers: Sequence[int | None]
    usual_decimal_mark: str | None = "."  # assumed where no cell proves one

    @classmethod
    def from_frame(cls, source: str, frame: pd.DataFrame, table: Table) -> "Sheet":
        named = any(name is not None and name not in frame for name in frame.index.names)
        frame = frame.reset_index() if named else frame
        has_key = any(squash(column) in _spellings(table.fields[0]) for column in frame.columns)
        if isinstance(frame.index, pd.DatetimeIndex):
            frame = frame.rename_axis("timestamp").reset_index()
        elif (
            table.index and not has_key and not named and not isinstance(frame.index, pd.RangeIndex)
        ):
            frame = frame.rename_axis(table.index).reset_index()
        body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return cls(source, [list(frame.columns), *body], [None, *range(1, len(body) + 1)])

    @classmethod
    def from_records(cls, source: str, records: Sequence[Mapping[str, Any]]) -> "Sheet":
        header = list(dict.fromkeys(key for record in records for key in record))
        body = [[record.get(key) for key in header] for record in records]
        return cls(source, [header, *body], [None, *range(1, len(body) + 1)])


@dataclass(frozen=True)
class Parsed:
    """A typed table that remembers where its rows came from. Bad cells are left blank."""

    source: str
    frame: pd.DataFrame
    row_numbers: Sequence[int | None]
    readable: bool = True  # False: there was no header, so other tables cannot be held against it
    times: Sequence[Any] | None = None  # cells that stand in place of period numbers


def squash(name: object) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", as_text(name).lower())


@cache
def _spellings(field: Field) -> frozenset[str]:
    names = {field.name, _UNIT_SUFFIX.sub("", field.name), *field.aliases}
    names |= {_UNIT_SUFFIX.sub("", alias) for alias in field.aliases}
    return frozenset(squash(name + unit) for name in names for unit in ("", field.unit))


def find_field(fields: Sequence[Field], name: object) -> Field | None:
    squashed = squash(name)
    exact = (field for field in fields if squash(field.name) == squashed)
    return next(exact, None) or next((f for f in fields if squashed in _spellings(f)), None)


@cache
def empty_table(table: Table) -> Parsed:
    columns = {field.name: _typed(field, []) for field in table.fields}
    return Parsed(table.name, pd.DataFrame(columns), [])


def parse_table(table: Table, sheet: Sheet, findings: Findings, quiet: bool = False) -> Parsed:
    """`quiet` passes over unknown columns that resemble no known one without a warning."""
    filled = [
        (number, row)
        for number, row in zip(sheet.row_numbers, sheet.rows, strict=True)
        if not all(map(is_blank, row))
    ]
    start = _header_position(table, [row for _, row in filled[:_HEADER_SEARCH_ROWS]])
    if start is None:
        if filled or table.required:
            needed = ", ".join(field.name for field in table.fields if field.required)
            findings.error(sheet.source, f"no header row found; it must name {needed}")
        return Parsed(sheet.source, empty_table(table).frame, [], readable=not filled)
    header_number, header = filled[start]
    body = [item for item in filled[start + 1 :] if list(item[1]) != list(header)]
    numbers = [number for number, _ in body]
    header, times = _take_times(table, header, [row for _, row in body])
    body = (
        body
        if times is None
        else [(n, _numbered(row, header, k)) for k, (n, row) in enumerate(body, 1)]
    )
    positions = _match_header(table, sheet.source, header_number, header, findings, quiet)
    ragged = _check_widths(sheet.source, header, body, findings)
    cells = {
        name: [row[at] if at < len(row) else None for _, row in body]
        for name, (at, _) in positions.items()
    }
    for name in [name for name, (_, field) in positions.items() if field is table.wide]:
        if table.wide and table.wide.kind == "number" and _is_prose(cells[name]):
            findings.warn(sheet.source, "holds no numbers, so it is not used", header_number, name)
            del positions[name]
    numeric = [name for name, (_, field) in positions.items() if field.kind != "text"]
    marks = decimal_marks(cell for name in numeric for cell in cells[name])
    mark = marks.pop() if len(marks) == 1 else None if marks else sheet.usual_decimal_mark

    columns = {field.name: _typed(field, [field.default] * len(body)) for field in table.fields}
    for name, (_, field) in positions.items():
        if (plain := _plain_numbers(field, cells[name])) is not None:
            columns[name] = plain
            continue
        values = []
        for position, cell in enumerate(cells[name]):
            try:
                values.append(read_cell(field, cell, mark))
            except BadCell as error:
                if position not in ragged:
                    findings.error(sheet.source, str(error), numbers[position], name)
                values.append(None)
        columns[name] = _typed(field, values)
    return Parsed(sheet.source, pd.DataFrame(columns), numbers, times=times)


def _take_times(
    table: Table, header: Sequence[Any], rows: Sequence[Sequence[Any]]
) -> tuple[Sequence[Any], list[Any] | None]:
    """The header with its column of periods named so, and its cells if they are times."""
    if "period" not in table.key:
        return header, None
    period = next(field for field in table.fields if field.name == "period")
    titles = ["" if is_blank(title) else squash(title) for title in header]
    candidates = [at for at, title in enumerate(titles) if title in _spellings(period)]
    candidates += [at for at, title in enumerate(titles) if _is_time_title(title)]
    if not candidates:
        return header, None
    at = candidates[0]
    cells = [row[at] if at < len(row) else None for row in rows]
    renamed = [*header[:at], "period", *header[at + 1 :]]
    if not any(
        isinstance(cell, date | time) or re.search(r"\d[-/:]\d|\d\.\d+\.\d", str(cell))
        for cell in cells
    ):
        return renamed, None
    return renamed, cells


def _is_time_title(squashed: str) -> bool:
    return bool(
        re.fullmatch(
            r"(start|local|utc)?(date|time|datetime|timestamp|snapshot)s?(utc|local)?", squashed
        )
    )


def _numbered(row: Sequence[Any], header: Sequence[Any], number: int) -> list[Any]:
    at = header.index("period")
    return [*row[:at], number, *row[at + 1 :]]


def _header_position(table: Table, rows: Sequence[Sequence[Any]]) -> int | None:
    """The first of the rows that name most fields; anything above it is a title."""

    def score(row: Sequence[Any]) -> tuple[int, bool]:
        names = [cell for cell in row if not is_blank(cell)]
        texts = (name for name in names[:60] if isinstance(name, str))
        known = len({field for name in texts if (field := find_field(table.fields, name))})
        known += "period" in table.key and any(_is_time_title(squash(name)) for name in names[:60])
        return known, len(names) > 1

    scores = [score(row) for row in rows]
    return scores.index(max(scores)) if scores and max(scores)[0] else None


def _match_header(
    table: Table,
    source: str,
    row: int | None,
    header: Sequence[Any],
    findings: Findings,
    quiet: bool,
) -> dict[str, tuple[int, Field]]:
    positions: dict[str, tuple[int, Field]] = {}
    named = [(at, as_text(cell)) for at, cell in enumerate(header) if not is_blank(cell)]
    exact = {squash(title) for _, title in named}
    unknown = []
    for at, title in named:
        if table.name != "demand" and "period" in table.key and _is_time_title(squash(title)):
            continue  # beside period numbers, times are only a label
        field = find_field(table.fields, title)
        is_alias = field is not None and squash(field.name) != squash(title)
        if field and is_alias and table.wide and at > 0:
            field = None  # a plant may well be called "T"
        if field and is_alias and (squash(field.name) in exact or field.name in positions):
            # "name" beside "unit" is a label, but "Pmax" beside "p_max_mw" is a conflict.
            field = None if field.kind == "text" else field
        name, field = (field.name, field) if field else (title, table.wide)
        if field is None:
            unknown.append(title)
        elif name in positions:
            findings.error(source, f"'{title}' is a second column for {name}", row, title)
        else:
            positions[name] = (at, field)
    absent = [field for field in table.fields if field.name not in positions]
    for title in unknown:
        if meant := resembling(title, absent):
            findings.error(source, f"unknown column; did you mean '{meant}'?", row, title)
        elif not quiet:
            hint = suggestion(title, (field.name for field in table.fields))
            findings.warn(source, f"unknown column, not used{hint}", row, title)
    for field in absent:
        if field.required:
            findings.error(source, "this required column is missing", row, field.name)
    return positions


def resembling(title: str, fields: Sequence[Field]) -> str | None:
    """The field that an unknown name was probably meant to be."""
    names = {spelling: field.name for field in fields for spelling in sorted(_spellings(field))}
    match = nearest(squash(title), (name for name in names if len(name) > 2), cutoff=0.72)
    return names[match] if match else None


def _check_widths(
    source: str,
    header: Sequence[Any],
    body: Sequence[tuple[int | None, Sequence[Any]]],
    findings: Findings,
) -> set[int]:
    """Report values that stand under no heading. Returns the positions of those rows."""
    # A nameless first column is the row index that pandas and R write.
    nameless = [at for at, cell in enumerate(header) if is_blank(cell) and at > 0]
    ragged = set()
    for position, (number, row) in enumerate(body):
        extra = [row[at] for at in nameless if at < len(row)] + list(row[len(header) :])
        if stray := [cell for cell in extra if not is_blank(cell)]:
            cause = f"'{stray[0]}' stands under no heading; is there a separator too many?"
            findings.error(source, cause, number)
            ragged.add(position)
    return ragged


def _is_prose(cells: list[Any]) -> bool:
    """Whether a column holds only words, as notes do. A marker such as NaN or #N/A is no note."""
    filled = [cell for cell in cells[:200] if not is_blank(cell)]
    words = (
        isinstance(cell, str) and re.match(r"(?!nan|inf|null|none)[^\W\d]{2}", cell, re.I)
        for cell in filled
    )
    return bool(filled) and all(words)


def _plain_numbers(field: Field, cells: list[Any]) -> np.ndarray | None:
    """The column at once, if it holds nothing but valid numbers."""
    if field.kind != "number" or not set(map(type, cells)) <= {float}:
        return None
    values = np.array(cells, dtype=float)
    valid = (
        (values >= field.at_least)
        & (values <= field.at_most)
        & ((values > 0) | (not field.positive))
    )
    return values if valid.all() else None


def _typed(field: Field, values: list[Any]) -> np.ndarray:
    if field.kind == "text":
        return np.array([value or "" for value in values], dtype=object)
    if field.kind == "flag" and (field.default is not None or field.required):
        return np.array([bool(value) for value in values], dtype=bool)
    if field.kind == "integer" and field.required:
        return np.array([value or 0 for value in values], dtype=np.int64)
    return np.array([np.nan if value is None else value for value in values], dtype=float)


def parse_settings(
    fields: Sequence[Field], source: str, given: Mapping[str, Any], findings: Findings
) -> dict[str, Any]:
    settings = {field.name: field.default for field in fields}
    for key, cell in given.items():
        field = find_field(fields, key)
        if field is None:
            findings.error(source, f"unknown setting '{key}'{suggestion(key, settings)}")
            continue
        try:
            settings[field.name] = read_cell(field, cell)
        except BadCell as error:
            findings.error(source, f"setting {field.name}: {error}")
    return settings
