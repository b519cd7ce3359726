"""PyPSA's storage units, stores and links."""

import re
from typing import Any

import numpy as np

from cases.fields import UNLIMITED_MW
from cases.formats.pypsa.network import Network
from cases.formats.pypsa.tables import Component

_ONLY_IF_COMMITTABLE = (
    *("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time"),
    *(
        "up_time_before",
        "down_time_before",
        "ramp_limit_start_up",
        "ramp_limit_shut_down",
        "p_init",
    ),
)


def _size(part: Component, attribute: str) -> np.ndarray:
    return np.minimum(part.numbers(attribute), UNLIMITED_MW)[:, None]


def add_storage_units(network: Network) -> None:
    part = network["storage_units"]
    size_mw, weight = _size(part, "p_nom"), network.cost_weight
    for attribute in ("p_dispatch_set", "p_store_set"):
        part.refuse_unless(attribute, np.nan, "a store's fixed power")
    energy_mwh = size_mw * part.numbers("max_hours", 1)[:, None] * np.ones(network.periods)
    series = {
        **_levels(part, "state_of_charge_set", 0 * energy_mwh, energy_mwh),
        "charge_mw": -part.varying("p_min_pu", -1) * size_mw + 0.0,
        "discharge_mw": part.varying("p_max_pu", 1) * size_mw,
        "charge_efficiency": part.varying("efficiency_store", 1),
        "discharge_efficiency": part.varying("efficiency_dispatch", 1),
        "discharge_cost": part.varying("marginal_cost") * weight,
        "inflow_mw": part.varying("inflow"),
        "spill_cost": part.varying("spill_cost") * weight,
    }
    # Reservoirs that cannot pump are often given no efficiency for it.
    cannot_charge = (series["charge_mw"] == 0) & (series["charge_efficiency"] == 0)
    series["charge_efficiency"][cannot_charge] = 1
    _add_stores(
        network, "storage_units", series, "state_of_charge_initial", "cyclic_state_of_charge"
    )


def add_stores(network: Network) -> None:
    """A store has no limit on its power, so it gets one that its energy never lets it reach."""
    part = network["stores"]
    size_mwh, cost = _size(part, "e_nom"), part.varying("marginal_cost") * network.cost_weight
    low_mwh, high_mwh = part.varying("e_min_pu") * size_mwh, part.varying("e_max_pu", 1) * size_mwh
    part.refuse(low_mwh < 0, "e_min_pu", "a level below 0 is not modelled")
    most_mwh = np.maximum(high_mwh.max(axis=1), part.numbers("e_initial"))[:, None]
    hours = np.maximum(network.step_h * network.store_weight, 1e-6)
    rate_mw = np.minimum(most_mwh / hours, UNLIMITED_MW)
    series = _levels(part, "e_set", low_mwh, high_mwh) | {"charge_mw": rate_mw}
    series |= {"discharge_mw": rate_mw, "discharge_cost": cost, "charge_cost": 0.0 - cost}
    _add_stores(network, "stores", series, "e_initial", "e_cyclic")


def _levels(
    part: Component, attribute: str, low_mwh: np.ndarray, high_mwh: np.ndarray
) -> dict[str, np.ndarray]:
    set_mwh = part.varying(attribute, np.nan)
    part.refuse(
        (set_mwh < low_mwh) | (set_mwh > high_mwh), attribute, "is out of the store's range"
    )
    return {"energy_min_mwh": np.fmax(low_mwh, set_mwh), "energy_mwh": np.fmin(high_mwh, set_mwh)}


def _add_stores(
    network: Network, component: str, series: dict[str, np.ndarray], initial: str, cyclic: str
) -> None:
    part = network[component]
    part.refuse_unless("p_set", np.nan, "a store's fixed power")
    part.refuse_unless("marginal_cost_quadratic", 0, "a store's quadratic cost")
    part.refuse_unless("sign", 1, "a store's own sign")
    leak, weight = part.varying("standing_loss"), network.store_weight
    series |= {
        "leak_per_h": leak,
        "level_cost": part.varying("marginal_cost_storage") * network.cost_weight,
        "level_weight": np.broadcast_to(weight, leak.shape),
    }
    initial_mwh, is_cyclic, buses = part.numbers(initial), part.flags(cyclic), part.texts("bus")
    for k, name in enumerate(network.names(component)):
        own = {column: values[k] for column, values in series.items()}
        # PyPSA takes no standing loss off the initial level.
        if not is_cyclic[k] and initial_mwh[k]:
            own["leak_per_h"] = np.concatenate([[0], own["leak_per_h"][1:]])
        record: dict[str, Any] = {"bus": buses[k], "cyclic": is_cyclic[k], "simultaneous": True}
        network.add("storage", name, own, **record, initial_mwh=initial_mwh[k])
        row, high_mwh = network.built.records["storage"][-1], own["energy_mwh"]
        # The row holds the store's size, and the periods whatever is tighter.
        if (size_mwh := float(max(high_mwh.max(), initial_mwh[k]))) > high_mwh[0]:
            row["energy_mwh"] = size_mwh
            _limit_levels(network, name, high_mwh)
        row["energy_min_mwh"] = float(own["energy_min_mwh"].min())


def _limit_levels(network: Network, name: str, high_mwh: np.ndarray) -> None:
    rows = network.built.records["storage_periods"]
    if not rows or rows[-1]["storage"] != name:
        rows += [{"storage": name, "period": t + 1} for t in range(len(high_mwh))]
    for row, mwh in zip(rows[-len(high_mwh) :], high_mwh.tolist(), strict=True):
        row["energy_mwh"] = mwh


def add_links(network: Network) -> None:
    part = network["links"]
    part.refuse(part.flags("committable"), "committable", "the commitment of links is not modelled")
    for attribute in _ONLY_IF_COMMITTABLE:
        part.varying(attribute, np.nan)
    for attribute in part.attributes():
        if re.fullmatch(r"bus([2-9]|\d\d)", attribute):
            part.refuse(part.texts(attribute) != "", attribute, "a third end is not modelled")
    for way in ("up", "down"):
        part.refuse_unless(f"ramp_limit_{way}", np.nan, "the ramp of a link")
    part.refuse_unless("marginal_cost_quadratic", 0, "a link's quadratic cost")
    part.refuse_unless("delay", 0, "a delay")
    efficiency, size_mw = part.varying("efficiency", 1), _size(part, "p_nom")
    part.refuse((efficiency < 0) | (efficiency > 1), "efficiency", "is modelled within 0..1 only")
    low_mw, high_mw = part.varying("p_min_pu") * size_mw, part.varying("p_max_pu", 1) * size_mw
    set_mw = part.varying("p_set", np.nan)
    part.refuse((set_mw < low_mw) | (set_mw > high_mw), "p_set", "lies outside the link's limits")
    series = {
        "p_min_mw": np.fmax(low_mw, set_mw),
        "p_max_mw": np.fmin(high_mw, set_mw),
        "loss_share": (1 - efficiency).round(15),
        "cost_linear": part.varying("marginal_cost") * network.cost_weight,
    }
    starts, ends = part.texts("bus0"), part.texts("bus1")
    for k, name in enumerate(network.names("links")):
        own = {column: values[k] for column, values in series.items()}
        network.add("links", name, own, from_bus=starts[k], to_bus=ends[k])
