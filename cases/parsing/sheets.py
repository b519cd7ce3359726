"""A table before and after its cells are read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cases.parsing.cells import decimal_marks
from cases.parsing.names import spellings, squash
from cases.schema import Table

Row: TypeAlias = tuple[int | None, Sequence[Any]]  # its number in the file, and its cells


@dataclass(frozen=True)
class Sheet:
    """Cells as they were found, header and any title included."""

    source: str
    rows: Sequence[Sequence[Any]]
    row_numbers: Sequence[int | None]
    usual_decimal_mark: str | None = "."  # assumed where no cell proves one

    def decimal_mark(self, cells: Iterable[Any]) -> str | None:
        """The one that these cells prove, or else the usual one. None if they prove both."""
        marks = decimal_marks(cells)
        return marks.pop() if len(marks) == 1 else None if marks else self.usual_decimal_mark

    @classmethod
    def from_frame(cls, source: str, frame: pd.DataFrame, table: Table) -> "Sheet":
        named = any(name is not None and name not in frame for name in frame.index.names)
        frame = frame.reset_index() if named else frame
        has_key = any(squash(column) in spellings(table.fields[0]) for column in frame.columns)
        if isinstance(frame.index, pd.DatetimeIndex):
            frame = frame.rename_axis("timestamp").reset_index()
        elif (
            table.index and not has_key and not named and not isinstance(frame.index, pd.RangeIndex)
        ):
            frame = frame.rename_axis(table.index).reset_index()
        cells = frame.astype(object).to_numpy()
        body = np.where(pd.isna(cells), np.array(None), cells).tolist()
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
    times: Sequence[Any] | None = None  # cells that give each row's time
    numbered: bool = True  # False: the column `period` only counts the rows, and `times` decide
    in_utc: bool = False  # the heading of the times says so
    counter: str = ""  # the squashed heading of the period numbers, such as "hour"
    from_zero: bool = False  # they began at 0, and have been raised by 1
    is_series: bool = False  # one value per period and column, so it can be averaged over time
    given: frozenset[str] = frozenset()  # the fields for which some cell holds a value
    energies: tuple[str, ...] = ()  # columns that are still in MWh per row, not in MW
    unused: tuple[str, ...] = ()  # headings of columns of numbers that mean nothing here
    blank_costs: tuple[int, ...] = ()  # positions of the rows whose `cost_linear` is left blank


def is_given(part: object) -> bool:
    """Whether a table comes as a sheet, or is parsed and has rows."""
    return isinstance(part, Sheet) or (isinstance(part, Parsed) and len(part.frame) > 0)


def cells_at(rows: Sequence[Row], at: int) -> list[Any]:
    """One column; a short row counts as blank there."""
    return [row[at] if at < len(row) else None for _, row in rows]
