"""A schedule's cost, from the true curves."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from cases.arrays.operating import HOURLY_COSTS, fuel_prices, has_hourly_costs
from cases.arrays.profiles import available_mw, overridden, profile
from cases.case import Case
from cases.content import has_rows, once_per_case, rows_by_unit, rows_of
from uc.check.devices import device_cost_per_h
from uc.check.emissions import emission_per_h
from uc.check.fuel import fuel_per_h
from uc.check.history import History
from uc.check.reserves import Reserves
from uc.check.units import along_trajectories
from uc.check.violation import TOLERANCE_H
from uc.schedule import Schedule, column

_ON_SEGMENT_MW = 1e-5


@dataclass(frozen=True)
class Costs:
    """In $, one row per element and one column per period."""

    fuel: np.ndarray
    startup: np.ndarray
    shutdown: np.ndarray
    curtailment: np.ndarray
    lost_load: np.ndarray
    overload: np.ndarray
    emission: np.ndarray
    renewable: np.ndarray
    device: np.ndarray  # stores pay, and flexible loads earn
    reserve_shortfall: np.ndarray
    reserve: np.ndarray  # by offer

    def by_period(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name).sum(axis=0) for field in fields(self)}


def compute_costs(
    case: Case,
    schedule: Schedule,
    overload_cost_per_h: np.ndarray,
    reserves: Reserves,
) -> Costs:
    units, step_h = case.units, case.step_h
    history = History(case, schedule)
    curtailed_mw = available_mw(case) - schedule.renewable_mw
    running = hourly_cost_per_h(case, schedule.p_mw) * schedule.on
    return Costs(
        fuel=(running + along_trajectories(case, schedule.on, of_cost=True)) * step_h,
        startup=_startup_cost(case, history.elapsed_h) * history.starts,
        shutdown=column(units, "shutdown_cost") * history.stops,
        curtailment=column(case.renewables, "curtailment_cost") * curtailed_mw * step_h,
        lost_load=(case.settings["lost_load_cost"] or 0) * schedule.shed_mw * step_h,
        emission=_emission_cost(case, schedule),
        renewable=profile(case, "renewables", "cost_linear") * schedule.renewable_mw * step_h,
        device=device_cost_per_h(case, schedule) * step_h,
        reserve_shortfall=reserves.short_mw * np.nan_to_num(reserves.shortfall_cost) * step_h,
        reserve=reserves.awards_mw * (reserves.market.cost if reserves.market else 0) * step_h,
        overload=overload_cost_per_h * step_h,
    )


def _curve(table: Any, low_mw: np.ndarray, p_mw: np.ndarray) -> np.ndarray:
    data = partial(column, table)
    valve = data("valve_amplitude") * np.sin(data("valve_frequency_rad_per_mw") * (low_mw - p_mw))
    return (
        data("cost_fixed")
        + data("cost_linear") * p_mw
        + data("cost_quadratic") * p_mw**2
        + np.abs(valve)
    )


def _segment_costs(segments: Any, p_mw: np.ndarray) -> np.ndarray:
    """One row per segment; infinite where another segment is nearer to the output."""
    low_mw, high_mw = column(segments, "from_mw"), column(segments, "to_mw")
    away_mw = np.maximum(low_mw - p_mw, p_mw - high_mw).clip(0)
    applies = away_mw <= away_mw.min(axis=0) + _ON_SEGMENT_MW
    return np.where(applies, _curve(segments, low_mw, p_mw), np.inf)


def hourly_cost_per_h(case: Case, p_mw: np.ndarray) -> np.ndarray:
    """By unit and period, with each period's own terms, offers and fuel prices."""
    cost = running_cost_per_h(case, p_mw)
    if not has_hourly_costs(case):
        return cost
    units, changes = case.units, case.unit_periods
    for power, name in enumerate(HOURLY_COSTS):
        hourly = overridden(case, units[name], changes, units.index, name)
        cost += (hourly - column(units, name)) * p_mw**power
    points = case.offers.sort_values("p_mw")
    at_mw, at_cost = points.p_mw.to_numpy(), points.cost.to_numpy()
    for (name, period), rows in points.groupby(["unit", "period"]).indices.items():
        cell = units.index.get_loc(name), period - 1
        cost[cell] = np.interp(p_mw[cell], at_mw[rows], at_cost[rows])
    return cost + fuel_prices(case) * fuel_per_h(case, p_mw)


def running_cost_per_h(case: Case, p_mw: np.ndarray) -> np.ndarray:
    """On each unit's own curve."""
    units = case.units
    cost = _curve(units, column(units, "p_min_mw"), p_mw)
    for name, points in rows_by_unit(case, "cost_points", "p_mw").items():
        unit = units.index.get_loc(name)
        cost[unit] = np.interp(p_mw[unit], [p.p_mw for p in points], [p.cost for p in points])
    for unit, segments in _segments(case):
        cost[unit] = _segment_costs(segments, p_mw[unit]).min(axis=0)
    return cost


@once_per_case
def _segments(case: Case) -> list[tuple[int, Any]]:
    """With the row of their unit."""
    groups = case.cost_segments.groupby("unit") if has_rows(case, "cost_segments") else ()
    return [(case.units.index.get_loc(name), segments) for name, segments in groups]


def fuels_burnt(case: Case, schedule: Schedule) -> np.ndarray:
    fuels = np.full(schedule.on.shape, "", dtype=object)
    for unit, segments in _segments(case):
        cheapest = _segment_costs(segments, schedule.p_mw[unit]).argmin(axis=0)
        fuels[unit] = segments.fuel.to_numpy()[cheapest]
    return np.where(schedule.on, fuels, "")


def _emission_cost(case: Case, schedule: Schedule) -> np.ndarray:
    cost = np.zeros(schedule.on.shape)
    full_mw = column(case.units, "p_max_mw")
    for rule in rows_of(case, "pollutants"):
        price = rule.price
        if rule.price_penalty_factor:
            at_full = emission_per_h(case, rule.Index, full_mw)
            price = running_cost_per_h(case, full_mw) / np.where(at_full > 0, at_full, np.inf)
        cost += price * emission_per_h(case, rule.Index, schedule.p_mw) * schedule.on * case.step_h
    return cost


def _startup_cost(case: Case, off_h: np.ndarray) -> np.ndarray:
    units = case.units
    cost = np.repeat(column(units, "startup_cost"), off_h.shape[1], axis=1)
    for step in rows_of(case, "startup_costs", "after_off_h"):
        unit = units.index.get_loc(step.unit)
        cost[unit, off_h[unit] >= step.after_off_h - TOLERANCE_H] = step.cost
    cooling_cost = column(units, "startup_cooling_cost")
    cooling_h = np.where(cooling_cost > 0, column(units, "startup_cooling_h"), 1)
    return cost + cooling_cost * (1 - np.exp(-off_h / cooling_h))
