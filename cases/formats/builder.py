"""Collect the rows that a reader makes from another tool's format."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cases.case import Case
from cases.errors import Findings
from cases.parsing.sheets import Sheet
from cases.schema.fields import BY_PERIOD, TABLES


class Builder:
    def __init__(self, source: str, findings: Findings) -> None:
        self.source, self.findings = source, findings
        self.records: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.columns: dict[str, dict[str, Sequence[Any]]] = defaultdict(dict)
        self.titles: dict[str, str] = {}  # what a message calls a table, if not by our name
        self._lines: dict[str, list[int | None]] = defaultdict(list)

    def add(self, table: str, line: int | None = None, /, **record: Any) -> None:
        """Messages name the `line` of the file, if the table's rows have any, or else the row."""
        self.records[table].append(record)
        self._lines[table].append(line)

    def add_varying(
        self, table: str, name: str, series: Mapping[str, Sequence[float]], **record: Any
    ) -> None:
        """A row, and further rows for the periods in which a series leaves its first value."""
        key = {TABLES[table].key[0]: name}
        self.add(table, **key, **record, **{column: values[0] for column, values in series.items()})
        self.add_changes(BY_PERIOD[table].name, series, **key)

    def add_changes(self, table: str, series: Mapping[str, Sequence[Any]], **key: str) -> None:
        """A row for each period, with the series that do not keep one value."""
        varying = {column: values for column, values in series.items() if len(set(values)) > 1}
        for period, cells in enumerate(zip(*varying.values(), strict=True), 1):
            self.add(table, **key, period=period, **dict(zip(varying, cells, strict=True)))

    def add_plant(
        self,
        name: str,
        available_mw: Sequence[float],
        series: Mapping[str, Sequence[float]],
        **record: Any,
    ) -> None:
        self.add_varying(
            "renewables", name, series, **({"capacity_mw": max(available_mw)} | record)
        )
        self.columns["availability"][name] = available_mw

    def add_startup_steps(self, unit: str, steps: Sequence[tuple[float, float]]) -> float:
        """Takes (hours off, cost) from hot to cold, and returns the hot cost."""
        for after_off_h, cost in steps[1:]:
            self.add("startup_costs", unit=unit, after_off_h=after_off_h, cost=cost)
        return steps[0][1]

    def warn(self, cause: str, row: int | None = None, column: str | None = None) -> None:
        self.findings.warn(self.source, cause, row, column)

    def place(self, table: str) -> str:
        return f"{self.source} ({self.titles.get(table, table)})"

    def case(self, **settings: Any) -> Case:
        sheets = {}
        for name, rows in self.records.items():
            sheets[name] = Sheet.from_records(self.place(name), rows)
            if any(lines := self._lines[name]):
                sheets[name] = replace(sheets[name], row_numbers=[None, *lines])
        for name, columns in self.columns.items():
            body = [[t, *cells] for t, cells in enumerate(zip(*columns.values(), strict=True), 1)]
            numbers = [None, *range(1, len(body) + 1)]
            sheets[name] = Sheet(self.place(name), [["period", *columns], *body], numbers)
        return Case(sheets, settings, self.source, self.findings)
