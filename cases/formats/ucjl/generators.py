"""UnitCommitment.jl's thermal and profiled units."""

from typing import Any

from cases.errors import listed
from cases.formats.documents import Entry
from cases.formats.ucjl.instance import Instance, reactive_range_mvar
from cases.parsing.cells import as_text

_OUTPUTS, _COSTS = "Production cost curve (MW)", "Production cost curve ($)"


def add_generators(instance: Instance) -> dict[str, Entry]:
    """Returns the thermal ones."""
    thermal = {}
    for name, entry in instance.root.section("Generators"):
        kind = as_text(entry.get("Type", "Thermal")).lower()
        entry.kind = f"{kind} units"
        if kind == "thermal":
            thermal[name] = entry
        elif kind == "profiled":
            _add_profiled(instance, name, entry)
        else:
            raise entry.error("Type", f"'{kind}' is neither Thermal nor Profiled")
    rows = [_thermal(instance, name, entry) for name, entry in thermal.items()]
    limited = (row for row in rows if row["startup_limit_mw"] is not None)
    if raised := [row for row in limited if row["startup_limit_mw"] < row["p_min_mw"]]:
        instance.built.warn(
            f"the start-up limit of {listed(row['unit'] for row in raised)} is below the minimum "
            "output, and is raised to it, as UnitCommitment.jl does"
        )
    for row in raised:
        row["startup_limit_mw"] = row["p_min_mw"]
    ranges = list(map(reactive_range_mvar, thermal.values()))
    for row, (low, high) in zip(rows, ranges, strict=True) if any(map(any, ranges)) else ():
        row |= {"q_min_mvar": low, "q_max_mvar": high}
    instance.built.records["units"] += rows
    return thermal


def _thermal(instance: Instance, unit: str, entry: Entry) -> dict[str, Any]:
    delays_h, start_costs = (
        [entry.constant(key, value) for value in entry.items(key, default)]
        for key, default in (("Startup delays (h)", [1]), ("Startup costs ($)", [0]))
    )
    at_mw, costs = (_points(entry, key) for key in (_OUTPUTS, _COSTS))
    if len(at_mw[0]) != len(costs[0]) or not 0 < len(delays_h) == len(start_costs):
        raise entry.error(None, "each curve needs as many costs as it has points or delays")
    by_period = _add_curves(instance, unit, at_mw, costs)
    for period, state in _fixed_states(entry).items():
        by_period.setdefault(period, {})["on"] = state
    for period, cells in sorted(by_period.items()):
        instance.built.add("unit_periods", unit=unit, period=period, **cells)
    if (status_h := entry.number("Initial status (h)", None)) is None:
        instance.built.warn("some units have no initial status, so their first period is free")
    steps = list(zip(delays_h, start_costs, strict=True))
    return {
        "unit": unit,
        "bus": entry.get("Bus"),
        "p_min_mw": min(points[0] for points in at_mw),
        "p_max_mw": max(points[-1] for points in at_mw),
        "startup_cost": instance.built.add_startup_steps(unit, steps),
        "shutdown_cost": entry.number("Shutdown cost ($)", 0),
        "min_up_h": entry.number("Minimum uptime (h)", 1),
        "min_down_h": entry.number("Minimum downtime (h)", 1),
        "ramp_up_mw_per_h": instance.hourly(entry, "Ramp up limit (MW)"),
        "ramp_down_mw_per_h": instance.hourly(entry, "Ramp down limit (MW)"),
        "startup_limit_mw": entry.number("Startup limit (MW)", None),
        "shutdown_limit_mw": entry.number("Shutdown limit (MW)", None),
        "initial_status_h": status_h,
        "initial_p_mw": entry.number("Initial power (MW)", None),
        "must_run": all(entry.series("Must run?", False)),
    }


def _points(entry: Entry, key: str) -> list[tuple[float, ...]]:
    """By period, or once if no point changes."""
    points = entry.items(key)
    if not any(isinstance(point, list) for point in points):
        return [tuple(entry.constant(key, point) for point in points)]
    found = list(zip(*(entry.inner({key: point}).series(key) for point in points), strict=True))
    return found[:1] if len(set(found)) == 1 else found


def _add_curves(
    instance: Instance, unit: str, at_mw: list[tuple[float, ...]], costs: list[tuple[float, ...]]
) -> dict[int, dict[str, Any]]:
    """Returns the limits by period, where the curve changes."""
    is_constant, by_period = len(at_mw) == len(costs) == 1, {}
    for t in range(1 if is_constant else instance.root.periods):
        outputs_mw = at_mw[t % len(at_mw)]
        table, key = ("cost_points", {}) if is_constant else ("offers", {"period": t + 1})
        for p_mw, cost in dict(zip(outputs_mw, costs[t % len(costs)], strict=True)).items():
            instance.built.add(table, unit=unit, **key, p_mw=p_mw, cost=cost * instance.per_h)
        if len(at_mw) > 1:
            by_period[t + 1] = {"p_min_mw": outputs_mw[0], "p_max_mw": outputs_mw[-1]}
    return by_period


def _fixed_states(entry: Entry) -> dict[int, Any]:
    must_run = entry.series("Must run?", False)
    entry.items("Commitment status", [])  # a single value is refused
    states = entry.each_period("Commitment status")
    sometimes = not all(must_run)
    return {
        period: True if state is None else state
        for period, (state, must) in enumerate(zip(states, must_run, strict=True), 1)
        if state is not None or (must and sometimes)
    }


def _add_profiled(instance: Instance, plant: str, entry: Entry) -> None:
    series = {
        "p_min_mw": entry.series("Minimum power (MW)", 0),
        "cost_linear": instance.prices(entry, "Cost ($/MW)"),
    }
    available_mw = entry.series("Maximum power (MW)")
    record = {"bus": entry.get("Bus"), "kind": "profiled"} | instance.converter(entry)
    instance.built.add_plant(plant, available_mw, series, **record)
