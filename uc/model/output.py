"""Output limits, start-up and shut-down limits, and the headroom left for reserve.

    a[t] + r[t] <= C u[t] - (C - SU) v[t] - (C - SD) w[t+1]         PGLib-UC (17) and (18) in one

This is the row of Gentile, Morales-España and Ramos (2017). With a minimum up time of one period it
is split in two. Otherwise each recent start takes off (C - SU - i RU) v[t-i] as well. For output
alone, each coming stop takes off (C - SD - i RD) w[t+1+i] (Pan and Guan 2016). A derating lowers C,
and a raised minimum is a[t] >= floor u[t].
"""

from collections.abc import Iterator
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Expression, NonNegativeReals, Var

from uc.model.family import Rule, UnitFamily
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, Terms, is_known
from uc.model.reasons import Reason, imbalance


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    for (name, t, *_), amount in missed.items():
        text = (
            f"unit {name} cannot start or stop as it must and keep its start-up, shut-down and "
            "output limits"
        )
        yield imbalance("ramp", t, [name], amount, text)


# These give way only if a fixed commitment leaves a unit no way to keep them.
CEILING, FLOOR = (
    Rule("output_ceiling", 1e5, _explain, unit="MW"),
    Rule("output_floor", 1e5, _explain, unit="MW"),
)


class Output(UnitFamily):
    def build(self, form: Formulation) -> None:
        model = form.model
        model.above_min_mw = Var(model.units, model.periods, domain=NonNegativeReals)
        model.p_mw = Expression(AnyIndex)
        form.variables("held_reserve_mw")
        for kind in (CEILING, FLOOR):
            form.constraints(kind)
        for unit in form.fleet:
            for t in form.periods:
                _add_period(form, unit, form.terms[unit.name], t)


def _add_period(form: Formulation, unit: Unit, terms: Terms, t: int) -> None:
    model, g, on = form.model, unit.name, terms.on[t]
    variable = model.above_min_mw[g, t]
    if is_known(on) and not on:
        variable.upper = 0
        terms.above.append(0)
        terms.available.append(0)
        return
    above = variable
    above.upper = unit.count * max(0.0, unit.cap_mw[t])
    terms.above.append(above)
    form.add_supply(unit.bus, t, unit.p_min_mw * on, above)
    if not form.presolved:
        model.p_mw[g, t] = unit.p_min_mw * on + above

    ceilings = headroom(unit, terms, t, unit.cap_mw[t])
    # Reserve needs a variable only where more than one thing can limit it.
    limited = above
    if form.needs_reserve[t] and (len(ceilings) > 1 or unit.ramp_up_mw < unit.width_mw):
        limited = above + model.held_reserve_mw[g, t]
    terms.available.append(ceilings[0] if limited is above else limited)
    for number, room in enumerate(ceilings):
        if limited is above and is_known(room):
            above.upper = room
        else:
            model.output_ceiling[g, t, number] = limited - room <= 0
    if (room := _headroom_before_a_stop(unit, terms, t)) is not None:
        model.output_ceiling[g, t, len(ceilings)] = above - room <= 0
    if unit.floor_mw[t] > 0:
        model.output_floor[g, t] = above - unit.floor_mw[t] * on >= 0


def headroom(
    unit: Unit, terms: Terms, t: int, high_mw: float, low_mw: float | None = None
) -> list[Any]:
    """Upper limits on what a unit has available up to `high_mw`, or on the part above `low_mw`."""
    span_mw = high_mw - (low_mw or 0.0)
    on, start, stop = terms.on[t], terms.start[t], terms.stop[t + 1]
    if is_known(on) and not terms.switches_near(t, unit.up_steps):
        return [span_mw * on]

    def cut_mw(cap_mw: float) -> float:
        return max(0.0, high_mw - (cap_mw if low_mw is None else max(cap_mw, low_mw)))

    start_cut = 0.0 if is_known(start) and not start else cut_mw(unit.start_cap_mw)
    stop_cut = 0.0 if is_known(stop) and not stop else cut_mw(unit.stop_cap_mw)

    def ceiling(at_start: float, at_stop: float) -> Any:
        room = span_mw * on
        if at_start > 0:
            room -= at_start * start
        if at_stop > 0:
            room -= at_stop * stop
        return room

    if unit.up_steps == 1 and start_cut and stop_cut:  # it may start and stop around one period
        return [ceiling(start_cut, stop_cut - start_cut), ceiling(start_cut - stop_cut, stop_cut)]
    room = ceiling(start_cut, stop_cut)
    for ago in range(1, min(t, unit.up_steps - (1 if stop_cut else 0))):
        if not (cut := cut_mw(unit.start_cap_mw + ago * unit.ramp_up_mw)):
            break
        room -= cut * terms.start[t - ago]
    return [room]


def _headroom_before_a_stop(unit: Unit, terms: Terms, t: int) -> Any:
    """Output, unlike reserve, must also ramp down to a coming stop (Pan and Guan 2016)."""
    cap_mw = unit.cap_mw[t]
    if unit.up_steps == 1 or unit.last_output_cap_mw + unit.ramp_down_mw >= cap_mw:
        return None
    room, ahead = cap_mw * terms.on[t], 0
    for ahead, stop in enumerate(terms.stop[t + 1 : t + 1 + unit.up_steps], 1):
        if (cut := cap_mw - unit.last_output_cap_mw - (ahead - 1) * unit.ramp_down_mw) <= 0:
            ahead -= 1
            break
        room -= cut * stop
    if all(map(is_known, terms.stop[t + 2 : t + 1 + ahead])):
        return None
    # A unit that started this recently cannot also be one that stops that soon.
    for ago in range(min(t, unit.up_steps - ahead)):
        if (cut := cap_mw - unit.start_cap_mw - (ago and ago * unit.ramp_up_mw)) <= 0:
            break
        room -= cut * terms.start[t - ago]
    return room
