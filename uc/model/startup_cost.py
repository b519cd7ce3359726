"""Start-up costs that grow with time off.

A start pays the cold cost, less a saving for x[s, t], its match with a stop in period s (Knueven,
Ostrowski and Watson 2020). This takes the place of PGLib-UC (7), (15) and (16).

    sum over s of x[s, t] <= v[t]               sum over t of x[s, t] <= w[s]

An exponential cost pays for reheating h (Silbernagl, Huber and Brandenberg 2016). Warmth is 1 while
on and decays while off, with k = exp(-step / cooling time):

    warmth[t] = k warmth[t-1] + (1 - k) u[t-1] + h[t]               u[t] <= warmth[t] <= 1
"""

import math
from collections import defaultdict
from typing import Any

from uc.lp.program import RowKind
from uc.model.family import UnitFamily
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, is_known

_NAMES = "restart_of_start", "restart_of_stop", "cooling", "warm_when_on", "least_reheating"
_ROWS = tuple(map(RowKind, _NAMES))


class StartupCost(UnitFamily):
    def build(self, form: Formulation) -> None:
        for name in ("restart", "warmth", "reheating"):
            form.variables(name)
            form.settled_by_commitment.add(name)
        for kind in _ROWS:
            form.constraints(kind)
        for unit in form.fleet:
            if unit.always_on and unit.was_on is not False:
                continue
            _add_steps(form, unit)
            if unit.cooling_cost:
                _add_cooling(form, unit)


def _add_steps(form: Formulation, unit: Unit) -> None:
    """Stop 0 is the one before the horizon."""
    model, g = form.model, unit.name
    cold_cost = unit.startup_cost(math.inf)
    if not cold_cost:
        return
    savings = {}
    for rest in range(unit.down_steps, len(form.periods)):
        if not (saving := cold_cost - unit.startup_cost(rest * form.step_h)):
            break
        savings[rest] = saving

    terms = form.terms[g]
    stops = {t: stop for t, stop in enumerate(terms.stop) if not is_known(stop) or stop}
    by_stop: dict[int, list[Any]] = defaultdict(list)
    for t, start in enumerate(terms.start):
        if is_known(start) and not start:
            continue
        form.costs.append(cold_cost * start)
        warm = {t - rest: saving for rest, saving in savings.items() if t - rest in stops}
        if saving := cold_cost - unit.startup_cost(unit.off_before_h + (t - 1) * form.step_h):
            warm[0] = saving
        for stop, saving in warm.items():
            by_stop[stop].append(model.restart[g, stop, t])
            form.costs.append(-saving * model.restart[g, stop, t])
        if warm:
            matches = sum(model.restart[g, stop, t] for stop in warm)
            model.restart_of_start[g, t] = matches - start <= 0
    for stop, restarts in by_stop.items():
        model.restart_of_stop[g, stop] = sum(restarts) - stops.get(stop, unit.count) <= 0


def _add_cooling(form: Formulation, unit: Unit) -> None:
    """Exact for the exponential cost. Unlike steps, it grows only linearly with the horizon."""
    model, g = form.model, unit.name
    kept = math.exp(-form.step_h / unit.cooling_h)
    for t in form.periods:
        warmth, reheating, on = model.warmth[g, t], model.reheating[g, t], model.is_on[g, t]
        warmth.setub(1)
        if t > 1:
            left = kept * model.warmth[g, t - 1] + (1 - kept) * model.is_on[g, t - 1]
        elif unit.was_on is None:
            left = on
        else:
            left = 1 if unit.was_on else math.exp(-unit.off_before_h / unit.cooling_h)
        model.cooling[g, t] = warmth - left - reheating == 0
        model.warm_when_on[g, t] = warmth - on >= 0
        if t > 1:
            # The rest that began before the horizon need not be a whole number of steps.
            rest_h = min(unit.down_steps * form.step_h, unit.off_before_h + (t - 1) * form.step_h)
            least = 1 - math.exp(-rest_h / unit.cooling_h)
            model.least_reheating[g, t] = reheating - least * form.terms[g].start[t] >= 0
        form.costs.append(unit.cooling_cost * reheating)
