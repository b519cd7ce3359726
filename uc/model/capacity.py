"""Enough units must run. The other rows imply this, but HiGHS derives its best cuts from it."""

import numpy as np
from pyomo.core import quicksum

from uc.lp.program import RowKind
from uc.model.family import Injections
from uc.model.formulation import Formulation, is_known
from uc.model.output import headroom

CAPACITY = RowKind("capacity", approximate=True)


def add_capacity_cuts(form: Formulation, others: list[Injections]) -> None:
    """The running units' available output covers demand and reserve, less the most of `others`."""
    case = form.case
    if form.has_losses or case.settings["lost_load_cost"] is not None:
        return
    demand_mw = form.load_mw.sum(axis=0)
    if form.grid is not None and np.any([form.grid.shunt_mw, form.grid.dc_shunt_mw]):
        return
    min_mw = demand_mw
    for other in others:
        min_mw = min_mw - other.high_mw.sum(axis=0)
    reserve_mw = case.demand.reserve_mw.to_numpy() * (not case.settings["reserve_shortfall_cost"])
    rows = form.constraints(CAPACITY)
    for t in form.periods:
        base, room = [], []
        for unit in form.fleet:
            terms = form.terms[unit.name]
            if not is_known(terms.above[t]):
                base.append(unit.p_min_mw * terms.on[t])
                room.append(headroom(unit, terms, t, unit.cap_mw[t])[0])
        if all(map(is_known, base)):
            continue
        rows[t] = quicksum(base + room) >= float(min_mw[t - 1] + reserve_mw[t - 1])
