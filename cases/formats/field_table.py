"""One table of a format's fields, each of which is read, harmless, warned of or refused.

    FIELDS = FieldTable({
        "generator": [
            read("bus, p_max, ramp_*"),
            warned("droop", "frequency response is not modelled"),
            refused("sign", "a sign of its own is not modelled", default=1),
        ],
        EVERY_KIND: [harmless("name, comment")],
    })

Names are parted by commas, and may hold a shell's wildcards. A field in no row is warned of, so
that a new version of the format cannot pass in silence.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, Literal

import numpy as np
import pandas as pd

from cases.errors import Findings, listed, suggestion
from cases.parsing.cells import as_flag, as_number, as_text, is_blank

EVERY_KIND = "*"  # rows for all kinds of element; a kind's own rows come first


@dataclass(frozen=True)
class Row:
    treatment: Literal["read", "harmless", "warned", "refused"]
    fields: str
    cause: str = ""
    default: Any = None  # the value that has no effect; a tuple if there are several

    @property
    def names(self) -> list[str]:
        return [name.strip() for name in self.fields.split(",")]


def read(fields: str) -> Row:
    """Fields that the reader takes into the case, or judges itself."""
    return Row("read", fields)


def harmless(fields: str) -> Row:
    """Labels, results, and whatever else cannot change a schedule."""
    return Row("harmless", fields)


def warned(fields: str, cause: str = "is not modelled", default: Any = 0) -> Row:
    """Fields that are left out with a warning, unless blank or at `default`."""
    return Row("warned", fields, cause, default)


def refused(fields: str, cause: str = "is not modelled", default: Any = 0) -> Row:
    """Fields that are an error, unless blank or at `default`."""
    return Row("refused", fields, cause, default)


class FieldTable:
    def __init__(self, rows_by_kind: Mapping[str, Sequence[Row]]) -> None:
        self.rows_by_kind = rows_by_kind

    def _named_rows(self, kind: str) -> Iterator[tuple[str, Row]]:
        for row in (*self.rows_by_kind.get(kind, ()), *self.rows_by_kind.get(EVERY_KIND, ())):
            yield from ((name, row) for name in row.names)

    def row(self, kind: str, field: str) -> Row | None:
        """The first row that names the field."""
        rows = self._named_rows(kind)
        return next((row for name, row in rows if field == name or fnmatchcase(field, name)), None)

    def names(self, kind: str, treatment: str) -> list[str]:
        return [name for name, row in self._named_rows(kind) if row.treatment == treatment]

    def check(
        self,
        kind: str,
        columns: Mapping[str, Mapping[Any, Any]],
        source: str,
        findings: Findings,
        row_numbers: Mapping[Any, int | None] | None = None,
    ) -> None:
        """Reports, once each, the fields in use that are warned of, refused or in no row.

        `columns` has each field's values by element, as a DataFrame or `by_field` gives them. A
        value may be a series. An element without a name, such as a header, is keyed by "".
        """
        for field, values in columns.items():
            row = self.row(kind, str(field))
            if row and row.treatment in ("read", "harmless"):
                continue
            default = row.default if row else None
            if not (users := [name for name, value in values.items() if differs(value, default)]):
                continue
            if row is None:
                unused = [name for name in self.names(kind, "read") if name not in columns]
                hint = suggestion(str(field), (name for name in unused if "*" not in name))
                row = warned(field, f"is not known, so it is not used{hint}")
            names = listed((f"'{name}'" for name in users if name != ""), 4)
            report = findings.error if row.treatment == "refused" else findings.warn
            cause = f"{names}: {row.cause}" if names else row.cause
            report(source, cause, (row_numbers or {}).get(users[0]), str(field))


def by_field(records: Iterable[tuple[Any, Mapping[str, Any]]]) -> dict[str, dict[Any, Any]]:
    """Named records, such as JSON objects, as the columns that `FieldTable.check` takes."""
    columns: dict[str, dict[Any, Any]] = {}
    for name, record in records:
        for field, value in record.items():
            columns.setdefault(field, {})[name] = value
    return columns


def differs(value: Any, default: Any) -> bool:
    """Whether a cell, or any part of a list or an object, is neither blank nor the default."""
    if isinstance(value, Mapping | list | tuple | np.ndarray):
        parts = value.values() if isinstance(value, Mapping) else value
        return any(differs(part, default) for part in parts)
    if is_blank(value) or pd.isna(value) is True:
        return False
    defaults = default if isinstance(default, tuple) else (default,)
    return not any(_equals(value, usual) for usual in defaults)


def _equals(cell: Any, usual: Any) -> bool:
    """Text counts as the number or flag that it spells."""
    if not isinstance(cell, str) or usual is None:
        return bool(cell == usual)
    if isinstance(usual, str):
        return as_text(cell).lower() == usual.lower()
    for parse in (float, as_flag, as_number):
        try:
            return bool(parse(cell) == usual)
        except ValueError:
            continue
    return False
