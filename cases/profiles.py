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


@dataclass(frozen=True)
class LossFormula:
    """Kron's formula over the units' outputs, which are the last axis. `b` is symmetric."""

    b: np.ndarray
    b0: np.ndarray
    b00_mw: float

    def loss_mw(self, p_mw: np.ndarray) -> np.ndarray:
        return ((p_mw @ self.b + self.b0) * p_mw).sum(axis=-1) + self.b00_mw

    def slopes(self, p_mw: np.ndarray) -> np.ndarray:
        return 2 * p_mw @ self.b + self.b0


def loss_formula(case: Case) -> LossFormula | None:
    units, b00_mw = case.units, case.settings["loss_b00_mw"]
    if case.loss_b.empty and not (b00_mw or units.loss_b0.any()):
        return None
    b = case.loss_b.reindex(index=units.index, columns=units.index, fill_value=0).to_numpy(float)
    return LossFormula((b + b.T) / 2, units.loss_b0.to_numpy(), b00_mw)
