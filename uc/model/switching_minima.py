"""The least output in the first and in the last period on, where it is above the unit's minimum.

a[t] >= (start-up minimum - p_min) v[t]         a[t-1] >= (shut-down minimum - p_min) w[t]
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cases.case import Case
from cases.content import rows_of
from uc.model.family import Coupling, Family, Rule, Shortcut
from uc.model.formulation import Formulation, is_known
from uc.options import Options

SWITCHING_MINIMUM = Rule("switching_minimum", 1.0, unit="MW")


def _concerned(case: Case) -> list[Any]:
    units = rows_of(case, "units")
    return [u for u in units if u.startup_min_mw > u.p_min_mw or u.shutdown_min_mw > u.p_min_mw]


class SwitchingMinima(Family):
    def build(self, form: Formulation) -> None:
        # The single-unit subproblems leave these rows out, which keeps their bound valid.
        if form.is_pooled or not (units := _concerned(form.case)):
            return
        rows = form.constraints(SWITCHING_MINIMUM)
        for unit in (unit for unit in units if unit.Index in form.terms):
            terms = form.terms[unit.Index]
            above = [unit.initial_p_mw - unit.p_min_mw, *terms.above[1:]]
            for t in form.periods:
                for phase, min_mw, switch, mw in (
                    ("start", unit.startup_min_mw, terms.start[t], above[t]),
                    ("stop", unit.shutdown_min_mw, terms.stop[t], above[t - 1]),
                ):
                    is_idle = (is_known(switch) and not switch) or (is_known(mw) and np.isnan(mw))
                    if min_mw > unit.p_min_mw and not is_idle:
                        mw = max(mw, 0) if is_known(mw) else mw
                        excess = mw - (min_mw - unit.p_min_mw) * switch
                        rows[unit.Index, phase, t] = excess + form.nothing >= 0

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if concerned := {unit.Index for unit in _concerned(case)}:
            traits = [g if g in concerned else "" for g in case.units.index]
            yield Coupling("a least output at starts or stops", Shortcut.BY_TOTALS, traits)
