"""The generators and stores of an Egret file."""

import math
from itertools import pairwise
from typing import Any

from cases.formats.documents import Entry
from cases.formats.egret.model import EgretModel

Points = tuple[tuple[float, float], ...]
_POLYNOMIAL = "quadratic costs are read as Egret solves them, as two straight pieces of equal width"


def add_generator(model: EgretModel, name: str, entry: Entry) -> None:
    kind = entry.get("generator_type")
    entry.kind = f"{kind} generator"
    if kind == "thermal":
        _add_unit(model, name, entry)
    elif kind in ("renewable", "virtual"):
        _add_plant(model, name, entry, kind)
    else:
        raise entry.error("generator_type", f"'{kind}' is not thermal, renewable or virtual")


def _add_plant(model: EgretModel, name: str, entry: Entry, kind: str) -> None:
    """What it may draw becomes a flexible load at the same price."""
    low_mw, high_mw, cost = (entry.series(key, 0) for key in ("p_min", "p_max", "p_cost"))
    if min(high_mw) < 0:
        raise entry.error("p_max", "below 0 is not modelled")
    fuel, bus = str(entry.get("fuel", kind)), entry.get("bus")
    label = {"W": "wind", "S": "solar", "H": "hydro"}.get(fuel, fuel.lower())
    series = {"p_min_mw": [max(mw, 0) for mw in low_mw], "cost_linear": cost}
    model.built.add_plant(name, high_mw, series, bus=bus, kind=label)
    if min(low_mw) < 0:
        series = {"demand_mw": [max(-mw, 0) for mw in low_mw], "value": cost}
        model.built.add_varying("flexible_loads", f"{name} (drawing)", series, bus=bus)


def _add_unit(model: EgretModel, name: str, entry: Entry) -> None:
    low_mw, high_mw = entry.series("p_min"), entry.series("p_max")
    status_h, ends = entry.number("initial_status"), (min(low_mw), max(high_mw))
    unit: dict[str, Any] = {
        "unit": name,
        "bus": entry.get("bus"),
        "p_min_mw": ends[0],
        "p_max_mw": ends[1],
        "min_up_h": entry.number("min_up_time", 0),
        "min_down_h": entry.number("min_down_time", 0),
        "initial_status_h": status_h,
        "initial_p_mw": entry.number("initial_p_output") if status_h > 0 else None,
        "shutdown_cost": entry.number("shutdown_cost", 0),
        "fast_start": entry.get("fast_start", None),
    }
    for way, switch in (("up", "startup"), ("down", "shutdown")):
        ramp_mw = unit[f"ramp_{way}_mw_per_h"] = entry.number(f"ramp_{way}_60min")
        stated_mw = entry.number(key := f"{switch}_capacity", None)
        # Egret scales the part above the minimum by the length of a period.
        limits_mw = [
            low + model.step_h * (ramp_mw / 2 if stated_mw is None else stated_mw - low)
            for low in low_mw
        ]
        if max(limits_mw) - min(limits_mw) > 1e-9:
            raise entry.error(key, "would change over time with p_min, which is not modelled")
        unit[f"{switch}_limit_mw"] = limits_mw[0]
    series = {"p_min_mw": low_mw, "p_max_mw": high_mw, "on": entry.each_period("fixed_commitment")}
    model.add_departures("unit_periods", {c: unit.get(c) for c in series}, series, unit=name)
    no_load = entry.series("non_fuel_no_load_cost", 0)
    unit["startup_cost"], startup_fuel = _add_starts(model, name, entry)
    ranges = list(zip(low_mw, high_mw, strict=True))
    burns = _add_fuel(model, name, entry, ends, startup_fuel)
    curves = [None] * model.periods if burns else entry.each_period("p_cost")
    points = [
        tuple((mw, cost + more) for mw, cost in _points(model, entry, "p_cost", curve, span))
        for curve, span, more in zip(curves, ranges, no_load, strict=True)
    ]
    for mw, cost in (usual := _spanning(points[0], ends)):
        model.built.add("cost_points", unit=name, p_mw=mw, cost=cost)
    for t, own in enumerate(points, 1):
        for mw, cost in own if own != usual else ():
            model.built.add("offers", unit=name, period=t, p_mw=mw, cost=cost)
    _add_trajectories(model, name, entry, unit)
    model.built.add("units", **unit)


def _pairs(entry: Entry, key: str, values: Any) -> list[tuple[float, float]]:
    if not (
        values
        and isinstance(values, list)
        and all(isinstance(v, list) and len(v) == 2 for v in values)
    ):
        raise entry.error(key, "must be a list of pairs of numbers")
    return [(entry.constant(key, first), entry.constant(key, second)) for first, second in values]


def _points(
    model: EgretModel, entry: Entry, key: str, data: Any, ends: tuple[float, float]
) -> Points:
    """A curve over this range of output."""
    if data is None:
        return tuple((mw, 0.0) for mw in sorted(set(ends)))
    curve = entry.child(key, data)
    curve.kind = "curve"
    if "polynomial" not in (curve.get("cost_curve_type", None), curve.get("fuel_curve_type", None)):
        points = _pairs(entry, key, curve.get("values"))
        if any(
            right[0] < left[0] or (right[0] == left[0] and right != left)
            for left, right in pairwise(points)
        ):
            raise entry.error(key, "its outputs must rise")
        return _spanning(tuple(dict.fromkeys(points)), ends)
    terms = curve.inner(curve.get("values"))
    if any(terms.number(power) for power in terms.data.keys() - set("012")):
        raise entry.error(key, "only the powers 0, 1 and 2 are modelled")
    fixed, linear, quadratic = (terms.number(power, 0) for power in "012")
    if quadratic:
        model.built.warn(_POLYNOMIAL)
    outputs = sorted({*ends, sum(ends) / 2 if quadratic else ends[0]})
    return tuple((mw, fixed + linear * mw + quadratic * mw**2) for mw in outputs)


def _spanning(points: Points, ends: tuple[float, float]) -> Points:
    """Cut to this range, or extended to it along the outer pieces."""

    def at(mw: float) -> float:
        if len(points) == 1:
            return points[0][1]
        (x0, y0), (x1, y1) = next((p for p in pairwise(points) if mw <= p[1][0]), points[-2:])
        return dict(points).get(mw, y0 + (y1 - y0) * (mw - x0) / (x1 - x0))

    inner = (mw for mw, _ in points if ends[0] + 1e-9 < mw < ends[1] - 1e-9)
    return tuple((mw, at(mw)) for mw in sorted({*ends, *inner}))


def _add_starts(model: EgretModel, name: str, entry: Entry) -> tuple[float, float]:
    """Returns the cost and the fuel of a hot start."""

    def steps(key: str) -> dict[float, float]:
        if not isinstance(values := entry.get(key, None), list):
            return {} if values is None else {0.0: entry.number(key)}
        (_, hot), *colder = _pairs(entry, key, values)
        return {0.0: hot} | {
            max(round(h / model.step_h), 1) * model.step_h: value for h, value in colder
        }

    costs, fuels = steps("startup_cost"), steps("startup_fuel")
    fixed = entry.number("non_fuel_startup_cost", 0)
    if not costs:
        price = entry.number("fuel_cost") if any(fuels.values()) else 0
        costs = {after_h: price * fuel for after_h, fuel in fuels.items()} or {0.0: 0.0}
    burnt = fuels if "p_fuel" in entry.data else {}
    for after_h in sorted({*costs, *burnt} - {0.0}):
        cost = fixed + costs[max(h for h in costs if h <= after_h)]
        model.built.add(
            "startup_costs",
            unit=name,
            after_off_h=after_h,
            cost=cost,
            startup_fuel=burnt.get(after_h),
        )
    return fixed + costs[0.0], fuels.get(0.0, 0.0)


def _add_fuel(
    model: EgretModel, name: str, entry: Entry, ends: tuple[float, float], startup_fuel: float
) -> bool:
    """False if it has no fuel curve. Egret prices fuel by unit, so each has a fuel of its own."""
    if (curve := entry.get("p_fuel", None)) is None:
        if entry.get("fuel_supply", None):
            raise entry.error("fuel_supply", "needs a fuel curve, p_fuel")
        return False
    if entry.get("p_cost", None):
        model.built.warn("where a generator has both p_fuel and p_cost, only p_fuel is read")
    if isinstance(curve, list):
        raise entry.error("p_fuel", "changes over time, which is not modelled for this entry")
    built, fuel = model.built, f"{entry.get('fuel', 'fuel')} for {name}"
    built.add_varying("fuels", fuel, {"price": entry.series("fuel_cost")})
    built.add("unit_fuels", unit=name, fuel=fuel, startup_fuel=startup_fuel)
    for mw, use in _points(model, entry, "p_fuel", curve, ends):
        built.add("fuel_points", unit=name, p_mw=mw, fuel_use=use)
    if supply := entry.get("fuel_supply", None):
        built.add("budget_units", budget=supply, unit=name)
    return True


def _add_trajectories(model: EgretModel, name: str, entry: Entry, unit: dict[str, Any]) -> None:
    most = math.ceil(unit["min_down_h"] / model.step_h)
    curves = {
        phase: [entry.constant(key, mw) for mw in entry.items(key, [])[:most]]
        for phase, key in (("start", "startup_curve"), ("stop", "shutdown_curve"))
    }
    for phase, curve in curves.items():
        for step, mw in enumerate(curve, 1):
            model.built.add("trajectories", unit=name, phase=phase, step=step, p_mw=mw)
    ahead = math.ceil(entry.number("future_status", 0) / model.step_h)
    if ahead > 0 and (due_mw := curves["start"][ahead - 1 :][: model.periods]):
        # On its way to a start after the horizon, it gives this whatever else it does.
        given_mw = [0.0] * (model.periods - len(due_mw)) + due_mw[::-1]
        model.built.add_plant(
            f"{name} (starting)", given_mw, {"p_min_mw": given_mw}, bus=unit["bus"], kind="start-up"
        )
        demand = model.built.columns["demand"]
        pairs = zip(demand["reserve_mw"], given_mw, strict=True)
        demand["reserve_mw"] = [mw and mw + more for mw, more in pairs]


def add_store(model: EgretModel, name: str, entry: Entry) -> None:
    energy_mwh, rates = entry.number("energy_capacity"), {}
    for way, side in (("charge", "input"), ("discharge", "output")):
        max_mw = rates[f"{way}_mw"] = entry.number(f"max_{way}_rate")
        min_mw = rates[f"{way}_min_mw"] = entry.number(f"min_{way}_rate", 0)
        rates[f"{way}_cost"] = entry.number(f"{way}_cost", 0)
        for key in (f"ramp_up_{side}_60min", f"ramp_down_{side}_60min"):
            if entry.number(key, 1e11) * model.step_h < max_mw - min_mw:
                raise entry.error(key, "a store's ramp is not modelled, and this one could bind")
    initial = entry.number("initial_state_of_charge", 0.5)
    leak = 1 - entry.number("retention_rate_60min", 1)
    model.built.add(
        "storage",
        storage=name,
        bus=entry.get("bus"),
        energy_mwh=energy_mwh,
        energy_min_mwh=energy_mwh * entry.number("minimum_state_of_charge", 0),
        initial_mwh=energy_mwh * initial,
        end_min_mwh=energy_mwh * entry.number("end_state_of_charge", initial),
        charge_efficiency=entry.number("charge_efficiency", 1),
        # Egret itself reads only the misspelt key.
        discharge_efficiency=entry.number(
            "discharge_efficienty", entry.number("discharge_efficiency", 1)
        ),
        leak_per_h=leak,
        **rates,
    )
    if leak:  # Egret's stores lose nothing in the first period
        model.built.add("storage_periods", storage=name, period=1, leak_per_h=0)
