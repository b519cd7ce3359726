"""A case's time series as arrays, with one column per period."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.content import has_rows, once_per_case, shared_table
from cases.schema.fields import BY_PERIOD


def bus_loads(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Active (MW) and reactive (Mvar) load at each bus."""
    buses = shared_table(case, "buses")
    if has_rows(case, "bus_demand"):
        load_mw = case.bus_demand.reindex(columns=buses.index, fill_value=0).to_numpy(float).T
        nominal_mw = buses.load_mw.to_numpy()[:, None]
        scale = np.divide(load_mw, nominal_mw, out=np.ones_like(load_mw), where=nominal_mw != 0)
        return load_mw, buses.load_mvar.to_numpy()[:, None] * scale
    total_mw, demand_mw = buses.load_mw.sum(), shared_table(case, "demand").demand_mw.to_numpy()
    scale = demand_mw / total_mw if total_mw else np.ones(len(case.periods))
    return np.outer(buses.load_mw, scale), np.outer(buses.load_mvar, scale)


def available_mw(case: Case) -> np.ndarray:
    """What each renewable plant could give."""
    return _available_mw(case).copy()


@once_per_case
def _available_mw(case: Case) -> np.ndarray:
    table = case.availability.reindex(index=case.periods, columns=case.renewables.index)
    return table.to_numpy(dtype=float).T


def profile(case: Case, table: str, column: str) -> np.ndarray:
    """A column that may differ by period, with one row per element."""
    if not has_rows(case, table):
        return np.zeros((0, len(case.periods)))
    elements = shared_table(case, table)
    changes = shared_table(case, BY_PERIOD[table].name) if table in BY_PERIOD else elements[:0]
    return overridden(case, elements[column], changes, elements.index, column)


def overridden(
    case: Case, usual: Any, changes: pd.DataFrame, names: pd.Index, column: str
) -> np.ndarray:
    values = np.outer(usual, np.ones(len(case.periods)))
    if len(changes):
        cells = names.get_indexer(changes[names.name]), changes.period.to_numpy() - 1
        values[cells] = np.where(changes[column].isna(), values[cells], changes[column])
    return values


def ratings_mva(case: Case, each_period: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The limits before and after an outage, by branch and period; or one column, if that is all.

    An emergency limit that a period does not give keeps its proportion to the limit.
    """
    branches = case.branches
    usual, emergency = (
        branches[name].to_numpy()[:, None] for name in ("limit_mva", "emergency_limit_mva")
    )
    limit = usual
    if each_period or has_rows(case, "branch_periods"):
        limit = profile(case, "branches", "limit_mva")
        emergency = emergency * np.nan_to_num(limit / usual, nan=1)
        changes = case.branch_periods
        given = overridden(case, np.nan * usual, changes, branches.index, "emergency_limit_mva")
        emergency = np.where(np.isnan(given), emergency, given)
    limit = np.nan_to_num(limit, nan=np.inf)
    return limit, np.where(np.isnan(emergency), limit, emergency)


def firm_mw(case: Case) -> np.ndarray:
    """What each renewable plant must give."""
    return np.minimum(profile(case, "renewables", "p_min_mw"), available_mw(case))


@dataclass(frozen=True)
class UnitProfiles:
    """The tables `units` and `unit_periods` together, with one row per unit."""

    p_min_mw: np.ndarray
    p_max_mw: np.ndarray
    fixed: np.ndarray  # 1 on, 0 off, NaN free
    must_run: np.ndarray


@once_per_case
def unit_profiles(case: Case) -> UnitProfiles:
    units, changes = case.units, case.unit_periods
    p_min_mw, p_max_mw = (
        overridden(case, units[name], changes, units.index, name)
        for name in ("p_min_mw", "p_max_mw")
    )
    fixed = overridden(case, np.where(units.in_service, np.nan, 0), changes, units.index, "on")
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


@once_per_case
def loss_formula(case: Case) -> LossFormula | None:
    units, b00_mw = case.units, case.settings["loss_b00_mw"]
    if case.loss_b.empty and not (b00_mw or units.loss_b0.any()):
        return None
    b = case.loss_b.reindex(index=units.index, columns=units.index, fill_value=0).to_numpy(float)
    return LossFormula((b + b.T) / 2, units.loss_b0.to_numpy(), b00_mw)


def fast_starters(case: Case) -> np.ndarray:
    """Which units can be switched once the wind is known."""
    units = case.units
    brief = (units.min_up_h <= 1) & (units.min_down_h <= 1)
    return np.where(units.fast_start.isna(), brief, units.fast_start).astype(bool)
