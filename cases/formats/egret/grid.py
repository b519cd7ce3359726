"""The buses, branches, interfaces, contingencies and loads of an Egret file."""

from collections import defaultdict
from typing import Any

import numpy as np

from cases.formats.documents import Entry
from cases.formats.egret.model import EgretModel, limits
from cases.schema.fields import UNLIMITED_MVA, UNLIMITED_MW

_MIN_MVA = 1e-6  # for a rating of 0, which lets nothing flow; our limits must be above 0


def add_grid(model: EgretModel) -> None:
    built, reference = model.built, model.system.get("reference_bus", None)
    shunts: dict[str, list[Entry]] = defaultdict(list)
    for _, entry in model.elements("shunt"):
        shunts[str(entry.get("bus"))].append(entry)
    for name, entry in model.elements("bus"):
        built.add(
            "buses",
            bus=name,
            base_kv=entry.number("base_kv", None),
            slack=name == reference,
            shunt_mw=sum(shunt.number("gs", 0) for shunt in shunts[name]),
            shunt_mvar=sum(shunt.number("bs", 0) for shunt in shunts[name]),
        )
    for name, entry in model.elements("branch"):
        _add_branch(model, name, entry)
    for name, entry in model.elements("dc_branch"):
        ratings_mw = limits(entry, "rating_long_term")
        pairs = zip(ratings_mw, entry.series("planned_outage", 0), strict=True)
        max_mw = [0 if is_out else UNLIMITED_MW if mw is None else mw for mw, is_out in pairs]
        series = {"p_min_mw": [-mw for mw in max_mw], "p_max_mw": max_mw}
        ends = {key: entry.get(key) for key in ("from_bus", "to_bus")}
        built.add_varying("links", name, series, **ends)
    for name, entry in model.elements("contingency"):
        if not isinstance(branch := entry.get("branch_contingency"), str):
            raise entry.error("branch_contingency", "must be the name of one branch")
        built.add("contingencies", contingency=name, branch=branch)
    for name, entry in model.elements("interface"):
        lines, ways = entry.items("lines"), entry.items("line_orientation")
        if len(lines) != len(ways):
            raise entry.error("line_orientation", f"needs a value for each of {len(lines)} lines")
        for branch, way in zip(lines, ways, strict=True):
            built.add("interface_branches", interface=name, branch=branch, weight=way)
        _add_limits(model, name, entry, "minimum_limit", "maximum_limit")
    for name, entry in model.elements("security_constraint"):
        if entry.get("security_constraint_type") != "pg":
            raise entry.error("security_constraint_type", "only 'pg' is modelled")
        if not isinstance(entry.get("coefs"), dict):
            raise entry.error("coefs", "changes over time, which is not modelled for this entry")
        for kind, part in entry.inner(entry.inner(entry.get("coefs")).get("values")).data.items():
            for unit, weight in entry.inner(part, kind).data.items():
                built.add("interface_units", interface=name, unit=unit, weight=weight)
        _add_limits(model, name, entry, "lower_bound", "upper_bound")


def _add_branch(model: EgretModel, name: str, entry: Entry) -> None:
    normal, emergency = (
        [_MIN_MVA if mva == 0 else mva for mva in limits(entry, key)]
        for key in ("rating_long_term", "rating_emergency")
    )
    if any(model.elements("contingency")):
        # There a missing emergency rating is no limit; here a blank one is the normal limit.
        pairs = zip(normal, emergency, strict=True)
        emergency = [after or (before and UNLIMITED_MVA) for before, after in pairs]
    series: dict[str, Any] = {
        "limit_mva": normal,
        "emergency_limit_mva": emergency,
        "in_service": [not out for out in entry.series("planned_outage", 0)],
    }
    usual = {"in_service": True} | {
        key: None if None in series[key] else series[key][0]
        for key in ("limit_mva", "emergency_limit_mva")
    }
    model.built.add(
        "branches",
        branch=name,
        **{key: entry.get(key) for key in ("from_bus", "to_bus")},
        r_pu=entry.number("resistance", 0),
        x_pu=entry.number("reactance"),
        b_pu=entry.number("charging_susceptance", 0),
        tap=entry.number("transformer_tap_ratio", 1),
        shift_deg=entry.number("transformer_phase_shift", 0),
        overload_cost=entry.number("violation_penalty", None),
        **usual,
    )
    model.add_departures("branch_periods", usual, series, branch=name)


def _add_limits(model: EgretModel, name: str, entry: Entry, low: str, high: str) -> None:
    series = {"min_mw": limits(entry, low), "max_mw": limits(entry, high)}
    is_constant = all(len(set(values)) == 1 for values in series.values())
    usual = {column: values[0] if is_constant else None for column, values in series.items()}
    price = entry.number("violation_penalty", None)
    model.built.add("interfaces", interface=name, **usual, overload_cost=price)
    model.add_departures("interface_periods", usual, series, interface=name)


def add_loads(model: EgretModel, mismatch_cost: float) -> None:
    by_bus: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(model.periods))
    for name, entry in model.elements("load"):
        load_mw, bus = entry.series("p_load"), entry.get("bus")
        if entry.get("p_price", None) is not None:
            series = {"demand_mw": load_mw, "value": entry.series("p_price")}
            model.built.add_varying("flexible_loads", name, series, bus=bus)
            continue
        shares = entry.inner(bus.get("values") if isinstance(bus, dict) else {str(bus): 1})
        for at in shares.data:
            by_bus[at] += shares.number(at) * np.array(load_mw)
    _add_surplus_loads(model, by_bus, mismatch_cost)
    if by_bus:
        model.built.columns["bus_demand"] = {bus: mw.tolist() for bus, mw in by_bus.items()}
    else:
        model.built.columns["demand"]["demand_mw"] = [0] * model.periods


def _add_surplus_loads(model: EgretModel, load_mw: dict[str, np.ndarray], price: float) -> None:
    """Egret lets each bus dump as much as can be injected there, at the price of lost load."""
    max_mw: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(model.periods))
    max_mw |= {bus: np.maximum(-mw, 0) for bus, mw in load_mw.items()}
    for kind, key in (("generator", "p_max"), ("storage", "max_discharge_rate")):
        for _, entry in model.elements(kind):
            max_mw[str(entry.get("bus"))] += np.maximum(entry.series(key, 0), 0)
    for bus, _ in model.elements("bus"):
        if max_mw[bus].any():
            series, name = {"demand_mw": max_mw[bus].tolist()}, f"surplus at {bus}"
            model.built.add_varying(
                "flexible_loads", name, series, bus=bus, value=-price, takes_surplus=True
            )
