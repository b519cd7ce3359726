"""Build pandapower nets that are electrically identical to a grid."""

import copy
import pickle
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.formats.pandapower.tables import empty_net
from network.grid import Grid

_ASSUMED_KV = 100.0  # per-unit results do not depend on it
_NO_LIMIT_MVA = 1e6
_BUILT_FROM = ("base_mva", "base_kv", "from_bus", "to_bus", "r_pu", "x_pu", "b_pu", "shift_rad")
_latest = threading.local()


@dataclass(frozen=True)
class Loading:
    """What each bus (row) does in each period (column)."""

    generation_mw: np.ndarray
    load_mw: np.ndarray
    load_mvar: np.ndarray
    fixed_mvar: np.ndarray  # reactive generation where the voltage is not regulated
    v_set_pu: np.ndarray  # NaN where the voltage is not regulated
    is_reference: np.ndarray  # one bus per energised island; it needs a set-point
    steps: np.ndarray | None = None  # of the grid's controls; None, as in DC, leaves them out

    def periods(self, which: slice | np.ndarray) -> "Loading":
        parts = {name: part for name, part in vars(self).items() if part is not None}
        return Loading(**{name: part[:, which] for name, part in parts.items()})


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
    net = _bare_net(grid, loading.load_mw.shape[1])
    _set_switches(net, grid, loading)
    _add_injections(net, loading)
    return net


def reused_net(grid: Grid, loading: Loading) -> Any:
    """Like `build_net`, but only for flows, and the next call changes it: building is slow."""
    import pandapower as pp

    copies = loading.load_mw.shape[1]
    parts = [getattr(grid, name) for name in _BUILT_FROM]
    parts += [is_transformer(grid), _has_shunt(grid)]
    key = pickle.dumps([copies, *(np.asarray(part).tolist() for part in parts)])
    if getattr(_latest, "key", None) != key:
        net = _bare_net(grid, copies)
        for create in (pp.create_loads, pp.create_sgens):
            create(net, net.bus.index, p_mw=0.0)
        _latest.key, _latest.net = key, net
    net, regulated = _latest.net, ~np.isnan(loading.v_set_pu.ravel("F"))
    _set_switches(net, grid, loading)
    net.load["p_mw"], net.load["q_mvar"] = loading.load_mw.ravel("F"), loading.load_mvar.ravel("F")
    net.sgen["p_mw"] = np.where(regulated, 0.0, loading.generation_mw.ravel("F"))
    net.sgen["q_mvar"] = np.where(regulated, 0.0, loading.fixed_mvar.ravel("F"))
    if not np.array_equal(net.gen.bus, at := np.flatnonzero(regulated)):
        net.gen = empty_net().gen.copy()
        pp.create_gens(net, at, p_mw=0.0)
    net.gen["p_mw"] = loading.generation_mw.ravel("F")[at]
    net.gen["vm_pu"] = loading.v_set_pu.ravel("F")[at]
    net.gen["slack"] = loading.is_reference.ravel("F")[at]
    return net


def _bare_net(grid: Grid, copies: int) -> Any:
    """One net holding a separate copy of the grid for each period.

    A power flow's cost is mostly fixed overhead, so a day solves about as fast as an hour.
    Element k of period t has the index t * (count of that element per period) + k.
    """
    import pandapower as pp

    kv = np.nan_to_num(grid.base_kv, nan=_ASSUMED_KV)
    net = copy.deepcopy(empty_net())
    net.sn_mva = grid.base_mva
    pp.create_buses(
        net,
        len(kv) * copies,
        vn_kv=np.tile(kv, copies),
        name=np.tile(grid.buses, copies),
        min_vm_pu=np.tile(grid.v_min_pu, copies),
        max_vm_pu=np.tile(np.minimum(grid.v_max_pu, 2), copies),
    )
    _add_branches(net, grid, kv, copies)
    if len(at := np.flatnonzero(np.tile(_has_shunt(grid), copies))):
        pp.create_shunts(net, at, q_mvar=0.0, p_mw=0.0)
    return net


def _has_shunt(grid: Grid) -> np.ndarray:
    found = (grid.shunt_mw != 0) | (grid.shunt_mvar != 0)
    charged = is_transformer(grid) & (grid.b_pu != 0)
    found[np.r_[grid.from_bus[charged], grid.to_bus[charged], grid.controls.shunt_bus]] = True
    return found


def _set_switches(net: Any, grid: Grid, loading: Loading) -> None:
    """What may differ between two flows on one net: outages, taps and shunts."""
    transformer, copies = is_transformer(grid), loading.load_mw.shape[1]
    tap, shunt_mw, shunt_mvar = _settings(grid, loading)
    charging = transformer_charging_mvar(grid, loading)
    for ends, mvar in zip((grid.from_bus, grid.to_bus), charging, strict=True):
        np.add.at(shunt_mvar, ends, mvar)
    at = net.shunt.bus.to_numpy()
    net.shunt["p_mw"], net.shunt["q_mvar"] = shunt_mw.ravel("F")[at], -shunt_mvar.ravel("F")[at]
    from_kv = np.nan_to_num(grid.base_kv, nan=_ASSUMED_KV)[grid.from_bus, None]
    net.trafo["vn_hv_kv"] = (from_kv * tap)[transformer].ravel("F")
    net.line["in_service"] = np.tile(grid.in_service[~transformer], copies)
    net.trafo["in_service"] = np.tile(grid.in_service[transformer], copies)


def _add_branches(net: Any, grid: Grid, kv: np.ndarray, copies: int) -> None:
    import pandapower as pp

    first_bus = np.arange(copies)[:, None] * len(kv)
    from_kv, to_kv = kv[grid.from_bus], kv[grid.to_bus]
    limit_mva = np.minimum(grid.limit_mva, _NO_LIMIT_MVA)
    ohm = from_kv**2 / grid.base_mva
    percent = 100 * limit_mva / grid.base_mva  # a transformer's impedance is on its own rating
    line_data = {
        "length_km": np.ones_like(ohm),
        "r_ohm_per_km": grid.r_pu * ohm,
        "x_ohm_per_km": grid.x_pu * ohm,
        "c_nf_per_km": grid.b_pu / ohm / (2 * np.pi * net.f_hz) * 1e9,
        "max_i_ka": limit_mva / from_kv / np.sqrt(3) / np.nan_to_num(grid.rated_pu, nan=1).max(0),
    }
    # The from-end is always pandapower's "hv" side, whatever its voltage: that is where the tap is.
    transformer_data = {
        "sn_mva": limit_mva,
        "vn_hv_kv": from_kv * grid.tap,
        "vn_lv_kv": to_kv,
        "vkr_percent": grid.r_pu * percent,
        "vk_percent": np.copysign(np.hypot(grid.r_pu, grid.x_pu), grid.x_pu) * percent,
        "pfe_kw": np.zeros_like(ohm),
        "i0_percent": np.zeros_like(ohm),
        "shift_degree": np.degrees(grid.shift_rad),
    }
    shared = {"name": grid.branches.to_numpy(), "in_service": grid.in_service}
    for create, chosen, data in (
        (pp.create_lines_from_parameters, ~is_transformer(grid), line_data),
        (pp.create_transformers_from_parameters, is_transformer(grid), transformer_data),
    ):
        if chosen.any():
            create(
                net,
                (first_bus + grid.from_bus[chosen]).ravel(),
                (first_bus + grid.to_bus[chosen]).ravel(),
                **{name: np.tile(data[chosen], copies) for name, data in (data | shared).items()},
            )


def _add_injections(net: Any, loading: Loading) -> None:
    """One `gen` per regulated bus, since pandapower lets only one machine hold a bus's voltage."""
    import pandapower as pp

    load_mw, load_mvar = loading.load_mw.ravel("F"), loading.load_mvar.ravel("F")
    p_mw, q_mvar = loading.generation_mw.ravel("F"), loading.fixed_mvar.ravel("F")
    v_set_pu, is_reference = loading.v_set_pu.ravel("F"), loading.is_reference.ravel("F")
    regulated = ~np.isnan(v_set_pu)
    if len(at := np.flatnonzero((load_mw != 0) | (load_mvar != 0))):
        pp.create_loads(net, at, p_mw=load_mw[at], q_mvar=load_mvar[at])
    if len(at := np.flatnonzero(~regulated & ((p_mw != 0) | (q_mvar != 0)))):
        pp.create_sgens(net, at, p_mw=p_mw[at], q_mvar=q_mvar[at])
    at = np.flatnonzero(regulated)
    pp.create_gens(net, at, p_mw=p_mw[at], vm_pu=v_set_pu[at], slack=is_reference[at])
