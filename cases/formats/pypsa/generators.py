"""PyPSA's generators as units and plants."""

import re
from typing import Any

import numpy as np

from cases.errors import listed
from cases.formats.pypsa.limits import Limits
from cases.formats.pypsa.network import Network, blank_nans, module_name
from cases.formats.pypsa.tables import finite_mw, scaled

_RAMPS = ("up", "down", "start_up", "shut_down")
_MAX_MODULES = 1000
_KINDS = {"wind": "wind", "solar|pv": "solar"}


def add_generators(network: Network) -> None:
    generators = _Generators(network)
    limits = Limits(network, generators.units)
    # A plant is what follows a series and needs nothing that only a unit has.
    is_plant = generators.could_be_plants() & ~(limits.add_budgets() | limits.add_emissions())
    if is_plant.all():
        is_plant[:1] = False  # a case needs a unit
    for k, names in enumerate(generators.units):
        if is_plant[k]:
            generators.add_plant(k)
            continue
        for name in names:
            generators.add_unit(k, name)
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
        self._ramp = {name: part.constant(f"ramp_limit_{name}", np.nan) for name in _RAMPS}
        self._has_ramp = np.asarray(~np.isnan(list(self._ramp.values())).all(axis=0))
        part.refuse(self._has_ramp & (sign < 0), "sign", "is not modelled below 0 with ramp limits")
        size, counts = self._modules()
        size_mw = size * sign
        self.units = [
            [module_name(name, k + 1) for k in range(count)] if count > 1 else [name]
            for name, count in zip(self.names, counts, strict=True)
        ]
        least, most = part.varying("p_min_pu"), part.varying("p_max_pu", 1)
        part.refuse(
            (least > most) & ~self._is_committable[:, None], "p_min_pu", "is above p_max_pu"
        )
        self._can_run = least <= most
        needs_size = self._is_committable | ((least > 0) | (most < 0)).any(axis=1)
        cause = "must be finite for a generator that is committable or has a least output"
        part.refuse(np.isinf(size) & needs_size, "p_nom", cause)
        ends = scaled(np.minimum(least, most), size_mw), scaled(most, size_mw)
        set_mw = part.varying("p_set", np.nan) * sign[:, None]
        self._low_mw, self._high_mw = np.minimum(*ends), np.maximum(*ends)
        is_set = ~np.isnan(set_mw)
        is_off = is_set & (set_mw == 0) & self._is_committable[:, None]
        outside = (set_mw < self._low_mw - 1e-6) | (set_mw > self._high_mw + 1e-6)
        part.refuse(outside & ~is_off, "p_set", "lies outside p_min_pu and p_max_pu")
        self._can_run &= ~(outside & is_off)
        self._must_run = is_set & ~is_off
        for limit_mw in (self._low_mw, self._high_mw):
            limit_mw[:] = finite_mw(np.where(is_set & ~outside, set_mw, limit_mw))
        self._costs = {
            "cost_linear": part.varying("marginal_cost") / sign[:, None],
            "cost_quadratic": part.varying("marginal_cost_quadratic") / sign[:, None] ** 2,
            "cost_fixed": part.varying("stand_by_cost") * self._is_committable[:, None],
        }
        self._costs = {name: cost * network.cost_weight for name, cost in self._costs.items()}
        # Beside a limit that is given, its missing partner is 1. That binds on a wider range only.
        is_wide = np.maximum(most.max(axis=1), 0) - np.minimum(least.min(axis=1), 0) > 1
        for pair in (("up", "start_up"), ("down", "shut_down")):
            is_blank = np.isnan([self._ramp[name] for name in pair])
            for name, blank in zip(pair, is_blank, strict=True):
                self._ramp[name][blank & is_wide & ~is_blank.all(axis=0)] = 1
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

    def _modules(self) -> tuple[np.ndarray, list[int]]:
        """The size of each generator's units, and their number. Modules are switched one by one."""
        part = self._part
        size, module = part.numbers("p_nom"), part.numbers("p_nom_mod")
        is_modular = self._is_committable & (module > 0) & (size > 0)
        counts = np.where(is_modular, size / module, 1)
        is_whole = (np.abs(counts - counts.round()) <= 1e-6) & (counts < _MAX_MODULES + 0.5)
        cause = f"p_nom must be a whole number of these modules, and {_MAX_MODULES} at most"
        part.refuse(~is_whole, "p_nom_mod", cause)
        is_split = is_whole & (counts > 1.5)
        on_total = self._has_ramp | part.varying("marginal_cost_quadratic").any(axis=1)
        on_total |= ~np.isnan(part.varying("p_set", np.nan)).all(axis=1)
        cause = "modules are not modelled with ramp limits, a quadratic cost or p_set"
        part.refuse(is_split & on_total, "p_nom_mod", cause)
        rests = is_split & (part.numbers("min_down_time") > 0)
        part.warn(rests, "p_nom_mod", "as in PyPSA, a min_down_time lets only one module run")
        counts = np.where(is_split & ~rests, counts.round(), 1)
        return np.where(is_split, module, size), counts.astype(int).tolist()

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
            capacity_mw=max(finite_mw(self._size_mw)[k], self._high_mw[k].max()),
        )
        built.columns["availability"][name] = self._high_mw[k].tolist()

    def add_unit(self, k: int, name: str) -> None:
        built, can_run = self._network.built, self._can_run[k]
        series = {"p_min_mw": self._low_mw[k], "p_max_mw": self._high_mw[k]}
        series |= {column: cost[k] for column, cost in self._costs.items()}
        record: dict[str, Any] = {column: values[0] for column, values in series.items()}
        record |= {"p_min_mw": self._low_mw[k].min(), "p_max_mw": self._high_mw[k].max()}
        if self._is_committable[k]:
            record |= self._commitment(k) | self._ramps(k, record["p_min_mw"])
            if name != self.units[k][0]:  # in PyPSA, only one module has run before
                record["initial_status_h"] = -self._network.step_h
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
            min_mw = (np.nan_to_num(switch, nan=1) - np.nan_to_num(ramp, nan=1)) * size_mw
            if min_mw > p_min_mw + 1e-9 and not np.isnan([switch, ramp]).all():
                record[column] = min_mw
        if record.keys() & {"shutdown_min_mw", "startup_min_mw"}:
            self.with_minimum.append(self.names[k])
        return record
