"""Build pandapower nets that are electrically identical to a grid."""

import copy
import threading
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cases.formats.pandapower.tables import empty_net
from network.grid import Grid
from network.periods import ByPeriod

_ASSUMED_KV = 100.0  # per-unit results do not depend on it
_NO_LIMIT_MVA = 1e6
_latest = threading.local()


@dataclass(frozen=True)
class Loading(ByPeriod):
    """What each bus (row) does in each period (column)."""

    generation_mw: np.ndarray
    load_mw: np.ndarray
    load_mvar: np.ndarray
    fixed_mvar: np.ndarray  # reactive generation where the voltage is not regulated
    v_set_pu: np.ndarray  # NaN where the voltage is not regulated
    is_reference: np.ndarray  # one bus per energised island; it needs a set-point
    steps: np.ndarray | None = None  # of the grid's controls; None, as in DC, leaves them out


def is_transformer(grid: Grid) -> np.ndarray:
    kv = np.nan_to_num(grid.base_kv, nan=_ASSUMED_KV)
    found = (grid.tap != 1) | (grid.shift_rad != 0) | (kv[grid.from_bus] != kv[grid.to_bus])
    found[grid.controls.tap_branch] = True
    return found


def _settings(grid: Grid, loading: Loading) -> tuple[np.ndarray, ...]:
    """As `Grid.settings`."""
    if loading.steps is not None:
        return grid.settings(loading.steps)
    ones = np.ones(loading.load_mw.shape[1])
    return tuple(np.outer(fixed, ones) for fixed in (grid.tap, grid.shunt_mw, grid.shunt_mvar))


def transformer_charging_mvar(grid: Grid, loading: Loading) -> tuple[np.ndarray, np.ndarray]:
    """Injected at 1 pu at the from-end and the to-end. pandapower's transformers have none."""
    half_mvar = (grid.b_pu / 2 * grid.base_mva * (is_transformer(grid) & grid.in_service))[:, None]
    tap = _settings(grid, loading)[0]
    return half_mvar / tap**2, half_mvar * np.ones_like(tap)


def build_net(grid: Grid, loading: Loading) -> Any:
    """One net holding a separate copy of the grid for each period.

    A power flow's cost is mostly fixed overhead, so a day solves about as fast as an hour.
    Element k of period t has the index t * (count of that element per period) + k.
    """
    return _filled(copy.deepcopy(empty_net()), grid, loading)


def reused_net(grid: Grid, loading: Loading) -> Any:
    """Like `build_net`, but the next call changes it: even an empty net is slow to copy."""
    if not hasattr(_latest, "net"):
        _latest.net = copy.deepcopy(empty_net())
    return _filled(_latest.net, grid, loading)


@cache
def sample_rows() -> dict[str, dict[str, Any]]:
    """By table and column, one element as pandapower creates it, with its defaults and types.

    Repeating that row is far quicker than pandapower's own way to create many.
    """
    import pandapower as pp

    net = copy.deepcopy(empty_net())
    pp.create_buses(net, 2, vn_kv=1.0, min_vm_pu=0.0, max_vm_pu=2.0)
    pp.create_lines_from_parameters(net, [0], [1], *[1.0] * 5)  # 1 km long
    pp.create_transformers_from_parameters(net, [0], [1], *[1.0] * 5, pfe_kw=0.0, i0_percent=0.0)
    for create in (pp.create_loads, pp.create_sgens, pp.create_gens, pp.create_shunts):
        create(net, [0], 0.0)
    tables = "bus", "line", "trafo", "load", "sgen", "gen", "shunt"
    return {
        table: {name: cells.values[:1] for name, cells in net[table].items()} for table in tables
    }


def _set_table(net: Any, table: str, chosen: np.ndarray, **columns: np.ndarray) -> None:
    """Arrays have a row per element, and a column per period or one for all."""
    rows, periods = np.nonzero(chosen.T)[::-1]
    cells = {name: cell.repeat(len(rows)) for name, cell in sample_rows()[table].items()}
    for name, values in columns.items():
        cells[name][:] = values[rows] if values.ndim == 1 else values[rows, periods]
    net[table] = pd.DataFrame(cells, np.arange(len(rows)))


def _filled(net: Any, grid: Grid, loading: Loading) -> Any:
    kv, shape = np.nan_to_num(grid.base_kv, nan=_ASSUMED_KV), loading.load_mw.shape
    bus, always = np.arange(np.prod(shape)).reshape(shape, order="F"), np.ones(shape, dtype=bool)
    net.sn_mva = grid.base_mva
    band_pu = {"min_vm_pu": grid.v_min_pu, "max_vm_pu": np.minimum(grid.v_max_pu, 2)}
    _set_table(net, "bus", always, name=grid.buses.to_numpy(), vn_kv=kv, **band_pu)
    tap, shunt_mw, shunt_mvar = _settings(grid, loading)
    _set_branches(net, grid, kv, bus, tap)
    charging = transformer_charging_mvar(grid, loading)
    for ends, mvar in zip((grid.from_bus, grid.to_bus), charging, strict=True):
        np.add.at(shunt_mvar, ends, mvar)
    has_shunt = always & _has_shunt(grid)[:, None]
    _set_table(net, "shunt", has_shunt, bus=bus, vn_kv=kv, p_mw=shunt_mw, q_mvar=-shunt_mvar)

    has_load = (loading.load_mw != 0) | (loading.load_mvar != 0)
    _set_table(net, "load", has_load, bus=bus, p_mw=loading.load_mw, q_mvar=loading.load_mvar)
    # One `gen` per regulated bus, since pandapower lets only one machine hold a bus's voltage.
    p_mw, q_mvar, v_pu = loading.generation_mw, loading.fixed_mvar, loading.v_set_pu
    is_fixed = np.isnan(v_pu) & ((p_mw != 0) | (q_mvar != 0))
    _set_table(net, "sgen", is_fixed, bus=bus, p_mw=p_mw, q_mvar=q_mvar)
    _set_table(
        net, "gen", ~np.isnan(v_pu), bus=bus, p_mw=p_mw, vm_pu=v_pu, slack=loading.is_reference
    )
    return net


def _has_shunt(grid: Grid) -> np.ndarray:
    found = (grid.shunt_mw != 0) | (grid.shunt_mvar != 0)
    charged = is_transformer(grid) & (grid.b_pu != 0)
    found[np.r_[grid.from_bus[charged], grid.to_bus[charged], grid.controls.shunt_bus]] = True
    return found


def _set_branches(net: Any, grid: Grid, kv: np.ndarray, bus: np.ndarray, tap: np.ndarray) -> None:
    from_kv, to_kv = kv[grid.from_bus], kv[grid.to_bus]
    limit_mva = np.minimum(grid.limit_mva, _NO_LIMIT_MVA)
    ohm = from_kv**2 / grid.base_mva
    percent = 100 * limit_mva / grid.base_mva  # a transformer's impedance is on its own rating
    line_data = {
        "from_bus": bus[grid.from_bus],
        "to_bus": bus[grid.to_bus],
        "r_ohm_per_km": grid.r_pu * ohm,
        "x_ohm_per_km": grid.x_pu * ohm,
        "c_nf_per_km": grid.b_pu / ohm / (2 * np.pi * net.f_hz) * 1e9,
        "max_i_ka": limit_mva / from_kv / np.sqrt(3) / np.nan_to_num(grid.rated_pu, nan=1).max(0),
    }
    # The from-end is always pandapower's "hv" side, whatever its voltage: that is where the tap is.
    transformer_data = {
        "hv_bus": bus[grid.from_bus],
        "lv_bus": bus[grid.to_bus],
        "sn_mva": limit_mva,
        "vn_hv_kv": from_kv[:, None] * tap,
        "vn_lv_kv": to_kv,
        "vkr_percent": grid.r_pu * percent,
        "vk_percent": np.copysign(np.hypot(grid.r_pu, grid.x_pu), grid.x_pu) * percent,
        "shift_degree": np.degrees(grid.shift_rad),
    }
    shared = {"name": grid.branches.to_numpy(), "in_service": grid.in_service}
    transformer = np.broadcast_to(is_transformer(grid)[:, None], tap.shape)
    _set_table(net, "line", ~transformer, **line_data, **shared)
    _set_table(net, "trafo", transformer, **transformer_data, **shared)
