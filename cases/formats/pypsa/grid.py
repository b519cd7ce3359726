"""PyPSA's buses, loads, lines, transformers and shunts.

The figures of its standard types, in the two tables beside this file, are those of PyPSA 1.4
(pypsa/data/standard_types), which takes most of them from pandapower.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.errors import listed
from cases.formats.pypsa.network import Network, blank_nans, free_branch_name
from cases.formats.pypsa.tables import Component, finite_mw, scaled
from cases.formats.snapshot import MIN_REACTANCE_PU, nominal_loads
from cases.schema.fields import UNLIMITED_MVA

BASE_MVA = 100.0
_ELECTRIC = re.compile(r"ac|dc|electric(ity)?|low voltage|(home )?batter(y|ies)|li.?ion", re.I)
_NO_RESISTANCE_PU = 1e-9  # the least that a DC flow takes as given
_NO_FLOW_MVA = 1e-6  # a rating of 0 is no flow in PyPSA, but cannot be written in a case


class Grid:
    def __init__(self, network: Network) -> None:
        self._network, buses = network, network["buses"]
        self._kv, carriers = buses.numbers("v_nom", 1), buses.texts("carrier", "AC")
        for carrier in dict.fromkeys(carriers):
            cause = f"the carrier '{carrier}' is not modelled; only electricity is"
            buses.refuse(
                (carriers == carrier) & (not _ELECTRIC.fullmatch(carrier)), "carrier", cause
            )
        buses.refuse(~(self._kv > 0), "v_nom", "must be above 0")
        self._shunt = np.zeros(len(buses), dtype=complex)  # admittance in MW and Mvar at 1 pu
        for component in ("generators", "loads", "storage_units", "stores", "shunt_impedances"):
            self._at(network[component], "bus")
        for component in ("lines", "transformers", "links"):
            for end in ("bus0", "bus1"):
                self._at(network[component], end)

    def _at(self, part: Component, attribute: str) -> np.ndarray:
        found = self._network["buses"].names.unique().get_indexer(part.texts(attribute))
        part.refuse(found < 0, attribute, "its bus is not among the buses")
        return found

    def _by_resistance(self) -> np.ndarray:
        """By bus. PyPSA divides flows so in each island whose first bus's carrier is not AC."""
        buses = self._network["buses"]
        carriers = buses.texts("carrier", "" if "carrier" in buses.attributes() else "AC")
        islands = _disjoint_sets(len(carriers))
        for part in (self._network["lines"], self._network["transformers"]):
            for ends in zip(self._at(part, "bus0"), self._at(part, "bus1"), strict=True):
                islands.merge(*ends)
        own = np.full(len(buses), "AC", dtype=object)
        for island in islands.subsets():
            own[list(island)] = carriers[min(island)] if len(island) > 1 else "AC"
        cause = "is blank, which counts as AC; PyPSA would divide these flows by resistance"
        buses.warn((own == "") & (carriers == ""), "carrier", cause)
        return ~np.isin(own, ("AC", ""))

    def add(self) -> None:
        self._is_resistive = self._by_resistance()
        self._tied = _disjoint_sets(len(self._kv))  # by branches without impedance
        self._add_lines()
        self._add_transformers()
        shunts = self._network["shunt_impedances"]
        at = self._at(shunts, "bus")
        admittance = (shunts.numbers("g") + 1j * shunts.numbers("b")) * self._kv[at] ** 2
        np.add.at(self._shunt, at, -shunts.numbers("sign", -1) * admittance)
        self._add_buses()

    def _add_buses(self) -> None:
        network, built = self._network, self._network.built
        buses, loads = network["buses"], network["loads"]
        load = np.zeros((len(buses), network.periods), dtype=complex)
        drawn = loads.varying("p_set") + 1j * loads.varying("q_set")
        np.add.at(load, self._at(loads, "bus"), -loads.numbers("sign", -1)[:, None] * drawn)
        nominal = nominal_loads(list(buses.names), load.real, load.imag, built.warn)
        x, y = buses.numbers("x"), buses.numbers("y")
        columns = {
            "bus": buses.names,
            "base_kv": self._kv,
            "v_min_pu": np.where((least := buses.numbers("v_mag_pu_min")) > 0, least, np.nan),
            "v_max_pu": buses.numbers("v_mag_pu_max", np.inf),
            "iron_loss_mw": self._shunt.real,  # PyPSA's optimisation leaves conductances out too
            "shunt_mvar": self._shunt.imag,
            "area": buses.texts("country"),
        } | ({"x": x, "y": y} if x.any() or y.any() else {})
        for record, own in zip(pd.DataFrame(columns).to_dict("records"), nominal, strict=True):
            built.add("buses", **blank_nans(record), **own)
        for k in np.flatnonzero(load.real.any(axis=1)) if load.real.any() else [0]:
            built.columns["bus_demand"][buses.names[k]] = (load[k].real + 0.0).tolist()

    def _types(self, part: Component, table: str) -> pd.DataFrame:
        """The type's figures for each element; NaN without one. The network's own types win."""
        known = pd.read_csv(Path(__file__).with_name(f"{table}.csv"), index_col="name")
        own = self._network[table]
        given = {name: own.numbers(name, 50 if name == "f_nom" else 0) for name in known}
        known = pd.concat([known, pd.DataFrame(given, own.names)]) if len(own) else known
        known, wanted = known[~known.index.duplicated(keep="last")], part.texts("type")
        is_unknown = (wanted != "") & ~pd.Index(wanted).isin(known.index)
        part.refuse(is_unknown, "type", f"its type is neither a standard one nor in {table}")
        return known.reindex(wanted).reset_index(drop=True)

    def _add_lines(self) -> None:
        part = self._network["lines"]
        kind, length_km = self._types(part, "line_types"), part.numbers("length")
        circuits, start = part.numbers("num_parallel", 1), self._at(part, "bus0")
        part.refuse((circuits <= 0) & kind.f_nom.notna(), "num_parallel", "must be above 0")
        circuits = np.where(circuits > 0, circuits, 1)
        typed = {
            "r": kind.r_per_length * length_km / circuits,
            "x": kind.x_per_length * length_km / circuits,
            "b": 2e-9 * np.pi * kind.f_nom * kind.c_per_length * length_km * circuits,
        }
        r, x, b = (np.where(v.isna(), part.numbers(name), v) for name, v in typed.items())
        base_ohm, angle_deg = self._kv[start] ** 2 / BASE_MVA, part.numbers("v_ang_max", np.inf)
        is_ac = self._network.carriers("lines", "bus0") == "AC"
        cause = "as in PyPSA, it holds only for a line whose carrier is AC"
        part.warn(~is_ac & np.isfinite(angle_deg), "v_ang_max", cause)
        self._add_branches(
            "lines",
            part.numbers("s_nom"),
            (r + 1j * x) / base_ohm,
            (part.numbers("g") + 1j * b) * base_ohm,
            np.where(is_ac, angle_deg, np.inf),
        )

    def _add_transformers(self) -> None:
        part = self._network["transformers"]
        kind, units = self._types(part, "transformer_types"), part.numbers("num_parallel", 1)
        r, g = kind.vscr / 100, kind.pfe / (1000 * kind.s_nom)
        typed = {
            "r": (r / units, 0),
            "x": (((kind.vsc / 100) ** 2 - r**2) ** 0.5 / units, 0),
            "g": (g * units, 0),
            "b": (-(((kind.i0 / 100) ** 2 - g**2).clip(0) ** 0.5) * units, 0),
            "s_nom": (kind.s_nom, 0),
            "phase_shift": (kind.phase_shift, 0),
            "tap_side": (kind.tap_side, 0),
            "tap_ratio": (
                1 + (part.numbers("tap_position") - kind.tap_neutral) * kind.tap_step / 100,
                1,
            ),
        }
        r, x, g, b, size_mva, shift_deg, side, ratio = (
            np.where(values.isna(), part.constant(name, default), values)
            for name, (values, default) in typed.items()
        )
        is_free = part.numbers("phase_shift_min") < part.numbers("phase_shift_max")
        part.refuse(is_free, "phase_shift_max", "a phase shift as a control is not modelled")
        for name, values in (("s_nom", size_mva), ("tap_ratio", ratio)):
            part.refuse(~(values > 0), name, "must be above 0")
        part.refuse(np.isinf(size_mva), "s_nom", "is the base of r and x, so it must be finite")
        differs = (part.texts("model", "t") == "t") & (np.abs((r + 1j * x) * (g + 1j * b)) > 4e-3)
        part.warn(differs, "model", "is taken as pi, which differs from t on the AC network")
        self._network.built.findings.raise_if_any()
        # A tap at the to-end is its inverse at the from-end, with the impedance seen through it.
        to_own_base = size_mva / BASE_MVA / np.where(side == 1, ratio**2, 1)
        self._add_branches(
            "transformers",
            size_mva,
            (r + 1j * x) / to_own_base,
            (g + 1j * b) * to_own_base,
            part.numbers("v_ang_max", np.inf),
            tap=np.where(side == 1, 1 / ratio, ratio),
            shift_deg=shift_deg,
        )

    def _add_branches(
        self,
        component: str,
        size_mva: np.ndarray,
        impedance_pu: np.ndarray,
        admittance_pu: np.ndarray,
        angle_deg: np.ndarray,
        **more: np.ndarray,
    ) -> None:
        network, part = self._network, self._network[component]
        starts, ends = self._at(part, "bus0"), self._at(part, "bus1")
        is_resistive, min_deg = self._is_resistive[starts], part.numbers("v_ang_min", -np.inf)
        cause = (
            "the buses' carrier is not AC, so flows divide by resistance, as in PyPSA. That is "
            "right on --network dc only"
        )
        part.warn(is_resistive, "r", cause)
        cause = "is not modelled between buses whose carrier is not AC"
        part.refuse(is_resistive & np.isfinite(angle_deg), "v_ang_max", cause)
        cause = "is not used; as in PyPSA, v_ang_max holds both ways"
        part.warn(np.isfinite(min_deg) & (min_deg != -angle_deg), "v_ang_min", cause)
        impedance_pu = np.where(is_resistive, 1j * impedance_pu.real, impedance_pu)
        admittance_pu = np.where(is_resistive, admittance_pu.real, admittance_pu)
        limit_mva = scaled(part.varying("s_max_pu", 1), size_mva)
        if (is_blocked := (limit_mva <= 0).any(axis=1)).any():
            names = listed(part.names[is_blocked])
            network.built.warn(f"as in PyPSA, a rating of 0 lets {names} carry nothing")
        for end in ("bus0", "bus1"):
            np.add.at(self._shunt, self._at(part, end), admittance_pu.real * BASE_MVA / 2)
        min_pu = np.where(is_resistive, _NO_RESISTANCE_PU, MIN_REACTANCE_PU)
        columns = more | {
            "from_bus": part.texts("bus0"),
            "to_bus": part.texts("bus1"),
            "r_pu": impedance_pu.real,
            "x_pu": np.where(impedance_pu == 0, min_pu, impedance_pu.imag),
            "b_pu": admittance_pu.imag + 0.0,
            "angle_min_deg": -angle_deg,
            "angle_max_deg": angle_deg,
        }
        is_free = np.zeros(len(part), dtype=bool)
        is_tie = (impedance_pu.imag == 0) & (more.get("shift_deg", 0) == 0)
        for k in np.flatnonzero(is_tie).tolist():
            is_free[k] = not self._tied.merge(starts[k], ends[k])
        cause = "closes a loop without impedance, so its flow is free, as in PyPSA. It is a link"
        part.warn(is_free, "r" if is_resistive[is_free].any() else "x", cause)
        for k, name in enumerate(network.names(component)):
            record = {column: values[k] for column, values in columns.items()}
            if is_free[k]:
                limit_mw = finite_mw(limit_mva[k])
                series = {"p_min_mw": 0.0 - limit_mw, "p_max_mw": limit_mw}
                buses = {end: record[end] for end in ("from_bus", "to_bus")}
                network.add("links", free_branch_name(name), series, **buses)
            elif np.isinf(limit_mva[k]).all():
                network.add("branches", name, {}, **record)
            else:
                mva = np.where(np.isinf(limit_mva[k]), UNLIMITED_MVA, limit_mva[k])
                network.add("branches", name, {"limit_mva": mva.clip(_NO_FLOW_MVA)}, **record)


def _disjoint_sets(count: int) -> Any:
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    return DisjointSet(range(count))
