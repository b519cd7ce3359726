"""An Egret file: its elements, and its way of writing values that change over time."""

from collections.abc import Iterator
from typing import Any

from cases.errors import Findings
from cases.formats.builder import Builder
from cases.formats.documents import REQUIRED, Entry
from cases.limits import check_horizon
from cases.schema import LARGEST_NUMBER

# Labels, and the state of a power flow. None of them enters a unit commitment.
_LABELS = (
    "id fuel unit_type area zone owner failure_rate matpower_bustype mbase lazy vm va vg pg qg"
)
_RESULTS = """commitment commitment_cost production_cost headroom rg lmp pl pf pf_violation
    p_load_shed monitored_branches
    p_balance_violation reserve_shortfall reserve_price total_cost fuel_consumed reg_provider"""
_RESULT_ENDINGS = ("_supplied", "_shortfall", "_price")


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
        self._root, self._findings, self.built = root, findings, Builder(root.source, findings)
        self.system = _unwrapped(root.child("system", root.get("system")))
        self._elements = root.child("elements", root.get("elements"))
        self._read: dict[str, list[tuple[str, Entry]]] = {}
        if "time_keys" not in self.system.data:
            raise self.system.error("time_keys", "is missing, so this is no unit commitment")
        self.periods = len(self.system.items("time_keys"))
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
            entry.ignore(*_LABELS.split())
            if entry.number("in_service", 1):
                yield name, entry
            else:
                entry.ignore(*entry.data)

    def series(self, entry: Entry, key: str, default: Any = REQUIRED) -> list[float]:
        return entry.series(key, self.periods, default)

    def each_period(self, entry: Entry, key: str) -> list[Any]:
        """Values of any kind, and None where there is none."""
        values = entry.get(key, None)
        if isinstance(values, list) and len(values) != self.periods:
            raise entry.error(key, f"has {len(values)} values for {self.periods} periods")
        return values if isinstance(values, list) else [values] * self.periods

    def limits(self, entry: Entry, key: str) -> list[float | None]:
        """By period. A huge number stands for none."""
        return [
            None
            if value is None or (isinstance(value, int | float) and abs(value) >= LARGEST_NUMBER)
            else entry.constant(key, value)
            for value in self.each_period(entry, key)
        ]

    def finish(self) -> None:
        """Names all that was not read."""
        self._elements.ignore(*(kind for kind, part in self._elements.data.items() if not part))
        if "total_cost" in self.system.data:
            self.built.warn("holds a solution too; only its case is read")
            for entry in (self.system, *(e for part in self._read.values() for _, e in part)):
                entry.ignore(
                    *_RESULTS.split(), *(k for k in entry.data if k.endswith(_RESULT_ENDINGS))
                )
        self._root.warn_of_unread(self._findings)
