"""The CSV files of RTS-GMLC, as published or as a spreadsheet saves them again."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.errors import Findings, InputError, refuse
from cases.formats.field_table import FieldTable
from cases.parsing.cells import BadCell, as_number, as_text, decimal_marks, is_blank
from cases.parsing.delimited import read_csv
from cases.parsing.layout import TOTAL
from cases.parsing.names import squash
from cases.parsing.sheets import Sheet
from cases.parsing.text import read_text

_NOT_GIVEN = ("", "NA")


def name_key(name: str) -> str:
    """A name without its letter case and its kind of punctuation."""
    return re.sub(r"[\W_]+", "_", name.lower())


class SourceTable:
    """One file. Headings are found in any letter case and spacing."""

    def __init__(self, path: Path, findings: Findings, is_by_name: bool = False) -> None:
        """Headings that name elements keep their parts: the unit 1_11 is not 11_1."""
        sheet = read_csv(path, findings)
        rows = [row for row in zip(sheet.row_numbers, sheet.rows, strict=True) if any(row[1])]
        widths = [sum(map(bool, cells)) for _, cells in rows[:30]]
        if not rows:
            raise refuse(sheet.source, "is empty")
        start = next(at for at, width in enumerate(widths) if 2 * width > max(widths))
        (self.header_number, header), self.body = rows[start], rows[start + 1 :]
        self.source, self.header = sheet.source, [as_text(title or "") for title in header]
        if self.body and TOTAL.fullmatch(as_text(self.body[-1][1][0] or "")):
            cause = "this row sums up the others, so it is not used"
            findings.warn(self.source, cause, self.body.pop()[0])
        self.key = name_key if is_by_name else squash
        self.at: dict[str, int] = {}
        for at, title in enumerate(self.header):
            if title and self.at.setdefault(self.key(title), at) != at:
                raise self.error("this column is there twice", title)
        marks = decimal_marks(cell for _, cells in self.body[:200] for cell in cells[1:])
        self.mark = sheet.usual_decimal_mark or (marks.pop() if len(marks) == 1 else None)

    def error(self, cause: str, column: str | None = None) -> InputError:
        return refuse(self.source, cause, self.header_number, column)

    def check_fields(self, fields: FieldTable, kind: str, findings: Findings) -> None:
        """Holds the columns against the format's table. The first column names the rows."""
        known = [name for row in fields.rows_by_kind[kind] for name in row.names]
        patterns = {"*".join(map(squash, name.split("*"))): name for name in known}
        rows, columns = self.rows(), {}
        for key, at in self.at.items():
            title = self.header[at]
            name = next((patterns[p] for p in patterns if fnmatchcase(key, p)), title)
            cells = ((as_text(row.cells[0] or ""), row.text(title)) for row in rows)
            columns[name] = {element: cell for element, cell in cells if cell not in _NOT_GIVEN}
        fields.check(kind, columns, self.source, findings)

    def rows(self) -> list["SourceRow"]:
        return [SourceRow(self, number, cells) for number, cells in self.body]


def read_series(path: Path, findings: Findings) -> pd.DataFrame:
    """A table of numbers, whose headings are kept as they are written."""
    text = read_text(path, findings)
    with suppress(ValueError):  # as published, which is much faster to read
        frame = pd.read_csv(io.StringIO(text), dtype=float, index_col=False)
        if text.startswith("Year,Month,Day,") and np.isfinite(frame.to_numpy()).all():
            return frame.rename(columns=str.strip)
    table = SourceTable(path, findings, is_by_name=True)
    titles = [title for title in table.header if title]
    names = [t.title() if squash(t) in ("year", "month", "day", "period") else t for t in titles]
    return pd.DataFrame([[row[title] for title in titles] for row in table.rows()], None, names)


def as_hourly_sheet(sheet: Sheet) -> Sheet:
    """The data set's series, day-ahead or real-time, as means by hour. Other sheets pass as is."""
    keys = ["Year", "Month", "Day", "Period"]
    if not sheet.rows or list(sheet.rows[0][:4]) != keys:
        return sheet
    try:
        table = pd.DataFrame([row for row in sheet.rows[1:] if any(row)], columns=sheet.rows[0])
        table = table.astype(float).astype(dict.fromkeys(keys, int))
        hour = (table.Period - 1) * 24 // max(24, table.Period.max())
        times = pd.to_datetime(table[keys[:3]]) + pd.to_timedelta(hour, "h")
    except (ValueError, TypeError) as error:
        raise refuse(sheet.source, f"does not follow the RTS-GMLC format: {error}") from None
    means = table.drop(columns=keys).groupby(times).mean()
    rows = [[time, *mw] for time, mw in zip(means.index, means.to_numpy().tolist(), strict=True)]
    first_rows = (pd.Series(table.index).groupby(times).min() + 2).tolist()
    return Sheet(sheet.source, [["timestamp", *means.columns], *rows], [1, *first_rows])


class SourceRow:
    """`row[column]` is a number, and `row.text(column)` a name. A fault says where it is."""

    def __init__(self, table: SourceTable, number: int | None, cells: Sequence[Any]) -> None:
        self.table, self.number, self.cells = table, number, cells

    def error(self, column: str, cause: str) -> InputError:
        return refuse(self.table.source, cause, self.number, column)

    def text(self, column: str, default: str | None = None) -> str:
        """With a default, the column may be missing or blank."""
        at = self.table.at.get(self.table.key(column))
        if at is None and default is None:
            raise self.table.error("this required column is missing", column)
        cell = as_text(self.cells[at]) if at is not None and at < len(self.cells) else ""
        return cell or default or ""

    def code(self, column: str) -> str:
        """The number or name of a bus or an area. pandas writes 101 as 101.0."""
        return re.sub(r"^(\d+)\.0$", r"\1", self.text(column))

    def get(self, column: str) -> float | None:
        """None if the column or the value is not given."""
        return None if self.text(column, "") in _NOT_GIVEN else self[column]

    def __getitem__(self, column: str) -> float:
        if is_blank(cell := self.text(column)):
            raise self.error(column, "is blank, but a number is needed")
        try:
            return as_number(cell, self.table.mark)
        except BadCell as error:
            raise self.error(column, str(error)) from None
