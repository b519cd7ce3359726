"""Spinning reserve: output that running units could add within all their limits."""

import math
from collections import Counter, defaultdict
from typing import Any

from pyomo.core import quicksum

from cases.profiles import profile
from uc.model.formulation import Formulation


def add_reserve(form: Formulation) -> None:
    reserve = form.constraints("reserve")
    spare = {
        t: quicksum(_spare(form, g, t) for g in form.terms)
        for t in form.periods
        if form.needs_reserve[t]
    }
    form.variables("reserve_shortfall_mw")
    taken = _add_further_reserves(form)
    for t, required_mw in form.case.demand.reserve_mw.items():
        if required_mw > 0:
            missing = _shortfall(
                form, "", t, form.case.settings["reserve_shortfall_cost"] or math.nan
            )
            reserve[t] = spare[t] - quicksum(taken[t]) + missing >= required_mw
    if not form.case.settings["reserve_covers_largest_unit"]:
        return

    # A unit that trips takes its own reserve with it.
    total = form.variables("total_reserve_mw")
    adding, cover = form.constraints("reserve_total"), form.constraints("largest_unit")
    for t in form.periods:
        adding[t] = spare[t] - total[t] >= 0
        for unit in form.fleet:
            terms = form.terms[unit.name]
            cover[unit.name, t] = total[t] - unit.p_min_mw * terms.on[t] - terms.reach[t] >= 0


def _spare(form: Formulation, g: str, t: int) -> Any:
    return form.terms[g].reach[t] - form.terms[g].above[t]


def _shortfall(form: Formulation, name: str, t: int, price: float) -> Any:
    if math.isnan(price):
        return form.nothing
    form.costs.append(form.step_h * price * form.model.reserve_shortfall_mw[name, t])
    return form.model.reserve_shortfall_mw[name, t]


def _add_further_reserves(form: Formulation) -> dict[int, list[Any]]:
    """Returns what they take from the units' spare output in each period."""
    case = form.case
    assigned = form.variables("assigned_reserve_mw")
    further, sharing = form.constraints("further_reserve"), form.constraints("reserve_sharing")
    eligible = case.reserve_units
    members, memberships = eligible.groupby("reserve").unit.agg(list), Counter(eligible.unit)
    ramp_mw_per_minute = (case.units.ramp_up_mw_per_h / 60).to_dict()
    needs = profile(case, "reserves", "required_mw").tolist()
    taken: dict[int, list[Any]] = defaultdict(list)
    shares: dict[tuple[str, int], list[Any]] = defaultdict(list)
    alone = not case.demand.reserve_mw.any()

    for rule, profile_mw in zip(case.reserves.itertuples(), needs, strict=True):
        for t, required_mw in zip(form.periods, profile_mw, strict=True):
            held = []
            for g in members.get(rule.Index, ()) if required_mw else ():
                most_mw = ramp_mw_per_minute[g] * rule.response_minutes
                if alone and memberships[g] == 1 and math.isnan(most_mw):
                    held.append(_spare(form, g, t))
                    continue
                held.append(assigned[rule.Index, g, t])
                held[-1].setub(None if math.isnan(most_mw) else most_mw)
                shares[g, t].append(held[-1])
                taken[t].append(held[-1])
            if required_mw:
                missing = _shortfall(form, rule.Index, t, rule.shortfall_cost)
                further[rule.Index, t, required_mw] = quicksum(held) + missing >= required_mw
    for (g, t), parts in shares.items():
        sharing[g, t] = quicksum(parts) - _spare(form, g, t) <= 0
    return taken
