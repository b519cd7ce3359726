"""On, start and stop, with minimum up and down times UT and DT.

    u[t] - u[t-1] = v[t] - w[t]                     PGLib-UC (12), and (6) in period 1
    sum(v[t-UT+1 .. t]) <= u[t]                     (13)
    sum(w[t-DT+1 .. t]) <= 1 - u[t]                 (14)

These are the turn-on and turn-off inequalities of Rajan and Takriti (2005), one unit's convex hull.
Minimum times that reach in from before the horizon, (4) and (5), and must-run, (11), are bounds on
u: the unit's `fixed_on` and `fixed_off`. For aggregated units, 1 is their count.
"""

from collections.abc import Iterator
from typing import Any

from pyomo.core import Binary, NonNegativeIntegers, NonNegativeReals, Var, quicksum

from uc.lp.program import RowKind
from uc.model.family import NextWindow, Rule, UnitFamily
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, Terms, is_known
from uc.model.reasons import Reason


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    for name, t in missed:
        way = "up" if rule is MIN_UP else "down"
        text = f"Period {t}: unit {name} cannot keep its minimum {way} time."
        yield Reason("minimum_time", t, [name], form.step_h, "h", text)


SWITCHING = RowKind("switching")
MIN_UP, MIN_DOWN = Rule("min_up", 1e7, _explain, unit=""), Rule("min_down", 1e7, _explain, unit="")


class Commitment(UnitFamily):
    def build(self, form: Formulation) -> None:
        model = form.model
        model.is_on = Var(model.units, model.periods, domain=Binary)
        for name in ("switch_on", "switch_off"):
            # These are whole whenever `is_on` is, and HiGHS is faster not branching on them.
            variables = Var(
                model.units, model.periods, domain=NonNegativeReals, dense=not form.presolved
            )
            model.add_component(name, variables)
            form.settled_by_commitment.add(name)
        for kind in (SWITCHING, MIN_UP, MIN_DOWN):
            form.constraints(kind)

        for unit in form.fleet:
            terms = form.terms[unit.name] = Terms(_states(form, unit))
            _add_switches(form, unit, terms)
            if not (unit.always_on or (form.presolved and unit.is_fixed)):
                _add_minimum_times(form, unit, terms)
            if unit.shutdown_cost:
                form.costs += [unit.shutdown_cost * stop for stop in terms.stop]

    def for_window(self, window: NextWindow) -> list[dict[str, Any]]:
        """Each unit's state, how long it has had it, and its output."""
        if (before := window.before) is None:
            return [{}]
        state = {"initial_status_h": before.status_h, "initial_p_mw": before.p_mw}
        return [{"units": window.case.units.assign(**state)}]


def _states(form: Formulation, unit: Unit) -> list[Any]:
    states: list[Any] = [None if unit.was_on is None else unit.was_on * unit.count]
    for t in form.periods:
        on = form.model.is_on[unit.name, t]
        least, most = unit.count * (t in unit.fixed_on), unit.count * (t not in unit.fixed_off)
        if unit.count > 1:
            on.domain = NonNegativeIntegers
        if (least, most) != (0, 1):
            on.lower, on.upper = least, most
        states.append(least if form.presolved and least == most else on)
    return states


def _add_switches(form: Formulation, unit: Unit, terms: Terms) -> None:
    model, g, count = form.model, unit.name, unit.count

    def switch(family: Any, t: int, possible: bool) -> Any:
        if form.presolved and not possible:
            return 0
        family[g, t].upper = count * possible
        return family[g, t]

    for t in form.periods:
        before, now = terms.on[t - 1], terms.on[t]
        if before is None:
            start, stop = switch(model.switch_on, t, False), switch(model.switch_off, t, False)
        elif is_known(before) and is_known(now):
            start, stop = max(0, now - before), max(0, before - now)
        else:
            could_rise = not (_is(before, count) or _is(now, 0))
            could_fall = not (_is(before, 0) or _is(now, count) or unit.always_on)
            start = switch(model.switch_on, t, could_rise)
            stop = switch(model.switch_off, t, could_fall)
            if count > 1 and could_rise:  # one of them may start as another stops
                start.domain = NonNegativeIntegers
            model.switching[g, t] = now + stop - before - start == 0
        terms.start.append(start)
        terms.stop.append(stop)
    terms.stop.append(0)


def _is(state: Any, running: int) -> bool:
    return is_known(state) and state == running


def _add_minimum_times(form: Formulation, unit: Unit, terms: Terms) -> None:
    model = form.model
    for family, switches, steps, is_up in (
        (model.min_up, terms.start, unit.up_steps, True),
        (model.min_down, terms.stop, unit.down_steps, False),
    ):
        for t in form.periods:
            recent = [s for s in switches[max(1, t - steps + 1) : t + 1] if not _is(s, 0)]
            on = terms.on[t]
            if recent and not (is_known(on) and all(map(is_known, recent))):
                total = quicksum(recent)
                family[unit.name, t] = total - on <= 0 if is_up else total + on <= unit.count
