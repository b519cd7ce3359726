"""Budgets of energy, fuel or starts for a group of units, over a span or in each period.

least <= used + sum over the span and the units of h p, of h f + s, or of v <= most
f >= a[k] u + b[k] p                                each piece of a convex fuel curve
s >= fuel[k] (v[t] - sum(w[t-lag[k]+1 .. t-1]))     each step of start-up fuel
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pyomo.core import quicksum

from cases.arrays.operating import BUDGET_UNITS, budget_spans, fuel_curves, startup_fuels
from cases.arrays.profiles import profile
from cases.case import Case
from cases.content import has_rows
from uc.lp.program import RowKind
from uc.model.budget_shares import window_budgets
from uc.model.family import (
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
from uc.model.reasons import Reason, figure
from uc.options import Options

_PRICE_UNITS = {"energy": "$/MWh", "fuel": "$/fuel"}


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    budgets = budget_spans(form.case)
    for (name, side, limit, period), amount in missed.items():
        budget = budgets.loc[name]
        when = (
            f"Period {period}:"
            if period
            else f"Over periods {budget.first_period}-{budget.last_period},"
        )
        unit, verb = BUDGET_UNITS[budget.counts], "be kept to" if side > 0 else "reach"
        so_far = f", of which {figure(budget.used)} are used" if budget.used and not period else ""
        text = (
            f"{when} budget {name} cannot {verb} {figure(limit)} {unit}{so_far}. "
            f"At least {figure(amount)} {'over' if side > 0 else 'short'}."
        )
        yield Reason("budget", period or None, [name], amount, unit, text)


BUDGET, _FUEL = Rule("budget", 0.01, _explain, unit=""), RowKind("fuel_use")


class Budgets(Family):
    def build(self, form: Formulation) -> None:
        case = form.case
        if not has_rows(case, "budgets"):
            return
        rows, use = form.constraints(BUDGET), _Use(form)
        limits = profile(case, "budgets", "max_per_period").tolist()
        for budget, by_period in zip(budget_spans(case).itertuples(), limits, strict=True):
            name, span = budget.Index, range(budget.first_period, budget.last_period + 1)
            for t, most in enumerate(by_period, 1):
                if not math.isnan(most):
                    rows[name, 1, most, t] = use.of(budget, range(t, t + 1)) <= most
            for side, limit in ((1, budget.max_total), (-1, budget.min_total)):
                if not math.isnan(limit):
                    rows[name, side, limit, 0] = side * use.of(budget, span) <= side * (
                        limit - budget.used
                    )

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if not has_rows(case, "budgets"):
            return
        traits: dict[str, tuple[str, ...]] = dict.fromkeys(case.units.index, ())
        for budget in budget_spans(case).itertuples():
            for g in budget.units:
                traits[g] += budget.Index, "" if budget.counts == "energy" else g
        yield Coupling("budgets", Shortcut.BY_TOTALS & ~Shortcut.SYMMETRY, list(traits.values()))

    def price(self, form: Formulation, pricing: Pricing) -> None:
        """A total is listed under its first period. A cap on starts has no price at the margin."""
        for (name, _, _, period), dual in pricing.of(BUDGET).items():
            budgets = budget_spans(form.case)
            if dual < -MIN_PRICE and (unit := _PRICE_UNITS.get(budgets.counts[name])):
                t = period or int(budgets.first_period[name])
                pricing.limits.append(ShadowPrice(t, "budget", name, "", -dual, unit))

    def for_window(self, window: NextWindow) -> list[dict[str, Any]]:
        """What has been used so far, and the window's part of the rest."""
        case, first, last, before = window
        if not has_rows(case, "budgets"):
            return [{}]
        used = (budgets := budget_spans(case)).used
        if before:  # a window before a budget's span knows no span for it
            used = used.mask(budgets.first_period < first, before.budget_used)
        return [{"budgets": table} for table in window_budgets(case, first, last, used)]


class _Use:
    """What units use. For pools, the fuel of starts is left out."""

    def __init__(self, form: Formulation) -> None:
        self._form, self._fuel, self._rows = form, form.variables("fuel"), form.constraints(_FUEL)
        self._curves, self._steps = fuel_curves(form.case), startup_fuels(form.case)

    def of(self, budget: Any, periods: range) -> Any:
        form = self._form
        cells = [(g, t) for g in budget.units if g in form.units for t in periods]
        if budget.counts == "energy":
            terms = [form.step_h * form.output_mw(*cell) for cell in cells]
        elif budget.counts == "fuel":
            terms = [form.step_h * self._running(*cell) + self._starting(*cell) for cell in cells]
        else:
            starts = {g: form.switches(g)[0] for g in budget.units if g in form.units}
            terms = [starts[g][t] for g, t in cells]
        return quicksum([form.nothing, *terms])

    def _at_least(self, key: tuple[Any, ...], terms: list[Any], most: float) -> Any:
        if len(terms) == 1:
            return terms[0]
        if key not in self._fuel:
            self._fuel[key].setub(most)
            for k, term in enumerate(terms):
                self._rows[k, *key] = term - self._fuel[key] <= 0
        return self._fuel[key]

    def _running(self, g: str, t: int) -> Any:
        on, p_mw = self._form.model.is_on[g, t], self._form.output_mw(g, t)
        points = list(zip(*(part.tolist() for part in self._curves[g]), strict=True))
        pieces = [
            low * on + (high - low) / (to_mw - from_mw) * (p_mw - from_mw * on)
            for (from_mw, low), (to_mw, high) in pairwise(points)
        ]
        return self._at_least(
            (g, "running", t), pieces or [points[0][1] * on], max(use for _, use in points)
        )

    def _starting(self, g: str, t: int) -> Any:
        form, steps = self._form, self._steps[g]
        if form.is_pooled or (is_known(start := form.terms[g].start[t]) and not start):
            return 0
        unit, terms = form.units[g], []
        for after_h, fuel in steps:
            lag = math.ceil(after_h / form.step_h - 1e-9)
            if unit.off_before_h + (t - 1) * form.step_h >= after_h - 1e-9:
                terms.append(fuel * (start - sum(form.terms[g].stop[max(1, t - lag + 1) : t])))
        return self._at_least((g, "starting", t), terms, steps[-1][1])
