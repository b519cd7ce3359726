"""The buses and branches of a pandapower net.

pandapower's converter gives them, so that switches, tap changers and three-winding transformers
mean what they mean there.
"""

import copy
from collections import Counter
from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cases.errors import listed, refuse
from cases.formats.builder import Builder
from cases.formats.documents import parse_json
from cases.formats.pandapower.controls import NetControls
from cases.formats.pandapower.tables import active, empty_net, is_controllable, names, value

_EXTRA_COLUMNS = ("r_asym", "x_asym", "g", "g_asym", "b_asym")
_MAX_CIRCUITS = 100


class _Rating(NamedTuple):
    name: str
    circuits: int
    limit_mva: float | None  # of one circuit
    is_assumed: bool  # the row gives no max_loading_percent
    rated_pu: tuple[float, float] = (1.0, 1.0)  # the voltages at which its current is that MVA
    element: tuple[str, Any] = ("", None)  # its table and row


class NetGrid:
    """Adds the buses, with their fixed loads, and the branches to a `Builder`."""

    def __init__(self, net: Any, built: Builder) -> None:
        self.net, self.built = net, built
        self._controls = NetControls(net, built)
        self.ppc, self.lookups = _converted(net, [row.Index for row in self._controls.shunts])
        self.position = self.lookups["bus"]
        self.buses = self._buses()
        self.island = self._branches()
        built.records["buses"] = list(self.buses.values())
        for row in self._controls.shunts:
            built.add("shunts", **self._controls.shunt(row), bus=self.bus(row.bus)["bus"])
        self._voltage_limits()
        self.fed = {self.island_of(r.bus) for t in ("ext_grid", "gen") for r in active(net, t)}
        self._slacks()

    def bus(self, index: int) -> dict[str, Any]:
        """The row of our table for a bus of the net."""
        return self.buses[self.position[index]]

    def island_of(self, index: int) -> int:
        return self.island[self.position[index]]

    def _buses(self) -> dict[int, dict[str, Any]]:
        from pandapower.pypower.idx_bus import BASE_KV, BS, GS, PD, QD

        rows, own = active(self.net, "bus"), names(self.net.bus, "")
        buses = {
            k: {"bus": f"node {k}", "load_mw": row[PD], "load_mvar": row[QD], "iron_loss_mw": 0.0}
            | {"base_kv": row[BASE_KV], "shunt_mw": row[GS], "shunt_mvar": row[BS]}
            for k, row in enumerate(self.ppc["bus"].real.tolist())
        }
        for row in reversed(rows):  # of buses that switches join, the first names them
            bus = buses[self.position[row.Index]]
            bus["bus"] = own[row.Index]
            if isinstance(place := value(row, "geo"), str) and "coordinates" in place:
                bus["x"], bus["y"] = parse_json(place, self.built.source)["coordinates"][:2]
        return buses

    def _voltage_limits(self) -> None:
        differing = []
        for table in ("bus", "gen"):
            seen: dict[str, tuple[float, float]] = {}
            for row in active(self.net, table):
                bus = self.bus(row.Index if table == "bus" else row.bus)
                low, high = band = value(row, "min_vm_pu", 0), value(row, "max_vm_pu", 2)
                if low != 0:  # 0 and 2 are its "no limit"
                    bus["v_min_pu"] = max(low, bus.get("v_min_pu", low))
                if high not in (0, 2):
                    bus["v_max_pu"] = min(high, bus.get("v_max_pu", high))
                if seen.setdefault(bus["bus"], band) != band:
                    differing.append(bus["bus"])
        if differing:
            self.built.warn(
                f"several voltage limits (min_vm_pu, max_vm_pu) meet at bus "
                f"{listed(dict.fromkeys(differing))}; the tightest hold, where pandapower picks one"
            )
        for table in ("ext_grid", "gen"):
            for row in active(self.net, table):
                if not is_controllable(table, row):
                    self.bus(row.bus).update(v_min_pu=row.vm_pu, v_max_pu=row.vm_pu)

    def _slacks(self) -> None:
        slacks = {self.position[row.bus] for row in active(self.net, "ext_grid")}
        slacks |= {self.position[r.bus] for r in active(self.net, "gen") if value(r, "slack")}
        for k in slacks:
            self.buses[k]["slack"] = True
        counts = Counter(self.island[k] for k in slacks)
        if tied := [self.buses[k]["bus"] for k in sorted(slacks) if counts[self.island[k]] > 1]:
            self.built.warn(
                f"the slack buses {listed(tied)} share a grid; pandapower holds each at its angle "
                "(va_degree), and here the angles between them are free"
            )

    def _ratings(self) -> Iterator[_Rating]:
        """One for each of the converter's branches, in its order."""
        net, taken = self.net, set()
        spans = self.lookups["branch"]
        for table, (first, end) in sorted(spans.items(), key=lambda item: item[1]):
            if table == "switch":
                self.built.warn("a switch's z_ohm is split as in runopp; rundcopp splits otherwise")
                yield from (_Rating(f"switch {k}", 1, None, False) for k in range(end - first))
                continue
            own = names(net[table], f"{table} ")
            for side in (" hv", " mv", " lv") if table == "trafo3w" else ("",):
                for row in net[table].itertuples():
                    name = own[row.Index] + side
                    name = f"{table} {name}" if name in taken else name
                    taken.add(name)
                    yield self._rating(table, row, name, side.strip())

    def _rating(self, table: str, row: Any, name: str, winding: str) -> _Rating:
        if table == "line":
            mva = row.max_i_ka * self.net.bus.vn_kv[row.from_bus] * np.sqrt(3)
        else:
            mva = getattr(row, f"sn_{winding}_mva" if winding else "sn_mva")
        mva *= value(row, "max_loading_percent", 100) / 100 * value(row, "df", 1)
        circuits = value(row, "parallel", 1)
        if circuits not in range(1, _MAX_CIRCUITS + 1):
            mva, circuits = mva * circuits, 1
            self.built.warn(f"{name} counts as one circuit, although parallel is {row.parallel:g}")
        limit_mva = round(mva, 9) if 0 < mva < 1e9 else None
        is_assumed = table != "impedance" and value(row, "max_loading_percent") is None
        is_assumed &= limit_mva is not None
        rated_pu = self._rated_pu(table, row, winding) if limit_mva else (1.0, 1.0)
        return _Rating(name, int(circuits), limit_mva, is_assumed, rated_pu, (table, row))

    def _rated_pu(self, table: str, row: Any, winding: str) -> tuple[float, float]:
        """As in the `loading_percent` of a power flow."""
        bus_kv = self.net.bus.vn_kv

        def of(side: str) -> float:
            return getattr(row, f"vn_{side}_kv") / bus_kv[getattr(row, f"{side}_bus")]

        if table == "line":
            return 1.0, bus_kv[row.from_bus] / bus_kv[row.to_bus]
        if table == "trafo":
            return of("hv"), of("lv")
        if winding == "hv":
            return of("hv"), 1.0
        return 1.0, of(winding) if winding else 1.0

    def _branches(self) -> np.ndarray:
        """Returns each bus's island."""
        from pandapower.pypower import idx_brch as at

        ppc, assumed, joined = self.ppc, [], []
        used, count = ppc["internal"]["branch_is"], len(ppc["branch"])
        extras = (ppc.get(f"branch_{column}", np.zeros(count)).real for column in _EXTRA_COLUMNS)
        for rating, row, (*asymmetry, g, more_g, more_b) in zip(
            compress(self._ratings(), used),
            ppc["branch"].real.tolist(),
            np.column_stack([c if len(c) == count else c[used] for c in extras]).tolist(),
            strict=True,
        ):
            ends = int(row[at.F_BUS]), int(row[at.T_BUS])
            if any(asymmetry):
                cause = f"{rating.name} has an impedance that differs by direction"
                raise refuse(self.built.source, cause)
            start, end = (self.buses[k] for k in ends)
            tap, half, n = row[at.TAP] or 1, self.net.sn_mva / 2, rating.circuits
            start["iron_loss_mw"] += g * half / tap**2
            end["iron_loss_mw"] += (g + more_g) * half
            end["shunt_mvar"] += more_b * half
            if start is end and (tap, row[at.SHIFT]) == (1, 0):  # a closed switch bridges it
                end["shunt_mvar"] += row[at.BR_B] * 2 * half
                continue
            joined.append(ends)
            assumed += [rating.name] * rating.is_assumed
            branch = {
                "from_bus": start["bus"],
                "to_bus": end["bus"],
                "r_pu": row[at.BR_R] * n,
                "x_pu": row[at.BR_X] * n,
                "b_pu": row[at.BR_B] / n,
                "tap": tap,
                "shift_deg": row[at.SHIFT],
                "limit_mva": rating.limit_mva,
                "limits_current": rating.limit_mva is not None,
                "rated_from_pu": rating.rated_pu[0],
                "rated_to_pu": rating.rated_pu[1],
            }
            branch = self._controls.with_changer(*rating.element, branch)
            for circuit in range(1, n + 1):
                name = rating.name if n == 1 else f"{rating.name}#{circuit}"
                self.built.add("branches", branch=name, **branch)
        if assumed:
            self.built.warn(
                f"with no max_loading_percent, the limit is 100% for {listed(assumed, 3)}; "
                "pandapower's optimal power flow sets none"
            )
        pairs = np.array(joined, dtype=int).reshape(-1, 2).T
        graph = sparse.coo_matrix((np.ones(len(joined)), tuple(pairs)), (len(ppc["bus"]),) * 2)
        return connected_components(graph, directed=False)[1]


def _converted(net: Any, switched: list[int]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The converter's arrays for the grid and its fixed loads, and where each element went."""
    import pandapower as pp
    from pandapower.converter.pypower import to_ppc

    passive, blank = copy.deepcopy(net), empty_net()
    for table in ("ext_grid", "gen", "sgen", "dcline", "poly_cost", "pwl_cost"):
        passive[table] = blank[table].copy()
    for table in ("load", "storage"):
        free = [row.Index for row in net[table].itertuples() if is_controllable(table, row)]
        passive[table] = passive[table].drop(index=free)
    passive.shunt = passive.shunt.drop(index=switched)
    # A slack at every bus, or the converter would switch off those that have no live branch.
    buses = net.bus.index[net.bus.in_service]
    pp.create_ext_grid(passive, buses[0])
    passive.ext_grid = passive.ext_grid.iloc[[0] * len(buses)].reset_index().assign(bus=buses)
    ppc = to_ppc(passive, init="flat", mode="pf", check_connectivity=False)
    return ppc, passive._pd2ppc_lookups
