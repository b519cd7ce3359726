"""Devices as arrays: whatever injects or draws power at a bus, other than units and plants."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cases.arrays.profiles import profile
from cases.case import Case
from cases.content import device_names, has_rows, once_per_case
from cases.schema.fields import DEVICES


class Range(NamedTuple):
    """What one terminal of each device of a kind may inject, by device and period."""

    low_mw: np.ndarray
    high_mw: np.ndarray
    mvar: np.ndarray | float = 0.0  # its least and its most, by device


def _storage(case: Case) -> list[Range]:
    drawn_mw, given_mw = (profile(case, "storage", way) for way in ("charge_mw", "discharge_mw"))
    stores = case.storage
    mvar = _range_mvar(stores, "", np.maximum(stores.charge_mw, stores.discharge_mw))
    return [Range(-drawn_mw, given_mw, mvar)]


def _flexible_loads(case: Case) -> list[Range]:
    wanted_mw = profile(case, "flexible_loads", "demand_mw")
    return [Range(-wanted_mw, 0 * wanted_mw)]


def _links(case: Case) -> list[Range]:
    low_mw, high_mw = (profile(case, "links", end) for end in ("p_min_mw", "p_max_mw"))
    links, kept = case.links, 1 - profile(case, "links", "loss_share")
    loss_mw = links.loss_mw.to_numpy()[:, None]
    rated_mw = np.maximum(links.p_max_mw, -links.p_min_mw)
    return [
        Range(-high_mw, -low_mw, _range_mvar(links, "_from", rated_mw)),
        Range(
            low_mw * kept - loss_mw, high_mw * kept - loss_mw, _range_mvar(links, "_to", rated_mw)
        ),
    ]


_RANGES = {"storage": _storage, "flexible_load": _flexible_loads, "link": _links}


@dataclass(frozen=True)
class Devices:
    """A row for each terminal."""

    names: list[str]
    kinds: np.ndarray
    buses: list[str]
    low_mw: np.ndarray
    high_mw: np.ndarray
    mvar: np.ndarray  # the least and the most, each by terminal


@once_per_case
def devices(case: Case) -> Devices:
    none = np.zeros((0, len(case.periods)))
    kinds, buses, ranges = [], [], [Range(none, none)]
    for kind, table in DEVICES.items():
        if has_rows(case, table.name):
            own = [bus for name in table.terminals for bus in getattr(case, table.name)[name]]
            kinds += [kind] * len(own)
            buses += own
            ranges += _RANGES[kind](case)
    low_mw, high_mw = np.vstack([r.low_mw for r in ranges]), np.vstack([r.high_mw for r in ranges])
    mvar = np.hstack([np.broadcast_to(r.mvar, (2, len(r.low_mw))) for r in ranges])
    return Devices(device_names(case), np.array(kinds, dtype=object), buses, low_mw, high_mw, mvar)


@once_per_case
def source_buses(case: Case) -> list[str]:
    """Of each unit, plant and device, in this order."""
    return [*case.units.bus, *case.renewables.bus, *devices(case).buses]


@dataclass(frozen=True)
class Converters:
    """An entry for each plant, then for each of `devices`.

    Reactive output lies between `low_mvar` and `high_mvar`, which hold 0. Where `mvar_per_mw` is
    finite, its size is also at most that times the output.
    """

    buses: list[str]
    low_mvar: np.ndarray
    high_mvar: np.ndarray
    mvar_per_mw: np.ndarray

    def range_mvar(self, p_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At these outputs, which have a column per period."""
        follows = np.isfinite(self.mvar_per_mw)[:, None]
        most = np.where(follows, np.where(follows, self.mvar_per_mw[:, None], 0) * p_mw, np.inf)
        most = np.maximum(most, 0)
        return np.maximum(self.low_mvar[:, None], -most), np.minimum(self.high_mvar[:, None], most)


@once_per_case
def converters(case: Case) -> Converters:
    plants, others = case.renewables, devices(case)
    low, high = np.hstack([_range_mvar(plants, "", plants.capacity_mw), others.mvar])
    mvar_per_mw = np.r_[_tangent(plants).fillna(np.inf), np.full(len(others.names), np.inf)]
    return Converters([*plants.bus, *others.buses], low, high, mvar_per_mw)


def _tangent(table: pd.DataFrame) -> pd.Series:
    return np.tan(np.arccos(table.power_factor))


def _range_mvar(table: pd.DataFrame, end: str, rated_mw: pd.Series) -> np.ndarray:
    most = _tangent(table) * rated_mw
    sides = np.fmax(table[f"q_min{end}_mvar"], -most), np.fmin(table[f"q_max{end}_mvar"], most)
    return np.nan_to_num(np.array(sides, dtype=float))
