"""Bounds on losses, and their cap. Their value comes from the loss formula's or the AC cuts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import quicksum

from cases.arrays.profiles import loss_formula
from cases.case import Case
from uc.lp.program import RowKind
from uc.model.caps import cap_rule
from uc.model.family import Coupling, Family, Shortcut
from uc.model.formulation import Formulation
from uc.model.squares import WHOLE_RANGE, squared_output
from uc.options import Options

LOSS_CAP = cap_rule("loss_cap", "losses")
CEILING = RowKind("loss_ceiling", approximate=True)
SECANT = RowKind("secant", approximate=True)


class Losses(Family):
    def build(self, form: Formulation) -> None:
        model = form.model
        if (cap_mwh := form.case.settings["loss_cap_mwh"]) is not None:
            form.constraints(LOSS_CAP)["losses", 0, cap_mwh] = lost_mwh(form) <= cap_mwh
        if (formula := form.loss_formula) is None:
            return

        # Without a ceiling, the relaxation could lose as much power as suits it.
        high = np.array([max(unit.p_min_mw + unit.width_mw, 0) for unit in form.fleet])
        low = np.array(
            [unit.p_min_mw if unit.always_on else min(unit.p_min_mw, 0) for unit in form.fleet]
        )
        ceiling = form.constraints(CEILING)
        if (low >= 0).all():
            slopes = (
                np.maximum(formula.b * low, formula.b * high).sum(axis=1) + formula.b0
            ).tolist()
            for t in form.periods:
                most = quicksum(
                    k
                    * (unit.p_min_mw * form.terms[unit.name].on[t] + form.terms[unit.name].above[t])
                    for k, unit in zip(slopes, form.fleet, strict=True)
                )
                ceiling[t] = model.loss_mw[0, t] - most <= formula.b00_mw

        if np.linalg.eigvalsh(formula.b)[0] < -1e-14:  # its cuts need each unit's square
            secant = form.constraints(SECANT)
            for unit in form.fleet:
                for t in form.periods:
                    squared_output(form, unit, t)
                    if term := form.squares.get((unit.name, WHOLE_RANGE, t)):
                        secant[unit.name, t] = term.value - term.of <= 0

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if options.network != "ac" and loss_formula(case) is not None:
            allows = (Shortcut.BY_PERIOD & ~Shortcut.SYMMETRY) | Shortcut.METAHEURISTICS
            yield Coupling("a loss formula", allows)
        if case.settings["loss_cap_mwh"] is not None:
            yield Coupling("a cap over the whole horizon", Shortcut.SYMMETRY | Shortcut.WIND_REUSE)


def lost_mwh(form: Formulation) -> Any:
    return quicksum(form.step_h * loss for loss in form.model.loss_mw.values())
