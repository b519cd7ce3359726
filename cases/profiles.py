"""A case's time series as arrays, with one column per period."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.case import Case


def bus_loads(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Active (MW) and reactive (Mvar) load at each bus."""
    buses = case.buses
    total_mw = buses.load_mw.sum()
    scale = case.demand.demand_mw.to_numpy() / total_mw if total_mw else np.ones(len(case.periods))
    return np.outer(buses.load_mw, scale), np.outer(buses.load_mvar, scale)


def available_mw(case: Case) -> np.ndarray:
    """What each renewable plant could give."""
    table = case.availability.reindex(index=case.periods, columns=case.renewables.index)
    return table.to_numpy(dtype=float).T


@dataclass(frozen=True)
class UnitProfiles:
    """The tables `units` and `unit_periods` together, with one row per unit."""

    p_min_mw: np.ndarray
    p_max_mw: np.ndarray
    fixed: np.ndarray  # 1 on, 0 off, NaN free
    must_run: np.ndarray


def unit_profiles(case: Case) -> UnitProfiles:
    units, changes = case.units, case.unit_periods
    cells = units.index.get_indexer(changes.unit), changes.period.to_numpy() - 1

    def profile(usual: Any, name: str) -> np.ndarray:
        values = np.outer(usual, np.ones(len(case.periods)))
        values[cells] = np.where(changes[name].isna(), values[cells], changes[name])
        return values

    p_min_mw, p_max_mw = profile(units.p_min_mw, "p_min_mw"), profile(units.p_max_mw, "p_max_mw")
    fixed = profile(np.where(units.in_service, np.nan, 0), "on")
    must_run = units.must_run.to_numpy()[:, None] & (fixed != 0) & (p_max_mw >= p_min_mw)
    return UnitProfiles(p_min_mw, p_max_mw, fixed, must_run)
