"""Which DC limits some injections break, and each limit as a row over the buses.

    way * (sum of PTDF[l, b] injection[b] + idle flow[l]) <= limit[l] + overload[l]

After an outage, line outage distribution factors (LODF) update the PTDF, and the emergency limit
applies.
"""

from collections.abc import Container, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from cases.case import Case
from cases.content import once_per_case
from network.dc import DcNetwork
from network.grid import Grid, energised_buses
from network.outages import Outage, Outages
from uc.model.formulation import Formulation

_VIOLATION_MW = 1e-5
_NEGLIGIBLE_FACTOR = 1e-9


class Limit(NamedTuple):
    """The key of a row."""

    kind: str  # "flow" or "angle"
    branch: int
    period: int
    outage: Outage | None
    way: int = 0  # 1 from the branch's first bus, -1 towards it, 0 either

    def saved(self) -> list[Any]:
        """As plain data."""
        return [*self[:3], self.outage.name if self.outage else "", self.way]


class Screen:
    """On the AC network it guards only the outages."""

    def __init__(self, form: Formulation) -> None:
        assert form.day is not None
        self.day, self.grid = form.day, form.day.grid
        self.guards_intact_grid = form.options.network == "dc"
        known, key = _known_topologies(form.case), (form.options.n_1, _is_balanced(form))
        if key not in known:
            known[key] = [_Topology(form, grid) for grid in form.day.grids]
        self._topologies = known[key]

    def broken(
        self,
        injection_mw: np.ndarray,
        paid_mw: np.ndarray | float,
        known: Container[Limit],
        max_per_period: int,
    ) -> Iterator[list[Limit]]:
        """The worst that are not `known`: first those of the intact grid, then those of outages.

        `paid_mw` is the overload that is paid for, by branch and period.
        """

        def worst_of(
            kind: str, excess_mw: np.ndarray, outage: np.ndarray | None = None
        ) -> list[Limit]:
            found: list[Limit] = []
            for t in np.flatnonzero((excess_mw > _VIOLATION_MW).any(axis=0)).tolist():
                branches, covered = (
                    np.flatnonzero(excess_mw[:, t] > _VIOLATION_MW),
                    self._in(t + 1).covered,
                )
                limits = (
                    self._facing(
                        Limit(kind, k, t + 1, None if outage is None else covered[outage[k, t]]),
                        injection_mw[:, t],
                    )
                    for k in branches[np.argsort(-excess_mw[branches, t])].tolist()
                )
                found += islice((k for k in limits if k not in known), max_per_period)
            return found

        day = self.day
        groups = [
            (own, periods) for own, (_, periods) in zip(self._topologies, day.groups(), strict=True)
        ]
        flow_mw, excess_mw = np.empty((2, *day.limit_mva.shape))
        for own, at in groups:
            flow_mw[:, at] = mw = own.network.flows_mw(injection_mw[:, at])
            low, high = (side[:, None] for side in own.angle_range_mw)
            excess_mw[:, at] = np.maximum(low - mw, mw - high)
        if self.guards_intact_grid:
            yield [
                *worst_of("flow", np.abs(flow_mw) - day.limit_mva - paid_mw),
                *worst_of("angle", excess_mw),
            ]
        worst = np.empty(flow_mw.shape, dtype=int)
        for own, at in groups:
            if own.outages is None:
                return
            limit_mw = day.emergency_limit_mva[:, at]
            excess_mw[:, at], worst[:, at] = own.outages.worst_excess_mw(flow_mw[:, at], limit_mw)
        yield worst_of("flow", excess_mw - paid_mw, worst)

    def row(self, limit: Limit) -> tuple[np.ndarray, float]:
        """Factors by bus, and the most that their product with the injections may be."""
        factors, idle_mw = self._in(limit.period).flow(limit)
        low, high = self._range_mw(limit)
        return (factors, high - idle_mw) if limit.way > 0 else (-factors, idle_mw - low)

    def restored(self, saved: list[Any], periods: int) -> list[Limit]:
        """The limits among `Limit.saved` rows that this grid has. One without a way gives both."""
        limits = (
            Limit(kind, branch, period, self._in(period).by_name.get(outage), way)
            for kind, branch, period, outage, *ways in saved
            if kind in ("flow", "angle") and branch < len(self.grid.branches) and period <= periods
            if (outage in self._in(period).by_name if outage else self.guards_intact_grid)
            for way in ways or (1, -1)
        )
        return [limit for limit in limits if np.isfinite(self.row(limit)[1])]

    def _in(self, period: int) -> "_Topology":
        return self._topologies[self.day.topology[period - 1]]

    def _facing(self, limit: Limit, injection_mw: np.ndarray) -> Limit:
        """With the way in which these injections break it."""
        factors, idle_mw = self._in(limit.period).flow(limit)
        # Told from the middle of the range, since the injections may be a little out of balance.
        is_high = factors @ injection_mw + idle_mw > sum(self._range_mw(limit)) / 2
        return limit._replace(way=1 if is_high else -1)

    def _range_mw(self, limit: Limit) -> tuple[float, float]:
        if limit.kind == "angle":
            low, high = self._in(limit.period).angle_range_mw
            return low[limit.branch], high[limit.branch]
        ratings_mw = self.day.emergency_limit_mva if limit.outage else self.day.limit_mva
        rating_mw = ratings_mw[limit.branch, limit.period - 1]
        return -rating_mw, rating_mw


@once_per_case
def _known_topologies(case: Case) -> dict[tuple[bool, bool], list["_Topology"]]:
    """A solve builds several models of one case, which share the factors."""
    return {}


def _is_balanced(form: Formulation) -> bool:
    return form.is_compact and not form.has_losses


class _Topology:
    def __init__(self, form: Formulation, grid: Grid) -> None:
        self._grid, self.network = grid, DcNetwork(grid)
        self.outages = Outages(form.case, self.network) if form.options.n_1 else None
        self.covered = self.outages.covered if self.outages else []
        self.by_name = {outage.name: outage for outage in self.covered}
        self.angle_range_mw = self.network.flow_range_of_angles_mw()
        self._idle_flow_mw = self.network.flows_mw(np.zeros((len(grid.buses), 1)))[:, 0]
        self._flows: dict[tuple[int, Outage | None], tuple[np.ndarray, float]] = {}
        self._is_balanced = _is_balanced(form)
        self._unit_buses = grid.buses.get_indexer(form.case.units.bus)
        self._shunt_mw = grid.dc_shunt_mw * energised_buses(form.case, grid)

    def flow(self, limit: Limit) -> tuple[np.ndarray, float]:
        """The flow per MW at each bus, and without any injection."""
        branch, outage = key = limit.branch, limit.outage
        if key not in self._flows:
            branches, weights = np.array([branch]), np.ones(1)
            if outage and self.outages:
                branches = np.append(branches, outage.branches)
                weights = np.append(weights, self.outages.factors(outage)[branch])
            factors = weights @ self.network.ptdf(branches)
            idle_mw = weights @ self._idle_flow_mw[branches]
            island = self._grid.island == self._grid.island[self._grid.from_bus[branch]]
            if self._is_balanced and len(units := self._unit_buses[island[self._unit_buses]]):
                # The slack goes where most units are, so that most factors are small or zero.
                middle = np.sort(factors[units])[len(units) // 2]
                factors -= middle * island
                idle_mw += middle * self._shunt_mw[island].sum()
            factors[np.abs(factors) < _NEGLIGIBLE_FACTOR] = 0
            self._flows[key] = factors, idle_mw
        return self._flows[key]
