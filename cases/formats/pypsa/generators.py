"""PyPSA's generators as units and plants, with the limits on their energy and emissions."""

import re
from typing import Any

import numpy as np

from cases.fields import UNLIMITED_MW
from cases.formats.pypsa.network import Network, blank_nans
from cases.validate.structure import listed

_RAMPS = ("up", "down", "start_up", "shut_down")
_KINDS = {"wind": "wind", "solar|pv": "solar"}


def add_generators(network: Network) -> None:
    generators = _Generators(network)
    rates = _emission_rates(network)
    budgeted = _add_budgets(network)
    # A plant is what follows a series and needs nothing that only a unit has.
    is_plant = generators.could_be_plants() & ~budgeted
    for rate in rates.values():
        is_plant &= rate == 0
    if is_plant.all():
        is_plant[:1] = False  # a case needs a unit
    for k, as_plant in enumerate(is_plant):
        (generators.add_plant if as_plant else generators.add_unit)(k)
    for pollutant, rate in rates.items():
        for k in np.flatnonzero(rate).tolist():
            unit = generators.names[k]
            network.built.add("emissions", unit=unit, pollutant=pollutant, linear=float(rate[k]))
    if generators.with_minimum:
        network.built.warn(
            f"as in PyPSA, {listed(generators.with_minimum)} cannot start below "
            "ramp_limit_shut_down less ramp_limit_down, nor stop from below ramp_limit_start_up "
            "less ramp_limit_up; a limit that is not given counts as 1"
        )


class _Generators:
    """In MW into the grid, whatever each one's `sign`."""

    def __init__(self, network: Network) -> None:
        self._network, self.names = network, network.names("generators")
        part = self._part = network["generators"]
        self.with_minimum: list[str] = []
        self._bus, self._carrier = part.texts("bus"), part.texts("carrier")
        self._is_committable, sign = part.flags("committable"), part.numbers("sign", 1)
        part.refuse(sign == 0, "sign", "must not be 0")
        sign = np.where(sign == 0, 1, sign)
        size_mw = (part.numbers("p_nom") * sign).clip(-UNLIMITED_MW, UNLIMITED_MW)
        least, most = part.varying("p_min_pu"), part.varying("p_max_pu", 1)
        part.refuse(
            (least > most) & ~self._is_committable[:, None], "p_min_pu", "is above p_max_pu"
        )
        self._can_run = least <= most
        ends = np.minimum(least, most) * size_mw[:, None], most * size_mw[:, None]
        set_mw = part.varying("p_set", np.nan) * sign[:, None]
        self._low_mw, self._high_mw = np.minimum(*ends), np.maximum(*ends)
        is_set = ~np.isnan(set_mw)
        is_off = is_set & (set_mw == 0) & self._is_committable[:, None]
        outside = (set_mw < self._low_mw - 1e-6) | (set_mw > self._high_mw + 1e-6)
        part.refuse(outside & ~is_off, "p_set", "lies outside p_min_pu and p_max_pu")
        self._can_run &= ~(outside & is_off)
        self._must_run = is_set & ~is_off
        for limit_mw in (self._low_mw, self._high_mw):
            limit_mw[is_set & ~outside] = set_mw[is_set & ~outside]
        self._costs = {
            "cost_linear": part.varying("marginal_cost") / sign[:, None],
            "cost_quadratic": part.varying("marginal_cost_quadratic") / sign[:, None] ** 2,
            "cost_fixed": part.varying("stand_by_cost") * self._is_committable[:, None],
        }
        self._costs = {name: cost * network.cost_weight for name, cost in self._costs.items()}
        self._ramp = {name: part.constant(f"ramp_limit_{name}", np.nan) for name in _RAMPS}
        self._has_ramp = np.asarray(~np.isnan(list(self._ramp.values())).all(axis=0))
        part.refuse(self._has_ramp & (sign < 0), "sign", "is not modelled below 0 with ramp limits")
        self._size_mw, self._initial_mw = abs(size_mw), part.numbers("p_init", np.nan) * sign
        self._switching = {name: part.constant(f"{name}_cost") for name in _RAMPS[2:]}
        self._times_h = {
            name: part.numbers(name, default) * network.step_h
            for name, default in (
                ("min_up_time", 0),
                ("min_down_time", 0),
                ("up_time_before", 1),
                ("down_time_before", 0),
            )
        }

    def could_be_plants(self) -> np.ndarray:
        is_simple = ~(self._is_committable | self._has_ramp) & (self._low_mw >= 0).all(axis=1)
        is_simple &= ~self._costs["cost_quadratic"].any(axis=1)
        return is_simple & self._part.has_series("p_max_pu")

    def add_plant(self, k: int) -> None:
        name, carrier, built = self.names[k], self._carrier[k], self._network.built
        kinds = (kind for word, kind in _KINDS.items() if re.search(word, carrier, re.IGNORECASE))
        self._network.add(
            "renewables",
            name,
            {"p_min_mw": self._low_mw[k], "cost_linear": self._costs["cost_linear"][k]},
            bus=self._bus[k],
            kind=next(kinds, carrier or "profiled"),
            capacity_mw=max(self._size_mw[k], self._high_mw[k].max()),
        )
        built.columns["availability"][name] = self._high_mw[k].tolist()

    def add_unit(self, k: int) -> None:
        name, built, can_run = self.names[k], self._network.built, self._can_run[k]
        series = {"p_min_mw": self._low_mw[k], "p_max_mw": self._high_mw[k]}
        series |= {column: cost[k] for column, cost in self._costs.items()}
        record: dict[str, Any] = {column: values[0] for column, values in series.items()}
        record |= {"p_min_mw": self._low_mw[k].min(), "p_max_mw": self._high_mw[k].max()}
        if self._is_committable[k]:
            record |= self._commitment(k) | self._ramps(k, record["p_min_mw"])
        else:
            record |= {"must_run": True} | self._plain_ramps(k)
        built.add("units", unit=name, bus=self._bus[k], **blank_nans(record))
        varying = {c: values.tolist() for c, values in series.items() if np.ptp(values) > 0}
        is_fixed = self._is_committable[k] & (self._must_run[k] | ~can_run)
        for t in range(len(can_run)) if varying else np.flatnonzero(is_fixed).tolist():
            cells = {column: values[t] for column, values in varying.items()}
            on = bool(can_run[t]) if is_fixed[t] else None
            built.add("unit_periods", unit=name, period=t + 1, on=on, **cells)

    def _commitment(self, k: int) -> dict[str, Any]:
        hours = {name: values[k] for name, values in self._times_h.items()}
        status_h = -hours["down_time_before"] or hours["up_time_before"]
        return {
            "startup_cost": self._switching["start_up"][k],
            "shutdown_cost": self._switching["shut_down"][k],
            "min_up_h": hours["min_up_time"],
            "min_down_h": hours["min_down_time"],
            "initial_status_h": status_h or -max(hours["min_down_time"], self._network.step_h),
        }

    def _plain_ramps(self, k: int) -> dict[str, Any]:
        if not self._has_ramp[k]:
            return {}
        step_h, size_mw = self._network.step_h, self._size_mw[k]
        return {
            "ramp_up_mw_per_h": self._ramp["up"][k] * size_mw / step_h,
            "ramp_down_mw_per_h": self._ramp["down"][k] * size_mw / step_h,
            "initial_p_mw": self._initial_mw[k],
        } | ({} if self._is_committable[k] else {"initial_status_h": step_h})

    def _ramps(self, k: int, p_min_mw: float) -> dict[str, Any]:
        """PyPSA's row for rising also holds in a stop, and that for falling in a start."""
        record, size_mw = self._plain_ramps(k), self._size_mw[k]
        up, down, start, stop = (self._ramp[name][k] for name in _RAMPS)
        if record and self._commitment(k)["initial_status_h"] < 0:
            record["initial_p_mw"] = None
        record |= {"startup_limit_mw": start * size_mw, "shutdown_limit_mw": stop * size_mw}
        for column, switch, ramp in (
            ("shutdown_min_mw", start, up),
            ("startup_min_mw", stop, down),
        ):
            least_mw = (np.nan_to_num(switch, nan=1) - np.nan_to_num(ramp, nan=1)) * size_mw
            if least_mw > max(p_min_mw, 0) + 1e-9:
                record[column] = least_mw
        if record.keys() & {"shutdown_min_mw", "startup_min_mw"}:
            self.with_minimum.append(self.names[k])
        return record


def _energy_scale(network: Network, which: np.ndarray, attribute: str, component: str) -> float:
    """What turns a limit on PyPSA's weighted sum into one on energy."""
    weight = network.energy_weight
    is_even = len(set(weight)) == 1 and weight[0] > 0
    cause = "is not modelled with snapshots whose weights for generators differ"
    network[component].refuse(which & (not is_even), attribute, cause)
    return 1 / float(weight[0]) if is_even else 1.0


def _refuse_stores(network: Network, carriers: list[str], what: str) -> None:
    for component, cyclic in (("storage_units", "cyclic_state_of_charge"), ("stores", "e_cyclic")):
        part = network[component]
        counts = np.isin(part.texts("carrier"), carriers) & ~part.flags(cyclic)
        part.refuse(counts, "carrier", f"counts for {what}, which is not modelled for a store")


def _add_budgets(network: Network) -> np.ndarray:
    """Returns which generators are in one."""
    part, limits, built = network["generators"], network["global_constraints"], network.built
    names, is_plain = np.array(network.names("generators"), object), part.numbers("sign", 1) == 1
    least, most = part.numbers("e_sum_min", -np.inf), part.numbers("e_sum_max", np.inf)
    is_limited = np.isfinite(least) | np.isfinite(most)
    scale = _energy_scale(network, is_limited, "e_sum_max", "generators")
    budgets = [
        (f"energy of {names[k]}", names == names[k], least[k], most[k])
        for k in np.flatnonzero(is_limited)
    ]
    is_budget = limits.texts("type", "primary_energy") == "operational_limit"
    _energy_scale(network, is_budget, "type", "global_constraints")
    senses, carriers = limits.texts("sense", "=="), limits.texts("carrier_attribute")
    for k in np.flatnonzero(is_budget):
        mwh, members = limits.numbers("constant")[k], part.texts("carrier") == carriers[k]
        ends = -np.inf if senses[k] == "<=" else mwh, np.inf if senses[k] == ">=" else mwh
        budgets += [(limits.names[k], members, *ends)] * bool(members.any())
        _refuse_stores(network, [carriers[k]], f"'{limits.names[k]}'")
    budgeted = np.zeros(len(part), dtype=bool)
    for name, members, least_mwh, most_mwh in budgets:
        totals = {"min_total": max(least_mwh, 0) * scale, "max_total": most_mwh * scale}
        built.add("budgets", budget=name, **blank_nans(totals))
        for unit in names[members]:
            built.add("budget_units", budget=name, unit=unit)
        budgeted |= members
    part.refuse(budgeted & ~is_plain, "sign", "must be 1 under a limit on energy")
    return budgeted


def _emission_rates(network: Network) -> dict[str, np.ndarray]:
    """By pollutant, the mass per MWh of each generator. Adds the caps."""
    part, carriers, limits = (network[c] for c in ("generators", "carriers", "global_constraints"))
    kinds = limits.texts("type", "primary_energy")
    is_cap = kinds == "primary_energy"
    limits.refuse(~is_cap & (kinds != "operational_limit"), "type", "this kind is not modelled")
    limits.refuse(is_cap & (limits.texts("sense", "==") != "<="), "sense", "only <= is modelled")
    scale = _energy_scale(network, is_cap, "type", "global_constraints")
    capped, rates = limits.texts("carrier_attribute", "co2_emissions"), {}
    efficiency = part.varying("efficiency", 1) * part.numbers("sign", 1)[:, None]
    for attribute in dict.fromkeys(["co2_emissions", *capped[is_cap]]):
        by_carrier = dict(zip(carriers.names, carriers.numbers(attribute), strict=True))
        content = np.array([by_carrier.get(carrier, 0.0) for carrier in part.texts("carrier")])
        is_unclear = (content != 0) & ((np.ptp(efficiency, axis=1) > 0) | (efficiency[:, 0] == 0))
        caps = limits.numbers("constant")[is_cap & (capped == attribute)]
        if len(caps):
            if unlisted := sorted(set(part.texts("carrier")) - {"", *carriers.names}):
                network.built.warn(f"{listed(unlisted)}: not in carriers, so nothing is emitted")
            cause = "must be constant and not 0 under a cap on emissions"
            part.refuse(is_unclear, "efficiency", cause)
            _refuse_stores(network, [c for c, mass in by_carrier.items() if mass], attribute)
        if content.any() and not is_unclear.any():
            pollutant = "CO2" if attribute == "co2_emissions" else attribute
            rates[pollutant] = content / np.where(content != 0, efficiency[:, 0], 1)
            if len(caps) and np.isfinite(caps.min()):
                cap_total = float(caps.min()) * scale
                network.built.add("pollutants", pollutant=pollutant, cap_total=cap_total)
    return rates
