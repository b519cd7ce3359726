"""Spinning reserve: output that running units could add within all their limits."""

from pyomo.core import quicksum

from uc.model.formulation import Formulation


def add_reserve(form: Formulation) -> None:
    model = form.model
    reserve = form.constraints("reserve")
    for t, required_mw in form.case.demand.reserve_mw.items():
        if form.needs_reserve[t]:
            spare = quicksum(
                model.reach_mw[g, t].expr - model.above_min_mw[g, t] for g in model.units
            )
            reserve[t] = spare >= required_mw
