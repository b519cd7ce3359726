"""A pandapower network as a case, with the meaning that its optimal power flow gives it."""

import logging
import warnings
from typing import Any

import numpy as np

from cases.case import Case
from cases.errors import Findings, listed, refuse, refusing
from cases.formats.builder import Builder
from cases.formats.pandapower.costs import NetCosts
from cases.formats.pandapower.fields import check_fields
from cases.formats.pandapower.grid import NetGrid
from cases.formats.pandapower.tables import active, is_controllable, names, value
from cases.formats.snapshot import add_demand, bounded_mw, converter_range
from cases.schema.fields import PANDAPOWER, UNLIMITED_MW


def read_pandapower(net: Any, source: str, name: str, findings: Findings) -> Case:
    """The net is not changed. Where its meaning here differs, the case carries a warning."""
    built = Builder(source, findings)
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        # pandapower raises many kinds on an incomplete net.
        with (
            warnings.catch_warnings(action="ignore"),
            refusing(source, "pandapower cannot build this grid: {!r}"),
        ):
            _check_references(net, source)
            check_fields(net, built)
            _Elements(net, built).add_all()
    finally:
        logger.setLevel(level)
    return built.case(name=net.name or name, base_mva=net.sn_mva, source=PANDAPOWER)


def _check_references(net: Any, source: str) -> None:
    if not net.bus.in_service.any():
        raise refuse(source, "the net has no bus in service")
    for table in ("ext_grid", "gen", "sgen", "load", "storage", "shunt", "line", "trafo", "dcline"):
        for column in net[table].filter(regex="^(.*_)?bus$"):
            buses = net[table][column]
            for index, bus in buses[~buses.isin(net.bus.index)].items():
                raise refuse(source, f"the {column} of {table} {index}, {bus}, is not in net.bus")


class _Elements:
    """Whatever is dispatched: sources, controllable loads, stores and DC lines."""

    def __init__(self, net: Any, built: Builder) -> None:
        self.net, self.built = net, built
        self.grid, self.costs = NetGrid(net, built), NetCosts(net, built)
        self.links = active(net, "dcline")
        ends = (bus for row in self.links for bus in (row.from_bus, row.to_bus))
        self.fed = self.grid.fed | set(map(self.grid.island_of, ends))
        self.taken: set[str] = set()

    def add_all(self) -> None:
        built, dead = self.built, []
        for table in ("ext_grid", "gen", "sgen", "load", "storage"):
            own = names(self.net[table], f"{table} ")
            for row in active(self.net, table):
                if table in ("load", "storage") and not is_controllable(table, row):
                    continue  # it is part of its bus's load
                if self.fed and self.grid.island_of(row.bus) not in self.fed:
                    dead.append(own[row.Index])
                elif table == "storage" and self._keeps_energy(row):
                    self._store(row)
                else:
                    self._unit(table, row, own[row.Index])
        if dead:
            built.warn(f"left out, since no ext_grid or gen is connected to it: {listed(dead)}")
        for row in self.links:
            self._link(row)
        self.costs.name_the_rest(self.net)
        add_demand(built)
        cut_off = (k for k in self.grid.buses if self.grid.island[k] not in self.fed)
        loaded = [self.grid.buses[k]["bus"] for k in cut_off if self.grid.buses[k]["load_mw"]]
        if loaded and self.fed:
            built.warn(f"the load at bus {listed(loaded)} is cut off; pandapower would drop it")

    def _placed(self, name: str, table: str, bus: int) -> dict[str, Any]:
        name = f"{table} {name}" if name in self.taken else name
        self.taken.add(name)
        return {"unit": name, "bus": self.grid.bus(bus)["bus"]}

    def _unit(self, table: str, row: Any, name: str) -> None:
        unit = self._placed(name, table, row.bus)
        p_range, q_range = self._active_range(table, row), self._reactive_range(table, row)
        is_fixed = table == "sgen" and not is_controllable(table, row)
        if is_fixed:
            q_range = (float(np.clip(row.q_mvar, *q_range)) * value(row, "scaling", 1),) * 2
        if draws := table in ("load", "storage"):
            p_range, q_range = (-p_range[1], -p_range[0]), (-q_range[1], -q_range[0])
        low, high = (bounded_mw(mw) + 0.0 for mw in p_range)
        unit |= {"p_min_mw": low, "p_max_mw": high, **_reactive_columns(*q_range)}
        is_grid = table == "ext_grid" or UNLIMITED_MW in (-low, high)
        unit["must_run"] = draws or is_grid or low == high
        cost = {"cost_linear": 0.0} if is_fixed else self.costs.of_unit(table, row.Index, unit)
        self.built.add("units", **unit, **cost)

    def _active_range(self, table: str, row: Any) -> tuple[float, float]:
        label, scaling = f"{table} {row.Index}", value(row, "scaling", 1)
        low, high = value(row, "min_p_mw", -np.inf), value(row, "max_p_mw", np.inf)
        is_free = is_controllable(table, row)
        # A net with no costs was made for a power flow, in which a slack always gives way.
        if table == "ext_grid" or (value(row, "slack") and (is_free or not self.costs.are_given)):
            return low, high
        given_mw = value(row, "p_mw", 0) * scaling
        if not is_free:
            if table == "gen" and scaling != 1:
                self.built.warn(f"the scaling of {label} counts, as in runpp but not in runopp")
            return given_mw, given_mw
        if not (hasattr(row, "min_p_mw") and hasattr(row, "max_p_mw")):  # runopp refuses these
            low = min(given_mw, 0 if np.isfinite(high) else given_mw) if np.isinf(low) else low
            high = max(given_mw, low) if np.isinf(high) else high
            self.built.warn(
                f"net.{table} lacks min_p_mw or max_p_mw; p_mw stands in for them, or 0 for the "
                "minimum if only that is missing"
            )
        elif np.isinf(high - low):
            self.built.warn(f"a blank min_p_mw or max_p_mw in net.{table} is no limit")
        return low, high

    def _reactive_range(self, table: str, row: Any) -> tuple[float, float]:
        if value(row, "reactive_capability_curve"):
            points, label = self.net.get("q_capability_curve_table"), f"{table} {row.Index}"
            if points is not None:
                wanted = value(row, "id_q_capability_characteristic", -1)
                points = points[points.id_q_capability_curve == wanted].sort_values("p_mw")
            if points is not None and len(points):
                curve = points[["p_mw", "q_min_mvar", "q_max_mvar"]].to_numpy(float).T
                if is_controllable(table, row) and np.ptp(curve[1:], axis=1).any():
                    self.built.warn(
                        f"the reactive capability curve of {label} is read at its p_mw, as in "
                        "pandapower, and does not follow the schedule"
                    )
                low, high = (float(np.interp(row.p_mw, curve[0], mvar)) for mvar in curve[1:])
                return low, high
            self.built.warn(f"the capability curve of {label} is not in q_capability_curve_table")
        return value(row, "min_q_mvar", -np.inf), value(row, "max_q_mvar", np.inf)

    def _keeps_energy(self, row: Any) -> bool:
        """Whether it can be a store here; if not, its power limits alone hold, with a warning."""
        blank = [name for name in ("soc_percent", "max_e_mwh") if value(row, name) is None]
        may_rest = value(row, "min_p_mw", 0) <= 0 <= value(row, "max_p_mw", 0)
        if blank or not may_rest:
            why = f"has no {blank[0]}" if blank else "may not rest"
            self.built.warn(
                f"storage {row.Index} {why}, so it is a unit with no limit on its energy, as in "
                "pandapower"
            )
        return may_rest and not blank

    def _store(self, row: Any) -> None:
        name, min_mwh = f"storage {row.Index}", value(row, "min_e_mwh", 0)
        level_mwh = row.max_e_mwh * row.soc_percent / 100
        low, high = map(bounded_mw, self._active_range("storage", row))
        if level_mwh + low < min_mwh or level_mwh + high > row.max_e_mwh:
            self.built.warn(
                f"the energy of {name} (soc_percent, max_e_mwh) can limit an hour's power; "
                "pandapower's optimal power flow ignores it"
            )
        price = self.costs.price("storage", row.Index)
        self.built.add(
            "storage",
            storage=name,
            bus=self.grid.bus(row.bus)["bus"],
            energy_mwh=row.max_e_mwh,
            energy_min_mwh=min_mwh,
            initial_mwh=level_mwh,
            charge_mw=max(high, 0),
            discharge_mw=max(-low, 0),
            charge_cost=price,
            discharge_cost=-price + 0.0,
            **self._converter(
                name, row.bus, "", -value(row, "max_q_mvar", 0), -value(row, "min_q_mvar", 0)
            ),
        )

    def _link(self, row: Any) -> None:
        """It carries power only the way that its p_mw points."""
        name, share, loss_mw = f"dcline {row.Index}", row.loss_percent / 100, row.loss_mw
        is_forward, max_mw = row.p_mw > 0, value(row, "max_p_mw")
        if max_mw is None and not self.costs.are_given:
            self.built.warn(f"{name} has no max_p_mw, so it is held at its p_mw, as in runpp")
            low, high = abs(row.p_mw), abs(row.p_mw)
        else:  # runopp takes the share of the power that arrives
            low, high = loss_mw, max(UNLIMITED_MW if max_mw is None else max_mw, loss_mw)
            share, loss_mw = share / (1 + share), loss_mw / (1 + share)
            if loss_mw and self.net.sn_mva != 1:
                self.built.warn(
                    f"the loss_mw of {name} is in MW; pandapower's optimal power flow multiplies "
                    "it by net.sn_mva"
                )
            if not is_forward and (share or not row.p_mw):
                self.built.warn(
                    f"{name} runs from its to_bus, as its p_mw is not above 0, and loses its "
                    "loss_percent; pandapower's optimal power flow gains that share"
                )
        if not self.costs.are_given and (share or loss_mw):
            self.built.warn(f"the losses of {name} count as generation, unlike in pandapower")
        start, end = (self.grid.bus(b)["bus"] for b in (row.from_bus, row.to_bus))
        ranges: dict[str, float] = {}
        for side in ("from", "to"):
            ours = "_from" if is_forward == (side == "from") else "_to"
            least = value(row, f"min_q_{side}_mvar", -np.inf)
            most = value(row, f"max_q_{side}_mvar", np.inf)
            bus = getattr(row, f"{side}_bus")
            ranges |= self._converter(f"{name} {side}", bus, ours, least, most)
        self.built.add(
            "links",
            link=name,
            from_bus=start if is_forward else end,
            to_bus=end if is_forward else start,
            p_min_mw=low,
            p_max_mw=high,
            loss_mw=loss_mw,
            loss_share=share,
            **ranges,
        )

    def _converter(
        self, name: str, bus: int, end: str, low_mvar: float, high_mvar: float
    ) -> dict[str, float]:
        """The columns of its reactive range. A unit of 0 MW takes one that does not hold 0."""
        if low_mvar <= 0 <= high_mvar:
            return converter_range(end, low_mvar, high_mvar)
        unit = self._placed(f"{name} Mvar", "", bus) | _reactive_columns(low_mvar, high_mvar)
        self.built.add("units", **unit, p_min_mw=0, p_max_mw=0, must_run=True, cost_linear=0)
        return {}


def _reactive_columns(low_mvar: float, high_mvar: float) -> dict[str, float | None]:
    limits = {"q_min_mvar": low_mvar, "q_max_mvar": high_mvar}
    return {name: mvar + 0.0 if abs(mvar) < 1e9 else None for name, mvar in limits.items()}
