"""The reactive power that plants, stores and the ends of links may give."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cases.arrays.profiles import devices
from cases.case import Case
from cases.content import once_per_case


@dataclass(frozen=True)
class Converters:
    """An entry for each plant, then for each of `cases.arrays.profiles.devices`.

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
    plants, stores, links = case.renewables, case.storage, case.links
    link_mw = np.maximum(links.p_max_mw, -links.p_min_mw)
    low, high = np.hstack(
        [
            _range(plants, "", plants.capacity_mw),
            _range(stores, "", np.maximum(stores.charge_mw, stores.discharge_mw)),
            np.zeros((2, len(case.flexible_loads))),
            _range(links, "_from", link_mw),
            _range(links, "_to", link_mw),
        ]
    )
    mvar_per_mw = np.full(len(low), np.inf)
    mvar_per_mw[: len(plants)] = _tangent(plants).fillna(np.inf)
    return Converters([*plants.bus, *devices(case).buses], low, high, mvar_per_mw)


def _tangent(table: pd.DataFrame) -> pd.Series:
    return np.tan(np.arccos(table.power_factor))


def _range(table: pd.DataFrame, end: str, rated_mw: pd.Series) -> np.ndarray:
    most = _tangent(table) * rated_mw
    sides = np.fmax(table[f"q_min{end}_mvar"], -most), np.fmin(table[f"q_max{end}_mvar"], most)
    return np.nan_to_num(np.array(sides, dtype=float))
