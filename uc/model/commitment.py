"""On, start and stop, with minimum up and down times."""

from pyomo.core import Binary, UnitInterval, Var

from uc.model.formulation import Formulation


def add_commitment(form: Formulation) -> None:
    """The turn-on and turn-off inequalities of Rajan and Takriti (2005): one unit's convex hull."""
    model = form.model
    on = model.is_on = Var(model.units, model.periods, domain=Binary)
    # These are whole whenever `is_on` is, and HiGHS is faster if it does not branch on them.
    start = model.switch_on = Var(model.units, model.periods, domain=UnitInterval)
    stop = model.switch_off = Var(model.units, model.periods, domain=UnitInterval)
    form.settled_by_commitment |= {"switch_on", "switch_off"}
    switching = form.constraints("switching")
    min_up, min_down = form.constraints("min_up"), form.constraints("min_down")

    for unit in form.fleet:
        g = unit.name
        for t in unit.held_on:
            on[g, t].setlb(1)
        for t in unit.held_off:
            on[g, t].setub(0)
        if unit.was_on is not False:
            start[g, 1].setub(0)
        if not unit.was_on:
            stop[g, 1].setub(0)
        starts = [start[g, t] for t in form.periods]
        stops = [stop[g, t] for t in form.periods]

        for t in form.periods:
            if t > 1 or unit.was_on is not None:
                before = on[g, t - 1] if t > 1 else int(bool(unit.was_on))
                switching[g, t] = on[g, t] - before - start[g, t] + stop[g, t] == 0
            if unit.always_on:
                stop[g, t].setub(0)
                continue
            min_up[g, t] = sum(starts[max(0, t - unit.up_steps) : t]) - on[g, t] <= 0
            min_down[g, t] = sum(stops[max(0, t - unit.down_steps) : t]) + on[g, t] <= 1
        if unit.shutdown_cost:
            form.costs += [unit.shutdown_cost * variable for variable in stops]
