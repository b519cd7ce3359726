"""Help the search past units that are nearly interchangeable."""

from collections import defaultdict

from pyomo.core import NonNegativeIntegers

from uc.model.fleet import Unit
from uc.model.formulation import Formulation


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
            count[group, t].setub(len(units))
            counting[group, t] = sum(form.model.is_on[u.name, t] for u in units) == count[group, t]
