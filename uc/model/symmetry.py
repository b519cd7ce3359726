"""Help the search past units that are nearly interchangeable."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise

from pyomo.core import NonNegativeIntegers

from uc.lp.program import RowKind
from uc.model.curves import is_convex
from uc.model.family import UnitFamily
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, is_known

COUNTING = RowKind("counting")
_ORDER = RowKind("identical_order", approximate=True)


class RunningCounts(UnitFamily):
    """An integer for how many units of each size run. It rules out no schedule.

    Branching on one unit only passes its fraction to one like it. Branching on the count does not.
    """

    def build(self, form: Formulation) -> None:
        alike: dict[tuple[float, ...], list[Unit]] = defaultdict(list)
        for unit in form.fleet:
            if not unit.always_on:
                alike[unit.p_min_mw, unit.width_mw, unit.up_steps, unit.down_steps].append(unit)
        count = form.variables("running_count", NonNegativeIntegers)
        counting = form.constraints(COUNTING)
        for group, units in enumerate(units for units in alike.values() if len(units) > 1):
            for t in form.periods:
                free = [on for u in units if not is_known(on := form.terms[u.name].on[t])]
                if len(free) > 1:
                    count[group, t].setub(sum(on.ub for on in free))
                    counting[group, t] = sum(free) == count[group, t]


def order_identical_units(form: Formulation, apart: Sequence[Hashable]) -> None:
    """Among always-on units with the same non-convex curve, the first gives most.

    Sorting the outputs of each period keeps every ramp, so this loses no optimum. Units whose
    entries in `apart` differ are not identical.
    """
    priced_by_cost = form.case.pollutants.price_penalty_factor.any()
    identical: dict[str, list[str]] = defaultdict(list)
    for unit in form.fleet:
        if unit.always_on and (unit.pieces[0].amplitude or not is_convex(unit.pieces)):
            base = 0 if priced_by_cost else unit.pieces[0].fixed
            pieces = tuple(replace(piece, fixed=piece.fixed - base) for piece in unit.pieces)
            bus = unit.bus if form.grid else ""
            traits = replace(unit, name="", members=(), bus=bus, pieces=pieces, full_output_cost=0)
            identical[repr((traits, apart[unit.members[0]]))].append(unit.name)
    above, order = form.model.above_min_mw, form.constraints(_ORDER)
    for names in identical.values():
        form.first_identical |= dict.fromkeys(names, names[0])
        for first, second in pairwise(names):
            for t in form.periods:
                order[second, t] = above[first, t] - above[second, t] >= 0
