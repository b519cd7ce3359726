"""The figures that sum up a schedule, as plain data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case

_BINDING_PERCENT = 99.95


def totals(case: Case, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    periods, schedule, buses, branches = (
        tables[name] for name in ("periods", "schedule", "buses", "branches")
    )
    energies = ("demand", "thermal", "renewable", "curtailed", "shed", "loss")
    binding = branches[branches.loading_percent >= _BINDING_PERCENT]
    voltages, limits = buses.v_pu.dropna(), tables["limits"]
    return {
        "costs": {
            name.removesuffix("_cost"): float(periods[name].sum())
            for name in periods
            if name.endswith("_cost")
        },
        "energy_mwh": {name: float(periods[f"{name}_mw"].sum() * case.step_h) for name in energies},
        "emissions": {
            name: float(periods[f"emission_{name}"].sum())
            for name in case.emissions.pollutant.unique()
        },
        "starts": _count_starts(case, schedule),
        "binding_branches": periods_by(binding, "branch"),
        "binding_after_outage": periods_by(
            limits[(limits.outage != "") & (limits.kind == "flow")], "element"
        ),
        "voltage_range_pu": [float(voltages.min()), float(voltages.max())]
        if len(voltages)
        else None,
        "committed_for_grid": periods_by(schedule[schedule.for_grid == 1], "unit"),
        **_market(tables),
        "shed": buses.loc[buses.shed_mw > 1e-4, ["period", "bus", "shed_mw"]].to_dict("records"),
    }


def _market(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    if "settlement" not in tables:
        return dict.fromkeys(("average_price", "price_range", "congestion_rent", "make_whole"))
    periods, prices = tables["periods"], tables["buses"].price
    return {
        "average_price": float(np.average(periods.price, weights=periods.demand_mw + 1e-12)),
        "price_range": [float(prices.min()), float(prices.max())],
        "congestion_rent": float(tables["branches"].congestion_rent.sum()),
        "make_whole": float(tables["settlement"].make_whole.sum()),
    }


def periods_by(table: pd.DataFrame, element: str) -> dict[str, list[int]]:
    return {
        name: rows.unique().tolist() for name, rows in table.groupby(element, sort=False).period
    }


def _count_starts(case: Case, schedule: pd.DataFrame) -> int:
    units = case.units
    on = schedule.on[schedule.unit.isin(units.index)].to_numpy().reshape(-1, len(units))
    return int((np.diff(on, axis=0) > 0).sum() + (on[0] * (units.initial_status_h < 0)).sum())
