"""Run pandapower's DC and AC power flows for every period."""

import builtins
import sys
import threading
import warnings
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from network.grid import Grid
from network.nets import Loading, is_transformer, reused_net, sample_rows, transformer_charging_mvar
from network.periods import ByPeriod

_BUSES_PER_NET = 10_000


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
    """Do the slow import for AC flows, and make a first net; if `beside`, on another thread.

    A study's workers fill the cores, so a second thread would only add the risk of a race.
    """
    if not beside:
        sample_rows()
    elif "pandapower" not in sys.modules:
        threading.Thread(target=sample_rows).start()


def power_flow(grid: Grid, loading: Loading, ac: bool, batch: int | None = None) -> Flow:
    """In AC, `batch` periods go into one net."""
    if not ac:
        return _dc_flow(grid, loading)
    size = batch or max(1, _BUSES_PER_NET // len(grid.buses))
    starts = range(0, loading.load_mw.shape[1], size)
    return Flow.joined([_run(grid, loading.periods(slice(at, at + size))) for at in starts])


@cache
def _from_pypower(name: str) -> Any:
    """A module of `pandapower.pypower`, without the seconds that the whole package takes."""

    def import_alone(wanted: str, *rest: Any, **more: Any) -> Any:
        package, _, part = wanted.rpartition(".")
        is_sibling = package == "pandapower.pypower"
        return _from_pypower(part) if is_sibling else __import__(wanted, *rest, **more)

    whole = find_spec("pandapower")
    assert whole and whole.origin
    spec = spec_from_file_location(name, Path(whole.origin).with_name("pypower") / f"{name}.py")
    assert spec and spec.loader
    module = module_from_spec(spec)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_alone}
    spec.loader.exec_module(module)
    return module


def _dc_flow(grid: Grid, loading: Loading) -> Flow:
    """On the matrices of pandapower's `rundcpp`, with one factorisation for all periods."""
    is_reference, at = loading.is_reference[:, 0], _from_pypower("idx_brch")
    is_live = np.isin(grid.island, grid.island[is_reference])
    branch = np.zeros((len(grid.branches), at.branch_cols))
    branch[:, [at.F_BUS, at.T_BUS, at.BR_X, at.TAP, at.SHIFT, at.BR_STATUS]] = np.column_stack(
        [
            *(grid.from_bus, grid.to_bus, grid.x_pu, grid.tap, np.degrees(grid.shift_rad)),
            grid.in_service & is_live[grid.from_bus],
        ]
    )
    by_bus, by_branch, bus_shift, branch_shift, *_ = _from_pypower("makeBdc").makeBdc(
        np.arange(len(grid.buses))[:, None], branch
    )
    net_pu = (loading.generation_mw - loading.load_mw - grid.dc_shunt_mw[:, None]) / grid.base_mva
    net_pu -= bus_shift[:, None]
    angle, free = np.zeros(net_pu.shape), np.flatnonzero(is_live & ~is_reference)
    if len(free):
        angle[free] = splu(by_bus.tocsr()[free][:, free].tocsc()).solve(net_pu[free])
    mw = grid.base_mva * (by_branch @ angle + branch_shift[:, None])
    unscheduled_mw = grid.base_mva * (by_bus @ angle - net_pu) * is_reference[:, None]
    angle[~is_live] = np.nan
    of_buses = np.full(angle.shape, np.nan), np.degrees(angle), unscheduled_mw, 0 * net_pu
    return Flow(np.ones(angle.shape[1], dtype=bool), *of_buses, mw, 0 * mw, -mw, 0 * mw)


def _run(grid: Grid, loading: Loading) -> Flow:
    import pandapower as pp

    periods = loading.load_mw.shape[1]
    net = reused_net(grid, loading)
    try:
        with warnings.catch_warnings(action="ignore"):  # a diverging flow warns of overflow
            # numba would cost more to compile than it saves here.
            pp.runpp(net, numba=False, trafo_model="pi", max_iteration=25, tolerance_mva=1e-7)
    except pp.LoadflowNotConverged:
        if periods > 1:
            return power_flow(grid, loading, True, (periods + 1) // 2)
        buses, branches = (np.full((len(rows), 1), np.nan) for rows in (grid.buses, grid.branches))
        return Flow(np.array([False]), *[buses] * 4, *[branches] * 4)
    return _read_results(net, grid, loading)


def _read_results(net: Any, grid: Grid, loading: Loading) -> Flow:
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
    squared = np.nan_to_num(v_pu) ** 2
    from_charging, to_charging = transformer_charging_mvar(grid, loading)
    nothing = np.zeros_like(v_pu)
    return Flow(
        converged=np.ones(periods, dtype=bool),
        v_pu=v_pu,
        angle_deg=by_period(net.res_bus.va_degree),
        unscheduled_mw=at_generators(net.res_gen.p_mw - net.gen.p_mw, nothing),
        generation_mvar=at_generators(net.res_gen.q_mvar, loading.fixed_mvar),
        from_mw=branch_result("p_from_mw", "p_hv_mw"),
        from_mvar=branch_result("q_from_mvar", "q_hv_mvar")
        - from_charging * squared[grid.from_bus],
        to_mw=branch_result("p_to_mw", "p_lv_mw"),
        to_mvar=branch_result("q_to_mvar", "q_lv_mvar") - to_charging * squared[grid.to_bus],
    )
