"""Egret's JSON for unit commitment, with the meaning that its tight model gives each key."""

from typing import Any

from cases.case import Case
from cases.errors import Findings
from cases.formats.documents import Entry
from cases.formats.egret.fields import FIELDS
from cases.formats.egret.generators import add_generator, add_store
from cases.formats.egret.grid import add_grid, add_loads
from cases.formats.egret.model import EgretModel, limits
from cases.formats.egret.reserves import add_reserves

_LOST_LOAD_COST = 1e6  # Egret's default


def read_egret(root: Entry, name: str, findings: Findings) -> Case:
    model = EgretModel(root, findings)
    system, built = model.system, model.built
    lost_load_cost = system.number("load_mismatch_cost", _LOST_LOAD_COST)
    reserve_mw = system.series("reserve_requirement", 0)
    built.columns["demand"] = {"reserve_mw": reserve_mw}
    add_grid(model)
    add_loads(model, lost_load_cost)
    _add_fuel_supplies(model)
    for unit, entry in model.elements("generator"):
        add_generator(model, unit, entry)
    for store, entry in model.elements("storage"):
        add_store(model, store, entry)
    add_reserves(model, lost_load_cost)
    settings: dict[str, Any] = {
        "name": system.get("name", name),
        "step_minutes": 60 * model.step_h,
        "base_mva": system.number("baseMVA", 100),
        "lost_load_cost": lost_load_cost,
        "reserve_shortfall_cost": system.number("reserve_shortfall_cost", lost_load_cost / 10),
        "n_1": "contingencies" in built.records,
    }
    if any(row["kind"] == "non_spinning" for row in built.records.get("reserve_products", ())):
        settings["reserve_ignores_availability"] = True
    if any(reserve_mw) and "trajectories" in built.records:
        settings["reserve_covers_trajectories"] = True
    if any(reserve_mw) and any(
        e.data.get("p_price") is not None for _, e in model.elements("load")
    ):
        built.warn("a load with a price holds no reserve here, though Egret counts it as such")
    burning = {row["budget"] for row in built.records.get("budget_units", ())}
    for table in built.records.keys() & {"budgets", "budget_periods"}:
        built.records[table] = [row for row in built.records[table] if row["budget"] in burning]
    built.records = {table: rows for table, rows in built.records.items() if rows}
    if "total_cost" in system.data:
        built.warn("holds a solution too; only its case is read")
    root.check_fields(FIELDS, findings)
    return built.case(**settings)


def _add_fuel_supplies(model: EgretModel) -> None:
    for name, entry in model.elements("fuel_supply"):
        if entry.get("fuel_supply_type") != "instantaneous":
            raise entry.error("fuel_supply_type", "only 'instantaneous' is modelled")
        model.built.add("budgets", budget=name, counts="fuel")
        series = {"max_per_period": limits(entry, "fuel_available")}
        model.add_departures("budget_periods", dict.fromkeys(series), series, budget=name)
