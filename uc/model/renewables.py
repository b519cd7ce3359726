"""Plants whose available output may be curtailed.

firm[t] <= p[t] <= available[t]                                 PGLib-UC (24)
"""

from collections.abc import Iterator

import numpy as np

from cases.arrays.profiles import available_mw, firm_mw, profile
from cases.case import Case
from cases.content import rows_of
from uc.model.family import Coupling, Family, Injections, Shortcut
from uc.model.formulation import Formulation
from uc.options import Options


class Renewables(Family):
    def build(self, form: Formulation) -> None:
        output = form.variables("renewable_mw")
        case = form.case
        profiles = np.stack(
            [firm_mw(case), available_mw(case), profile(case, "renewables", "cost_linear")], axis=-1
        )
        for plant, rows in zip(rows_of(case, "renewables"), profiles.tolist(), strict=True):
            for t, (min_mw, offered_mw, price) in zip(form.periods, rows, strict=True):
                used = output[plant.Index, t]
                used.bounds = min_mw, offered_mw
                if price:
                    form.costs.append(form.step_h * price * used)
                form.add_supply(plant.bus, t, used)
                if plant.curtailment_cost:
                    form.costs.append(form.step_h * plant.curtailment_cost * (offered_mw - used))

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if len(case.renewables):
            yield Coupling("renewable plants", Shortcut.BY_TOTALS)

    def injections(self, case: Case) -> Injections:
        return Injections(list(case.renewables.bus), firm_mw(case), available_mw(case))
