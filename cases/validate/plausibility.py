"""Data that can be solved as written, but are unlikely to be what was meant."""

import numpy as np
import pandas as pd

from cases.schema.fields import ALL_WIND, UNLIMITED_MW
from cases.validate.draft import Draft
from cases.validate.equipment import ROUNDING_MW

LARGE_MW = 5.0  # a plant of this size whose series never passes 1 is given per unit
_FEW = 10


def looks_per_unit(series_mw: np.ndarray, capacity_mw: float) -> bool:
    return capacity_mw >= LARGE_MW and len(series_mw) > 0 and 0 < series_mw.max() <= 1


def per_unit_advice(name: str, capacity_mw: float) -> str:
    return (
        f"every value of '{name}' lies in 0..1, although its capacity is {capacity_mw:g} MW. They "
        f"are read as MW; if they are per unit (capacity factors), call the column '{name} (pu)'"
    )


def _check_scale(draft: Draft) -> None:
    demand, plants, doubt = draft["demand"], draft["renewables"], draft.findings.doubt
    source, peak_mw = draft.parsed("availability").source, demand.demand_mw.max()
    sizes = zip(plants.plant, plants.capacity_mw, strict=True)
    large = {name: mw for name, mw in sizes if mw >= LARGE_MW}
    low = [n for n, mw in large.items() if looks_per_unit(draft["availability"][n].to_numpy(), mw)]
    is_telling = len(large) <= _FEW or len(low) > 0.9 * len(large)  # or some just have a poor day
    for name in low[:_FEW] if is_telling else ():
        doubt(source, per_unit_advice(name, large[name]), column=name)
    source, units = draft.parsed("demand").source, draft["units"]
    sizes_mw = units.p_max_mw[units.p_max_mw < UNLIMITED_MW / 10]
    if looks_per_unit(demand.demand_mw.to_numpy(), sizes_mw.sum() / 10) and len(demand) > 1:
        cause = "every demand lies in 0..1. It is read as MW, not as per unit or GW"
        doubt(source, cause, column="demand_mw")
    if looks_per_unit(demand.reserve_mw.to_numpy(), peak_mw / 20) and demand.reserve_mw.max() < 1:
        cause = "every reserve is below 1. It is read as MW; for a share, use 'reserve (%)'"
        doubt(source, cause, column="reserve_mw")


def _doubt(draft: Draft, table: str, faulty: pd.Series, column: str, cause: str) -> None:
    """One warning for all rows at fault. `cause` may quote the first one's cells."""
    if count := int(faulty.sum()):
        parsed, position = draft.parsed(table), int(faulty.to_numpy().argmax())
        text = cause.format_map(parsed.frame.iloc[position].to_dict())
        text += f" (and so for {count - 1} more)" * (count > 1)
        draft.findings.doubt(parsed.source, text, parsed.row_numbers[position], column)


def _check_units(draft: Draft) -> None:
    units = draft["units"]
    min_mw, serving = units.p_min_mw - ROUNDING_MW, units.in_service
    for column, event in (("startup_limit_mw", "start"), ("shutdown_limit_mw", "stop")):
        cause = (
            f"'{{unit}}' can never {event}: its {column}, {{{column}:g}}, is below its p_min_mw, "
            "{p_min_mw:g}"
        )
        _doubt(draft, "units", serving & (units[column] < min_mw), column, cause)
    initial_mw, was_on = units.initial_p_mw, serving & (units.initial_status_h > 0)
    outside = was_on & ((initial_mw < min_mw) | (initial_mw > units.p_max_mw + ROUNDING_MW))
    cause = (
        "'{unit}' begins on at {initial_p_mw:g} MW, outside its p_min_mw and p_max_mw, "
        "{p_min_mw:g} to {p_max_mw:g}"
    )
    _doubt(draft, "units", outside, "initial_p_mw", cause)
    for column in ("ramp_up_mw_per_h", "ramp_down_mw_per_h"):
        stuck = serving & (units[column] == 0) & (units.p_max_mw > units.p_min_mw)
        cause = f"'{{unit}}' has a {column} of 0, so it cannot ramp; for no limit, leave it blank"
        _doubt(draft, "units", stuck, column, cause)
    if not units.must_run.all():  # as it is when all units are asked to be on
        cause = "'{unit}' is must_run but not in_service, so it stays off"
        _doubt(draft, "units", units.must_run & ~serving, "must_run", cause)


def _check_equipment(draft: Draft) -> None:
    if draft.has("branches"):
        branches = draft["branches"]
        lower = branches.in_service & (branches.emergency_limit_mva < branches.limit_mva)
        cause = (
            "the emergency_limit_mva of '{branch}', {emergency_limit_mva:g}, is below its "
            "limit_mva, {limit_mva:g}"
        )
        _doubt(draft, "branches", lower, "emergency_limit_mva", cause)
    if draft.has("renewables"):
        plants = draft["renewables"]
        astray = ~plants.follows.isin(["", ALL_WIND, *plants.plant])
        _doubt(draft, "renewables", astray, "follows", "'{follows}' is not a plant of the case")
        cause = "the p_min_mw of '{plant}', {p_min_mw:g}, is above its capacity_mw, {capacity_mw:g}"
        _doubt(draft, "renewables", plants.p_min_mw > plants.capacity_mw, "p_min_mw", cause)
    if draft.has("storage"):
        stores = draft["storage"]
        for low, high in (
            ("energy_min_mwh", "initial_mwh"),
            ("end_min_mwh", "energy_mwh"),
            ("energy_min_mwh", "end_max_mwh"),
        ):
            cause = f"the {low} of '{{storage}}', {{{low}:g}}, is above its {high}, {{{high}:g}}"
            is_above = stores[low] > stores[high] + ROUNDING_MW
            is_above &= ~(stores.cyclic & (high == "initial_mwh"))
            _doubt(draft, "storage", is_above, low, cause)
    if draft.has("links"):
        links = draft["links"]
        cause = (
            "the loss of '{link}' is its loss_share times the signed flow, as in MATPOWER, so a "
            "reverse flow gains that share; for a loss both ways, give two one-way links"
        )
        _doubt(draft, "links", (links.loss_share > 0) & (links.p_min_mw < 0), "loss_share", cause)


DOUBTS = _check_scale, _check_units, _check_equipment
