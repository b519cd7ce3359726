"""The rules of stores, flexible loads and DC links."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases.case import Case
from cases.profiles import devices, profile
from uc.check.schedule import Schedule, column
from uc.check.violation import BALANCE_TOLERANCE_MW, TOLERANCE_MW, Violation, excesses


def _charge_and_discharge_mw(case: Case, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """A schedule gives a store's net output only, so it cannot do both at once."""
    net_mw = schedule.device_mw[: len(case.storage)]
    return np.maximum(-net_mw, 0), np.maximum(net_mw, 0)


def _balance_terms(case: Case, schedule: Schedule) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The share of the level that is kept, the gain by charging, and the inflow, in each period."""
    data = partial(profile, case, "storage")
    charge_mw, discharge_mw = _charge_and_discharge_mw(case, schedule)
    gain_mw = charge_mw * data("charge_efficiency") - discharge_mw / data("discharge_efficiency")
    kept = (1 - data("leak_per_h")) ** case.step_h
    return kept, gain_mw * case.step_h, data("inflow_mw") * case.step_h


def _level_limits_mwh(case: Case) -> tuple[np.ndarray, np.ndarray]:
    low, high = (profile(case, "storage", name) for name in ("energy_min_mwh", "energy_mwh"))
    low[:, -1:] = np.fmax(low[:, -1:], column(case.storage, "end_min_mwh"))
    high[:, -1:] = np.fmin(high[:, -1:], column(case.storage, "end_max_mwh"))
    return low, high


def storage_level_mwh(case: Case, schedule: Schedule) -> np.ndarray:
    """At the end of each period. Inflow is spilt only where a limit, then or later, requires it."""
    kept, gain_mwh, inflow_mwh = _balance_terms(case, schedule)
    most_mwh = _level_limits_mwh(case)[1]
    for t in reversed(range(1, kept.shape[1])) if inflow_mwh.any() else ():
        later_mwh = (most_mwh[:, t] - gain_mwh[:, t]) / np.maximum(kept[:, t], 1e-12)
        most_mwh[:, t - 1] = np.minimum(most_mwh[:, t - 1], later_mwh)
    levels, level = np.empty_like(gain_mwh), case.storage.initial_mwh.to_numpy()
    for t in range(levels.shape[1]):
        level = kept[:, t] * level + gain_mwh[:, t]
        levels[:, t] = level = level + np.clip(most_mwh[:, t] - level, 0, inflow_mwh[:, t])
    return levels


def spill_mw(case: Case, schedule: Schedule) -> np.ndarray:
    (kept, gain_mwh, inflow_mwh), level_mwh = (
        _balance_terms(case, schedule),
        storage_level_mwh(case, schedule),
    )
    before_mwh = np.hstack([column(case.storage, "initial_mwh"), level_mwh[:, :-1]])
    return (kept * before_mwh + gain_mwh + inflow_mwh - level_mwh).clip(0) / case.step_h


def device_cost_per_h(case: Case, schedule: Schedule) -> np.ndarray:
    cost = np.zeros_like(schedule.device_mw)
    if len(cost):
        charge_mw, discharge_mw = _charge_and_discharge_mw(case, schedule)
        loads = slice(len(charge_mw), len(charge_mw) + len(case.flexible_loads))
        cost[: loads.start] = profile(case, "storage", "charge_cost") * charge_mw
        cost[: loads.start] += profile(case, "storage", "discharge_cost") * discharge_mw
        cost[loads] = profile(case, "flexible_loads", "value") * schedule.device_mw[loads]
    return cost


def check_devices(case: Case, schedule: Schedule) -> Iterator[Violation]:
    found, p_mw = devices(case), schedule.device_mw
    if not found.names:
        return
    text = "{name} injects {p} MW, {amount} outside its range of {low} to {high} MW"
    outside_mw = np.maximum(found.low_mw - p_mw, p_mw - found.high_mw)
    yield from excesses(
        "device_limit", found.names, outside_mw, text, p=p_mw, low=found.low_mw, high=found.high_mw
    )

    links = case.links
    start_mw, end_mw = np.split(p_mw[found.kinds == "link"], 2)
    off_mw = np.abs(
        end_mw + start_mw * (1 - column(links, "loss_share")) + column(links, "loss_mw")
    )
    yield from excesses(
        "link",
        list(links.index),
        off_mw,
        "the ends of link {name} differ from its losses by {amount}",
    )

    stores, data = case.storage, partial(profile, case, "storage")
    names = list(stores.index)
    for way, rate_mw in zip(
        ("charge", "discharge"), _charge_and_discharge_mw(case, schedule), strict=True
    ):
        short_mw = np.where(rate_mw > TOLERANCE_MW, data(f"{way}_min_mw") - rate_mw, 0)
        yield from excesses(
            "storage_rate",
            names,
            short_mw,
            f"store {{name}} is {{amount}} below its least {way} rate",
        )
    level, (low, high) = storage_level_mwh(case, schedule), _level_limits_mwh(case)
    text = "store {name} holds {level} MWh, {amount} outside its range of {low} to {high} MWh"
    outside_mwh = np.maximum(low - level, level - high)
    yield from excesses(
        "storage_level",
        names,
        outside_mwh,
        text,
        "MWh",
        BALANCE_TOLERANCE_MW,
        level=level,
        low=low,
        high=high,
    )
