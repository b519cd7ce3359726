"""Ramps, as the two-period inequalities of Damci-Kurt, Küçükyavuz, Rajan and Atamtürk (2016).

    a[t] + r[t] - a[t-1] <= RU u[t] + (SU - RU) v[t]
    a[t-1] - a[t] <= RD u[t-1] + (SD - RD) w[t]

Between two periods on, they are PGLib-UC (19) and (20). With the setting `ramps_through_starts`,
SU <= RU and SD <= RD, so that they are so throughout. In period 1 the output before is known, and
(8) and (9) become the unit's cap and floor: a[0] - RD <= a[1] and a[1] + r[1] <= a[0] + RU, if on.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from uc.model.family import Rule, UnitFamily
from uc.model.formulation import Formulation, is_known
from uc.model.reasons import Reason, figure, imbalance, named


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    way = "up" if rule is RAMP_UP else "down"
    by_period: dict[int, dict[str, float]] = defaultdict(dict)
    for (name, t), amount in missed.items():
        by_period[t][name] = amount
    for t, amounts in by_period.items():
        allowed_mw = sum(getattr(form.units[name], f"ramp_{way}_mw") for name in amounts)
        short_mw = sum(amounts.values())
        text = (
            f"{named('unit', amounts)} would have to ramp {way} by {figure(allowed_mw + short_mw)} "
            f"MW from period {t - 1}, but can ramp only {figure(allowed_mw)} MW"
        )
        yield imbalance("ramp", t, list(amounts), short_mw, text)


RAMP_UP, RAMP_DOWN = (
    Rule("ramp_up", 1.0, _explain, unit="MW"),
    Rule("ramp_down", 1.0, _explain, unit="MW"),
)


class Ramping(UnitFamily):
    def build(self, form: Formulation) -> None:
        up, down = form.constraints(RAMP_UP), form.constraints(RAMP_DOWN)
        for unit in form.fleet:
            g, terms = unit.name, form.terms[unit.name]
            u, v, w, a = terms.on, terms.start, terms.stop, terms.above
            ru, rd = unit.ramp_up_mw, min(unit.ramp_down_mw, unit.width_mw)
            su, sd = unit.start_cap_mw, unit.last_output_cap_mw
            for t in form.periods[1:]:
                if ru < unit.width_mw and not is_known(a[t]):
                    available = terms.available[t] if form.needs_reserve[t] else a[t]
                    up[g, t] = available - a[t - 1] <= ru * u[t] + (su - ru) * v[t]
                if (rd < unit.width_mw or sd < unit.stop_cap_mw) and not is_known(a[t - 1]):
                    down[g, t] = a[t - 1] - a[t] <= rd * u[t - 1] + (sd - rd) * w[t]
