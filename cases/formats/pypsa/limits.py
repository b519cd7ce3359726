"""PyPSA's limits on energy and emissions, as budgets and caps."""

import numpy as np

from cases.errors import listed
from cases.formats.pypsa.network import Network, blank_nans
from cases.formats.pypsa.tables import Component, heading

# These sum over what is extendable, and nothing is.
_ON_EXPANSION = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)


class Limits:
    """`units` has each generator's names in the case."""

    def __init__(self, network: Network, units: list[list[str]]) -> None:
        self._network, self._units = network, units
        self._generators, part = network["generators"], network["global_constraints"]
        self._part, self._attributes = part, part.texts("carrier_attribute", "co2_emissions")
        kinds, senses = part.texts("type", "primary_energy"), part.texts("sense", "==")
        self._is_cap, self._is_budget = kinds == "primary_energy", kinds == "operational_limit"
        counts = self._is_cap | self._is_budget
        cause = "this kind is not known, so it is not used; PyPSA's optimize passes over it too"
        part.warn(~counts & ~np.isin(kinds, _ON_EXPANSION), "type", cause)
        has_period = ~np.isnan(part.numbers("investment_period", np.nan))
        part.refuse(counts & has_period, "investment_period", "the network has no such periods")
        is_most, is_least = np.isin(senses, ("<=", "<")), np.isin(senses, (">=", ">"))
        is_known = is_most | is_least | np.isin(senses, ("==", "="))
        part.refuse(counts & ~is_known, "sense", "must be <=, >= or ==")
        constant = np.where(counts, part.numbers("constant"), 0)
        self._ends = np.where(is_most, -np.inf, constant), np.where(is_least, np.inf, constant)
        self._ends = self._on_energy(part, counts, "constant", *self._ends)

    def _on_energy(
        self, part: Component, which: np.ndarray, column: str, least: np.ndarray, most: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Turns limits on PyPSA's weighted sum into limits on energy."""
        weight = self._network.energy_weight
        is_even = len(set(weight)) == 1 and weight[0] > 0
        cause = "is not modelled with snapshots whose weights for generators differ or are 0"
        part.refuse(which & (not is_even), column, cause)
        cause = "no total lies within these limits"
        part.refuse((least > most) | (least == np.inf) | (most == -np.inf), column, cause)
        if self._network.is_cut:
            part.warn(which, column, f"holds in full for the {len(weight)} snapshots that are kept")
        return least / weight[0], most / weight[0]

    def _refuse_stores(self, carriers: list[str], what: str) -> None:
        for name, cyclic in (("storage_units", "cyclic_state_of_charge"), ("stores", "e_cyclic")):
            part = self._network[name]
            own = self._network.carriers(name, "bus") if name == "stores" else part.texts("carrier")
            counts = np.isin(own, carriers) & ~part.flags(cyclic)
            part.refuse(counts, "carrier", f"counts for {what}, which is not modelled for a store")

    def add_budgets(self) -> np.ndarray:
        """Returns which generators are in one."""
        part, built = self._generators, self._network.built
        least, most = part.numbers("e_sum_min", -np.inf), part.numbers("e_sum_max", np.inf)
        is_limited = (least > -np.inf) | (most < np.inf)
        least, most = self._on_energy(part, is_limited, "e_sum_max", least, most)
        budgets = [
            (f"energy of {name}", part.names == name, least[k], most[k])
            for k, name in enumerate(part.names)
            if is_limited[k]
        ]
        for k in np.flatnonzero(self._is_budget):
            name, members = self._part.names[k], part.texts("carrier") == self._attributes[k]
            self._refuse_stores([self._attributes[k]], f"'{name}'")
            if members.any():
                budgets.append((name, members, self._ends[0][k], self._ends[1][k]))
            else:
                cause = f"no generator has the carrier '{self._attributes[k]}', so it is not used"
                self._part.warn(self._part.names == name, "carrier_attribute", cause)
        budgeted, signs = np.zeros(len(part), dtype=bool), part.numbers("sign", 1)
        for name, members, *ends in budgets:
            sign = signs[members][0]
            part.refuse(members & (signs != sign), "sign", f"differs from the others' in '{name}'")
            totals = zip(("min_total", "max_total"), sorted(sign * np.array(ends)), strict=True)
            built.add("budgets", budget=name, **blank_nans(dict(totals)))
            for k in np.flatnonzero(members):
                for unit in self._units[k]:
                    built.add("budget_units", budget=name, unit=unit)
            budgeted |= members
        return budgeted

    def add_emissions(self) -> np.ndarray:
        """Returns which generators emit."""
        part, carriers = self._generators, self._network["carriers"]
        efficiency = part.varying("efficiency", 1) * part.numbers("sign", 1)[:, None]
        is_unclear = (np.ptp(efficiency, axis=1) > 0) | (efficiency[:, 0] == 0)
        emits, own = np.zeros(len(part), dtype=bool), part.texts("carrier")
        if self._is_cap.any() and (unlisted := sorted(set(own) - {"", *carriers.names})):
            self._network.built.warn(f"{listed(unlisted)}: not in carriers, so nothing is emitted")
        for attribute in dict.fromkeys(["co2_emissions", *self._attributes[self._is_cap]]):
            is_capped = self._is_cap & (self._attributes == attribute)
            column = attribute if attribute in carriers.attributes() else heading(attribute)
            if column not in ("co2_emissions", *carriers.attributes()):
                self._part.refuse(is_capped, "carrier_attribute", f"carriers has no '{attribute}'")
            by_carrier = dict(zip(carriers.names, carriers.numbers(column), strict=True))
            content = np.array([by_carrier.get(carrier, 0.0) for carrier in own])
            is_lost, cause = is_unclear & (content != 0), "is 0 or changes over time"
            if is_capped.any():
                part.refuse(is_lost, "efficiency", f"{cause}, which is not modelled under a cap")
                self._refuse_stores([c for c, mass in by_carrier.items() if mass], attribute)
            else:
                part.warn(is_lost, "efficiency", f"{cause}, so no emissions are reported")
            if content.any() and not is_lost.any():
                rate = content / np.where(content != 0, efficiency[:, 0], 1)
                self._add_pollutant(attribute, rate, is_capped)
                emits |= rate != 0
            elif not content.any():
                self._part.warn(is_capped, "constant", "no generator emits this, so it is not used")
        return emits

    def _add_pollutant(self, attribute: str, rate: np.ndarray, is_capped: np.ndarray) -> None:
        """A lower limit is a cap on the negative."""
        name, built = "CO2" if attribute == "co2_emissions" else attribute, self._network.built
        least, most = (ends[is_capped] for ends in self._ends)
        for pollutant, sign, caps in ((name, 1, most), (f"minus {name}", -1, -least)):
            if has_cap := np.isfinite(caps).any():
                built.add("pollutants", pollutant=pollutant, cap_total=float(caps.min()) + 0.0)
            for k in np.flatnonzero(rate) if has_cap or sign > 0 else ():
                for unit in self._units[k]:
                    built.add("emissions", unit=unit, pollutant=pollutant, linear=sign * rate[k])
