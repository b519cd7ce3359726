"""What the nearest AC dispatch still lacked."""

from collections.abc import Iterator

import numpy as np

from cases.arrays.devices import devices
from network.grid import Grid
from uc.cuts.ac.nlp.equations import SLACK_TOLERANCE_MVA, AcState
from uc.cuts.screening import Limit
from uc.model.formulation import Formulation
from uc.model.reasons import Reason, figure, imbalance, named, series
from uc.search.dispatch import Dispatch
from uc.search.infeasibility.pockets import overload_reasons, pocket_reasons


def ac_reasons(form: Formulation, dispatch: Dispatch) -> list[Reason]:
    grid, point, schedule = form.grid, dispatch.operating_point, dispatch.schedule
    assert grid is not None and point is not None
    state = point.state
    supply_mw = grid.gather(form.case.units.bus, schedule.p_mw) + schedule.shed_mw
    supply_mw += grid.gather(form.case.renewables.bus, schedule.renewable_mw)
    supply_mw += grid.gather(devices(form.case).buses, schedule.device_mw)
    reasons = list(overload_reasons(grid, state.forbidden_overload_mva, "MVA"))
    for t in form.periods:
        short_mw, dual = state.slack[0, :, t - 1], state.bus_dual[0, :, t - 1]
        significant = 1e-2 * np.abs(state.bus_dual[:, :, t - 1]).max()
        tight = np.flatnonzero(state.limit_dual[:, t - 1] > significant).tolist()
        binding = [Limit("flow", branch, t, None) for branch in tight]
        reasons += _reactive(grid, state, t, significant, tight)
        load_mw, given_mw = form.load_mw[:, t - 1], supply_mw[:, t - 1]
        if binding:
            reasons += pocket_reasons(grid, t, short_mw, dual, load_mw, given_mw, binding)
        elif abs(short_mw.sum()) > SLACK_TOLERANCE_MVA:
            reasons.append(_active(grid, t, short_mw, given_mw.sum()))
    return sorted(reasons, key=lambda reason: reason.period or 0)


def _active(grid: Grid, t: int, short_mw: np.ndarray, supply_mw: float) -> Reason:
    buses, total_mw = list(grid.buses[np.abs(short_mw) > SLACK_TOLERANCE_MVA]), short_mw.sum()
    side, cause = ("most", "capacity") if total_mw > 0 else ("least", "minimum_generation")
    text = (
        f"load and losses come to {figure(supply_mw + total_mw)} MW, but the units give at {side} "
        f"{figure(supply_mw)} MW within their limits and the grid's, felt most at "
        f"{named('bus', buses)}"
    )
    return imbalance(cause, t, buses, total_mw, text)


def _reactive(
    grid: Grid, state: AcState, t: int, significant: float, tight: list[int]
) -> Iterator[Reason]:
    voltage_dual = state.voltage_dual[:, t - 1]
    for bus in np.flatnonzero(np.abs(state.slack[1, :, t - 1]) > SLACK_TOLERANCE_MVA):
        mvar = float(state.slack[1, bus, t - 1])
        # Lacking reactive power lets voltages sink, and too much of it lifts them.
        pressed = np.flatnonzero(np.sign(mvar) * voltage_dual > significant)
        side, limit_pu = ("above", grid.v_min_pu) if mvar > 0 else ("below", grid.v_max_pu)
        aims = [
            f"the voltage at {named('bus', grid.buses[pressed[limit_pu[pressed] == pu]])} at or "
            f"{side} {pu:g} pu"
            for pu in np.unique(limit_pu[pressed])
        ]
        aims += [f"branch {grid.label(branch)} within its limit" for branch in tight]
        need = (
            "needs {} Mvar more than its units can give"
            if mvar > 0
            else "must absorb {} Mvar more than its units can"
        )
        aim = f"keep {series(aims)}" if aims else "hold its voltage"
        text = f"Period {t}: bus {grid.buses[bus]} {need.format(figure(abs(mvar)))}, to {aim}."
        elements = list(
            dict.fromkeys([grid.buses[bus], *grid.buses[pressed], *grid.branches[tight]])
        )
        cause = "branch_limit" if tight and not len(pressed) else "voltage"
        yield Reason(cause, t, elements, abs(mvar), "Mvar", text)
