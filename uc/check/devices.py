"""The rules of stores, flexible loads and DC links."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases.arrays.profiles import devices, profile
from cases.case import Case
from uc.check.stores import level_limits_mwh, store_flows
from uc.check.violation import BALANCE_TOLERANCE_MW, TOLERANCE_MW, Violation, excesses
from uc.schedule import Schedule, column


def device_cost_per_h(case: Case, schedule: Schedule) -> np.ndarray:
    cost, p_mw = np.zeros_like(schedule.device_mw), schedule.device_mw
    if len(cost):
        flows, price = store_flows(case, schedule), partial(profile, case, "storage")
        loads = slice(len(case.storage), len(case.storage) + len(case.flexible_loads))
        senders = slice(loads.stop, loads.stop + len(case.links))
        cost[: loads.start] = (
            price("charge_cost") * flows.charge_mw
            + price("discharge_cost") * flows.discharge_mw
            + price("spill_cost") * flows.spill_mw
            + price("level_cost") * flows.level_mwh
        )
        cost[loads] = profile(case, "flexible_loads", "value") * p_mw[loads]
        cost[senders] -= profile(case, "links", "cost_linear") * p_mw[senders]
    return cost


def surpluses(case: Case, schedule: Schedule) -> list[Violation]:
    """What is fed to the loads that stand for unusable power."""
    loads, first = case.flexible_loads, len(case.storage)
    if not loads.takes_surplus.any():
        return []
    taken_mw = -schedule.device_mw[first : first + len(loads)] * column(loads, "takes_surplus")
    text = "{amount} of surplus power is dumped ({name})"
    return list(excesses("surplus", list(loads.index), taken_mw, text))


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
    kept = 1 - profile(case, "links", "loss_share")
    off_mw = np.abs(end_mw + start_mw * kept + column(links, "loss_mw"))
    yield from excesses(
        "link",
        list(links.index),
        off_mw,
        "the ends of link {name} differ from its losses by {amount}",
    )

    stores, data = case.storage, partial(profile, case, "storage")
    names, flows = list(stores.index), store_flows(case, schedule)
    for way, rate_mw in (("charge", flows.charge_mw), ("discharge", flows.discharge_mw)):
        short_mw = np.where(rate_mw > TOLERANCE_MW, data(f"{way}_min_mw") - rate_mw, 0)
        yield from excesses(
            "storage_rate",
            names,
            short_mw,
            f"store {{name}} is {{amount}} below its least {way} rate",
        )
    level, (low, high) = flows.level_mwh, level_limits_mwh(case)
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
    apart_mwh = np.zeros_like(level)
    apart_mwh[:, -1:] = np.abs(level[:, -1:] - flows.initial_mwh) * column(stores, "cyclic")
    text = "store {name} is cyclic, but ends {amount} from any level at which it can have begun"
    yield from excesses("storage_level", names, apart_mwh, text, "MWh", BALANCE_TOLERANCE_MW)
