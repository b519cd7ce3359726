"""A case that is not yet known to be valid."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from cases.errors import Findings
from cases.parsing.sheets import Parsed


@dataclass(frozen=True)
class Draft:
    """Its tables are indexed by position, and a cell that could not be read is blank."""

    tables: dict[str, Parsed]  # rules read them through `parsed`, which keeps track
    step_h: float
    findings: Findings
    kept: Mapping[str, Parsed]  # as they are in the valid case that this one is derived from
    tables_read: set[str] = field(default_factory=set)

    def parsed(self, table: str) -> Parsed:
        self.tables_read.add(table)
        return self.tables[table]

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.parsed(table).frame

    def __setitem__(self, table: str, frame: pd.DataFrame) -> None:
        self.tables[table] = replace(self.tables[table], frame=frame)

    def has(self, table: str) -> bool:
        return len(self.parsed(table).row_numbers) > 0

    def is_unchanged(self, table: str) -> bool:
        return table in self.kept and self.tables[table].frame is self.kept[table].frame

    def reject(
        self, table: str, rows: pd.DataFrame | pd.Series, column: str | None, cause: str
    ) -> None:
        """Report each of these rows, or those of the table for which a series is true.

        `cause` may quote a row's cells, as in "{p_min_mw:g}".
        """
        if isinstance(rows, pd.Series):
            if not rows.to_numpy().any():
                return
            rows = self[table][rows]
        if rows.empty:
            return
        for position, cells in zip(rows.index, rows.to_dict("records"), strict=True):
            self.reject_row(table, position, column, cause.format_map(cells))

    def reject_row(self, table: str, position: int | None, column: str | None, cause: str) -> None:
        parsed = self.parsed(table)
        row = None if position is None else parsed.row_numbers[position]
        self.findings.error(parsed.source, cause, row, column)

    def with_unit(self, table: str, *columns: str) -> pd.DataFrame:
        """The table with these columns of each row's unit, prefixed `unit_`."""
        units = self["units"].drop_duplicates("unit").set_index("unit")
        return self[table].join(units[list(columns)].add_prefix("unit_"), on="unit")
