"""Output limits, start-up and shut-down limits, and the room left for reserve."""

from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Expression, NonNegativeReals, Var

from uc.model.fleet import Unit
from uc.model.formulation import Formulation


def add_output(form: Formulation) -> None:
    """Output is counted above the minimum, as in Morales-España, Latorre and Ramos (2013)."""
    model = form.model
    above = model.above_min_mw = Var(model.units, model.periods, domain=NonNegativeReals)
    model.p_mw = Expression(AnyIndex)
    # The most above its minimum that a unit could give: its output plus its reserve.
    model.reach_mw = Expression(AnyIndex)
    held = form.variables("held_reserve_mw")
    ceiling, floor = form.constraints("output_ceiling"), form.constraints("output_floor")

    for unit in form.fleet:
        g = unit.name
        tightest_mw = min(unit.ramp_up_mw, unit.start_cap_mw, unit.stop_cap_mw)
        for t in form.periods:
            on = model.is_on[g, t]
            above[g, t].setub(max(0.0, unit.cap_mw[t]))
            model.p_mw[g, t] = output = unit.p_min_mw * on + above[g, t]
            form.add_supply(unit.bus, t, output)
            # Reserve needs a variable only where something other than the cap can limit it.
            limited = above[g, t]
            if tightest_mw < unit.width_mw and form.needs_reserve[t]:
                model.reach_mw[g, t] = limited = above[g, t] + held[g, t]
            else:
                model.reach_mw[g, t] = unit.cap_mw[t] * on
            for number, room in enumerate(_ceilings(form, unit, t)):
                ceiling[g, t, number] = limited - room <= 0
            if unit.floor_mw[t] > 0:
                floor[g, t] = above[g, t] - unit.floor_mw[t] * on >= 0


def _ceilings(form: Formulation, unit: Unit, t: int) -> list[Any]:
    """Gentile, Morales-España and Ramos (2017), with the ramp trajectory after a start."""
    model, g, cap_mw = form.model, unit.name, unit.cap_mw[t]
    start_cut = max(0.0, cap_mw - unit.start_cap_mw)
    stop_cut = max(0.0, cap_mw - unit.stop_cap_mw) if t < len(form.periods) else 0.0

    def ceiling(at_start: float, at_stop: float) -> Any:
        room = cap_mw * model.is_on[g, t]
        if at_start > 0:
            room -= at_start * model.switch_on[g, t]
        if at_stop > 0:
            room -= at_stop * model.switch_off[g, t + 1]
        return room

    if unit.up_steps == 1 and start_cut and stop_cut:  # it may start and stop around one period
        return [ceiling(start_cut, stop_cut - start_cut), ceiling(start_cut - stop_cut, stop_cut)]
    room = ceiling(start_cut, stop_cut)
    for ago in range(1, min(t, unit.up_steps - (1 if stop_cut else 0))):
        cut = start_cut - ago * unit.ramp_up_mw
        if cut <= 0:
            break
        room -= cut * model.switch_on[g, t - ago]
    return [room]
