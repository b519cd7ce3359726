"""What a schedule asks of each bus."""

import numpy as np

from cases.case import Case
from cases.profiles import bus_loads, devices
from network.grid import Grid, energised_buses
from network.nets import Loading
from uc.check.schedule import Schedule, column


def reactive_range_mvar(case: Case, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's lowest and highest reactive output in each period."""
    units = case.units.fillna({"q_min_mvar": -np.inf, "q_max_mvar": np.inf})
    return np.where(on, column(units, "q_min_mvar"), 0), np.where(
        on, column(units, "q_max_mvar"), 0
    )


def bus_loading(case: Case, grid: Grid, schedule: Schedule) -> Loading:
    """A bus holds its voltage if its running units have a reactive range to do it with."""
    unit_buses = case.units.bus
    load_mw, load_mvar = bus_loads(case)
    served = 1 - np.divide(schedule.shed_mw, load_mw, out=np.zeros_like(load_mw), where=load_mw > 0)
    low_mvar, high_mvar = (
        grid.gather(unit_buses, q) for q in reactive_range_mvar(case, schedule.on)
    )
    regulates = high_mvar > low_mvar
    generation_mw = grid.gather(unit_buses, schedule.p_mw)
    generation_mw += grid.gather(case.renewables.bus, schedule.renewable_mw)
    generation_mw += grid.gather(devices(case).buses, schedule.device_mw)

    v_set_pu = np.broadcast_to(np.clip(1.0, grid.v_min_pu, grid.v_max_pu)[:, None], load_mw.shape)
    has_set_point = np.zeros(load_mw.shape, dtype=bool)
    if schedule.v_set_pu is not None:
        has_set_point = ~np.isnan(schedule.v_set_pu)
        v_set_pu = np.where(has_set_point, schedule.v_set_pu, v_set_pu)
    is_reference = _references(grid, 2 * regulates + has_set_point)
    is_reference &= energised_buses(case, grid)[:, None]
    return Loading(
        generation_mw=generation_mw,
        load_mw=load_mw * served,
        load_mvar=load_mvar * served,
        fixed_mvar=np.where(regulates, 0, low_mvar),
        v_set_pu=np.where(regulates | is_reference, v_set_pu, np.nan),
        is_reference=is_reference,
    )


def _references(grid: Grid, fitness: np.ndarray) -> np.ndarray:
    """In each island and period, the first of the fittest buses in the grid's order."""
    chosen = np.zeros(fitness.shape, dtype=bool)
    for island in range(len(grid.references)):
        members = grid.reference_order[grid.island[grid.reference_order] == island]
        chosen[members[fitness[members].argmax(axis=0)], np.arange(fitness.shape[1])] = True
    return chosen
