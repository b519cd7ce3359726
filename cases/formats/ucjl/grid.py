"""UnitCommitment.jl's buses, lines, shunts, interfaces and contingencies."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from cases.formats.documents import Entry
from cases.formats.snapshot import nominal_loads
from cases.formats.ucjl.instance import Instance
from cases.parsing.cells import as_text
from cases.schema.fields import UNLIMITED_MVA

_PENALTY = "Flow limit penalty ($/MW)"


def add_grid(instance: Instance) -> None:
    root, built = instance.root, instance.built
    shunts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))  # by bus
    for line, entry in root.section("Transmission lines", {}):  # before version 0.5
        if not (susceptance := entry.number("Susceptance (S)")):
            raise entry.error("Susceptance (S)", "must not be 0")
        _add_branch(instance, line, entry, "MW", x_pu=1 / susceptance)
    for branch, entry in root.section("Branches", {}):
        _add_branch(instance, branch, entry, "MVA", **_impedance(entry))
        half_mw = entry.number("Shunt conductance (p.u.)", 0) * instance.base_mva / 2
        row = built.records["branches"][-1]
        for bus, scale in ((row["from_bus"], (row["tap"] or 1) ** -2), (row["to_bus"], 1)):
            shunts[as_text(bus)]["iron_loss_mw"] += half_mw * scale
    branches = built.records.get("branches", [])
    if any(row["limit_mva"] and (row.get("r_pu") or row.get("tap", 1) != 1) for row in branches):
        built.warn("DC flows here follow 1 / (x tap), and in UnitCommitment.jl x / (r² + x²)")
    for _, entry in root.section("Shunt devices", {}):
        scale = entry.number("Status", True) * instance.base_mva
        at = shunts[as_text(entry.get("Bus"))]
        at["shunt_mw"] += scale * entry.number("Conductance (p.u.)", 0)
        at["shunt_mvar"] += scale * entry.number("Susceptance (p.u.)")
        if as_text(entry.get("Bus")) not in root.inner(root.get("Buses"), "Buses").data:
            raise entry.error("Bus", "is not among the buses")
    buses = _add_buses(instance, shunts)
    for bus in () if branches else buses[1:]:  # without lines, its buses form one copper plate
        built.add("branches", branch=f"tie {bus}", from_bus=buses[0], to_bus=bus, x_pu=0.01)
    for name, entry in root.section("Interfaces", {}):
        _add_interface(instance, name, entry)
    for name, entry in root.section("Contingencies", {}):
        for line in (*entry.items("Affected lines", []), *entry.items("Affected branches", [])):
            built.add("contingencies", contingency=name, branch=line)


def _add_buses(instance: Instance, shunts: dict[str, dict[str, float]]) -> list[str]:
    entries, built = dict(instance.root.section("Buses")), instance.built
    for bus, entry in entries.items():
        built.columns["bus_demand"][bus] = entry.series("Load (MW)")
    mvar = [entry.series("Load (MVAr)", 0) for entry in entries.values()]
    loads: list[dict[str, float]] = [{}] * len(entries)
    if any(map(any, mvar)):
        load_mw = np.array(list(built.columns["bus_demand"].values()))
        loads = nominal_loads(list(entries), load_mw, np.array(mvar), built.warn)
    for (bus, entry), load in zip(entries.items(), loads, strict=True):
        built.add(
            "buses",
            bus=bus,
            v_min_pu=entry.number("Minimum voltage (p.u.)", None),
            v_max_pu=entry.number("Maximum voltage (p.u.)", None),
            slack=as_text(entry.get("Bus type", "PQ")).lower() == "slack",
            **load,
            **shunts.get(bus, {}),
        )
    return list(entries)


def _impedance(entry: Entry) -> dict[str, Any]:
    def degrees(key: str) -> float | None:
        radians = entry.number(f"{key} (rad)", None)
        return None if radians is None or abs(radians) >= 2 * math.pi else math.degrees(radians)

    return {
        "r_pu": entry.number("Resistance (p.u.)", 0),
        "x_pu": entry.number("Reactance (p.u.)"),
        "b_pu": entry.number("Shunt susceptance (p.u.)", 0),
        "tap": entry.number("Tap ratio (p.u.)", 1),
        "shift_deg": math.degrees(entry.number("Phase shift (rad)", 0)),
        "angle_min_deg": degrees("Angle difference min"),
        "angle_max_deg": degrees("Angle difference max"),
    }


def _limits(entry: Entry, key: str, default: Any = None) -> list[Any]:
    return [default] * entry.periods if entry.get(key, None) is None else entry.series(key)


def _add_branch(instance: Instance, name: str, entry: Entry, unit: str, **record: Any) -> None:
    normal = _limits(entry, f"Normal flow limit ({unit})")
    # There a missing emergency limit is none; here a blank one is the normal limit.
    unlimited = normal[0] and UNLIMITED_MVA
    emergency = _limits(entry, f"Emergency flow limit ({unit})", unlimited)
    instance.built.add_varying(
        "branches",
        name,
        {"limit_mva": normal, "emergency_limit_mva": emergency},
        from_bus=entry.get("Source bus"),
        to_bus=entry.get("Target bus"),
        overload_cost=instance.penalty(entry, _PENALTY, 5000),
        **record,
    )


def _add_interface(instance: Instance, name: str, entry: Entry) -> None:
    weights = entry.inner(entry.get("Branches", {}), "Branches")
    series = {
        "min_mw": _limits(entry, "Net flow lower limit (MW)"),
        "max_mw": _limits(entry, "Net flow upper limit (MW)"),
    }
    price = instance.penalty(entry, _PENALTY, 5000)
    if not weights.data or all(limits[0] is None for limits in series.values()):
        instance.built.warn(f"interface '{name}' has no branches or no limit, so it is left out")
        return
    instance.built.add_varying("interfaces", name, series, overload_cost=price)
    for branch in weights.data:
        weight = weights.number(branch)
        instance.built.add("interface_branches", interface=name, branch=branch, weight=weight)
