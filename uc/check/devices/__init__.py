"""The rules of devices. docs/architecture.md has the recipe for a new kind."""

from collections.abc import Iterator

import numpy as np

from cases.arrays.devices import devices
from cases.arrays.profiles import profile
from cases.case import Case
from uc.check.devices.rules import DeviceRules
from uc.check.devices.storage import StorageRules
from uc.check.violation import Violation, excesses
from uc.schedule import Schedule, column


class FlexibleLoadRules(DeviceRules):
    @staticmethod
    def cost_label(case: Case) -> str:
        return "" if case.flexible_loads.takes_surplus.all() else "flexible load"

    def cost_per_h(self) -> np.ndarray:
        return profile(self.case, "flexible_loads", "value") * self.p_mw


class LinkRules(DeviceRules):
    @staticmethod
    def cost_label(case: Case) -> str:
        return "links" if case.links.cost_linear.any() else ""

    def cost_per_h(self) -> np.ndarray:
        cost = profile(self.case, "links", "cost_linear") * np.split(self.p_mw, 2)[0]
        return np.vstack([0 - cost, np.zeros_like(cost)])

    def violations(self) -> Iterator[Violation]:
        links, (start_mw, end_mw) = self.case.links, np.split(self.p_mw, 2)
        kept = 1 - profile(self.case, "links", "loss_share")
        off_mw = np.abs(end_mw + start_mw * kept + column(links, "loss_mw"))
        text = "the ends of link {name} differ from its losses by {amount}"
        return excesses("link", list(links.index), off_mw, text)


RULES: dict[str, type[DeviceRules]] = {
    "storage": StorageRules,
    "flexible_load": FlexibleLoadRules,
    "link": LinkRules,
}


def _by_kind(case: Case, schedule: Schedule) -> Iterator[tuple[np.ndarray, DeviceRules]]:
    kinds = devices(case).kinds
    for kind in dict.fromkeys(kinds):
        yield kinds == kind, RULES[kind](case, schedule.device_mw[kinds == kind])


def check_devices(case: Case, schedule: Schedule) -> Iterator[Violation]:
    found, p_mw = devices(case), schedule.device_mw
    text = "{name} injects {p} MW, {amount} outside its range of {low} to {high} MW"
    outside_mw = np.maximum(found.low_mw - p_mw, p_mw - found.high_mw)
    yield from excesses(
        "device_limit", found.names, outside_mw, text, p=p_mw, low=found.low_mw, high=found.high_mw
    )
    for _, rules in _by_kind(case, schedule):
        yield from rules.violations()


def device_cost_per_h(case: Case, schedule: Schedule) -> np.ndarray:
    costs = (rules.cost_per_h() for _, rules in _by_kind(case, schedule))
    return np.vstack([schedule.device_mw[:0], *costs])


def device_cost_labels(case: Case) -> list[str]:
    labels = (RULES[kind].cost_label(case) for kind in dict.fromkeys(devices(case).kinds))
    return list(filter(None, labels))


def device_columns(case: Case, schedule: Schedule) -> dict[str, np.ndarray]:
    """For a result's schedule; NaN in the rows of other kinds."""
    blank = np.full(schedule.device_mw.shape, np.nan)
    columns = {"level_mwh": blank.copy()}
    for rows, rules in _by_kind(case, schedule):
        for name, values in rules.columns().items():
            columns.setdefault(name, blank.copy())[rows] = values
    return columns


def surpluses(case: Case, schedule: Schedule) -> list[Violation]:
    """What is fed to the loads that stand for unusable power."""
    if not (rows := devices(case).kinds == "flexible_load").any():
        return []
    loads, text = case.flexible_loads, "{amount} of surplus power is dumped ({name})"
    taken_mw = -schedule.device_mw[rows] * column(loads, "takes_surplus")
    return list(excesses("surplus", list(loads.index), taken_mw, text))
