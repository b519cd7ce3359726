"""Help the search past units that are nearly interchangeable."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from pyomo.core import NonNegativeIntegers

from uc.model.curves import is_convex, rows_by_unit
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, is_known


def add_running_counts(form: Formulation) -> None:
    """An integer for how many units of each size run.

    Branching on one unit only passes its fraction to a twin. Branching on the count does not.
    """
    alike: dict[tuple[float, ...], list[Unit]] = defaultdict(list)
    for unit in form.fleet:
        if not unit.always_on:
            alike[unit.p_min_mw, unit.width_mw, unit.up_steps, unit.down_steps].append(unit)
    count = form.variables("running_count", NonNegativeIntegers)
    counting = form.constraints("counting")
    for group, units in enumerate(units for units in alike.values() if len(units) > 1):
        for t in form.periods:
            free = [on for u in units if not is_known(on := form.terms[u.name].on[t])]
            if len(free) > 1:
                count[group, t].setub(sum(on.ub for on in free))
                counting[group, t] = sum(free) == count[group, t]


def order_twins(form: Formulation) -> None:
    """Among always-on units with the same non-convex curve, the first gives most.

    Sorting the outputs of each period keeps every ramp, so this loses no optimum.
    """
    if form.loss_formula is not None or len(form.case.reserves):
        return
    emissions = rows_by_unit(form.case.emissions)
    priced_by_cost = form.case.pollutants.price_penalty_factor.any()
    twins: dict[str, list[str]] = defaultdict(list)
    for unit in form.fleet:
        if unit.always_on and (unit.pieces[0].amplitude or not is_convex(unit.pieces)):
            base = 0 if priced_by_cost else unit.pieces[0].fixed
            pieces = tuple(replace(piece, fixed=piece.fixed - base) for piece in unit.pieces)
            curves = sorted(row[2:] for row in emissions.get(unit.name, ()))
            bus = unit.bus if form.grid else ""
            traits = replace(unit, name="", members=(), bus=bus, pieces=pieces, full_output_cost=0)
            twins[repr((traits, curves))].append(unit.name)
    above, order = form.model.above_min_mw, form.constraints("twin_order", approximate=True)
    for names in twins.values():
        form.first_twin |= dict.fromkeys(names, names[0])
        for first, second in pairwise(names):
            for t in form.periods:
                order[second, t] = above[first, t] - above[second, t] >= 0
