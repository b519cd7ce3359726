"""Spinning reserve: output that running units could add within all their limits."""

from pyomo.core import quicksum

from uc.model.formulation import Formulation


def add_reserve(form: Formulation) -> None:
    model = form.model
    reserve = form.constraints("reserve")
    spare = {
        t: quicksum(model.reach_mw[g, t].expr - model.above_min_mw[g, t] for g in model.units)
        for t in form.periods
        if form.needs_reserve[t]
    }
    for t, required_mw in form.case.demand.reserve_mw.items():
        if required_mw > 0:
            reserve[t] = spare[t] >= required_mw
    if not form.case.settings["reserve_covers_largest_unit"]:
        return

    # A unit that trips takes its own reserve with it.
    total = form.variables("total_reserve_mw")
    adding, cover = form.constraints("reserve_total"), form.constraints("largest_unit")
    for t in form.periods:
        adding[t] = spare[t] - total[t] >= 0
        for unit in form.fleet:
            lost = unit.p_min_mw * model.is_on[unit.name, t] + model.reach_mw[unit.name, t].expr
            cover[unit.name, t] = total[t] - lost >= 0
