"""Replay a schedule in pandapower and hold the outcome against the grid's limits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cases.arrays.devices import source_buses
from cases.case import Case
from network.day import GridDay
from network.dc import DcNetwork
from network.grid import Grid, energised_buses
from network.nets import Loading
from network.outages import Outages
from network.post_contingency import Response
from network.powerflow import Flow, power_flow
from uc.check.loading import bus_loading, bus_response
from uc.check.system import formula_loss_mw, imbalances
from uc.check.violation import (
    AC_TOLERANCE_MVA,
    ANGLE_TOLERANCE_DEG,
    BALANCE_TOLERANCE_MW,
    VOLTAGE_TOLERANCE_PU,
    Violation,
    excesses,
)
from uc.options import Options
from uc.schedule import Schedule


@dataclass(frozen=True)
class Replay:
    day: GridDay
    loading: Loading
    flow: Flow
    by_topology: list[Outages]  # empty without N-1
    violations: list[Violation]
    overloads: list[Violation]  # allowed at a price
    response: Response | None  # in AC

    @property
    def grid(self) -> Grid:
        return self.day.grid

    @property
    def overload_cost_per_h(self) -> np.ndarray:
        worst_mw = np.zeros(self.flow.from_mw.shape)
        for found in self.overloads:
            cell = self.grid.branches.get_loc(found.element), (found.period or 1) - 1
            worst_mw[cell] = max(worst_mw[cell], found.amount)
        return worst_mw * np.nan_to_num(self.grid.overload_cost)[:, None]


def replay(case: Case, schedule: Schedule, options: Options) -> Replay:
    day, ac = GridDay.of(case), options.network == "ac"
    grid, groups = day.grid, list(day.groups())
    loadings = [_loading(case, own, schedule, options).periods(at) for own, at in groups]
    flows = [power_flow(own, part, ac) for own, part in zip(day.grids, loadings, strict=True)]
    order = np.argsort(np.concatenate([periods for _, periods in groups]))
    loading, flow = Loading.joined(loadings).periods(order), Flow.joined(flows).periods(order)
    excessive = list(check_branches(grid, flow, ac, day.limit_mva))
    outages = [Outages(case, DcNetwork(own)) for own in day.grids if options.n_1]
    for of_topology, (_, periods) in zip(outages, groups, strict=False):
        excessive += _check_outages(of_topology, loading, day.emergency_limit_mva, periods)
    priced = set(grid.branches[~np.isnan(grid.overload_cost)])
    violations = [found for found in excessive if found.element not in priced]
    for own, periods in groups:
        violations[:0] = in_periods(_check_balance(case, own, loading, flow, ac), periods)
        violations += in_periods(_check_angles(own, flow), periods)
    if response := bus_response(case, grid, schedule) if ac else None:
        violations += check_convergence(flow, loading)
        violations += check_voltages(grid, flow)
        violations += check_reactive_limits(grid, response, flow)
        violations += _check_steps(grid, loading)
        violations += _check_stated_reactive_output(case, grid, schedule, flow)
    overloads = [found for found in excessive if found.element in priced]
    return Replay(day, loading, flow, outages, violations, overloads, response)


def _loading(case: Case, grid: Grid, schedule: Schedule, options: Options) -> Loading:
    loading = bus_loading(case, grid, schedule)
    if options.network == "ac":
        return loading
    # The reference must not move from period to period.
    is_reference = np.isin(np.arange(len(grid.buses)), grid.references)
    is_reference &= energised_buses(case, grid)
    is_reference = np.broadcast_to(is_reference[:, None], loading.load_mw.shape)
    v_set_pu = np.where(is_reference, 1.0, np.nan)
    loading = replace(loading, is_reference=is_reference, v_set_pu=v_set_pu, steps=None)
    # Losses by formula have no place in the grid, and are drawn at the reference bus.
    lost_mw = is_reference * formula_loss_mw(case, schedule, options)
    return replace(loading, load_mw=loading.load_mw + lost_mw)


def in_periods(violations: Iterable[Violation], periods: np.ndarray) -> list[Violation]:
    """`periods` count from 0."""
    chosen = set((periods + 1).tolist())
    return [found for found in violations if found.period in chosen]


def _ends(grid: Grid) -> np.ndarray:
    return np.array([grid.ends(k) for k in range(len(grid.branches))], dtype=object)[:, None]


def _tolerance(grid: Grid, usual: float) -> np.ndarray:
    """A priced overload is paid for in full, however small."""
    return np.where(np.isnan(grid.overload_cost), usual, 1e-4)[:, None]


def _check_outages(
    outages: Outages, loading: Loading, limit_mw: np.ndarray, periods: np.ndarray
) -> Iterator[Violation]:
    """In DC, with exact factors. Any losses are drawn at the reference bus."""
    grid = outages.network.grid
    flow_mw = outages.network.flows_mw((loading.generation_mw - loading.load_mw)[:, periods])
    excess_mw, worst = np.zeros(limit_mw.shape), np.full(limit_mw.shape, -1)
    excess_mw[:, periods], worst[:, periods] = outages.worst_excess_mw(
        flow_mw, limit_mw[:, periods]
    )
    return excesses(
        "outage_limit",
        list(grid.branches),
        excess_mw,
        "after the outage of {outage}, branch {name} ({ends}) is {amount} "
        "above its emergency limit of {limit}",
        tolerance=_tolerance(grid, BALANCE_TOLERANCE_MW),
        outage=np.array([*(outage.name for outage in outages.covered), ""], dtype=object)[worst],
        ends=_ends(grid),
        limit=limit_mw,
    )


def _check_angles(grid: Grid, flow: Flow) -> Iterator[Violation]:
    across_deg = (flow.angle_deg[grid.from_bus] - flow.angle_deg[grid.to_bus] + 180) % 360 - 180
    low, high = (np.degrees(rad)[:, None] for rad in (grid.angle_min_rad, grid.angle_max_rad))
    return excesses(
        "angle_limit",
        list(grid.branches),
        np.where(grid.in_service[:, None], np.maximum(low - across_deg, across_deg - high), 0),
        "the angle across branch {name} is {amount} outside its limits",
        "degrees",
        ANGLE_TOLERANCE_DEG,
    )


def _check_balance(
    case: Case, grid: Grid, loading: Loading, flow: Flow, ac: bool
) -> Iterator[Violation]:
    # pandapower drops the load of a dead island and still reports convergence.
    dead = ~energised_buses(case, grid)[:, None]
    short_mw = np.zeros((len(grid.references), loading.load_mw.shape[1]))
    np.add.at(short_mw, grid.island, np.where(dead, loading.load_mw, flow.unscheduled_mw))
    names = list(grid.buses[grid.references])
    places = [f"the island of bus {name}" for name in names]
    if len(names) == 1:
        names, places = ["system"], ["the system"]
    return imbalances(names, places, short_mw, AC_TOLERANCE_MVA if ac else BALANCE_TOLERANCE_MW)


def check_convergence(flow: Flow, loading: Loading) -> Iterator[Violation]:
    load_mw = np.maximum(loading.load_mw.sum(axis=0), 1.0)
    text = "the AC power flow does not converge with {amount} of load"
    return excesses("convergence", ["system"], (load_mw * ~flow.converged)[None, :], text)


def check_branches(grid: Grid, flow: Flow, ac: bool, limit_mva: np.ndarray) -> Iterator[Violation]:
    unit, mva = "MVA" if ac else "MW", flow.loads_mva(grid, ac)
    return excesses(
        "branch_limit",
        list(grid.branches),
        mva - limit_mva,
        f"branch {{name}} ({{ends}}) carries {{current}}{{mva}} {unit}{{rated}}, "
        "{amount} above its limit of {limit}",
        unit,
        _tolerance(grid, AC_TOLERANCE_MVA if ac else BALANCE_TOLERANCE_MW),
        ends=_ends(grid),
        mva=mva,
        limit=limit_mva,
        current=np.where(is_current := ac & ~np.isnan(grid.rated_pu[:1].T), "the current of ", ""),
        rated=np.where(is_current, " at rated voltage", ""),
    )


def _check_steps(grid: Grid, loading: Loading) -> Iterator[Violation]:
    steps, controls = loading.steps, grid.controls
    assert steps is not None
    return excesses(
        "control_step",
        controls.names,
        np.abs(steps - np.clip(steps.round(), 0, controls.last_step[:, None])),
        "{kind} {name} stands on step {step}, but has only the whole steps from 0 to {last}",
        "steps",
        1e-6,
        kind=np.array(controls.kinds, dtype=object)[:, None],
        step=steps,
        last=controls.last_step[:, None],
    )


def check_voltages(grid: Grid, flow: Flow) -> Iterator[Violation]:
    for side, sign, limit_pu in (("below", -1, grid.v_min_pu), ("above", 1, grid.v_max_pu)):
        yield from excesses(
            "voltage",
            list(grid.buses),
            sign * (flow.v_pu - limit_pu[:, None]),
            f"bus {{name}} is at {{v}} pu, {{amount}} {side} its voltage limit of {{limit}}",
            "pu",
            VOLTAGE_TOLERANCE_PU,
            v=flow.v_pu,
            limit=limit_pu[:, None],
        )


def check_reactive_limits(grid: Grid, response: Response, flow: Flow) -> Iterator[Violation]:
    """pandapower's own enforcement would exempt the slack, so limits are tested afterwards."""
    low, high = response.low_mvar, response.high_mvar
    return excesses(
        "reactive_limit",
        list(grid.buses),
        np.maximum(low - flow.generation_mvar, flow.generation_mvar - high),
        "holding the voltage at bus {name} takes {q} Mvar, "
        "{amount} outside the reactive range of its running units",
        "Mvar",
        AC_TOLERANCE_MVA,
        q=flow.generation_mvar,
    )


def _check_stated_reactive_output(
    case: Case, grid: Grid, schedule: Schedule, flow: Flow
) -> Iterator[Violation]:
    if schedule.q_mvar is None:
        return iter(())
    stated_mvar = grid.gather(source_buses(case), schedule.q_mvar)
    return excesses(
        "reactive_balance",
        list(grid.buses),
        np.abs(stated_mvar - flow.generation_mvar),
        "the units at bus {name} are listed with {stated} Mvar, {amount} away from the power flow",
        "Mvar",
        AC_TOLERANCE_MVA,
        stated=stated_mvar,
    )
