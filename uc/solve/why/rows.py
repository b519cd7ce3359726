"""Put a relaxed row of the model into words."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from uc.model.fleet import Hold, Unit
from uc.model.formulation import Formulation
from uc.solve.why.direct import because
from uc.solve.why.reason import NOTICEABLE, Reason, figure, imbalance, named

# The families that may give way, and at what price per MW. Output limits go last: they yield only
# when a fixed commitment leaves a unit no way to keep them.
WEIGHTS = {
    "reserve": 0.9,
    "reserve_total": 0.8,
    "further_reserve": 0.9,
    "storage_level": 1e4,
    "emission_cap": 0.01,
    "loss_cap": 0.01,
    "ramp_up": 1.0,
    "ramp_down": 1.0,
    "output_ceiling": 1e5,
    "output_floor": 1e5,
    "min_up": 1e7,
    "min_down": 1e7,
}


def row_reasons(form: Formulation, family: str, used: dict[Any, float]) -> Iterator[Reason]:
    """`used` says by how much each of the family's rows gave way."""
    if family.startswith("ramp_"):
        yield from _ramps(form, family.removeprefix("ramp_"), used)
        return
    if family == "storage_level":
        for name in dict.fromkeys(name for name, _ in used):
            amount = sum(mwh for (store, _), mwh in used.items() if store == name)
            text = (
                f"Store {name} cannot charge or discharge enough to keep its levels, its end "
                f"level included. {figure(amount)} MWh out."
            )
            yield Reason("storage", None, [name], amount, "MWh", text)
        return
    for key, amount in used.items():
        if family == "reserve":
            required_mw = form.case.demand.reserve_mw[key]
            text = (
                f"{figure(required_mw)} MW of reserve is required, but within their ramps, "
                "minimum outputs and minimum times the units can hold "
                f"{figure(required_mw - amount)} MW"
            )
            yield imbalance("reserve", key, [], amount, text)
        elif family == "further_reserve":
            name, t, required_mw = key
            text = (
                f"reserve {name} requires {figure(required_mw)} MW, but its units can hold "
                f"{figure(required_mw - amount)} MW"
            )
            yield imbalance("reserve", t, [name], amount, text)
        elif family == "reserve_total":
            text = "the other units cannot hold enough reserve to cover the largest running unit"
            yield imbalance("reserve", key, [], amount, text)
        elif family.endswith("_cap"):
            name, period, cap = key
            what = "losses" if family == "loss_cap" else f"emissions of {name}"
            text = f"{what} cannot be kept to {figure(cap)}. At least {figure(amount)} over."
            when = f"Period {period}: " if period else "Over the horizon, "
            yield Reason(family, period or None, [name], amount, "", when + text)
        elif family.startswith("output_"):
            text = (
                f"unit {key[0]} cannot start or stop as it must and keep its start-up, shut-down "
                "and output limits"
            )
            yield imbalance("ramp", key[1], [key[0]], amount, text)
        elif family.startswith("min_"):
            text = f"Period {key[1]}: unit {key[0]} cannot keep its minimum {family[4:]} time."
            yield Reason("minimum_time", key[1], [key[0]], form.step_h, "h", text)
        else:
            name = family if key is None else f"{family}[{key}]"
            text = f"The constraint {name} cannot be met; it is missed by {figure(amount)}."
            yield Reason("custom", None, [name], amount, "", text)


def _ramps(form: Formulation, way: str, used: dict[tuple[str, int], float]) -> Iterator[Reason]:
    by_period: dict[int, dict[str, float]] = defaultdict(dict)
    for (name, t), amount in used.items():
        by_period[t][name] = amount
    ramp_mw = {unit.name: getattr(unit, f"ramp_{way}_mw") for unit in form.fleet}
    for t, amounts in by_period.items():
        allowed_mw, short_mw = sum(ramp_mw[name] for name in amounts), sum(amounts.values())
        text = (
            f"{named('unit', amounts)} would have to ramp {way} by "
            f"{figure(allowed_mw + short_mw)} MW "
            f"from period {t - 1}, but can ramp only {figure(allowed_mw)} MW"
        )
        yield imbalance("ramp", t, list(amounts), short_mw, text)


def imbalance_reason(
    form: Formulation, t: int, short_mw: float, on: np.ndarray, above_mw: np.ndarray
) -> Reason:
    explain = _held_down if short_mw > 0 else _held_up
    holds = {
        unit.name: hold
        for unit, states, outputs in zip(form.fleet, on, above_mw, strict=True)
        if (hold := explain(unit, t, states, outputs[t - 1]))
    }
    demand_mw = form.load_mw[:, t - 1].sum()
    side, usual = ("only", "capacity") if short_mw > 0 else ("no less than", "minimum_generation")
    text = (
        f"demand is {figure(demand_mw)} MW, but the units can give {side} "
        f"{figure(demand_mw - short_mw)} MW"
    )
    causes = [hold.cause for hold in holds.values() if hold.cause not in ("must_run", "fixed")]
    return imbalance(
        causes[0] if causes else usual, t, list(holds), short_mw, text + because(holds)
    )


def _switched_lately(unit: Unit, t: int, on: np.ndarray, steps: int) -> bool:
    before = [on[0] if unit.was_on is None else unit.was_on, *on[: t - 1]]
    return any(state != on[t - 1] for state in before[-steps:])


def _at_zone(unit: Unit, above_mw: float, end: str) -> Hold | None:
    """Whether the output is at this end of an allowed range."""
    p_mw = unit.p_min_mw + above_mw
    beyond_mw = p_mw + (1e-3 if end == "high_mw" else -1e-3)
    if any(piece.low_mw <= beyond_mw <= piece.high_mw for piece in unit.pieces):
        return None
    return Hold("zone", f"meets a prohibited zone at {figure(p_mw)} MW")


def _held_down(unit: Unit, t: int, on: np.ndarray, above_mw: float) -> Hold | None:
    if t in unit.held_off:
        return unit.held_off[t]
    if not on[t - 1]:
        if _switched_lately(unit, t, on, unit.down_steps) and unit.down_steps > 1:
            return Hold("minimum_time", "is within its minimum down time")
        if unit.start_cap_mw < 0:
            return Hold("ramp", "has a start-up limit below its minimum output")
        if max(unit.up_steps, unit.down_steps) > 1:
            return Hold(
                "minimum_time", "cannot run here within its minimum output and minimum times"
            )
        return Hold("minimum_generation", f"gives at least {figure(unit.p_min_mw)} MW when on")
    if above_mw < unit.width_mw - NOTICEABLE and (zone := _at_zone(unit, above_mw, "high_mw")):
        return zone
    if above_mw < unit.width_mw - NOTICEABLE:
        return Hold(
            "ramp",
            f"is held to {figure(unit.p_min_mw + above_mw)} MW by its ramp, start-up or shut-down "
            "limit",
        )
    return None


def _held_up(unit: Unit, t: int, on: np.ndarray, above_mw: float) -> Hold | None:
    if not on[t - 1] or unit.p_min_mw + above_mw <= 0:
        return None
    if above_mw > NOTICEABLE and (zone := _at_zone(unit, above_mw, "low_mw")):
        return zone
    gives = f"gives at least {figure(unit.p_min_mw + above_mw)} MW"
    if t in unit.held_on:
        return Hold(unit.held_on[t].cause, f"{unit.held_on[t].text} and {gives}")
    if _switched_lately(unit, t, on, unit.up_steps) and unit.up_steps > 1 and on[t - 2]:
        return Hold("minimum_time", f"is within its minimum up time and {gives}")
    if unit.down_steps > 1 and on[t : t + unit.down_steps - 1].any():
        return Hold("minimum_time", f"is needed again within its minimum down time and {gives}")
    return Hold("minimum_generation", f"{gives} when on")
