"""Run pandapower's DC and AC power flows for every period."""

import logging
import sys
import threading
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from network.grid import Grid
from network.nets import Loading, is_transformer, reused_net, sample_rows, transformer_charging_mvar
from network.periods import ByPeriod

_BUSES_PER_NET = 10_000

# numba costs more to compile than it saves here, and `rundcpp` has no way to decline it.
logging.getLogger("pandapower.auxiliary").addFilter(lambda record: "numba" not in str(record.msg))


@dataclass(frozen=True)
class Flow(ByPeriod):
    """One column per period. A period that did not converge is NaN, as is a dead bus's voltage."""

    converged: np.ndarray
    v_pu: np.ndarray
    angle_deg: np.ndarray
    unscheduled_mw: np.ndarray  # what a reference bus generates beyond its schedule
    generation_mvar: np.ndarray
    from_mw: np.ndarray  # into the branch at each end
    from_mvar: np.ndarray
    to_mw: np.ndarray
    to_mvar: np.ndarray

    @property
    def complex_pu(self) -> np.ndarray:
        return self.v_pu * np.exp(1j * np.radians(self.angle_deg))

    @property
    def end_mva(self) -> np.ndarray:
        return np.hypot([self.from_mw, self.to_mw], [self.from_mvar, self.to_mvar])

    def loads_mva(self, grid: Grid, ac: bool) -> np.ndarray:
        """What each limit holds against, at the more loaded end."""
        return (grid.loads_mva(self.end_mva, self.v_pu) if ac else self.end_mva).max(axis=0)


def preload(beside: bool = True) -> None:
    """Do pandapower's slow import, and make its first net; if `beside`, on another thread.

    A study's workers fill the cores, so a second thread would only add the risk of a race.
    """
    if not beside:
        sample_rows()
    elif "pandapower" not in sys.modules:
        threading.Thread(target=sample_rows).start()


def power_flow(grid: Grid, loading: Loading, ac: bool, batch: int | None = None) -> Flow:
    """`batch` periods go into one net."""
    size = batch or max(1, _BUSES_PER_NET // len(grid.buses))
    starts = range(0, loading.load_mw.shape[1], size)
    return Flow.joined([_run(grid, loading.periods(slice(at, at + size)), ac) for at in starts])


def _run(grid: Grid, loading: Loading, ac: bool) -> Flow:
    import pandapower as pp

    periods = loading.load_mw.shape[1]
    grid = grid if ac else replace(grid, shunt_mw=grid.dc_shunt_mw)
    net = reused_net(grid, loading)
    try:
        with warnings.catch_warnings(action="ignore"):  # a diverging flow warns of overflow
            if ac:
                pp.runpp(net, numba=False, trafo_model="pi", max_iteration=25, tolerance_mva=1e-7)
            else:
                pp.rundcpp(net, trafo_model="pi")
    except pp.LoadflowNotConverged:
        if periods > 1:
            return power_flow(grid, loading, ac, (periods + 1) // 2)
        buses, branches = (np.full((len(rows), 1), np.nan) for rows in (grid.buses, grid.branches))
        return Flow(np.array([False]), *[buses] * 4, *[branches] * 4)
    return _read_results(net, grid, loading, ac)


def _read_results(net: Any, grid: Grid, loading: Loading, ac: bool) -> Flow:
    periods = loading.load_mw.shape[1]
    transformer = is_transformer(grid)

    def by_period(values: Any) -> np.ndarray:
        return np.asarray(values, dtype=float).reshape(periods, -1).T

    def branch_result(of_line: str, of_transformer: str) -> np.ndarray:
        values = np.zeros((len(transformer), periods))
        values[~transformer] = by_period(net.res_line[of_line])
        values[transformer] = by_period(net.res_trafo[of_transformer])
        return np.nan_to_num(values)

    def at_generators(values: Any, elsewhere: np.ndarray) -> np.ndarray:
        flat = elsewhere.astype(float).flatten("F")
        flat[net.gen.bus] = values
        return by_period(flat)

    v_pu = by_period(net.res_bus.vm_pu)
    squared = np.nan_to_num(v_pu) ** 2 * ac
    from_charging, to_charging = transformer_charging_mvar(grid, loading)
    nothing = np.zeros_like(v_pu)
    return Flow(
        converged=np.ones(periods, dtype=bool),
        v_pu=v_pu,
        angle_deg=by_period(net.res_bus.va_degree),
        unscheduled_mw=at_generators(net.res_gen.p_mw - net.gen.p_mw, nothing),
        generation_mvar=at_generators(net.res_gen.q_mvar, loading.fixed_mvar) if ac else nothing,
        from_mw=branch_result("p_from_mw", "p_hv_mw"),
        from_mvar=branch_result("q_from_mvar", "q_hv_mvar")
        - from_charging * squared[grid.from_bus],
        to_mw=branch_result("p_to_mw", "p_lv_mw"),
        to_mvar=branch_result("q_to_mvar", "q_lv_mvar") - to_charging * squared[grid.to_bus],
    )
