"""Enough reserve to replace a unit that trips. `cuts.delivery` sees that the grid can carry it.

sum(r) over its island >= p + r of each covered unit
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import quicksum

from cases.case import Case
from uc.lp.program import RowKind
from uc.model.family import MIN_PRICE, Coupling, Family, Pricing, Rule, ShadowPrice, Shortcut
from uc.model.formulation import Formulation
from uc.model.reasons import Reason, imbalance
from uc.options import Options

KIND = "unit_outage"


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    for (name, t), amount in missed.items():
        text = f"if unit {name} trips, the other units cannot hold enough reserve to replace it"
        yield imbalance(KIND, t, [name], amount, text)


COVER = Rule("unit_cover", 0.8, _explain, unit="MW")
_TOTAL, _SPARE = RowKind("island_spare"), RowKind("unit_spare")


class UnitOutages(Family):
    def build(self, form: Formulation) -> None:
        units = form.case.units
        if not (covered := set(units.index[units.loss_covered])):
            return
        form.is_loose |= form.is_pooled and form.day is not None  # without the cuts for delivery
        total, spare = form.variables("island_spare_mw"), form.variables("deployable_mw")
        cover, adding, naming = map(form.constraints, (COVER, _TOTAL, _SPARE))
        islands = np.zeros((len(units), len(form.periods)), dtype=int)
        if form.day:
            islands = form.day.island[form.day.grid.buses.get_indexer(units.bus)]
        ample_mw = 1 + 2 * max(abs(unit.p_min_mw) + unit.width_mw for unit in form.fleet)
        for t in form.periods:
            held: dict[int, list[Any]] = defaultdict(list)
            for unit in form.fleet:
                g, island = unit.name, int(islands[unit.members[0], t - 1])
                held[island].append(mw := form.spare_mw(g, t))
                if form.day and not form.is_pooled:
                    naming[g, t] = spare[g, t] - mw == 0
                if g in covered:
                    cover[g, t] = total[island, t] - form.output_mw(g, t) - mw >= 0
            for island, terms in held.items():
                total[island, t].setub(ample_mw)
                adding[island, t] = quicksum(terms) - total[island, t] >= 0

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if (units := case.units).loss_covered.any():
            what, allows = "the loss of units", Shortcut.BY_TOTALS & ~Shortcut.SYMMETRY
            names = units.index.where(units.loss_covered, "").tolist()
            yield Coupling(what, allows, names, reads_spare=True, reads_injections=True)
            if options.network != "none":
                yield Coupling(what, allows, units.bus.tolist(), unless=Shortcut.LAGRANGIAN)

    def price(self, form: Formulation, pricing: Pricing) -> None:
        for (name, t), dual in pricing.of(COVER).items():
            if dual > MIN_PRICE:
                pricing.reserve[t - 1] += dual
                pricing.limits.append(ShadowPrice(t, KIND, "", name, dual, "$/MWh"))
