"""Limits and states that contradict each other."""

import math
import re

import pandas as pd

from cases.schema.fields import BY_PERIOD, DEVICES, RENEWABLES, TABLES
from cases.validate.draft import Draft

ROUNDING_MW = 1e-6
_TOTALS = r"(?i)(grand )?(totals?|sum|summe):?"
_SHARING_NAMES = [
    (t.name, t.key[0]) for t in (RENEWABLES, *DEVICES.values()) if "bus" in t.terminals
]


def check_order(draft: Draft, table: str, low: str, high: str) -> None:
    frame = draft[table]
    cause = f"{{{low}:g}} is above {high}, {{{high}:g}}"
    draft.reject(table, frame[low] > frame[high], low, cause)


def check_order_by_period(draft: Draft, table: str, low: str, high: str) -> None:
    """In the table itself, and in each period that replaces either end."""
    check_order(draft, table, low, high)
    key, changes = TABLES[table].key[0], BY_PERIOD[table].name
    usual, rows = draft[table].drop_duplicates(key).set_index(key), draft[changes]
    rows = rows.fillna({end: rows[key].map(usual[end]) for end in (low, high)})
    cause = f"{{{low}:g}} is above {high}, {{{high}:g}}"
    draft.reject(changes, rows[rows[low] > rows[high]], low, cause)


def check_units(draft: Draft) -> None:
    units = draft["units"]
    check_order(draft, "units", "p_min_mw", "p_max_mw")
    if len(units) and re.fullmatch(_TOTALS, units.unit.iloc[-1]):
        totals = units.tail(1)[(2 * units.p_max_mw.tail(1) - units.p_max_mw.sum()).abs() < 1]
        draft.reject("units", totals, "unit", "this row holds totals, not a unit; delete it")
    check_order(draft, "units", "q_min_mvar", "q_max_mvar")
    status_h = units.initial_status_h
    cause = "0 is neither on (+) nor off (-); for no history, leave it blank"
    draft.reject("units", status_h == 0, "initial_status_h", cause)
    cause = "{initial_p_mw:g} MW, but initial_status_h says that the unit is off"
    draft.reject("units", (status_h < 0) & (units.initial_p_mw.abs() > 0), "initial_p_mw", cause)
    untimed = (units.startup_cooling_cost > 0) & ~(units.startup_cooling_h > 0)
    cause = "must be above 0, since the unit has a startup_cooling_cost"
    draft.reject("units", untimed, "startup_cooling_h", cause)


def check_unit_periods(draft: Draft) -> None:
    rows = draft.with_unit("unit_periods", "p_min_mw", "p_max_mw")
    check_order(draft, "unit_periods", "p_min_mw", "p_max_mw")
    for name in ("p_min_mw", "p_max_mw"):
        cause = f"{{{name}:g}} is above the p_max_mw of '{{unit}}', {{unit_p_max_mw:g}}"
        draft.reject("unit_periods", rows[rows[name] > rows.unit_p_max_mw], name, cause)
    cause = "{p_min_mw:g} is below the p_min_mw of '{unit}', {unit_p_min_mw:g}"
    draft.reject("unit_periods", rows[rows.p_min_mw < rows.unit_p_min_mw], "p_min_mw", cause)


def check_grid(draft: Draft) -> None:
    buses, branches = draft["buses"], draft["branches"]
    check_order(draft, "buses", "v_min_pu", "v_max_pu")
    check_order(draft, "branches", "angle_min_deg", "angle_max_deg")
    for side, is_narrower in (
        ("min", buses.emergency_v_min_pu > buses.v_min_pu.fillna(0)),
        ("max", buses.emergency_v_max_pu < buses.v_max_pu.fillna(math.inf)),
    ):
        cause = f"{{emergency_v_{side}_pu:g}} is tighter than v_{side}_pu; it can only be wider"
        draft.reject("buses", is_narrower, f"emergency_v_{side}_pu", cause)
    loops = (branches.from_bus == branches.to_bus) & (branches.to_bus != "")
    draft.reject("branches", loops, "to_bus", "both ends are bus '{to_bus}'")
    no_reactance = (branches.x_pu.abs() < 1e-9) & branches.in_service
    cause = "is 0, and so is r_pu; merge the buses or use a small value"
    draft.reject(
        "branches", no_reactance & (branches.r_pu == 0) & (branches.x_pu == 0), "x_pu", cause
    )
    for name in branches.branch[no_reactance]:
        cause = f"branch '{name}' has no reactance; 1e-6 pu is used, so that a DC flow exists"
        draft.findings.warn(draft.parsed("branches").source, cause)
    has_demand = (draft["demand"].demand_mw > 0).any() and not draft.has("bus_demand")
    if len(buses) and has_demand and buses.load_mw.sum(skipna=False) <= 0:
        cause = "must add up to more than 0, since demand is spread in proportion to it"
        draft.reject_row("buses", None, "load_mw", cause)


def check_shunts(draft: Draft) -> None:
    check_order(draft, "shunts", "step", "steps")
    is_total = draft["shunts"].shunt.str.fullmatch(_TOTALS)
    draft.reject("shunts", is_total, "shunt", "this row holds totals, not a shunt; delete it")


def check_tap_changers(draft: Draft) -> None:
    branches, names = draft["branches"], ["tap_min", "tap_max", "tap_step"]
    if all(branches[name].isna().all() for name in names):
        return
    changers = branches[branches[names].notna().any(axis=1)]
    for name in names:
        cause = "is blank, but a tap changer needs tap_min, tap_max and tap_step"
        draft.reject("branches", changers[changers[name].isna()], name, cause)
    check_order(draft, "branches", "tap_min", "tap_max")
    steps = (changers.tap_max - changers.tap_min) / changers.tap_step
    cause = "{tap_step:g} does not lead from tap_min to tap_max in whole steps"
    draft.reject("branches", changers[(steps - steps.round()).abs() > 0.01], "tap_step", cause)


def check_renewables(draft: Draft) -> None:
    plants, available = draft["renewables"], draft["availability"]
    peaks_mw = available.iloc[:, 1:].max().to_dict()
    for plant, capacity_mw in zip(plants.plant, plants.capacity_mw, strict=True):
        if peaks_mw.get(plant, 0) > capacity_mw + ROUNDING_MW:
            profile = available[plant]
            for position, mw in profile[profile > capacity_mw + ROUNDING_MW].items():
                cause = f"{mw:g} MW is above the plant's capacity_mw, {capacity_mw:g}"
                draft.reject_row("availability", position, plant, cause)


def check_devices(draft: Draft) -> None:
    taken = set(draft["units"].unit)
    for table, key in _SHARING_NAMES:
        if draft.has(table):
            names = draft[table][key]
            cause = f"'{{{key}}}' is also the name of a unit, plant or store"
            draft.reject(table, draft[table][names.isin(taken - {""})], key, cause)
            taken |= set(names)
    if draft.has("storage"):
        for low, high in (
            ("energy_min_mwh", "energy_mwh"),
            ("initial_mwh", "energy_mwh"),
            ("end_min_mwh", "end_max_mwh"),
            ("charge_min_mw", "charge_mw"),
            ("discharge_min_mw", "discharge_mw"),
        ):
            check_order(draft, "storage", low, high)
        _check_choices(draft)
    if draft.has("links"):
        check_order_by_period(draft, "links", "p_min_mw", "p_max_mw")


def _check_choices(draft: Draft) -> None:
    """The checker settles these stores' levels by themselves, so no other rule may read them."""
    stores, changes = draft["storage"], draft["storage_periods"]

    def states(*columns: str) -> pd.Series:
        given = [rows.storage[(rows[list(columns)].abs() > 0).any(axis=1)] for rows in both]
        return stores.storage.isin(pd.concat(given))

    both = stores, changes
    with_minimum = stores[stores.simultaneous & states("charge_min_mw", "discharge_min_mw")]
    draft.reject("storage", with_minimum, "simultaneous", "is not modelled with a least rate")
    has_choice = stores.cyclic | stores.simultaneous | states("spill_cost", "level_cost")
    offers = draft["reserve_offers"]
    cause = (
        "'{unit}' is cyclic or simultaneous, or has a spill_cost or level_cost, so it holds none"
    )
    draft.reject("reserve_offers", offers.unit.isin(stores.storage[has_choice]), "unit", cause)
