"""On, start and stop, with minimum up and down times."""

from typing import Any

from pyomo.core import Binary, NonNegativeIntegers, NonNegativeReals, Var, quicksum

from uc.model.fleet import Unit
from uc.model.formulation import Formulation, Terms, is_known


def add_commitment(form: Formulation) -> None:
    """The turn-on and turn-off inequalities of Rajan and Takriti (2005): one unit's convex hull."""
    model = form.model
    model.is_on = Var(model.units, model.periods, domain=Binary)
    for name in ("switch_on", "switch_off"):
        # These are whole whenever `is_on` is, and HiGHS is faster if it does not branch on them.
        variables = Var(model.units, model.periods, domain=NonNegativeReals, dense=not form.lean)
        model.add_component(name, variables)
        form.settled_by_commitment.add(name)
    for name in ("switching", "min_up", "min_down"):
        form.constraints(name)

    for unit in form.fleet:
        terms = form.terms[unit.name] = Terms(_states(form, unit))
        _add_switches(form, unit, terms)
        if not (unit.always_on or (form.lean and unit.is_held)):
            _add_minimum_times(form, unit, terms)
        if unit.shutdown_cost:
            form.costs += [unit.shutdown_cost * stop for stop in terms.stop]


def _states(form: Formulation, unit: Unit) -> list[Any]:
    states: list[Any] = [None if unit.was_on is None else unit.was_on * unit.count]
    for t in form.periods:
        on = form.model.is_on[unit.name, t]
        least, most = unit.count * (t in unit.held_on), unit.count * (t not in unit.held_off)
        if unit.count > 1:
            on.domain = NonNegativeIntegers
        if (least, most) != (0, 1):
            on.lower, on.upper = least, most
        states.append(least if form.lean and least == most else on)
    return states


def _add_switches(form: Formulation, unit: Unit, terms: Terms) -> None:
    model, g, count = form.model, unit.name, unit.count

    def switch(family: Any, t: int, possible: bool) -> Any:
        if form.lean and not possible:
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
            if count > 1 and could_rise:  # one twin may start as another stops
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
