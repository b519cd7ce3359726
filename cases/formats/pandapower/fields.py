"""The tables and columns of a pandapower net that are understood. Any other is named."""

import re
from typing import Any

import pandas as pd

from cases.errors import refuse
from cases.formats.builder import Builder
from cases.validate.structure import listed

_LIMITS = "controllable min_p_mw max_p_mw min_q_mvar max_q_mvar"
_CURVE = "reactive_capability_curve id_q_capability_characteristic curve_style"
_TAPS = (
    "tap2?_(side|neutral|min|max|step_percent|step_degree|pos|changer_type) tap_dependency_table "
    "id_characteristic_table tap_dependent_impedance vkr?_(.v_)?percent_characteristic"
)
_TRANSFORMER = (
    f"[hml]v_bus vn_.v_kv pfe_kw i0_percent max_loading_percent controllable oltc {_TAPS}"
)
# Patterns for the columns that are read, here or by pandapower's converter.
_READ = {
    "bus": "vn_kv min_vm_pu max_vm_pu",
    "load": f"bus p_mw q_mvar scaling const_.*percent {_LIMITS}",
    "sgen": f"bus p_mw q_mvar scaling {_LIMITS} {_CURVE}",
    "gen": f"bus p_mw vm_pu scaling slack min_vm_pu max_vm_pu {_LIMITS} {_CURVE}",
    "ext_grid": f"bus vm_pu va_degree {_LIMITS}",
    "storage": f"bus p_mw q_mvar scaling soc_percent min_e_mwh max_e_mwh {_LIMITS}",
    "motor": "bus pn_mech_mw loading_percent cos_phi efficiency_percent scaling",
    "shunt": "bus p_mw q_mvar vn_kv step max_step step_dependency_table id_characteristic_table "
    "controllable",
    "controller": ".*",
    "ward": "bus [pq][sz]_(mw|mvar)",
    "switch": "bus element et closed z_ohm",
    "line": "(from|to)_bus length_km [rx]_ohm_per_km c_nf_per_km g_us_per_km max_i_ka df parallel "
    "max_loading_percent",
    "trafo": f"{_TRANSFORMER} vkr?_percent shift_degree parallel df leakage_.*_ratio_hv",
    "trafo3w": f"{_TRANSFORMER} sn_.v_mva vkr?_.v_percent shift_.v_degree tap_at_star_point "
    "loss_side",
    "impedance": "(from|to)_bus [rx](ft|tf)_pu [gb][ft]_pu",
    "dcline": "(from|to)_bus p_mw loss_percent loss_mw vm_(from|to)_pu max_p_mw m.._q_.*_mvar",
    "poly_cost": "element et c[pq][012]_eur.*",
    "pwl_cost": "element et power_type points",
    "q_capability_curve_table": ".*",
    "trafo_characteristic_table": ".*",
    "shunt_characteristic_table": ".*",
}
# Labels, and data for short circuits, unbalanced flows or options that an optimal flow leaves off.
_NO_EFFECT = (
    "name in_service type std_type zone geo coords sn_mva slack_weight current_source k rx kappa "
    ".*_sc_.* rx_m(in|ax) .*0.*_(km|percent|pu|max|min|rx|partial) vn_kv xdss_pu rdss_ohm cos_phi "
    "cos_phi_n efficiency_n_percent lrc_pu pg_percent power_station_.* generator_type max_ik_ka "
    "in_ka endtemp_degree alpha temperature_degree_celsius pt_percent xn_ohm vector_group "
    "redispatch_.* voltLvl"
)
_NO_EFFECT_TABLES = "res_.* _.* .*_geodata measurement group .*characteristic loadcases substation"
_REFUSED = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "xward")
_UNBALANCED = ("asymmetric_load", "asymmetric_sgen")
_NUMERICAL_OPTIONS = "tolerance_mva max_iteration init.* numba algorithm lightsim2grid"


def _is_among(name: object, patterns: str) -> bool:
    return bool(re.fullmatch(patterns.replace(" ", "|"), str(name)))


def name_what_is_not_read(net: Any, built: Builder) -> None:
    """Warns of all that could change pandapower's own result. Refuses what shapes the grid."""
    for name, table in net.items():
        if not isinstance(table, pd.DataFrame) or _is_among(name, _NO_EFFECT_TABLES):
            continue
        if "in_service" in table:
            table = table[table.in_service.fillna(True).astype(bool)]
        if table.empty:
            continue
        if name in _REFUSED:
            raise refuse(built.source, f"the elements in net.{name} are not modelled")
        if name in _UNBALANCED:
            built.warn(f"net.{name} counts with its three phases' sum, as in runpp but not runopp")
        elif name not in _READ:
            built.warn(f"net.{name} is not modelled")
        elif unknown := [
            column
            for column in table
            if not _is_among(column, f"{_READ[name]} {_NO_EFFECT}") and _holds_data(table[column])
        ]:
            built.warn(f"in net.{name}, these columns are not modelled: {listed(unknown)}")
    if net.load[net.load.in_service].filter(like="const_").fillna(0).to_numpy().any():
        built.warn("voltage-dependent loads (const_z and const_i) are taken as constant power")
    options = net.get("user_pf_options") or {}
    if unused := [option for option in options if not _is_among(option, _NUMERICAL_OPTIONS)]:
        built.warn(f"net.user_pf_options is not applied: {listed(unused)}")


def _holds_data(column: pd.Series) -> bool:
    """Numbers or flags that are set. Text is a label."""
    return any(pd.api.types.is_number(cell) and cell for cell in column.dropna().tolist())
