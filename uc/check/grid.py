"""Replay a schedule in pandapower and hold the outcome against the grid's limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cases.case import Case
from network.grid import Grid, energised_buses
from network.nets import Loading
from network.powerflow import Flow, power_flow
from uc.check.loading import bus_loading, reactive_range_mvar
from uc.check.schedule import Schedule
from uc.check.system import imbalances
from uc.check.violation import (
    AC_TOLERANCE_MVA,
    BALANCE_TOLERANCE_MW,
    VOLTAGE_TOLERANCE_PU,
    Violation,
    excesses,
)
from uc.options import Options


def check_grid(case: Case, schedule: Schedule, options: Options) -> tuple[Flow, list[Violation]]:
    grid, ac = Grid.of(case), options.network == "ac"
    loading = bus_loading(case, grid, schedule)
    if not ac:  # the reference must not move from period to period
        is_reference = np.isin(np.arange(len(grid.buses)), grid.references)
        is_reference &= energised_buses(case, grid)
        is_reference = np.broadcast_to(is_reference[:, None], loading.load_mw.shape)
        loading = replace(
            loading, is_reference=is_reference, v_set_pu=np.where(is_reference, 1.0, np.nan)
        )
    flow = power_flow(grid, loading, ac)
    violations = [
        *_check_balance(case, grid, loading, flow, ac),
        *check_branches(grid, flow, grid.limit_mva, ac),
    ]
    if ac:
        violations += check_convergence(flow, loading)
        violations += check_voltages(grid, flow)
        violations += check_reactive_limits(case, grid, schedule, flow)
        violations += _check_stated_reactive_output(case, grid, schedule, flow)
    return flow, violations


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


def check_branches(grid: Grid, flow: Flow, limit_mva: np.ndarray, ac: bool) -> Iterator[Violation]:
    unit = "MVA" if ac else "MW"
    return excesses(
        "branch_limit",
        list(grid.branches),
        flow.mva - limit_mva[:, None],
        f"branch {{name}} ({{ends}}) carries {{mva}} {unit}, "
        "{amount} above its limit of {limit}",
        unit,
        AC_TOLERANCE_MVA if ac else BALANCE_TOLERANCE_MW,
        ends=np.array([grid.ends(k) for k in range(len(grid.branches))], dtype=object)[:, None],
        mva=flow.mva,
        limit=limit_mva[:, None],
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


def check_reactive_limits(
    case: Case, grid: Grid, schedule: Schedule, flow: Flow
) -> Iterator[Violation]:
    """pandapower's own enforcement would exempt the slack, so limits are tested afterwards."""
    low, high = (grid.gather(case.units.bus, q) for q in reactive_range_mvar(case, schedule.on))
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
    stated_mvar = grid.gather(case.units.bus, schedule.q_mvar)
    return excesses(
        "reactive_balance",
        list(grid.buses),
        np.abs(stated_mvar - flow.generation_mvar),
        "the units at bus {name} are listed with {stated} Mvar, {amount} away from the power flow",
        "Mvar",
        AC_TOLERANCE_MVA,
        stated=stated_mvar,
    )
