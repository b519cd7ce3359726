"""Turn a grid of cells into a typed table, noting every fault and where it is."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cases.errors import Findings, suggestion
from cases.parsing import layout
from cases.parsing.cells import BadCell, as_text, is_blank, read_cell
from cases.parsing.columns import WithUnit, read_column, split_units, typed
from cases.parsing.conversions import CAPACITY, Conversion
from cases.parsing.headings import Column, match_header, read_heading, report_headings
from cases.parsing.names import find_field, squash
from cases.parsing.quantities import without_brackets
from cases.parsing.sheets import Parsed, Row, Sheet, cells_at
from cases.parsing.time_columns import TimeColumns, find_time_columns
from cases.schema import Field, Table
from cases.schema.fields import SETTINGS


@cache
def empty_table(table: Table) -> Parsed:
    columns = {field.name: typed(field, []) for field in table.fields}
    return Parsed(table.name, pd.DataFrame(columns), [])


def parse_table(
    table: Table,
    sheet: Sheet,
    findings: Findings,
    quiet: bool = False,
    owners: Mapping[str, float] | None = None,
) -> Parsed:
    """Read a sheet as this table, in its fields' units. Faults go to `findings`.

    `quiet` passes over unknown columns that resemble no known one without a warning. `owners` are
    the known names of a wide table's columns, each with the MW that 100% means there, or NaN.
    """
    if found := layout.header_and_body(table, sheet, findings):
        return _Reading(table, sheet, *found, owners or {}, findings).parsed(quiet)
    is_filled = not all(all(map(is_blank, row)) for row in sheet.rows)
    if is_filled or table.required:
        needed = ", ".join(field.name for field in table.fields if field.required)
        findings.heading_error(sheet.source, f"no header row found; it must name {needed}")
    return Parsed(sheet.source, empty_table(table).frame, [], readable=not is_filled)


class _Reading:
    """One table whose header and body have been found."""

    def __init__(
        self,
        table: Table,
        sheet: Sheet,
        header: Row,
        body: list[Row],
        owners: Mapping[str, float],
        findings: Findings,
    ) -> None:
        self.table, self.sheet, self.body, self.findings = table, sheet, body, findings
        self.source, self.header_number = sheet.source, header[0]
        self.titles = {at: as_text(cell) for at, cell in enumerate(header[1]) if not is_blank(cell)}
        self.owners = {name.casefold(): mw for name, mw in owners.items()} | dict(owners)
        self.ragged = layout.ragged_rows(self.source, header[1], body, findings)
        self.values: dict[str, np.ndarray] = {}
        self.energies: list[str] = []

    def parsed(self, quiet: bool) -> Parsed:
        table, body = self.table, self.body
        when = self._time_columns()
        columns, unknown = self._columns(when, quiet)
        cells = {name: split_units(c.field, cells_at(body, c.at)) for name, c in columns.items()}
        numeric = (cell for n, c in columns.items() if c.field.kind != "text" for cell in cells[n])
        mark = self.sheet.decimal_mark(c.number if type(c) is WithUnit else c for c in numeric)
        from_zero = "period" in cells and _counts_from_zero(cells["period"])
        if from_zero:
            cells["period"] = list(map(_raised, cells["period"]))
        # The columns that shares refer to are required ones, so those come first.
        for name in sorted(columns, key=lambda name: not columns[name].field.required):
            self._read(name, columns[name], cells[name], mark)
        frame = {field.name: typed(field, [field.default] * len(body)) for field in table.fields}
        frame |= {name: self.values[name] for name in columns}
        numbered = when.times is None or when.counter is not None
        if not numbered:
            frame["period"] = np.arange(1, len(body) + 1)
        counter = "" if when.counter is None else self.titles.get(when.counter, "")
        return Parsed(
            self.source,
            pd.DataFrame(frame),
            [number for number, _ in body],
            times=when.times,
            numbered=numbered,
            in_utc=when.in_utc,
            counter=squash(without_brackets(counter)),
            from_zero=from_zero,
            is_series=table.wide is not None and table.wide.kind == "number",
            given=frozenset(name for name in columns if not all(map(is_blank, cells[name]))),
            energies=tuple(self.energies),
            blank_costs=tuple(k for k, c in enumerate(cells.get("cost_linear", ())) if is_blank(c)),
            unused=tuple(
                t for at, t in unknown.items() if layout.holds_numbers(cells_at(body, at))
            ),
        )

    def _time_columns(self) -> TimeColumns:
        if "period" not in self.table.key:
            return TimeColumns(frozenset(), None, None)

        def holds_other(at: int, title: str) -> bool:
            if title in self.owners and title != "period":
                return at > 0
            column = read_heading(self.table, title)
            return column is not None and column.field.name not in ("period", "timestamp")

        reserved = [at for at, title in self.titles.items() if holds_other(at, title)]
        return find_time_columns(self.titles, self.body, reserved)

    def _columns(self, when: TimeColumns, quiet: bool) -> tuple[dict[str, Column], dict[int, str]]:
        table, number = self.table, self.header_number

        def report(cause: str, title: str) -> None:
            self.findings.heading_error(self.source, cause, number, title)

        titles = {at: title for at, title in self.titles.items() if at not in when.used}
        columns, unknown = match_header(table, titles, self.owners, report)
        period = find_field(table.fields, "period")
        if period and when.counter is not None:
            columns = {"period": Column(when.counter, "period", period)} | columns
        if when.times is not None:
            table = replace(table, fields=tuple(f for f in table.fields if f is not period))
        report_headings(table, self.source, number, columns, unknown.values(), self.findings, quiet)
        if table.wide and table.wide.kind == "number":
            self._drop_notes_and_totals(columns)
        return columns, unknown

    def _drop_notes_and_totals(self, columns: dict[str, Column]) -> None:
        wide = {
            n: cells_at(self.body, c.at) for n, c in columns.items() if c.field is self.table.wide
        }
        for name, cells in list(wide.items()):
            if layout.is_prose(cells):
                cause = "holds no numbers, so it is not used"
            elif name not in self.owners and layout.TOTAL.fullmatch(name):
                if not layout.is_sum(cells, [part for part in wide.values() if part is not cells]):
                    continue
                cause = "sums up the other columns, so it is not used"
            else:
                continue
            self.findings.warn(self.source, cause, self.header_number, name)
            del columns[name], wide[name]

    def _read(self, name: str, column: Column, cells: list[Any], mark: str | None) -> None:
        def base(share_of: str) -> np.ndarray | None:
            if share_of != CAPACITY:
                return self.values.get(share_of)
            mw = self.owners.get(name, self.owners.get(name.casefold(), np.nan))
            return None if np.isnan(mw) else np.broadcast_to(mw, len(cells))

        def report(position: int, cause: str) -> None:
            if position not in self.ragged:
                row = self.header_number if "not given here" in cause else self.body[position][0]
                self.findings.error(self.source, cause, row, name)

        self.values[name], applied = read_column(self.table, column, cells, mark, base, report)
        for converted in applied:
            if converted.is_energy or converted.share_of in self.energies:
                self.energies.append(name)
            whole = base(converted.share_of) if converted.share_of else None
            self._remark(column, converted, self.values[name], whole)

    def _remark(
        self, column: Column, converted: Conversion, values: np.ndarray, whole: np.ndarray | None
    ) -> None:
        causes = []
        if whole is not None and converted.share_of != CAPACITY:
            causes.append(f"is read as a share of {converted.share_of}")
        may_be_small = whole is None and not column.field.name.endswith("efficiency")
        if converted.factor == 0.01 and not may_be_small:
            one_percent = 0.01 * (1 if whole is None else whole)
            if np.nansum(values) > 0 and not (values > one_percent * (1 + 1e-9)).any():
                causes.append("is in %, but no value is above 1; for 10%, write 10")
        for cause in causes:
            self.findings.warn(self.source, cause, self.header_number, column.title)


def _counts_from_zero(cells: list[Any]) -> bool:
    return any(as_text(cell) in ("0", "00", "0.0", "0,0") for cell in set(map(str, cells)))


def _raised(cell: Any) -> Any:
    try:
        return read_cell(Field("period", "integer", "", "", required=True, at_least=0), cell) + 1
    except BadCell:
        return cell


def parse_settings(source: str, given: Mapping[str, Any], findings: Findings) -> dict[str, Any]:
    settings = {field.name: field.default for field in SETTINGS}
    for key, cell in given.items():
        field = find_field(SETTINGS, key)
        if field is None:
            findings.error(source, f"unknown setting '{key}'{suggestion(key, settings)}")
            continue
        try:
            settings[field.name] = read_cell(field, cell)
        except BadCell as error:
            findings.error(source, f"setting {field.name}: {error}")
    return settings
