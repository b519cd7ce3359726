"""Every attribute of PyPSA 1.4's components, and what becomes of it."""

from fnmatch import fnmatchcase
from math import inf

from cases.formats.field_table import EVERY_KIND, FieldTable, harmless, read, refused, warned
from cases.schema import LARGEST_NUMBER

_RAMPS = "ramp_limit_up, ramp_limit_down"
_SWITCHING_RAMPS = "ramp_limit_start_up, ramp_limit_shut_down"
_COMMITMENT = (
    "start_up_cost, shut_down_cost, stand_by_cost, min_up_time, min_down_time, up_time_before, "
    "down_time_before, p_init"
)
_POWER = "active, p_nom, p_min_pu, p_max_pu, marginal_cost"
_BRANCH = (
    "active, bus0, bus1, type, r, x, g, b, s_nom, s_max_pu, num_parallel, v_ang_max, v_ang_min"
)
_STORE = [
    read("bus, carrier, standing_loss, marginal_cost_storage"),
    refused("p_set, p_dispatch_set, p_store_set", "a store's fixed power is not modelled", None),
    refused("marginal_cost_quadratic", "a store's quadratic cost is not modelled"),
    refused("sign", "a store's own sign is not modelled", 1),
]

FIELDS = FieldTable({
    "snapshots": [read("objective, stores, generators, weightings")],
    "buses": [
        read("v_nom, carrier, x, y, v_mag_pu_min, v_mag_pu_max, country"),
        harmless("unit, location, nom_min_*, nom_max_*"),
    ],
    "carriers": [
        read("co2_emissions"),  # and whatever else a global constraint names
        harmless("color, nice_name, max_growth, max_relative_growth"),
    ],
    "generators": [
        read(f"{_POWER}, bus, carrier, sign, p_set, marginal_cost_quadratic, efficiency"),
        read(f"committable, p_nom_mod, {_COMMITMENT}, {_RAMPS}, {_SWITCHING_RAMPS}"),
        read("e_sum_min, e_sum_max"),
        harmless("weight"),
    ],
    "loads": [read("active, bus, p_set, q_set, sign")],
    "storage_units": [
        read(f"{_POWER}, max_hours, efficiency_store, efficiency_dispatch, inflow, spill_cost"),
        read("state_of_charge_initial, state_of_charge_set, cyclic_state_of_charge"),
        *_STORE,
    ],
    "stores": [
        read("active, e_nom, e_min_pu, e_max_pu, e_initial, e_set, e_cyclic, marginal_cost"),
        *_STORE,
    ],
    "links": [
        read(f"{_POWER}, bus0, bus1, p_set, efficiency, {_SWITCHING_RAMPS}"),
        refused("committable", "the commitment of links is not modelled", False),
        refused("bus[2-9], bus[1-9][0-9]", "a third end is not modelled", None),
        refused(_RAMPS, "the ramp of a link is not modelled", (None, inf)),
        refused("marginal_cost_quadratic", "a link's quadratic cost is not modelled"),
        refused("delay", "a delay is not modelled"),
        # These count only with something that is refused.
        harmless(f"{_COMMITMENT}, efficiency[0-9]*, delay[0-9]*, cyclic_delay*"),
    ],
    "lines": [read(f"{_BRANCH}, length, carrier")],
    "transformers": [
        read(f"{_BRANCH}, model, tap_ratio, tap_side, tap_position"),
        read("phase_shift, phase_shift_min, phase_shift_max"),
    ],
    "shunt_impedances": [read("active, bus, g, b, sign")],
    "global_constraints": [
        read("type, carrier_attribute, sense, constant, investment_period"),
        harmless("bus"),
    ],
    "line_types": [
        read("f_nom, r_per_length, x_per_length, c_per_length"),
        harmless("i_nom, mounting, cross_section, references"),
    ],
    "transformer_types": [
        read("s_nom, vsc, vscr, pfe, i0, phase_shift, tap_side, tap_neutral, tap_step"),
        harmless("f_nom, v_nom_0, v_nom_1, tap_min, tap_max, references"),
    ],
    EVERY_KIND: [
        refused(
            "?_nom_extendable",
            "capacity expansion is not modelled; n.optimize.fix_optimal_capacities() fixes the "
            "capacities",
            False,
        ),
        refused("maintainable", "maintenance is not scheduled", False),
        warned("?_nom_set", "counts only where a capacity is extendable, so it is not used", None),
        harmless("name, type, carrier, length, terrain_factor"),
        # What only expansion, maintenance or PyPSA's own power flow reads.
        harmless("?_nom_min, ?_nom_max, ?_nom_mod, build_year, lifetime, *_per_period"),
        harmless("capital_cost, overnight_cost, fom_cost, discount_rate"),
        harmless("maintenance_duration, maintenance_pu, maintenance_events"),
        harmless("control, q_set, v_mag_pu_set"),
        # Results.
        harmless("[pqe], [pq][0-9]*, p_dispatch, p_store, state_of_charge, spill, *_opt, mu, mu_*"),
        harmless("status, start_up, shut_down, maintenance, maintenance_start, marginal_price"),
        harmless("[xrgb]_pu, [xr]_pu_eff, v_nom, v_ang, v_mag_pu, sub_network, generator"),
    ],
})  # fmt: skip

# An infinite end means that the attribute may say "no limit".
_RANGES = {
    (0, inf): f"?_nom, max_hours, v_mag_pu_max, v_ang_max, {_RAMPS}",
    (0, LARGEST_NUMBER): "start_up_cost, shut_down_cost, marginal_cost_quadratic, *_time, "
    f"*_time_before, p_nom_mod, s_max_pu, *_initial, e_m??_pu, {_SWITCHING_RAMPS}",
    (0, 1): "standing_loss, efficiency_store, efficiency_dispatch",
    (-inf, inf): "e_sum_min, e_sum_max, constant, v_ang_min, phase_shift_m??",
}


def range_of(attribute: str) -> tuple[float, float]:
    """The values that a case can hold."""
    for ends, names in _RANGES.items():
        if any(fnmatchcase(attribute, name) for name in names.split(", ")):
            return ends
    return -LARGEST_NUMBER, LARGEST_NUMBER
