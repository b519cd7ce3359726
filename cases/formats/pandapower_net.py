"""A pandapower network as a case.

pandapower's converter gives the grid, so that switches, tap changers and three-winding transformers
mean what they mean there.
"""

import copy
import logging
import warnings
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.errors import Findings, InputError, refuse
from cases.formats.builder import Builder
from cases.formats.documents import parse_json

_REFUSED = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "xward")
_EXTRA_COLUMNS = ("r_asym", "x_asym", "g", "g_asym", "b_asym")
_IGNORED = ("controller", "asymmetric_load", "asymmetric_sgen")


def read_pandapower(net: Any, source: str, name: str, findings: Findings) -> Case:
    built = Builder(source, findings)
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            _Converter(copy.deepcopy(net), built).convert()
    except InputError:
        raise
    except Exception as error:  # pandapower raises many kinds on an incomplete net
        raise refuse(source, f"pandapower cannot build this grid: {error!r}") from None
    finally:
        logger.setLevel(level)
    return built.case(name=net.name or name, base_mva=net.sn_mva)


def _value(row: Any, column: str, default: Any = None) -> Any:
    value = getattr(row, column, None)
    return default if pd.isna(value) else value


def _names(table: pd.DataFrame, prefix: str) -> dict[int, str]:
    """A table's own names if they tell its rows apart, else its index."""
    own = table["name"].dropna().astype(str).str.strip()
    if len(own) == len(table) and own.is_unique and own.all():
        return own.to_dict()
    return {index: f"{prefix}{index}" for index in table.index}


class _Converter:
    def __init__(self, net: Any, built: Builder) -> None:
        self.net, self.built = net, built
        self.bus_names: dict[int, str] = {}
        self.taken: set[str] = set()

    def _active(self, table: str) -> pd.DataFrame:
        frame = self.net.get(table, pd.DataFrame())
        if frame.empty:
            return frame
        on = frame.get("in_service", pd.Series(True, frame.index)).astype(bool)
        return frame[on & frame.bus.map(self.net.bus.in_service)] if "bus" in frame else frame[on]

    def _controllable(self, table: str) -> pd.DataFrame:
        frame = self._active(table)
        return (
            frame[frame.controllable.fillna(False).astype(bool)]
            if "controllable" in frame
            else frame.iloc[:0]
        )

    def convert(self) -> None:
        from pandapower.converter.pypower import to_ppc

        net, built = self.net, self.built
        for table in _REFUSED:
            if len(self._active(table)):
                raise refuse(built.source, f"the elements in net.{table} are not modelled")
        for table in filter(lambda table: len(self._active(table)), _IGNORED):
            built.warn(f"net.{table} is not modelled")
        if len(self._controllable("load")):
            built.warn("controllable loads are taken as fixed")
        if net.load.filter(like="const_").fillna(0).to_numpy().any():
            built.warn("voltage-dependent loads are taken as constant power")

        sources = {
            "ext_grid": self._active("ext_grid"),
            "gen": self._active("gen"),
            "sgen": self._active("sgen"),
        }
        stores, links = self._controllable("storage"), self._active("dcline")
        net.sgen.loc[sources["sgen"].index, "in_service"] = False  # what remains counts as load
        net.storage.loc[stores.index, "in_service"] = False
        net.dcline = net.dcline.iloc[:0]
        poly, pwl = net.poly_cost, net.pwl_cost
        net.poly_cost, net.pwl_cost = poly.iloc[:0], pwl.iloc[:0]
        ppc = to_ppc(
            net, init="flat", mode="pf", check_connectivity=False, voltage_depend_loads=False
        )
        self.position = net._pd2ppc_lookups["bus"]
        buses = self._buses(ppc["bus"].real, sources)
        self._branches(ppc, buses)
        built.records["buses"] = buses
        total_mw = sum(bus["load_mw"] for bus in buses)
        built.add("demand", period=1, demand_mw=total_mw)
        if poly.empty and pwl.empty:
            built.warn("the net has no costs, so total generation is minimised, as in pandapower")
        for table, frame in sources.items():
            self._units(table, frame, poly, pwl, 10 * abs(total_mw) + net.sn_mva)
        self._devices(stores, links, poly, pwl)

    def _unique(self, name: str, table: str) -> str:
        name = f"{table} {name}" if name in self.taken else name
        self.taken.add(name)
        return name

    def _bus(self, index: int) -> str:
        return self.bus_names[self.position[index]]

    def _buses(self, matrix: np.ndarray, sources: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
        from pandapower.pypower.idx_bus import BASE_KV, BS, BUS_TYPE, GS, PD, QD, REF

        names, active = _names(self.net.bus, ""), self.net.bus[self.net.bus.in_service]
        buses: list[dict[str, Any]] = [
            {
                "bus": f"node {k}",
                "load_mw": row[PD],
                "load_mvar": row[QD],
                "base_kv": row[BASE_KV],
                "shunt_mw": row[GS],
                "shunt_mvar": row[BS],
                "slack": row[BUS_TYPE] == REF,
            }
            for k, row in enumerate(matrix.tolist())
        ]
        for row in reversed(
            list(active.itertuples())
        ):  # of buses that switches join, the first names them
            bus = buses[self.position[row.Index]]
            bus["bus"] = names[row.Index]
            for ours, theirs, tighter in (
                ("v_min_pu", "min_vm_pu", max),
                ("v_max_pu", "max_vm_pu", min),
            ):
                if (limit := _value(row, theirs)) not in (
                    None,
                    0,
                    2,
                ):  # those two are its "no limit"
                    bus[ours] = tighter(limit, bus.get(ours, limit))
            if isinstance(place := _value(row, "geo"), str) and "coordinates" in place:
                bus["x"], bus["y"] = parse_json(place, self.built.source)["coordinates"][:2]
        for table in ("ext_grid", "gen"):
            for row in sources[table].itertuples():
                if not _value(row, "controllable", table == "gen"):
                    buses[self.position[row.bus]] |= {"v_min_pu": row.vm_pu, "v_max_pu": row.vm_pu}
        self.bus_names = {k: bus["bus"] for k, bus in enumerate(buses)}
        return buses

    def _ratings(self) -> list[tuple[str, float | None]]:
        """The name and MVA limit of each of the converter's branches, in its order."""
        net, found, taken = self.net, [], set()
        for table, (first, end) in sorted(
            net._pd2ppc_lookups["branch"].items(), key=lambda item: item[1]
        ):
            rows = list(net[table].itertuples()) if table != "switch" else []
            names = _names(net[table], f"{table} ")
            for k in range(end - first):
                row, side = (rows[k % len(rows)], k // len(rows)) if rows else (None, 0)
                name, mva = names[row.Index] if row else f"{table} {k}", None
                share = (
                    _value(row, "max_loading_percent", 100)
                    / 100
                    * _value(row, "df", 1)
                    * _value(row, "parallel", 1)
                )
                if row and table == "line":
                    mva = row.max_i_ka * net.bus.vn_kv[row.from_bus] * np.sqrt(3) * share
                elif row and table == "trafo":
                    mva = row.sn_mva * share
                elif row and table == "trafo3w":
                    winding = ("hv", "mv", "lv")[side]
                    name, mva = f"{name} {winding}", getattr(row, f"sn_{winding}_mva") * share
                name = f"{table} {name}" if name in taken else name
                taken.add(name)
                found.append((name, round(mva, 6) if mva and 0 < mva < 1e9 else None))
        return found

    def _branches(self, ppc: dict[str, Any], buses: list[dict[str, Any]]) -> None:
        from pandapower.pypower import idx_brch as at

        used = ppc["internal"]["branch_is"]
        ratings = [rating for rating, on in zip(self._ratings(), used, strict=True) if on]
        matrix = ppc["branch"].real
        extras = np.zeros((len(matrix), len(_EXTRA_COLUMNS)))
        for position, column in enumerate(_EXTRA_COLUMNS):
            if (values := ppc.get(f"branch_{column}")) is not None:
                extras[:, position] = (values if len(values) == len(matrix) else values[used]).real
        for (name, mva), row, extra in zip(ratings, matrix.tolist(), extras.tolist(), strict=True):
            ends, (*asymmetry, g, more_g, more_b) = (int(row[0]), int(row[1])), extra
            if any(asymmetry):
                raise refuse(
                    self.built.source, f"{name} has an impedance that differs by direction"
                )
            tap, half = row[at.TAP] or 1, self.net.sn_mva / 2
            # Iron losses, and any difference between the two ends, become shunts at the buses.
            buses[ends[0]]["shunt_mw"] += g * half / tap**2
            buses[ends[1]]["shunt_mw"] += (g + more_g) * half
            buses[ends[1]]["shunt_mvar"] += more_b * half
            self.built.add(
                "branches",
                branch=name,
                from_bus=buses[ends[0]]["bus"],
                to_bus=buses[ends[1]]["bus"],
                r_pu=row[at.BR_R],
                x_pu=row[at.BR_X],
                b_pu=row[at.BR_B],
                tap=tap,
                shift_deg=row[at.SHIFT],
                limit_mva=mva,
            )

    def _units(
        self,
        table: str,
        frame: pd.DataFrame,
        poly: pd.DataFrame,
        pwl: pd.DataFrame,
        plenty_mw: float,
    ) -> None:
        names = _names(self.net[table], f"{table} ")
        for row in frame.itertuples():
            name, given_mw = (
                self._unique(names[row.Index], table),
                _value(row, "p_mw", 0) * _value(row, "scaling", 1),
            )
            low, high = (-plenty_mw, plenty_mw) if table == "ext_grid" else (given_mw, given_mw)
            if table == "ext_grid" or _value(row, "controllable", table == "gen"):
                high = min(_value(row, "max_p_mw", high), 1e6)
                low = max(
                    _value(row, "min_p_mw", min(low, 0) if _value(row, "max_p_mw") else low), -1e6
                )
            unit = {"unit": name, "bus": self._bus(row.bus), "p_min_mw": low, "p_max_mw": high}
            unit |= {f"q_{end}_mvar": _value(row, f"{end}_q_mvar") for end in ("min", "max")}
            unit |= {
                "must_run": table == "ext_grid" or low == high,
                "cost_linear": float(poly.empty and pwl.empty),
            }
            if table == "sgen" and not _value(row, "controllable"):
                mvar = row.q_mvar * _value(row, "scaling", 1)
                self.built.add(
                    "units", **unit | {"q_min_mvar": mvar, "q_max_mvar": mvar, "cost_linear": 0}
                )
                continue
            for cost in poly[(poly.et == table) & (poly.element == row.Index)].itertuples():
                unit |= {
                    "cost_fixed": cost.cp0_eur,
                    "cost_linear": cost.cp1_eur_per_mw,
                    "cost_quadratic": cost.cp2_eur_per_mw2,
                }
                if cost.cq0_eur or cost.cq1_eur_per_mvar or cost.cq2_eur_per_mvar2:
                    self.built.warn("costs of reactive power are not modelled")
            for cost in pwl[(pwl.et == table) & (pwl.element == row.Index)].itertuples():
                if cost.power_type == "p":
                    self._curve(name, cost.points, low, high)
                else:
                    self.built.warn("costs of reactive power are not modelled")
            self.built.add("units", **unit)

    def _curve(self, unit: str, segments: list[list[float]], low_mw: float, high_mw: float) -> None:
        """Each segment is [from, to, slope]; the first passes through the origin."""
        p_mw = min(segments[0][0], low_mw)
        cost = p_mw * segments[0][2]
        self.built.add("cost_points", unit=unit, p_mw=p_mw, cost=cost)
        for number, (_, end_mw, slope) in enumerate(segments, 1):
            end_mw = max(end_mw, high_mw) if number == len(segments) else end_mw
            p_mw, cost = end_mw, cost + slope * (end_mw - p_mw)
            self.built.add("cost_points", unit=unit, p_mw=p_mw, cost=cost)

    def _devices(
        self, stores: pd.DataFrame, links: pd.DataFrame, poly: pd.DataFrame, pwl: pd.DataFrame
    ) -> None:
        for kind in sorted({*poly.et, *pwl.et} & {"storage", "dcline", "load"}):
            self.built.warn(f"the costs of net.{kind} are not modelled")
        for row in stores.itertuples():
            self.built.add(
                "storage",
                storage=f"storage {row.Index}",
                bus=self._bus(row.bus),
                energy_mwh=row.max_e_mwh,
                energy_min_mwh=_value(row, "min_e_mwh", 0),
                initial_mwh=row.max_e_mwh * _value(row, "soc_percent", 0) / 100,
                charge_mw=max(_value(row, "max_p_mw", 0), 0),
                discharge_mw=max(-_value(row, "min_p_mw", 0), 0),
            )
        for row in links.itertuples():
            self.built.warn("the reactive range of DC lines is not modelled")
            most_mw = _value(row, "max_p_mw")
            self.built.add(
                "links",
                link=f"dcline {row.Index}",
                from_bus=self._bus(row.from_bus),
                to_bus=self._bus(row.to_bus),
                p_min_mw=row.p_mw if most_mw is None else 0,
                p_max_mw=row.p_mw if most_mw is None else most_mw,
                loss_mw=row.loss_mw,
                loss_share=row.loss_percent / 100,
            )
