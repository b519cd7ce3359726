"""An Egret file: its elements, and its way of writing values that change over time."""

from collections.abc import Iterator, Mapping
from typing import Any

from cases.errors import Findings
from cases.formats.builder import Builder
from cases.formats.documents import Entry
from cases.parsing.limits import check_horizon
from cases.schema import LARGEST_NUMBER


def _unwrapped(entry: Entry) -> Entry:
    """Each time series becomes a list."""
    entry.data = {
        key: value.get("values")
        if isinstance(value, dict) and value.get("data_type") == "time_series"
        else value
        for key, value in entry.data.items()
    }
    return entry


class EgretModel:
    def __init__(self, root: Entry, findings: Findings) -> None:
        self.built = Builder(root.source, findings)
        self.system = _unwrapped(root.child("system", root.get("system")))
        self._elements = root.child("elements", root.get("elements"))
        self._read: dict[str, list[tuple[str, Entry]]] = {}
        if "time_keys" not in self.system.data:
            raise self.system.error("time_keys", "is missing, so this is no unit commitment")
        self.periods = len(self.system.items("time_keys"))
        self.system.periods = self._elements.periods = self.periods
        self.step_h = self.system.number("time_period_length_minutes", 60) / 60
        if self.step_h <= 0:
            raise self.system.error("time_period_length_minutes", "must be above 0")
        count = sum(len(part) for part in self._elements.data.values() if isinstance(part, dict))
        check_horizon(root.source, count, self.periods)

    def elements(self, kind: str) -> Iterator[tuple[str, Entry]]:
        """Those that are in service."""
        if kind not in self._read:
            self._read[kind] = [(n, _unwrapped(e)) for n, e in self._elements.section(kind, {})]
        for name, entry in self._read[kind]:
            if entry.number("in_service", 1):
                yield name, entry
            else:
                entry.kind = "out of service"

    def add_departures(
        self, table: str, usual: Mapping[str, Any], series: Mapping[str, list[Any]], **key: str
    ) -> None:
        """A row for each period whose values are not the usual ones."""
        for t in range(self.periods):
            if (now := {column: values[t] for column, values in series.items()}) != usual:
                self.built.add(table, **key, period=t + 1, **now)


def limits(entry: Entry, key: str) -> list[float | None]:
    """By period. A huge number stands for none."""
    return [
        None
        if value is None or (isinstance(value, int | float) and abs(value) >= LARGEST_NUMBER)
        else entry.constant(key, value)
        for value in entry.each_period(key)
    ]
