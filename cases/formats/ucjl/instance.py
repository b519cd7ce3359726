"""An instance's time steps. Its prices and ramps are per step; ours are per hour."""

from cases.errors import Findings
from cases.formats.builder import Builder
from cases.formats.documents import Entry
from cases.formats.snapshot import converter_range
from cases.parsing.limits import check_horizon


class Instance:
    def __init__(self, root: Entry, findings: Findings) -> None:
        self.root, self.built = root, Builder(root.source, findings)
        given = self.parameters = root.child("Parameters", root.get("Parameters"))
        self.step_minutes = given.number("Time step (min)", 60)
        minutes = given.number("Time horizon (min)", None) or 60 * (
            given.number("Time (h)", None) or given.number("Time horizon (h)")
        )
        if not 0 < self.step_minutes <= minutes or minutes % self.step_minutes:
            raise given.error("Time step (min)", "must divide the time horizon")
        self.per_h, root.periods = 60 / self.step_minutes, int(minutes // self.step_minutes)
        sections = (part for part in root.data.values() if isinstance(part, dict))
        check_horizon(root.source, sum(map(len, sections)), root.periods)
        self.base_mva = given.number("Base MVA", 100)

    def prices(self, entry: Entry, key: str) -> list[float]:
        return [price * self.per_h for price in entry.series(key)]

    def hourly(self, entry: Entry, key: str) -> float | None:
        value = entry.number(key, None)
        return None if value is None else value * self.per_h

    def penalty(self, entry: Entry, key: str, default: float) -> float | None:
        """A negative one makes the rule firm, as a blank does here."""
        price = entry.number(key, default) * self.per_h
        return None if price < 0 else price

    def converter(self, entry: Entry) -> dict[str, float]:
        """The reactive range of a plant or store."""
        low, high = reactive_range_mvar(entry)
        if not low <= 0 <= high:
            self.built.warn(f"the reactive range of {entry.path} is widened to hold 0")
        return converter_range("", min(low, 0), max(high, 0))


def reactive_range_mvar(entry: Entry) -> tuple[float, float]:
    low, high = (entry.number(f"{end} reactive power (MVAr)", 0) for end in ("Minimum", "Maximum"))
    return low, high
