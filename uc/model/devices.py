"""Stores, flexible loads and DC links."""

import math
from types import SimpleNamespace
from typing import Any

from pyomo.core import Binary, Reals

from cases.fields import BY_PERIOD
from cases.profiles import devices, profile
from uc.model.formulation import Formulation


def add_devices(form: Formulation) -> None:
    case, found = form.case, devices(form.case)
    injected = form.variables("device_mw", Reals)
    for name, bus, lows, highs in zip(
        found.names, found.buses, found.low_mw.tolist(), found.high_mw.tolist(), strict=True
    ):
        for t, *bounds in zip(form.periods, lows, highs, strict=True):
            injected[name, t].bounds = bounds
            form.add_supply(bus, t, injected[name, t])
    if not found.names:
        return

    for name, values in zip(
        case.flexible_loads.index, profile(case, "flexible_loads", "value").tolist(), strict=True
    ):
        form.costs += [form.step_h * values[t - 1] * injected[name, t] for t in form.periods]
    transfer = form.constraints("link_transfer")
    for link in case.links.itertuples():
        for t in form.periods:
            start, end = injected[f"{link.Index}:from", t], injected[f"{link.Index}:to", t]
            transfer[link.Index, t] = (1 - link.loss_share) * start + end == -link.loss_mw
            if form.grid is None and not link.loss_share:  # on one bus it has nothing to do
                start.bounds = [-min(max(0, link.p_min_mw), link.p_max_mw)] * 2
    _add_storage(form)


def _add_storage(form: Formulation) -> None:
    model, case = form.model, form.case
    for name in ("charge_mw", "discharge_mw", "level_mwh"):
        form.variables(name)
    form.variables("storage_mode", Binary)
    for name in ("storage_rate", "storage_net", "storage_level"):
        form.constraints(name)
    columns = {
        f.name: profile(case, "storage", f.name).tolist() for f in BY_PERIOD["storage"].fields[2:]
    }
    for k, store in enumerate(case.storage.itertuples()):
        before = store.initial_mwh
        for t in form.periods:
            now = SimpleNamespace(**{name: values[k][t - 1] for name, values in columns.items()})
            key = store.Index, t
            charge, discharge, level = (
                model.charge_mw[key],
                model.discharge_mw[key],
                model.level_mwh[key],
            )
            _limit_rates(form, key, now)
            model.storage_net[key] = discharge - charge - model.device_mw[key] == 0
            gained = now.charge_efficiency * charge - discharge / now.discharge_efficiency
            model.storage_level[key] = (
                level - (1 - now.leak_per_h) ** form.step_h * before - form.step_h * gained == 0
            )
            level.bounds, before = (now.energy_min_mwh, now.energy_mwh), level
            form.costs.append(
                form.step_h * (now.charge_cost * charge + now.discharge_cost * discharge)
            )
        if not math.isnan(store.end_min_mwh):
            before.setlb(max(before.lb, store.end_min_mwh))
        if not math.isnan(store.end_max_mwh):
            before.setub(min(before.ub, store.end_max_mwh))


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
        if least_mw := getattr(now, f"{way}_min_mw"):
            model.storage_rate[*key, f"least {way}"] = rate - least_mw * active >= 0
