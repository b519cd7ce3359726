"""The tables, columns and options of a pandapower net, and what becomes of each."""

from typing import Any

import pandas as pd

from cases.formats.builder import Builder
from cases.formats.field_table import EVERY_KIND, FieldTable, harmless, read, refused, warned

_LIMITS = "controllable, min_p_mw, max_p_mw, min_q_mvar, max_q_mvar"
_CURVE = "reactive_capability_curve, id_q_capability_characteristic, curve_style"
_TAP = "side, neutral, min, max, step_percent, step_degree, pos, changer_type"
_TRANSFORMER = [
    read("?v_bus, vn_?v_kv, pfe_kw, i0_percent, max_loading_percent, controllable, oltc"),
    *(read(f"tap_{name}, tap2_{name}") for name in _TAP.split(", ")),
    read("tap_dependency_table, id_characteristic_table, tap_dependent_impedance"),
    read("vk*_percent_characteristic"),
]
# A column is read here or by pandapower's converter.
_COLUMNS = {
    "bus": [read("vn_kv, min_vm_pu, max_vm_pu, geo")],
    "load": [
        read(f"bus, p_mw, q_mvar, scaling, {_LIMITS}"),
        warned("const_*percent", "voltage-dependent loads are taken as constant power"),
    ],
    "sgen": [read(f"bus, p_mw, q_mvar, scaling, {_LIMITS}, {_CURVE}")],
    "gen": [read(f"bus, p_mw, vm_pu, scaling, slack, min_vm_pu, max_vm_pu, {_LIMITS}, {_CURVE}")],
    "ext_grid": [read(f"bus, vm_pu, va_degree, {_LIMITS}")],
    "storage": [read(f"bus, p_mw, q_mvar, scaling, soc_percent, min_e_mwh, max_e_mwh, {_LIMITS}")],
    "motor": [read("bus, pn_mech_mw, loading_percent, cos_phi, efficiency_percent, scaling")],
    "shunt": [
        read("bus, p_mw, q_mvar, vn_kv, step, max_step, controllable"),
        read("step_dependency_table, id_characteristic_table"),
    ],
    "ward": [read("bus, p[sz]_mw, q[sz]_mvar")],
    "switch": [read("bus, element, et, closed, z_ohm")],
    "line": [
        read("from_bus, to_bus, length_km, [rx]_ohm_per_km, c_nf_per_km, g_us_per_km"),
        read("max_i_ka, df, parallel, max_loading_percent"),
    ],
    "trafo": [
        *_TRANSFORMER,
        read("sn_mva, vk_percent, vkr_percent, shift_degree, parallel, df, leakage_*_ratio_hv"),
    ],
    "trafo3w": [
        *_TRANSFORMER,
        read("sn_?v_mva, vk_?v_percent, vkr_?v_percent, shift_?v_degree"),
        read("tap_at_star_point, loss_side"),
    ],
    "impedance": [read("from_bus, to_bus, sn_mva, [rx]ft_pu, [rx]tf_pu, [gb][ft]_pu")],
    "dcline": [
        read("from_bus, to_bus, p_mw, loss_percent, loss_mw, max_p_mw, m??_q_*_mvar"),
        harmless("vm_from_pu, vm_to_pu"),  # set-points of a power flow
    ],
    "poly_cost": [read("element, et, c[pq][012]_eur*")],
    "pwl_cost": [read("element, et, power_type, points")],
    "controller": [read("*")],
    "q_capability_curve_table": [read("*")],
    "trafo_characteristic_table": [read("*")],
    "shunt_characteristic_table": [read("*")],
}
FIELDS = FieldTable({
    "net": [
        *(read(f"net.{table}") for table in _COLUMNS),
        refused("net.svc, net.tcsc, net.ssc, net.line_dc, net.xward"),
        refused("net.vsc, net.vsc_stacked, net.vsc_bipolar"),
        warned("net.asymmetric_*", "counts with its three phases' sum, as in runpp but not runopp"),
        harmless("net.res_*, net._*, net.*_geodata, net.*characteristic"),
        harmless("net.measurement, net.group, net.loadcases, net.substation"),
    ],
    "user_pf_options": [
        harmless("tolerance_mva, max_iteration, init*, numba, algorithm, lightsim2grid"),
        warned("*", "is not applied", None),
    ],
    **_COLUMNS,
    EVERY_KIND: [
        read("name, in_service"),
        harmless("type, std_type, zone, geo, coords, voltLvl, vector_group"),
        # For short circuits and unbalanced flows.
        harmless("sn_mva, vn_kv, current_source, k, rx, rx_min, rx_max, kappa, *_sc_*, xn_ohm"),
        harmless("*0*_km, *0*_percent, *0*_pu, *0*_max, *0*_min, *0*_rx, *0*_partial"),
        harmless("xdss_pu, rdss_ohm, cos_phi, cos_phi_n, efficiency_n_percent, lrc_pu, pg_percent"),
        harmless("power_station_*, generator_type, max_ik_ka, in_ka, endtemp_degree, pt_percent"),
        # For options that an optimal power flow leaves off.
        harmless("slack_weight, alpha, temperature_degree_celsius, redispatch_*"),
    ],
})  # fmt: skip


def check_fields(net: Any, built: Builder) -> None:
    """Warns of all that could change pandapower's own result. Refuses what shapes the grid."""
    source, findings = built.source, built.findings
    for name, table in net.items():
        if not isinstance(table, pd.DataFrame):
            continue
        if "in_service" in table:
            table = table[table.in_service.fillna(True).astype(bool)]
        FIELDS.check("net", {f"net.{name}": {"": len(table) or None}}, source, findings)
        if name in _COLUMNS:
            columns = {column: _set_numbers(cells) for column, cells in table.items()}
            FIELDS.check(name, columns, f"{source} (net.{name})", findings)
    options = {key: {"": value} for key, value in (net.get("user_pf_options") or {}).items()}
    FIELDS.check("user_pf_options", options, f"{source} (net.user_pf_options)", findings)
    findings.raise_if_any()


def _set_numbers(column: pd.Series) -> dict[Any, Any]:
    """The numbers and flags that are set. Text is a label."""
    return {k: cell for k, cell in column.items() if pd.api.types.is_number(cell) and cell}
