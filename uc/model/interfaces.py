"""Limits on weighted sums of DC flows and outputs, and the balance of parts that are cut off.

    least <= sum(weight PTDF injection) + sum(weight output) <= most, give or take a paid overload
    sum of the injections in a part that planned outages cut off = its shunts

On the AC network, the losses are drawn in proportion to the load.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import quicksum

from cases.arrays.operating import Interfaces as InterfaceData
from cases.arrays.operating import interfaces, providers
from cases.case import Case
from cases.content import has_rows
from network.day import GridDay
from network.dc import DcNetwork
from uc.model.balance import drawn_by_shunts_mw
from uc.model.family import MIN_PRICE, Coupling, Family, Pricing, Rule, ShadowPrice, Shortcut
from uc.model.formulation import Formulation
from uc.model.reasons import Reason, figure, named
from uc.options import Options


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    for (name, _, limit_mw, t), amount in missed.items():
        text = (
            f"Period {t}: interface {name} cannot be kept within its limit of {figure(limit_mw)} "
            f"MW. {figure(amount)} MW over."
        )
        yield Reason("interface_limit", t, [name], amount, "MW", text)


def _explain_part(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    assert form.day is not None
    grid, island, in_service = form.day.grid, form.day.island, form.day.in_service
    for (part, t), amount in missed.items():
        inside = island[:, t - 1] == part
        is_out = (
            grid.in_service & ~in_service[:, t - 1] & (inside[grid.from_bus] != inside[grid.to_bus])
        )
        buses, branches = list(grid.buses[inside]), list(grid.branches[is_out])
        text = (
            f"Period {t}: the planned outage of {named('branch', branches)} cuts off "
            f"{named('bus', buses)}, where supply cannot equal load. {figure(amount)} MW out."
        )
        yield Reason("planned_outage", t, [*buses, *branches], amount, "MW", text)


INTERFACE = Rule("interface_limit", 20, _explain, unit="MW")
CUT_OFF = Rule("part_balance", 50, _explain_part, unit="MW")


class Interfaces(Family):
    def build(self, form: Formulation) -> None:
        if (data := interfaces(form.case, form.grid is not None)) is None:
            return
        rows, overload = form.constraints(INTERFACE), form.variables("interface_overload_mw")
        names = providers(form.case).index
        for t, factors, idle_mw in _by_bus(form, data):
            for k, name in enumerate(data.names):
                weights = data.of_providers[k]
                outputs = (
                    weights[j] * _output_mw(form, names[j], t) for j in np.flatnonzero(weights)
                )
                flow_mw = form.injected_mw(factors[k], t) + quicksum(outputs)
                for way, limit_mw in ((1, data.max_mw[k, t - 1]), (-1, data.min_mw[k, t - 1])):
                    if not math.isfinite(limit_mw := float(limit_mw)):
                        continue
                    paid = 0
                    if not math.isnan(price := data.overload_cost[k]):
                        form.costs.append(form.step_h * price * (paid := overload[name, way, t]))
                    rows[name, way, limit_mw, t] = way * flow_mw - paid <= way * (
                        limit_mw - idle_mw[k]
                    )

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if (data := interfaces(case, options.network != "none")) is None:
            return
        weights = data.of_providers[:, : len(case.units)].T.tolist()
        buses = case.units.bus if data.of_branches.any() else [""] * len(weights)
        traits = [(bus, *own) for bus, own in zip(buses, weights, strict=True)]
        yield Coupling(
            "interfaces", Shortcut.BY_TOTALS & ~Shortcut.SYMMETRY, traits, reads_injections=True
        )

    def price(self, form: Formulation, pricing: Pricing) -> None:
        if (data := interfaces(form.case, form.grid is not None)) is None:
            return
        factors = {t: by_bus for t, by_bus, _ in _by_bus(form, data)}
        for (name, way, _, t), dual in pricing.of(INTERFACE).items():
            pricing.add_by_bus(way * factors[t][data.names.index(name)], t, dual)
            if dual < -MIN_PRICE:
                pricing.limits.append(ShadowPrice(t, "interface", name, "", -dual, "$/MWh"))


def _output_mw(form: Formulation, name: str, t: int) -> Any:
    """Nothing for a unit that stays off, or that another stands for."""
    model = form.model
    if (name, t) in model.renewable_mw or (name, t) in model.device_mw:
        return (model.renewable_mw if (name, t) in model.renewable_mw else model.device_mw)[name, t]
    running_mw = form.output_mw(name, t) if name in form.units else 0
    return running_mw + sum(form.on_the_way.get((name, t), ()))


def _by_bus(form: Formulation, data: InterfaceData) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For each period: each interface's flow per MW at each bus, and without any injection."""
    if form.day is None:
        yield from (
            (t, np.zeros((len(data.names), 1)), np.zeros(len(data.names))) for t in form.periods
        )
        return
    used = np.flatnonzero(data.of_branches.any(axis=0))
    for grid, periods in form.day.groups():
        network = DcNetwork(grid)
        factors = data.of_branches[:, used] @ network.ptdf(used)
        idle_mw = data.of_branches @ network.flows_mw(np.zeros((len(grid.buses), 1)))[:, 0]
        for t in periods.tolist():
            per_loss = np.zeros_like(factors)
            if form.options.network == "ac":
                weight = form.load_mw[:, [t]].clip(0) + 1e-9
                per_loss = (grid.island_totals(weight * factors.T) / grid.island_totals(weight)).T
            yield t + 1, factors - per_loss, idle_mw + per_loss @ grid.dc_shunt_mw


class CutOffParts(Family):
    def build(self, form: Formulation) -> None:
        if form.day is None or not form.day.splitting_periods:
            return
        rows, shunt_mw = form.constraints(CUT_OFF), drawn_by_shunts_mw(form)
        for (part, t), inside in _parts(form.day).items():
            rows[part, t] = form.injected_mw(inside, t) == float(inside @ shunt_mw[:, t - 1])

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if options.network != "none" and has_rows(case, "branch_periods"):
            day = GridDay.of(case)
            islands = day.island[day.grid.buses.get_indexer(case.units.bus)]
            traits, splits = list(map(tuple, islands.tolist())), bool(day.splitting_periods)
            yield Coupling("planned outages", Shortcut.BY_TOTALS, traits, reads_injections=splits)

    def price(self, form: Formulation, pricing: Pricing) -> None:
        if form.day and (duals := pricing.of(CUT_OFF)):
            for key, inside in _parts(form.day).items():
                pricing.add_by_bus(inside, key[1], duals[key])


def _parts(day: GridDay) -> dict[tuple[int, int], np.ndarray]:
    """By their island and period. The largest part of each usual island needs no row of its own."""
    found, islands = {}, day.island
    for t in day.splitting_periods:
        island, seen = islands[:, t - 1], set()
        for part in np.argsort(-np.bincount(island), kind="stable").tolist():
            if (usual := day.grid.island[island == part][0]) in seen:
                found[part, t] = 1.0 * (island == part)
            seen.add(usual)
    return found
