"""Causes that need no solver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from uc.model.family import Family, other_injections
from uc.model.fleet import Restriction, Unit
from uc.model.formulation import Formulation
from uc.model.reasons import NOTICEABLE, Reason, figure, imbalance, named, series


@dataclass(frozen=True)
class _Island:
    place: str  # words that follow "demand"
    buses: list[str]
    units: list[Unit]
    min_demand_mw: np.ndarray  # after all shedding that is allowed
    max_demand_mw: np.ndarray
    renewable_mw: np.ndarray  # the most from plants and devices
    firm_mw: np.ndarray  # the least


def direct_reasons(form: Formulation, families: Sequence[Family]) -> list[Reason]:
    """Each is a proof that no schedule exists. `form` need not have been built."""
    if reasons := [reason for unit in form.fleet for reason in _contradictions(form, unit)]:
        return reasons
    islands, gain_mw = list(_islands(form, families)), _max_gain_mw(form)
    required_mw = form.case.demand.reserve_mw
    for t in form.periods:
        found = [reason for island in islands if (reason := _out_of_reach(form, island, t))]
        reasons += found or _reserve_out_of_reach(form, islands, t, required_mw[t])
    return [reason for reason in reasons if abs(reason.amount or np.inf) > gain_mw]


def _max_gain_mw(form: Formulation) -> float:
    """How far the losses can be negative. A smaller lack of capacity proves nothing."""
    if (grid := form.grid) is not None and form.options.network == "ac":
        giving = grid.shunt_mw < 0
        gain_mw = -grid.shunt_mw[giving] @ grid.v_max_pu[giving] ** 2
        return np.inf if (grid.r_pu < 0).any() else float(gain_mw)
    if (formula := form.loss_formula) is None:
        return 0.0
    ends_mw = np.array([[min(u.p_min_mw, 0), max(u.p_min_mw + u.width_mw, 0)] for u in form.fleet])
    curved_mw = min(np.linalg.eigvalsh(formula.b)[0], 0) * (ends_mw**2).max(axis=1).sum()
    return max(-(formula.b00_mw + (formula.b0 * ends_mw.T).min(axis=0).sum() + curved_mw), 0.0)


def _contradictions(form: Formulation, unit: Unit) -> Iterator[Reason]:
    name = unit.name
    for t in sorted(unit.fixed_on.keys() & unit.fixed_off.keys()):
        on, off = unit.fixed_on[t], unit.fixed_off[t]
        cause = on.cause if on.cause == "initial_conditions" else off.cause
        text = f"Period {t}: unit {name} {on.text}, but it {off.text}."
        yield Reason(cause, t, [name], form.step_h, "h", text)
    if not (unit.fixed_on and unit.fixed_off):
        return
    # A stretch between two periods of the opposite state must fit the minimum time.
    states = [(t, t in unit.fixed_on) for t in sorted(unit.fixed_on.keys() ^ unit.fixed_off.keys())]
    if unit.was_on is not None:
        states.insert(0, (0, unit.was_on))
    runs = [list(run) for _, run in groupby(states, key=lambda state: state[1])]
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        t, is_on = after[0][0], run[0][1]
        steps, least = t - before[-1][0] - 1, unit.up_steps if is_on else unit.down_steps
        if steps < least:
            short_h = (least - steps) * form.step_h
            switch, kind = (
                ("stop after at most", "up") if is_on else ("start after at most", "down")
            )
            text = (
                f"Period {t}: unit {name} has to {switch} {figure(steps * form.step_h)} h "
                f"{'on' if is_on else 'off'}, {figure(short_h)} h short of its minimum {kind} time."
            )
            yield Reason("minimum_time", t, [name], short_h, "h", text)


def _islands(form: Formulation, families: Sequence[Family]) -> Iterator[_Island]:
    grid, others = form.grid, other_injections(families, form.case)
    other_buses = [bus for other in others for bus in other.buses]
    offered_mw = np.vstack([other.high_mw for other in others])
    min_mw = np.vstack([other.low_mw for other in others])
    island_of = np.zeros(1, dtype=int) if grid is None else grid.island
    may_shed = form.case.settings["lost_load_cost"] is not None
    whole = island_of.max() == 0
    for island in range(island_of.max() + 1):
        members = np.flatnonzero(island_of == island)
        buses = [form.buses[b] for b in members]
        inside = set(buses)
        units = [unit for unit in form.fleet if whole or unit.bus in inside]
        here = np.array([whole or bus in inside for bus in other_buses], dtype=bool)
        load_mw = form.load_mw[members]
        in_dc = grid is not None and form.options.network == "dc" and (units or here.any())
        shunt_mw = grid.dc_shunt_mw[members].sum() if grid and in_dc else 0
        yield _Island(
            "" if whole else f" in the island of {named('bus', buses)}",
            [] if whole else buses,
            units,
            (np.minimum(load_mw, 0) if may_shed else load_mw).sum(axis=0) + shunt_mw,
            load_mw.sum(axis=0) + shunt_mw,
            offered_mw[here].sum(axis=0),
            min_mw[here].sum(axis=0),
        )


def _max_mw(unit: Unit, t: int) -> float:
    return 0.0 if t in unit.fixed_off else max(unit.p_min_mw + unit.cap_mw[t], 0.0)


def _min_mw(unit: Unit, t: int) -> float:
    min_mw = unit.p_min_mw + unit.floor_mw[t]
    return min_mw if t in unit.fixed_on else min(min_mw, 0.0)


def _out_of_reach(form: Formulation, island: _Island, t: int) -> Reason | None:
    demand_mw = island.min_demand_mw[t - 1]
    max_mw = sum(_max_mw(unit, t) for unit in island.units) + island.renewable_mw[t - 1]
    if demand_mw - max_mw > NOTICEABLE:
        holds = {unit.name: hold for unit in island.units if (hold := _held_down(unit, t))}
        installed_mw = sum(max(u.p_min_mw + u.width_mw, 0) for u in island.units)
        enough = installed_mw + island.renewable_mw[t - 1] >= demand_mw
        text = (
            f"demand{island.place} is {figure(demand_mw)} MW, but at most {figure(max_mw)} MW "
            "can be generated"
        )
        cause = _main_cause(holds, "capacity") if enough else "capacity"
        return imbalance(
            cause, t, [*island.buses, *holds], demand_mw - max_mw, text + because(holds)
        )

    demand_mw = island.max_demand_mw[t - 1]
    min_mw = sum(_min_mw(unit, t) for unit in island.units) + island.firm_mw[t - 1]
    if min_mw - demand_mw > NOTICEABLE and not form.has_losses:  # losses could take it up
        holds = {u.name: _held_up(u, t) for u in island.units if _min_mw(u, t) > 0}
        text = (
            f"demand{island.place} is {figure(demand_mw)} MW, but at least {figure(min_mw)} MW "
            "must be generated"
        )
        cause = _main_cause(holds, "minimum_generation")
        return imbalance(
            cause, t, [*island.buses, *holds], demand_mw - min_mw, text + because(holds)
        )
    return None


def _reserve_out_of_reach(
    form: Formulation, islands: list[_Island], t: int, required_mw: float
) -> list[Reason]:
    if not required_mw or form.case.settings["reserve_shortfall_cost"]:
        return []
    capacity_mw = sum(_max_mw(unit, t) for unit in form.fleet)
    net_demand_mw = sum(max(i.min_demand_mw[t - 1] - i.renewable_mw[t - 1], 0) for i in islands)
    spare_mw = capacity_mw - net_demand_mw
    if required_mw - spare_mw <= NOTICEABLE or any(unit.p_min_mw < 0 for unit in form.fleet):
        return []
    holds = {unit.name: hold for unit in form.fleet if (hold := _held_down(unit, t))}
    text = (
        f"{figure(required_mw)} MW of reserve is required, but once demand is met the units have "
        f"only {figure(spare_mw)} MW to spare"
    )
    return [imbalance("reserve", t, list(holds), required_mw - spare_mw, text + because(holds))]


def _held_down(unit: Unit, t: int) -> Restriction | None:
    if t in unit.fixed_off:
        return unit.fixed_off[t]
    if unit.cap_mw[t] >= unit.width_mw:
        return None
    if t == 1 and unit.initial_ramp_binds:
        return Restriction("ramp", f"can ramp up only to {figure(_max_mw(unit, t))} MW")
    return Restriction("fixed", f"is derated to {figure(_max_mw(unit, t))} MW")


def _held_up(unit: Unit, t: int) -> Restriction:
    hold = unit.fixed_on[t]
    if t == 1 and unit.floor_mw[t] > 0 and unit.initial_ramp_binds:
        return Restriction(
            "ramp", f"{hold.text} and can ramp down only to {figure(_min_mw(unit, t))} MW"
        )
    return Restriction(hold.cause, f"{hold.text} and gives at least {figure(_min_mw(unit, t))} MW")


def _main_cause(holds: dict[str, Restriction], otherwise: str) -> str:
    causes = {hold.cause for hold in holds.values()}
    return next((cause for cause in ("initial_conditions", "ramp") if cause in causes), otherwise)


def because(holds: dict[str, Restriction]) -> str:
    return (
        ": " + series(f"unit {name} {hold.text}" for name, hold in holds.items()) if holds else ""
    )
