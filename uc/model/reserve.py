"""Spinning reserve r: output that running units could add within all their limits.

sum(r) - what further reserves take + shortfall >= requirement      PGLib-UC (3)
sum of a further reserve's shares + shortfall >= its requirement
sum of a unit's shares <= r
sum(r) >= p + r of each unit                                        to cover the largest
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pyomo.core import quicksum

from cases.arrays.profiles import unit_profiles
from cases.arrays.reserves import plain_reserves
from cases.case import Case
from cases.content import rows_of
from uc.lp.program import RowKind
from uc.model.family import (
    FIXED,
    MIN_PRICE,
    Coupling,
    Family,
    NextWindow,
    Pricing,
    Rule,
    ShadowPrice,
    Shortcut,
)
from uc.model.formulation import Formulation, is_known
from uc.model.reasons import Reason, figure, imbalance
from uc.options import Options


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    for t, amount in missed.items():
        required_mw = form.case.demand.reserve_mw[t]
        text = (
            f"{figure(required_mw)} MW of reserve is required, but within their ramps, minimum "
            f"outputs and minimum times the units can hold {figure(required_mw - amount)} MW"
        )
        if rule is TOTAL:
            text = "the other units cannot hold enough reserve to cover the largest running unit"
        yield imbalance("reserve", t, [], amount, text)


def _explain_further(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    for (name, t, required_mw), amount in missed.items():
        text = (
            f"reserve {name} requires {figure(required_mw)} MW, but its units can hold "
            f"{figure(required_mw - amount)} MW"
        )
        yield imbalance("reserve", t, [name], amount, text)


SYSTEM, TOTAL = (
    Rule("reserve", 0.9, _explain, unit="MW"),
    Rule("reserve_total", 0.8, _explain, unit="MW"),
)
FURTHER = Rule("further_reserve", 0.9, _explain_further, unit="MW")
LARGEST_UNIT, SHARING = RowKind("largest_unit"), RowKind("reserve_sharing")


class Reserve(Family):
    def build(self, form: Formulation) -> None:
        reserve = form.constraints(SYSTEM)
        spare = {
            t: quicksum(_spare(form, g, t) for g in form.terms)
            for t, required_mw in form.case.demand.reserve_mw.items()
            if required_mw
        }
        form.variables("reserve_shortfall_mw")
        taken = _add_further_reserves(form)
        for t, required_mw in form.case.demand.reserve_mw.items():
            if required_mw > 0:
                missing = _shortfall(
                    form, "", t, form.case.settings["reserve_shortfall_cost"] or math.nan
                )
                if form.case.settings["reserve_covers_trajectories"]:
                    taken[t] += [
                        mw for (_, at), own in form.on_the_way.items() if at == t for mw in own
                    ]
                reserve[t] = spare[t] - quicksum(taken[t]) + missing >= required_mw
        if not form.case.settings["reserve_covers_largest_unit"]:
            return

        # A unit that trips takes its own reserve with it.
        total = form.variables("total_reserve_mw")
        adding, cover = form.constraints(TOTAL), form.constraints(LARGEST_UNIT)
        ample_mw = 1 + 2 * max(abs(unit.p_min_mw) + unit.width_mw for unit in form.fleet)
        for t in form.periods:
            total[t].setub(ample_mw)
            adding[t] = quicksum(form.spare_mw(g, t) for g in form.terms) - total[t] >= 0
            for unit in form.fleet:
                terms = form.terms[unit.name]
                cover[unit.name, t] = (
                    total[t] - unit.p_min_mw * terms.on[t] - terms.available[t] >= 0
                )

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if case.demand.reserve_mw.any():
            yield Coupling("reserve", Shortcut.BY_TOTALS, reads_spare=case.demand.reserve_mw > 0)
        names = case.units.index.tolist()
        if case.settings["reserve_covers_largest_unit"]:
            yield Coupling(
                "reserve for the largest unit", Shortcut.BY_TOTALS, names, reads_spare=True
            )
        if len(required_mw := plain_reserves(case)[1]):
            allows = Shortcut.BY_TOTALS & ~Shortcut.SYMMETRY
            held = _holders(case)
            traits = [
                tuple(
                    (name, g if math.isfinite(mw) else "") for name, mw in held.get(g, {}).items()
                )
                for g in names
            ]
            yield Coupling("further reserves", allows, traits, reads_spare=required_mw.any(axis=0))

    def price(self, form: Formulation, pricing: Pricing) -> None:
        for kind in (SYSTEM, TOTAL):
            for t, dual in pricing.of(kind).items():
                pricing.reserve[t - 1] += max(dual, 0)
        pricing.limits += [
            ShadowPrice(t, "reserve", name, "", dual, "$/MWh")
            for (name, t, _), dual in pricing.of(FURTHER).items()
            if dual > MIN_PRICE
        ]

    def for_window(self, window: NextWindow) -> list[dict[str, Any]]:
        """Keep on the units whose reserve the period before counted on."""
        case, first, _, before = window
        if before is None:
            return [{}]
        profiles, t = unit_profiles(case), first - 1
        free = np.isnan(profiles.fixed[:, t]) & (profiles.p_max_mw >= profiles.p_min_mw)[:, t]
        if (names := case.units.index[free & before.must_not_stop]).empty:
            return [{}]
        return [{FIXED: pd.DataFrame({"period": 1, "unit": names, "on": True})}]


def _spare(form: Formulation, g: str, t: int) -> Any:
    return form.plain_reserve[g, t] if (g, t) in form.plain_reserve else form.spare_mw(g, t)


def _shortfall(form: Formulation, name: str, t: int, price: float) -> Any:
    if math.isnan(price):
        return form.nothing
    form.costs.append(form.step_h * price * form.model.reserve_shortfall_mw[name, t])
    return form.model.reserve_shortfall_mw[name, t]


def _holders(case: Case) -> dict[str, dict[str, float]]:
    """By unit, the most that it may hold of each further reserve that is ever required.

    That is infinite where its ramp within the response time covers its whole range.
    """
    reserves, required_mw = plain_reserves(case)
    minutes = reserves.response_minutes[required_mw.any(axis=1)].to_dict()
    units = {unit.Index: unit for unit in rows_of(case, "units")}
    held: dict[str, dict[str, float]] = defaultdict(dict)
    for row in (row for row in rows_of(case, "reserve_units") if row.reserve in minutes):
        unit = units[row.unit]
        mw = unit.ramp_up_mw_per_h / 60 * minutes[row.reserve]
        held[row.unit][row.reserve] = mw if mw < unit.p_max_mw - unit.p_min_mw else math.inf
    return {g: dict(sorted(own.items())) for g, own in held.items()}


def _add_further_reserves(form: Formulation) -> dict[int, list[Any]]:
    """Returns what they take from the units' spare output in each period.

    Units that may hold the same reserves without limit share their spare output as one.
    """
    case = form.case
    assigned = form.variables("assigned_reserve_mw")
    further, sharing = form.constraints(FURTHER), form.constraints(SHARING)
    groups: dict[tuple[Any, ...], list[str]] = defaultdict(list)
    for g, reserves in _holders(case).items():
        if g in form.terms:
            is_limited = min(reserves.values()) < math.inf
            groups[g if is_limited else "", *reserves.items()].append(g)
    plain, needs = plain_reserves(case)
    taken: dict[int, list[Any]] = defaultdict(list)

    for t in form.periods:
        required_mw = dict(zip(plain.index, needs[:, t - 1].tolist(), strict=True))
        held: dict[str, list[Any]] = defaultdict(list)
        for (_, *offers), members in groups.items():
            if not (offers := [(name, mw) for name, mw in offers if required_mw[name]]):
                continue
            if is_known(spare := quicksum(_spare(form, g, t) for g in members)) and not spare:
                continue
            if len(offers) == 1 and offers[0][1] == math.inf and not case.demand.reserve_mw[t]:
                held[offers[0][0]].append(spare)
                continue
            shares = [assigned[name, members[0], t] for name, _ in offers]
            for (name, max_mw), share in zip(offers, shares, strict=True):
                share.setub(min(max_mw, 1 + 2 * required_mw[name]))  # the second never binds
                held[name].append(share)
            sharing[members[0], t] = quicksum(shares) - spare <= 0
            taken[t] += shares
        for name, price in plain.shortfall_cost.items():
            if mw := required_mw[name]:
                further[name, t, mw] = quicksum(held[name]) + _shortfall(form, name, t, price) >= mw
    return taken
