"""A case that is not yet known to be valid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cases.errors import Findings
from cases.parsing.sheets import Parsed


@dataclass(frozen=True)
class Draft:
    """Its tables are indexed by position, and a cell that could not be read is blank."""

    parsed: Mapping[str, Parsed]
    settings: Mapping[str, Any]
    findings: Findings

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.parsed[table].frame

    def has(self, table: str) -> bool:
        return len(self.parsed[table].row_numbers) > 0

    def reject(self, table: str, rows: pd.DataFrame, column: str | None, cause: str) -> None:
        """Report each of these rows. `cause` may quote a row's cells, as in "{p_min_mw:g}"."""
        if rows.empty:
            return
        for position, cells in zip(rows.index, rows.to_dict("records"), strict=True):
            self.reject_row(table, position, column, cause.format_map(cells))

    def reject_row(self, table: str, position: int | None, column: str | None, cause: str) -> None:
        parsed = self.parsed[table]
        row = None if position is None else parsed.row_numbers[position]
        self.findings.error(parsed.source, cause, row, column)

    def with_unit(self, table: str, *columns: str) -> pd.DataFrame:
        """The table with these columns of each row's unit, prefixed `unit_`."""
        units = self["units"].drop_duplicates("unit").set_index("unit")
        return self[table].join(units[list(columns)].add_prefix("unit_"), on="unit")
