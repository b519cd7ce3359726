"""What a schedule asks of each bus."""

import numpy as np

from cases.arrays.devices import converters, source_buses
from cases.arrays.profiles import bus_loads
from cases.case import Case
from network.grid import Grid, energised_buses
from network.nets import Loading
from network.post_contingency import Response
from network.slack import fittest_references, loss_shares
from uc.schedule import Schedule, column


def reactive_range_mvar(case: Case, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest reactive output of each source in each period."""
    units = case.units[["q_min_mvar", "q_max_mvar"]].fillna({"q_min_mvar": -np.inf}).fillna(np.inf)
    others = converters(case).range_mvar(np.vstack([schedule.renewable_mw, schedule.device_mw]))
    low, high = (
        np.vstack([np.where(schedule.on, column(units, name), 0), more])
        for name, more in zip(("q_min_mvar", "q_max_mvar"), others, strict=True)
    )
    return low, high


def bus_response(case: Case, grid: Grid, schedule: Schedule) -> Response:
    buses = source_buses(case)
    low, high = (grid.gather(buses, mvar) for mvar in reactive_range_mvar(case, schedule))
    return Response(low, high, loss_shares(case, grid, schedule.on))


def bus_loading(case: Case, grid: Grid, schedule: Schedule) -> Loading:
    """A bus holds its voltage if what runs there has a reactive range to do it with."""
    load_mw, load_mvar = bus_loads(case)
    served = 1 - np.divide(schedule.shed_mw, load_mw, out=np.zeros_like(load_mw), where=load_mw > 0)
    response = bus_response(case, grid, schedule)
    regulates = response.high_mvar > response.low_mvar
    injected_mw = np.vstack([schedule.p_mw, schedule.renewable_mw, schedule.device_mw])

    v_set_pu = np.broadcast_to(np.clip(1.0, grid.v_min_pu, grid.v_max_pu)[:, None], load_mw.shape)
    has_set_point = np.zeros(load_mw.shape, dtype=bool)
    if schedule.v_set_pu is not None:
        has_set_point = ~np.isnan(schedule.v_set_pu)
        v_set_pu = np.where(has_set_point, schedule.v_set_pu, v_set_pu)
    is_reference = fittest_references(grid, 2 * regulates + has_set_point)
    is_reference &= energised_buses(case, grid)[:, None]
    usual_steps = np.outer(grid.controls.usual_step, np.ones(len(case.periods)))
    return Loading(
        generation_mw=grid.gather(source_buses(case), injected_mw),
        load_mw=load_mw * served,
        load_mvar=load_mvar * served,
        fixed_mvar=np.where(regulates, 0, response.low_mvar),
        v_set_pu=np.where(regulates | is_reference, v_set_pu, np.nan),
        is_reference=is_reference,
        steps=usual_steps if schedule.steps is None else schedule.steps,
    )
