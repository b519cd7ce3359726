"""PyPSA's storage units, stores and links."""

from typing import Any

import numpy as np

from cases.formats.pypsa.network import Network
from cases.formats.pypsa.tables import Component, finite_mw, scaled
from cases.schema import LARGEST_NUMBER
from cases.schema.fields import UNLIMITED_MW


def add_storage_units(network: Network) -> None:
    part = network["storage_units"]
    size_mw, weight = part.numbers("p_nom"), network.cost_weight
    least, most = part.varying("p_min_pu", -1), part.varying("p_max_pu", 1)
    part.refuse(least > 0, "p_min_pu", "must not be above 0 for a storage unit")
    part.refuse(most < 0, "p_max_pu", "must not be below 0 for a storage unit")
    energy_mwh = scaled(np.outer(part.numbers("max_hours", 1), np.ones(network.periods)), size_mw)
    series = {
        **_levels(part, "state_of_charge_set", np.zeros_like(energy_mwh), energy_mwh),
        "charge_mw": finite_mw(scaled(-least, size_mw)),
        "discharge_mw": finite_mw(scaled(most, size_mw)),
        "charge_efficiency": part.varying("efficiency_store", 1),
        "discharge_efficiency": part.varying("efficiency_dispatch", 1),
        "discharge_cost": part.varying("marginal_cost") * weight,
        "inflow_mw": part.varying("inflow"),
        "spill_cost": part.varying("spill_cost") * weight,
    }
    # Reservoirs that cannot pump are often given no efficiency for it.
    for way, attribute in (("charge", "efficiency_store"), ("discharge", "efficiency_dispatch")):
        efficiency = series[f"{way}_efficiency"]
        efficiency[(series[f"{way}_mw"] == 0) & (efficiency == 0)] = 1
        part.refuse(efficiency == 0, attribute, f"must be above 0 for a unit that can {way}")
    _add_stores(
        network, "storage_units", series, "state_of_charge_initial", "cyclic_state_of_charge"
    )


def add_stores(network: Network) -> None:
    """A store has no limit on its power, so it gets one that its energy never lets it reach."""
    part = network["stores"]
    size_mwh, cost = part.numbers("e_nom"), part.varying("marginal_cost") * network.cost_weight
    least, most = part.varying("e_min_pu"), part.varying("e_max_pu", 1)
    low_mwh, high_mwh = scaled(least, size_mwh), scaled(most, size_mwh)
    part.refuse(low_mwh > high_mwh, "e_min_pu", "is above e_max_pu")
    part.refuse(np.isinf(low_mwh), "e_min_pu", "must be 0 where e_nom is infinite")
    max_mwh = np.maximum(high_mwh.max(axis=1), part.numbers("e_initial"))[:, None]
    rate_mw = max_mwh / (network.step_h * network.store_weight)
    rate_mw = np.where(rate_mw <= LARGEST_NUMBER, rate_mw, UNLIMITED_MW)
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
    high_mwh = np.minimum(high_mwh, LARGEST_NUMBER)  # no level gets there
    return {"energy_min_mwh": np.fmax(low_mwh, set_mwh), "energy_mwh": np.fmin(high_mwh, set_mwh)}


def _add_stores(
    network: Network, component: str, series: dict[str, np.ndarray], initial: str, cyclic: str
) -> None:
    part = network[component]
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
    efficiency, size_mw = part.varying("efficiency", 1), part.numbers("p_nom")
    part.refuse((efficiency < 0) | (efficiency > 1), "efficiency", "is modelled within 0..1 only")
    least, most = part.varying("p_min_pu"), part.varying("p_max_pu", 1)
    part.refuse(least > most, "p_min_pu", "is above p_max_pu")
    for attribute in ("ramp_limit_start_up", "ramp_limit_shut_down"):
        binds = ~np.isnan(part.numbers(attribute, np.nan)) & (most.max(1) - least.min(1) > 1)
        part.refuse(binds, attribute, "limits the ramp to p_nom, which is not modelled for a link")
    low_mw, high_mw = scaled(least, size_mw), scaled(most, size_mw)
    cause = "must be finite for a link that has a least flow"
    part.refuse((low_mw == np.inf) | (high_mw == -np.inf), "p_nom", cause)
    set_mw = part.varying("p_set", np.nan)
    part.refuse((set_mw < low_mw) | (set_mw > high_mw), "p_set", "lies outside the link's limits")
    series = {
        "p_min_mw": finite_mw(np.fmax(low_mw, set_mw)),
        "p_max_mw": finite_mw(np.fmin(high_mw, set_mw)),
        "loss_share": (1 - efficiency).round(15),
        "cost_linear": part.varying("marginal_cost") * network.cost_weight,
    }
    starts, ends = part.texts("bus0"), part.texts("bus1")
    for k, name in enumerate(network.names("links")):
        own = {column: values[k] for column, values in series.items()}
        network.add("links", name, own, from_bus=starts[k], to_bus=ends[k])
