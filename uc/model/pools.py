"""The rows that tie units together, without the units' own: what Lagrangian relaxation prices.

Every family that is no `UnitFamily` is built as usual, but on pools. A pool stands for all the
units that the rows do not tell apart, and its variables are their totals.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Objective, quicksum

from cases.case import Case
from uc.lp.program import ABSENT, Program
from uc.model import to_program
from uc.model.family import Family, Shortcut, UnitFamily, empty_formulation, unit_traits
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, Terms
from uc.model.squares import WHOLE_RANGE
from uc.options import Options

ON, OUTPUT, SPARE, SQUARE, STARTS, STOPS = range(6)  # the kinds of totals


@dataclass(frozen=True)
class PooledModel:
    """`totals` holds the columns for on, output, spare output and squared output over the width.

    Starts and stops follow, from period 2 on, if any row reads them. Each of those is by period
    and pool, and ABSENT where no row reads it.
    """

    form: Formulation
    program: Program
    pool: np.ndarray  # of each unit of the fleet
    totals: np.ndarray


def pooled_model(
    case: Case, options: Options, families: Sequence[Family], fleet: list[Unit]
) -> PooledModel:
    traits = unit_traits(families, case, options, Shortcut.LAGRANGIAN)
    members: dict[Hashable, list[int]] = defaultdict(list)
    for g, unit in enumerate(fleet):
        members[traits[unit.members[0]]].append(g)
    pool = np.zeros(len(fleet), dtype=int)
    for number, group in enumerate(members.values()):
        pool[group] = number
    pools = [_stand_in([fleet[g] for g in group]) for group in members.values()]
    form = empty_formulation(families, case, options, pools, presolved=True)
    form.is_pooled = True
    with PauseGC():
        _add_totals(form)
        for family in families:
            if not isinstance(family, UnitFamily):
                family.build(form)
        form.model.objective = Objective(expr=quicksum([form.nothing, *form.costs]))
    program, model, names = to_program(form), form.model, [unit.name for unit in pools]
    totals = [
        program.columns_by_period(variables, names, form.periods)
        for variables in (model.is_on, model.above_min_mw, model.held_reserve_mw)
    ]
    totals.append(np.full_like(totals[0], ABSENT))
    for (name, piece, t), square in form.squares.items():
        assert piece == WHOLE_RANGE
        totals[SQUARE][names.index(name), t - 1] = program.column_of[id(square.value)]
    if len(model.starts):
        totals += [
            program.columns_by_period(v, names, form.periods) for v in (model.starts, model.stops)
        ]
    return PooledModel(form, program, pool, np.transpose(totals, (0, 2, 1)))


def _stand_in(units: list[Unit]) -> Unit:
    """With no minimum, so that all output is above it. Its width is that of the largest."""
    width_mw = max(unit.p_min_mw + unit.width_mw for unit in units)
    rows = tuple(row for unit in units for row in unit.members)
    return replace(units[0], members=rows, p_min_mw=0.0, width_mw=width_mw)


def _add_totals(form: Formulation) -> None:
    on, output, spare = map(form.variables, ("is_on", "above_min_mw", "held_reserve_mw"))
    for name in ("starts", "stops", "switch_on"):  # a dispatch looks for the last
        form.variables(name)
    for unit in form.fleet:
        g = unit.name
        terms = form.terms[g] = Terms([None])
        for t in form.periods:
            terms.on.append(on[g, t])
            terms.above.append(mw := output[g, t])
            terms.available.append(mw + spare[g, t] if form.needs_reserve[t] else mw)
            form.add_supply(unit.bus, t, mw)
