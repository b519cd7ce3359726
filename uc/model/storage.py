"""Stores, with level e, charging c and discharging d, in periods of h hours.

e[t] = (1 - leak)^h e[t-1] + h (charge efficiency * c[t] - d[t] / discharge efficiency + i[t])
min(inflow[t], 0) <= i[t] <= inflow[t]                                          the rest is spilt
c[t] <= most charge * z[t]          d[t] <= most discharge * (1 - z[t])         z binary

A simultaneous store has no z. A cyclic one has e[0] = e[T].
"""

import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from pyomo.core import Binary

from cases.arrays.profiles import profile
from cases.case import Case
from cases.content import rows_of
from cases.schema.fields import BY_PERIOD
from uc.lp.program import RowKind
from uc.model.family import (
    MIN_PRICE,
    Coupling,
    Family,
    NextWindow,
    Pricing,
    Rule,
    ShadowPrice,
    Shortcut,
)
from uc.model.formulation import Formulation
from uc.model.reasons import Reason, figure
from uc.model.store_levels import StoreLevels
from uc.options import Options


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    for name in dict.fromkeys(name for name, _ in missed):
        amount = sum(mwh for (store, _), mwh in missed.items() if store == name)
        text = (
            f"Store {name} cannot charge or discharge enough to keep its levels, its end "
            f"level included. {figure(amount)} MWh out."
        )
        yield Reason("storage", None, [name], amount, "MWh", text)


RATE, NET = RowKind("storage_rate"), RowKind("storage_net")
LEVEL = Rule("storage_level", 1e4, _explain, unit="MWh")


class Storage(Family):
    def build(self, form: Formulation) -> None:
        model, case = form.model, form.case
        if case.storage.empty:
            return
        for name in ("charge_mw", "discharge_mw", "level_mwh", "kept_inflow_mw"):
            form.variables(name)
        form.variables("storage_mode", Binary)
        for kind in (RATE, NET, LEVEL):
            form.constraints(kind)
        columns = {
            f.name: profile(case, "storage", f.name).tolist()
            for f in BY_PERIOD["storage"].fields[2:]
        }
        for k, store in enumerate(rows_of(case, "storage")):
            last = model.level_mwh[store.Index, len(form.periods)]
            before = last if store.cyclic else store.initial_mwh
            for t in form.periods:
                now = SimpleNamespace(
                    **{name: values[k][t - 1] for name, values in columns.items()}
                )
                key = store.Index, t
                charge, discharge, level = (
                    model.charge_mw[key],
                    model.discharge_mw[key],
                    model.level_mwh[key],
                )
                if store.simultaneous:
                    charge.setub(now.charge_mw)
                    discharge.setub(now.discharge_mw)
                else:
                    _limit_rates(form, key, now)
                model.storage_net[key] = discharge - charge - model.device_mw[key] == 0
                gained = now.charge_efficiency * charge - discharge / now.discharge_efficiency
                gained += min(now.inflow_mw, 0)
                if now.inflow_mw > 0:
                    model.kept_inflow_mw[key].setub(now.inflow_mw)
                    gained += model.kept_inflow_mw[key]
                    if now.spill_cost:
                        spilt = now.inflow_mw - model.kept_inflow_mw[key]
                        form.costs.append(form.step_h * now.spill_cost * spilt)
                hours = form.step_h * now.level_weight
                model.storage_level[key] = (
                    level - (1 - now.leak_per_h) ** hours * before - hours * gained == 0
                )
                if now.level_cost:
                    form.costs.append(form.step_h * now.level_cost * level)
                level.bounds, before = (now.energy_min_mwh, now.energy_mwh), level
                form.costs.append(
                    form.step_h * (now.charge_cost * charge + now.discharge_cost * discharge)
                )
            if not math.isnan(store.end_min_mwh):
                before.setlb(max(before.lb, store.end_min_mwh))
            if not math.isnan(store.end_max_mwh):
                before.setub(min(before.ub, store.end_max_mwh))

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        """Beyond that of `Devices`."""
        if case.storage.cyclic.any():  # a window begins at one level, where the case may choose
            yield Coupling("a cyclic store", Shortcut.BY_TOTALS & ~Shortcut.FIRST_WINDOW)

    def price(self, form: Formulation, pricing: Pricing) -> None:
        """A reservoir's water value: what one more MWh in it would save."""
        fed = form.case.storage.index[profile(form.case, "storage", "inflow_mw").any(axis=1)]
        pricing.limits += [
            ShadowPrice(t, "water", name, "", -dual, "$/MWh")
            for (name, t), dual in pricing.of(LEVEL).items()
            if name in fed and dual < -MIN_PRICE
        ]

    def for_window(self, window: NextWindow) -> list[dict[str, Any]]:
        """The levels that the window before left, and those that this one may end at."""
        stores, levels = window.case.storage, StoreLevels(window.case)
        level_mwh = levels.initial_mwh
        if before := window.before:
            level_mwh = before.level_mwh.clip(0, stores.energy_mwh)
        choices = levels.for_window(level_mwh, window.first, window.last)
        return [{"storage": table} for table in choices]


def _limit_rates(form: Formulation, key: tuple[str, int], now: Any) -> None:
    """One binary keeps charging and discharging apart; a minimum rate needs a second."""
    model = form.model
    charging = model.storage_mode[*key, "charging"]
    discharging = 1 - charging
    if now.charge_min_mw or now.discharge_min_mw:
        discharging = model.storage_mode[*key, "discharging"]
        model.storage_rate[*key, "apart"] = charging + discharging <= 1
    for way, active in (("charge", charging), ("discharge", discharging)):
        rate = model.component(f"{way}_mw")[key]
        model.storage_rate[*key, way] = rate - getattr(now, f"{way}_mw") * active <= 0
        if min_mw := getattr(now, f"{way}_min_mw"):
            model.storage_rate[*key, f"least {way}"] = rate - min_mw * active >= 0
