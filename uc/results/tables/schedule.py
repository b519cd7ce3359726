"""A checked schedule as tidy tables, one row per period and element."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays.devices import devices, source_buses
from cases.arrays.profiles import available_mw, bus_loads, loss_formula
from cases.case import Case
from cases.schema.fields import SYSTEM_BUS
from network.grid import Grid
from uc.check import CheckedSchedule
from uc.check.costs import fuels_burnt
from uc.check.devices import device_columns
from uc.check.emissions import emitted
from uc.check.fuel import fuel_burnt
from uc.check.loading import reactive_range_mvar
from uc.check.system import loss_mw
from uc.check.units import reserve_mw
from uc.schedule import column

THERMAL = "thermal"
_DECIMALS = 10


def long_table(element: str, names: Sequence[str], periods: int, **columns: Any) -> pd.DataFrame:
    """From arrays with a row per element and a column per period."""
    shape = (len(names), periods)
    data = {"period": np.arange(1, periods + 1), element: np.array(names, dtype=object)[:, None]}
    flat = {
        name: np.broadcast_to(values, shape).ravel("F") for name, values in (data | columns).items()
    }
    return pd.DataFrame(flat).round(_DECIMALS)


def _in_period_order(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    table = table.fillna({"fuel": ""})
    return table.sort_values("period", kind="stable", ignore_index=True)


def schedule_table(case: Case, checked: CheckedSchedule, for_grid: np.ndarray) -> pd.DataFrame:
    schedule, costs, periods = checked.schedule, checked.costs, len(case.periods)
    units, plants = case.units, case.renewables
    ac = schedule.v_set_pu is not None
    sources = len(source_buses(case))
    q_mvar = _share_reactive_output(case, checked) if ac else np.full((sources, 1), np.nan)
    of_units, of_plants, of_devices = np.split(q_mvar, np.cumsum([len(units), len(plants)]))

    def set_points(buses: Any, on: Any) -> Any:
        if schedule.v_set_pu is None:
            return np.nan
        return np.where(on, schedule.v_set_pu[case.buses.index.get_indexer(buses)], np.nan)

    thermal = long_table(
        "unit",
        units.index,
        periods,
        on=schedule.on.astype(int),
        p_mw=schedule.p_mw,
        q_mvar=of_units,
        v_set_pu=set_points(units.bus, schedule.on),
        kind=THERMAL,
        bus=column(units, "bus"),
        reserve_mw=reserve_mw(case, schedule),
        curtailed_mw=0.0,
        fuel_cost=costs.fuel,
        startup_cost=costs.startup,
        shutdown_cost=costs.shutdown,
        for_grid=for_grid.astype(int),
        **_dispatch_columns(case, checked),
    )

    def others(names: Any, buses: Any, kinds: Any, **columns: Any) -> pd.DataFrame:
        columns |= dict.fromkeys(("reserve_mw", "startup_cost", "shutdown_cost"), 0.0)
        columns["kind"], columns["bus"] = (np.array(x, object)[:, None] for x in (kinds, buses))
        columns["v_set_pu"] = set_points(buses, True)
        return long_table("unit", names, periods, on=1, for_grid=0, **columns)

    unused_mw = np.maximum(available_mw(case) - schedule.renewable_mw, 0)
    given = {"p_mw": schedule.renewable_mw, "q_mvar": of_plants, "fuel_cost": costs.renewable}
    parts = [
        thermal,
        others(plants.index, plants.bus, plants.kind, curtailed_mw=unused_mw, **given),
    ]
    if (found := devices(case)).names:
        given = {"p_mw": schedule.device_mw, "q_mvar": of_devices, "fuel_cost": costs.device}
        given |= device_columns(case, schedule)
        parts.append(others(found.names, found.buses, found.kinds, curtailed_mw=0.0, **given))
    return _in_period_order(parts)


def _dispatch_columns(case: Case, checked: CheckedSchedule) -> dict[str, np.ndarray]:
    """The columns that only some cases have."""
    schedule = checked.schedule
    columns = {f"emission_{name}": mass for name, mass in emitted(case, schedule).items()}
    if checked.costs.emission.any():
        columns["emission_cost"] = checked.costs.emission
    if len(case.unit_fuels):
        columns["fuel_burnt"] = fuel_burnt(case, schedule)
    if case.cost_segments.fuel.any():
        columns["fuel"] = fuels_burnt(case, schedule)
    if schedule.v_set_pu is None and (formula := loss_formula(case)):
        columns["penalty_factor"] = 1 / (1 - formula.slopes(schedule.p_mw.T).T)
    return columns


def _share_reactive_output(case: Case, checked: CheckedSchedule) -> np.ndarray:
    """Each bus's reactive output, shared among its sources by the room that each has for it."""
    assert checked.flow is not None
    grid, buses = Grid.of(case), source_buses(case)
    at = grid.buses.get_indexer(buses)
    low, high = reactive_range_mvar(case, checked.schedule)
    idle = np.clip(0, low, high)
    needed = (checked.flow.generation_mvar - grid.gather(buses, idle))[at]
    room = np.minimum(np.where(needed > 0, high - idle, idle - low), 1e9)
    total = grid.gather(buses, room)[at]
    return idle + needed * np.divide(room, total, out=np.zeros_like(room), where=total > 0)


def bus_table(case: Case, checked: CheckedSchedule) -> pd.DataFrame:
    schedule, flow, periods = checked.schedule, checked.flow, len(case.periods)
    if flow is None:
        names, load_mw = [SYSTEM_BUS], case.demand.demand_mw.to_numpy()
        v_pu = angle_deg = np.full(periods, np.nan)
    else:
        grid = Grid.of(case)
        names, load_mw = list(grid.buses), bus_loads(case)[0]
        v_pu = flow.v_pu if schedule.v_set_pu is not None else np.full(periods, np.nan)
        angle_deg = flow.angle_deg - flow.angle_deg[grid.references[grid.island]]
    return long_table(
        "bus",
        names,
        periods,
        v_pu=v_pu,
        angle_deg=angle_deg,
        load_mw=load_mw,
        shed_mw=schedule.shed_mw,
    )


def branch_table(case: Case, checked: CheckedSchedule) -> pd.DataFrame:
    flow = checked.flow
    branches = case.branches if flow else case.branches.iloc[:0]
    limit_mva = checked.replay.day.limit_mva if checked.replay else np.zeros((0, 1))
    limit_mva = np.where(np.isinf(limit_mva), np.nan, limit_mva)
    ac = checked.schedule.v_set_pu is not None
    loads_mva = flow.loads_mva(checked.replay.grid, ac) if flow and checked.replay else 0.0
    return long_table(
        "branch",
        branches.index,
        len(case.periods),
        p_mw=flow.from_mw if flow else 0.0,
        q_mvar=flow.from_mvar if flow and ac else np.nan,
        p_to_mw=flow.to_mw if flow else 0.0,
        q_to_mvar=flow.to_mvar if flow and ac else np.nan,
        mva=flow.end_mva.max(axis=0) if flow else 0.0,
        limit_mva=limit_mva,
        loading_percent=100 * loads_mva / limit_mva,
        from_bus=column(branches, "from_bus"),
        to_bus=column(branches, "to_bus"),
    )


def period_table(case: Case, checked: CheckedSchedule) -> pd.DataFrame:
    schedule, demand = checked.schedule, case.demand
    thermal_mw, renewable_mw, shed_mw = (
        part.sum(axis=0) for part in (schedule.p_mw, schedule.renewable_mw, schedule.shed_mw)
    )
    costs = checked.costs.by_period()
    return pd.DataFrame(
        {
            "period": case.periods,
            "demand_mw": demand.demand_mw.to_numpy(),
            "thermal_mw": thermal_mw,
            "renewable_mw": renewable_mw,
            "curtailed_mw": np.maximum(available_mw(case) - schedule.renewable_mw, 0).sum(axis=0),
            "device_mw": schedule.device_mw.sum(axis=0),
            "shed_mw": shed_mw,
            "loss_mw": np.round(loss_mw(case, schedule), 5) + 0.0,
            "reserve_mw": reserve_mw(case, schedule).sum(axis=0),
            "cost": sum(costs.values()),
            **{f"{name}_cost": cost for name, cost in costs.items()},
            **{
                f"emission_{name}": mass.sum(axis=0)
                for name, mass in emitted(case, schedule).items()
            },
        }
    )
