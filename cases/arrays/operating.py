"""Fuels, budgets, trajectories and interfaces as arrays, for the model and the checker alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cases.arrays.profiles import profile
from cases.case import Case
from cases.content import has_rows, once_per_case, rows_by_unit, rows_of
from cases.schema.fields import POLYNOMIAL_COST

HOURLY_COSTS = [field.name for field in POLYNOMIAL_COST]

BUDGET_UNITS = {"energy": "MWh", "fuel": "units of fuel", "starts": "starts"}


@once_per_case
def has_hourly_costs(case: Case) -> bool:
    """Whether anything but a unit's own curve decides its running cost."""
    return has_rows(case, "offers", "unit_fuels") or (
        has_rows(case, "unit_periods")
        and bool(case.unit_periods[HOURLY_COSTS].notna().any(axis=None))
    )


def fuel_prices(case: Case) -> np.ndarray:
    """By unit and period; 0 for a unit that names no fuel."""
    prices, burning = np.zeros((len(case.units), len(case.periods))), case.unit_fuels
    rows, fuels = case.units.index.get_indexer(burning.index), case.fuels.index
    prices[rows] = profile(case, "fuels", "price")[fuels.get_indexer(burning.fuel)]
    return prices


@once_per_case
def fuel_curves(case: Case) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By unit, points of output that span its range, and its fuel per hour at each."""
    points, units, curves = rows_by_unit(case, "fuel_points", "p_mw"), case.units, {}
    for row in rows_of(case, "unit_fuels"):
        if row.Index in points:
            p_mw, use = np.array([(p.p_mw, p.fuel_use) for p in points[row.Index]]).T
        else:
            p_mw, use = np.unique([units.p_min_mw[row.Index], units.p_max_mw[row.Index]]), 0.0
        curves[row.Index] = p_mw, use + row.no_load_fuel + row.heat_rate * p_mw
    return curves


def startup_fuels(case: Case) -> dict[str, list[tuple[float, float]]]:
    """By unit, (after hours off, fuel), the first at 0 h."""
    found = {row.Index: [(0.0, row.startup_fuel)] for row in rows_of(case, "unit_fuels")}
    for row in rows_of(case, "startup_costs", "after_off_h"):
        if not np.isnan(row.startup_fuel):
            found[row.unit].append((row.after_off_h, row.startup_fuel))
    return found


@once_per_case
def budget_spans(case: Case) -> pd.DataFrame:
    """The table `budgets` with its periods filled in, and each one's `units`."""
    budgets = case.budgets
    return budgets.assign(
        first_period=budgets.first_period.replace(0, 1).astype(int),
        last_period=budgets.last_period.replace(0, len(case.periods)).astype(int),
        units=case.budget_units.groupby("budget").unit.agg(list),
    )


@dataclass(frozen=True)
class Trajectory:
    """By period: the output in MW, or its cost in $/h."""

    start: tuple[float, ...]  # backward from the period before the first one on
    stop: tuple[float, ...]
    remaining: tuple[float, ...]  # from period 1 on, after a stop before the horizon


def trajectories(case: Case, of_cost: bool = False) -> dict[str, Trajectory]:
    if not has_rows(case, "trajectories"):
        return {}
    found, status_h = {}, case.units.initial_status_h
    for name, rows in case.trajectories.sort_values("step").groupby("unit", sort=False):
        values = rows.p_mw * (rows.cost_linear.fillna(0) if of_cost else 1)
        start, stop = (tuple(values[rows.phase == phase]) for phase in ("start", "stop"))
        rested = np.ceil(-status_h[name] / case.step_h - 1e-9) if status_h[name] < 0 else np.inf
        found[name] = Trajectory(start, stop, stop[int(min(rested, len(stop))) :])
    return found


@once_per_case
def providers(case: Case) -> pd.Series:
    """The bus of each unit, plant and store, in this order."""
    return pd.concat(
        [table.bus for table in (case.units, case.renewables, case.storage) if len(table)]
    )


@dataclass(frozen=True)
class Interfaces:
    """A row per interface. Limits have a column per period, and are infinite where blank."""

    names: list[str]
    of_branches: np.ndarray
    of_providers: np.ndarray
    min_mw: np.ndarray
    max_mw: np.ndarray
    overload_cost: np.ndarray  # NaN where the limits are firm


def interfaces(case: Case, on_grid: bool) -> Interfaces | None:
    """Without a grid, only those that read no flow. None if there are none."""
    if not has_rows(case, "interfaces"):
        return None
    table, flows = case.interfaces, case.interface_branches
    if not (kept := on_grid | ~table.index.isin(flows.interface)).any():
        return None

    def weights(rows: pd.DataFrame, element: str, names: pd.Index) -> np.ndarray:
        found = np.zeros((len(table), len(names)))
        found[table.index.get_indexer(rows.interface), names.get_indexer(rows[element])] = (
            rows.weight
        )
        return found[kept]

    return Interfaces(
        list(table.index[kept]),
        weights(flows, "branch", case.branches.index),
        weights(case.interface_units, "unit", providers(case).index),
        np.nan_to_num(profile(case, "interfaces", "min_mw")[kept], nan=-np.inf),
        np.nan_to_num(profile(case, "interfaces", "max_mw")[kept], nan=np.inf),
        table.overload_cost.fillna(case.settings["overload_cost"] or np.nan).to_numpy()[kept],
    )
