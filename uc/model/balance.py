"""Supply meets demand in each island. Branch and voltage limits are added later, as cuts.

    sum of supply - losses = load + shunts          by island; PGLib-UC (2)
    supply at a bus - injection = its load          by bus, on a network

A bus's locational marginal price (LMP) is the sum of the duals of its two rows. A compact model has
no rows by bus: its limits are written over the supply itself, and their duals take that place.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import Reals, quicksum

from cases.case import Case
from network.day import GridDay
from network.grid import Grid, energised_buses
from uc.lp.program import Program, RowKind
from uc.model.family import Coupling, Family, Pricing, Shortcut
from uc.model.formulation import Formulation, is_known
from uc.options import Options

BALANCE, BUS_BALANCE = RowKind("balance"), RowKind("bus_balance")
_ALLOWANCE = RowKind("allowance")
NETWORK, AC_NETWORK = "a network", "an AC network"


class Balance(Family):
    def build(self, form: Formulation) -> None:
        _add_shedding(form)
        form.is_balanced = True
        grid, ac = form.grid, form.options.network == "ac"
        islands = np.zeros(1, dtype=int) if grid is None else grid.island
        live = np.ones(1, dtype=bool) if grid is None else energised_buses(form.case, grid)
        shunt_mw = np.zeros((len(islands), 1)) if ac else drawn_by_shunts_mw(form)
        loss = form.variables("loss_mw", Reals)
        balance = form.constraints(BALANCE)

        pooled, price = form.variables("island_shed_mw"), form.case.settings["lost_load_cost"]
        supply: dict[tuple[int, int], list[Any]] = defaultdict(list)
        island_of = dict(zip(form.buses, islands.tolist(), strict=True))
        for (bus, t), terms in form.supply.items():
            supply[island_of[bus], t] += terms

        for island in range(islands.max() + 1):
            members = np.flatnonzero(islands == island)
            drawn_mw = form.load_mw[members].sum(axis=0) + shunt_mw[members].sum(axis=0)
            sheddable_mw = form.load_mw[members].clip(0).sum(axis=0).tolist()
            for t in form.periods:
                terms = supply[island, t]
                if form.has_losses and live[members[0]]:
                    terms.append(-loss[island, t])
                if form.pools_shedding and sheddable_mw[t - 1]:
                    pooled[island, t].setub(sheddable_mw[t - 1])
                    terms.append(pooled[island, t])
                    form.costs.append(form.step_h * price * pooled[island, t])
                balance[island, t] = quicksum([form.nothing, *terms]) == float(drawn_mw[t - 1])
        form.variables("overload_mw")
        if grid is not None and not form.is_compact:
            _add_injections(form)
            _add_overloads(form, grid)
        if form.day and ac:
            _add_allowances(form, form.day)

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if options.network == "ac":
            yield Coupling(AC_NETWORK, Shortcut.BY_PERIOD)
        elif options.network == "dc":
            grid, buses = Grid.of(case), case.units.bus.tolist()
            islands = grid.island[grid.buses.get_indexer(buses)].tolist()
            yield Coupling(NETWORK, Shortcut.BY_TOTALS, islands)
            if grid.has_limits:
                yield Coupling(NETWORK, Shortcut.BY_TOTALS, buses, unless=Shortcut.LAGRANGIAN)
        if case.settings["lost_load_cost"] is not None:
            yield Coupling("shedding", Shortcut.BY_TOTALS)

    def price(self, form: Formulation, pricing: Pricing) -> None:
        lmp = bus_duals(form, pricing.program, pricing.duals / form.step_h)
        if form.is_compact:
            lmp = lmp + pricing.of_limits
        if form.day is not None:
            has_load, ceiling = form.load_mw > 0, form.case.settings["lost_load_cost"]
            if ceiling is not None:
                lmp = np.where(has_load, np.minimum(lmp, ceiling), lmp)
            dead = ~form.day.energised(form.case)
            lmp = np.where(dead, np.where(has_load, ceiling or np.nan, np.nan), lmp)
        pricing.lmp = lmp


def drawn_by_shunts_mw(form: Formulation) -> np.ndarray:
    """In DC, by bus and period. A dead bus draws nothing."""
    if form.day is None:
        return np.zeros((1, 1))
    return form.day.grid.dc_shunt_mw[:, None] * form.day.energised(form.case)


def bus_duals(form: Formulation, program: Program, duals: np.ndarray) -> np.ndarray:
    """What one more MW of load would add to the objective, by bus and period, by these rows."""
    by_island = program.of_kind(BALANCE, duals).reshape(-1, len(form.periods))
    if form.grid is None:
        return by_island
    if form.is_compact:
        return by_island[form.grid.island]
    return by_island[form.grid.island] + program.of_kind(BUS_BALANCE, duals).reshape(
        -1, len(form.periods)
    )


def _add_shedding(form: Formulation) -> None:
    shed = form.variables("shed_mw")
    price = form.case.settings["lost_load_cost"]
    if price is None or form.pools_shedding:
        return
    for bus, loads_mw in zip(form.buses, form.load_mw.tolist(), strict=True):
        for t, load_mw in zip(form.periods, loads_mw, strict=True):
            if load_mw > 0:
                shed[bus, t].setub(load_mw)
                form.add_supply(bus, t, shed[bus, t])
                form.costs.append(form.step_h * price * shed[bus, t])


def _add_injections(form: Formulation) -> None:
    """Network rows are written over these, which keeps them short and gives each bus a dual."""
    injection = form.variables("injection_mw", Reals)
    bus_balance = form.constraints(BUS_BALANCE)
    for bus, loads_mw in zip(form.buses, form.load_mw.tolist(), strict=True):
        for t, load_mw in zip(form.periods, loads_mw, strict=True):
            bus_balance[bus, t] = quicksum([-injection[bus, t], *form.supply[bus, t]]) == load_mw


def _add_overloads(form: Formulation, grid: Grid) -> None:
    """A priced branch pays once per period, for its worst excess before or after an outage."""
    overload = form.model.overload_mw
    for branch in np.flatnonzero(~np.isnan(grid.overload_cost)):
        price = form.step_h * float(grid.overload_cost[branch])
        form.costs += [price * overload[grid.branches[branch], t] for t in form.periods]


def _add_allowances(form: Formulation, day: GridDay) -> None:
    """The AC grid knows each branch's tightest rating. What a period allows beyond it is an
    overload that costs nothing, so that one period's cuts hold in all others.
    """
    allowance, rows, grid = form.variables("allowance_mva"), form.constraints(_ALLOWANCE), day.grid
    for branch in np.flatnonzero((day.limit_mva > grid.limit_mva[:, None]).any(axis=1)):
        name, tightest_mva = grid.branches[branch], grid.limit_mva[branch]
        ample_mva = 10 * (tightest_mva + form.load_mw.clip(0).sum(axis=0).max())
        for t, limit_mva in zip(form.periods, day.limit_mva[branch], strict=True):
            free_mva = float(min(limit_mva - tightest_mva, ample_mva))
            paid = 0 if np.isnan(grid.overload_cost[branch]) else form.model.overload_mw[name, t]
            allowance[name, t].bounds = free_mva, free_mva if is_known(paid) else None
            rows[name, t] = allowance[name, t] - paid == free_mva
