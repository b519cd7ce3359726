"""A schedule as the results of a PyPSA network."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays.profiles import bus_loads, profile
from cases.case import Case
from cases.errors import refuse
from cases.formats.pypsa import is_network
from cases.formats.pypsa.network import case_names, free_branch_name, module_name
from cases.parsing.cells import as_text
from cases.parsing.times import has_date, read_times
from cases.schema.fields import SYSTEM_BUS

_COMPONENTS = ("generators", "storage_units", "stores", "lines", "transformers", "links", "loads")


def pypsa_network(
    case: Case, tables: Mapping[str, pd.DataFrame], cost: float, given: Any = None
) -> Any:
    """A copy of the network that is given, or that the case came from, or else a new one.

    It gains whatever only the case has, and all results. Its own data stay as they are.
    """
    try:
        import pypsa
    except ImportError:
        raise refuse("to_pypsa", 'needs PyPSA; in a clone, run: pip install ".[pypsa]"') from None
    source = given if given is not None or not case._origin else case._origin.network
    network = pypsa.Network(name=case.name) if source is None else _copy(pypsa, source, case)
    if source is None:
        network.set_snapshots(_times(case) or list(case.periods))
        network.snapshot_weightings.loc[:, :] = case.step_h
    export = _Export(network, case, tables)
    export.add_missing()
    export.fill()
    network._objective, network._objective_constant = cost, 0.0  # PyPSA offers no setter
    return network


def _times(case: Case) -> list[Any]:
    """PyPSA's snapshots have no time zone, so those with offsets are given in UTC."""
    stamps = case.demand.timestamp
    moments = read_times(list(stamps), None) if stamps.all() else []
    if not (moments and has_date(moments[0])) or len(set(moments)) < len(moments):
        return []
    return list(pd.to_datetime(moments, utc=True).tz_localize(None))


def _copy(pypsa: Any, source: Any, case: Case) -> Any:
    if isinstance(source, str | os.PathLike):
        try:
            with pypsa.option_context("general.allow_network_requests", False):  # for updates
                source = pypsa.Network(Path(source).expanduser())
        except Exception as error:  # PyPSA raises many kinds
            cause = f"PyPSA cannot open it ({error}); give to_pypsa the network"
            raise refuse(source, cause) from None
    if not is_network(source):
        raise refuse("to_pypsa", f"takes a PyPSA network or its path, not {type(source).__name__}")
    snapshots, times = source.snapshots, _times(case)
    if len(snapshots) != len(case.periods):
        positions = case._origin.snapshots if case._origin else []
        if times and pd.Index(times).isin(snapshots).all():
            positions = snapshots.get_indexer(times)
        if len(positions) != len(case.periods) or max(positions) >= len(snapshots):
            cause = f"the network's {len(snapshots)} snapshots do not hold the result's periods"
            raise refuse("to_pypsa", cause)
        snapshots = snapshots[positions]
    return _without_model(source, snapshots)


def _without_model(network: Any, snapshots: pd.Index) -> Any:
    """PyPSA will not copy a network that holds a solver's model."""
    model, network._model = network._model, None
    try:
        return network.copy(snapshots=snapshots)
    finally:
        network._model = model


class _Export:
    def __init__(self, network: Any, case: Case, tables: Mapping[str, pd.DataFrame]) -> None:
        self._network, self._case, self._tables = network, case, tables
        own = {c: list(map(as_text, self._static(c).index)) for c in _COMPONENTS}
        in_case = case_names(own)
        # By component, the case's name for each of the network's elements.
        self._names = {c: [in_case.get(c, {}).get(name, name) for name in own[c]] for c in own}
        # The units that are modules of a generator, and the links that stand for branches.
        static = self._static("generators")
        self._parts = {
            module_name(name, k + 1): name
            for name, size, module in zip(
                own["generators"], static.p_nom, static.p_nom_mod, strict=True
            )
            if module > 0
            and name not in case.units.index
            and module_name(name, 1) in case.units.index
            for k in range(round(size / module))
        }
        self._parts |= {
            free_branch_name(name): name
            for name in self._names["lines"] + self._names["transformers"]
            if name not in case.branches.index
        }

    def _static(self, component: str) -> pd.DataFrame:
        return self._network.components[component].static

    def _wide(self, table: str, column: str) -> pd.DataFrame:
        long = self._tables.get(table)
        if long is None or long.empty or column not in long:
            return pd.DataFrame(index=self._case.periods)
        key = {"schedule": "unit", "buses": "bus", "branches": "branch"}[table]
        return long.pivot(index="period", columns=key, values=column)

    def _add(self, component: str, rows: pd.DataFrame, *others: str, **columns: Any) -> None:
        """The rows that neither this component nor the `others` have. Series are by row."""
        is_new = ~rows.index.isin([name for c in (component, *others) for name in self._names[c]])
        is_new &= ~rows.index.isin(list(self._parts))
        if not is_new.any():
            return
        names, snapshots = rows.index[is_new].rename(None), self._network.snapshots
        values = {}
        for key, column in columns.items():
            if np.ndim(column) == 2:
                values[key] = pd.DataFrame(np.asarray(column)[is_new].T, snapshots, names)
            else:
                values[key] = np.broadcast_to(column, len(rows))[is_new]
        self._network.add(self._network.components[component].name, names, **values)
        self._names[component] += list(names)

    def _bus(self, rows: pd.DataFrame, column: str = "bus") -> Any:
        return rows[column] if len(self._case.buses) else SYSTEM_BUS

    def add_missing(self) -> None:
        case, network = self._case, self._network
        buses = case.buses if len(case.buses) else case.buses.reindex([SYSTEM_BUS])
        kv, new = buses.base_kv.fillna(1), buses[~buses.index.isin(self._static("buses").index)]
        if len(new):
            places = {"x": new.x.fillna(0).to_numpy(), "y": new.y.fillna(0).to_numpy()}
            network.add("Bus", list(new.index), v_nom=kv[new.index].to_numpy(), **places)
        self._add_suppliers()
        self._add_branches(kv)
        links = case.links
        size_mw = np.maximum(links.p_max_mw.abs(), links.p_min_mw.abs())
        self._add(
            "links",
            links,
            bus0=self._bus(links, "from_bus"),
            bus1=self._bus(links, "to_bus"),
            p_nom=size_mw,
            p_min_pu=(links.p_min_mw / size_mw).fillna(0),
            p_max_pu=(links.p_max_mw / size_mw).fillna(0),
            efficiency=1 - links.loss_share,
            marginal_cost=links.cost_linear,
        )
        load_mw = bus_loads(case)[0] if len(case.buses) else case.demand[["demand_mw"]].T
        more_mw = pd.DataFrame(np.asarray(load_mw), buses.index, network.snapshots)
        more_mw = more_mw.add(self._at_buses("loads", self._loads_mw()).T, fill_value=0)
        more_mw = more_mw[(more_mw.abs() > 1e-6).any(axis=1)]
        at, prefix = more_mw.index, "change at " if self._names["loads"] else ""
        self._add("loads", more_mw.set_axis(prefix + at), bus=at, p_set=more_mw)
        used = {c for part in _COMPONENTS[:2] for c in self._static(part).carrier if c}
        if unlisted := sorted(used - set(self._static("carriers").index)):
            network.add("Carrier", unlisted)

    def _add_suppliers(self) -> None:
        case = self._case
        units, plants, stores = case.units, case.renewables, case.storage
        size_mw = np.maximum(units.p_max_mw.abs(), units.p_min_mw.abs())
        self._add(
            "generators",
            units,
            bus=self._bus(units),
            carrier="thermal",
            p_nom=size_mw,
            p_min_pu=(units.p_min_mw / size_mw).fillna(0),
            p_max_pu=(units.p_max_mw / size_mw).fillna(0),
            committable=~units.must_run,
            marginal_cost=units.cost_linear,
            marginal_cost_quadratic=units.cost_quadratic,
            stand_by_cost=units.cost_fixed,
            start_up_cost=units.startup_cost,
            shut_down_cost=units.shutdown_cost,
        )
        shares = (case.availability.reindex(columns=plants.index) / plants.capacity_mw).fillna(0)
        self._add(
            "generators",
            plants,
            bus=self._bus(plants),
            carrier=plants.kind,
            p_nom=plants.capacity_mw,
            p_max_pu=shares.T,
            marginal_cost=plants.cost_linear,
        )
        loads, wanted_mw = case.flexible_loads, profile(case, "flexible_loads", "demand_mw")
        self._add(
            "generators",
            loads,
            bus=self._bus(loads),
            carrier="flexible load",
            p_nom=wanted_mw.max(axis=1),
            p_min_pu=-1,
            p_max_pu=0,
            marginal_cost=loads.value,
        )
        size_mw = np.maximum(stores.charge_mw, stores.discharge_mw)
        self._add(
            "storage_units",
            stores,
            "stores",
            bus=self._bus(stores),
            carrier="storage",
            p_nom=size_mw,
            max_hours=(stores.energy_mwh / size_mw.where(size_mw > 0)).fillna(0),
            efficiency_store=stores.charge_efficiency,
            efficiency_dispatch=stores.discharge_efficiency,
            state_of_charge_initial=stores.initial_mwh,
        )

    def _add_branches(self, kv: pd.Series) -> None:
        branches, base_mva = self._case.branches, self._case.settings["base_mva"]
        branches = branches.assign(kv=branches.from_bus.map(kv), mva=branches.limit_mva.fillna(1e6))
        is_line = (branches.tap == 1) & (branches.shift_deg == 0)
        is_line &= branches.kv == branches.to_bus.map(kv)
        for component, other, rows in (
            ("lines", "transformers", branches[is_line]),
            ("transformers", "lines", branches[~is_line]),
        ):
            scale = (rows.kv**2 if component == "lines" else rows.mva) / base_mva
            taps = {"tap_ratio": rows.tap, "phase_shift": rows.shift_deg, "model": "pi"}
            self._add(
                component,
                rows,
                other,
                bus0=rows.from_bus,
                bus1=rows.to_bus,
                r=rows.r_pu * scale,
                x=rows.x_pu * scale,
                b=rows.b_pu / scale,
                s_nom=rows.mva,
                active=rows.in_service,
                **({} if component == "lines" else taps),
            )

    def _loads_mw(self) -> pd.DataFrame:
        wanted_mw = self._network.get_switchable_as_dense("Load", "p_set")
        return wanted_mw * self._static("loads").active

    def _at_buses(self, component: str, mw: pd.DataFrame) -> pd.DataFrame:
        static = self._static(component)
        return (mw * static["sign"]).T.groupby(static.bus).sum().T

    def _of(self, component: str, table: str, column: str, suffix: str = "") -> pd.DataFrame:
        """By snapshot and the network's own names; 0 for what the case does not have."""
        wide = self._wide(table, column)
        if component == "generators":
            wide = wide.T.groupby(lambda name: self._parts.get(name, name)).sum().T
        wide = wide.reindex(columns=[n + suffix for n in self._names[component]])
        values = wide.fillna(0).to_numpy(float)
        return pd.DataFrame(values, self._network.snapshots, self._static(component).index)

    def fill(self) -> None:
        results = {
            "generators": self._generators(),
            "storage_units": self._storage_units(),
            "stores": {
                "p": self._of("stores", "schedule", "p_mw"),
                "e": self._of("stores", "schedule", "level_mwh"),
            },
            "links": {
                name: 0.0 - self._of("links", "schedule", "p_mw", f":{end}")
                for name, end in (("p", "from"), ("p0", "from"), ("p1", "to"))
            },
            "loads": {"p": self._served_mw()},
        }
        flows = {"p0": "p_mw", "p1": "p_to_mw", "q0": "q_mvar", "q1": "q_to_mvar"}
        for part in ("lines", "transformers"):
            results[part] = {key: self._of(part, "branches", name) for key, name in flows.items()}
            links = self._wide("schedule", "p_mw")
            for label, name in zip(self._static(part).index, self._names[part], strict=True):
                if (end := f"{free_branch_name(name)}:to") in links:
                    flow_mw = links[end].to_numpy()
                    results[part]["p0"][label], results[part]["p1"][label] = flow_mw, 0.0 - flow_mw
        results["buses"] = self._buses(results)
        for component, series in results.items():
            part = self._network.components[component]
            for key in part.dynamic:  # what an earlier optimisation left
                if str(part.defaults.status.get(key)).startswith("Output"):
                    part.dynamic[key] = part.dynamic[key].iloc[:, :0]
            part.dynamic.update(series)
            for size in {"p_nom", "s_nom", "e_nom"} & set(part.static):
                part.static[f"{size}_opt"] = part.static[size]

    def _generators(self) -> dict[str, pd.DataFrame]:
        static, on = self._static("generators"), self._of("generators", "schedule", "on")
        status_h = self._case.units.initial_status_h.groupby(lambda g: self._parts.get(g, g)).max()
        was_on = status_h.reindex(self._names["generators"]).to_numpy()
        before = np.where(np.isnan(was_on), on.iloc[0], was_on > 0)
        switches = (on - np.vstack([before, on.to_numpy()[:-1]])).loc[:, static.committable]
        return {
            "p": self._of("generators", "schedule", "p_mw") / static["sign"],
            "status": on.loc[:, static.committable],
            "start_up": switches.clip(lower=0),
            "shut_down": (0.0 - switches).clip(lower=0),
        }

    def _storage_units(self) -> dict[str, pd.DataFrame]:
        net_mw, level_mwh, charge_mw, spill_mw = (
            self._of("storage_units", "schedule", column)
            for column in ("p_mw", "level_mwh", "charge_mw", "spill_mw")
        )
        charge_mw = np.maximum(charge_mw, -net_mw) + 0.0
        return {
            "p": net_mw,
            "p_store": charge_mw,
            "p_dispatch": net_mw + charge_mw,
            "state_of_charge": level_mwh,
            "spill": spill_mw,
        }

    def _by_bus(self, column: str) -> pd.DataFrame:
        """Without a network, every bus has the system's value."""
        wide, buses = self._wide("buses", column), self._static("buses").index
        wanted = [SYSTEM_BUS] * len(buses) if list(wide) == [SYSTEM_BUS] else buses
        values = wide.reindex(columns=wanted).to_numpy(float)
        return pd.DataFrame(values, self._network.snapshots, buses)

    def _served_mw(self) -> pd.DataFrame:
        """The loads at a bus share what is shed there."""
        shed = (self._by_bus("shed_mw") / self._by_bus("load_mw")).fillna(0).clip(0, 1)
        return self._loads_mw() * (1 - shed[self._static("loads").bus].to_numpy())

    def _buses(self, results: Mapping[str, dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
        buses, weight = self._static("buses").index, self._network.snapshot_weightings.objective
        injected_mw = sum(
            self._at_buses(part, results[part]["p"]).reindex(columns=buses, fill_value=0)
            for part in ("generators", "storage_units", "stores", "loads")
        )
        for end in "01":
            drawn_mw = results["links"][f"p{end}"].T.groupby(self._static("links")[f"bus{end}"])
            injected_mw -= drawn_mw.sum().T.reindex(columns=buses, fill_value=0)
        return {
            "p": injected_mw,
            "marginal_price": self._by_bus("price").mul(self._case.step_h / weight, axis=0),
            "v_ang": np.radians(self._by_bus("angle_deg").fillna(0)),
            "v_mag_pu": self._by_bus("v_pu").fillna(1),
        }
