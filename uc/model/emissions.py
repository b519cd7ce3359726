"""Emissions: priced, capped, or there to be minimised.

mass = h (fixed u + linear p + quadratic p^2),  summed over units, and over periods for a total
"""

import math
from collections.abc import Iterator
from typing import Any

from pyomo.core import quicksum

from cases.case import Case
from cases.content import rows_by_unit, rows_of
from uc.model.caps import cap_rule
from uc.model.family import Coupling, Family, Shortcut
from uc.model.fleet import Unit
from uc.model.formulation import Formulation
from uc.model.squares import squared_output
from uc.options import Options

EMISSION_CAP = cap_rule("emission_cap", "emissions of {}")


class Emissions(Family):
    def build(self, form: Formulation) -> None:
        rules = {rule.Index: rule._asdict() for rule in rows_of(form.case, "pollutants")}
        cap, curves = form.constraints(EMISSION_CAP), rows_of(form.case, "emissions")
        for name in dict.fromkeys(curve.pollutant for curve in curves):
            if name not in rules and name != form.options.minimize:
                continue
            rule = rules.get(name, {})
            terms: dict[int, list[Any]] = {t: [] for t in form.periods}
            for curve in curves:
                if curve.pollutant != name or (unit := form.units.get(curve.unit)) is None:
                    continue
                price = emission_price(rule, unit, curve)
                for t in form.periods:
                    terms[t].append(_mass(form, unit, curve, t))
                    if price:
                        form.costs.append(price * terms[t][-1])
            mass = form.emitted[name] = {t: quicksum(terms[t]) for t in form.periods}
            if not math.isnan(most := rule.get("cap_per_period", math.nan)):
                for t in form.periods:
                    cap[name, t, most] = mass[t] + form.nothing <= most
            if not math.isnan(most := rule.get("cap_total", math.nan)):
                cap[name, 0, most] = quicksum(mass.values()) + form.nothing <= most

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        rules = case.pollutants
        if not len(rules) and options.minimize in ("cost", "loss"):
            return
        by_totals = Shortcut.AGGREGATION | Shortcut.LAGRANGIAN
        counted, by_name = {*rules.index, options.minimize}, rules.price_penalty_factor.any()
        curves = rows_by_unit(case, "emissions", "pollutant")
        own = {
            g: [c for c in curves.get(g, ()) if c.pollutant in counted] for g in case.units.index
        }
        traits = [tuple(curve[2:] for curve in found) for found in own.values()]
        # Squares and a unit's own price cannot be told from totals, but survive a swap.
        names = [g if by_name or any(c.quadratic for c in own[g]) else "" for g in own]
        allows = Shortcut.BY_PERIOD | Shortcut.METAHEURISTICS
        if options.minimize != "cost":
            yield Coupling("an aim other than cost", allows)
        yield Coupling("emissions", allows | by_totals, traits)
        yield Coupling("emissions", allows | by_totals, names, unless=Shortcut.SYMMETRY)
        if rules.cap_per_period.notna().any():
            yield Coupling("caps on emissions", Shortcut.BY_TOTALS)
        if rules.cap_total.notna().any():
            allows = Shortcut.SYMMETRY | Shortcut.WIND_REUSE | by_totals
            yield Coupling("a cap over the whole horizon", allows)


def emission_price(rule: dict[str, Any], unit: Unit, curve: Any) -> float:
    """The given price, or the unit's cost over its emission at full output."""
    if not rule.get("price_penalty_factor"):
        return rule.get("price", 0.0)
    p_mw = unit.p_min_mw + unit.width_mw
    mass = curve.fixed + curve.linear * p_mw + curve.quadratic * p_mw**2
    return unit.full_output_cost / mass if mass > 0 else 0.0


def _mass(form: Formulation, unit: Unit, curve: Any, t: int) -> Any:
    on, above = form.model.is_on[unit.name, t], form.model.above_min_mw[unit.name, t]
    per_h = (curve.fixed + curve.linear * unit.p_min_mw) * on + curve.linear * above
    if curve.quadratic:
        per_h += curve.quadratic * squared_output(form, unit, t)
    return form.step_h * per_h
