"""What becomes of each key of an Egret file."""

from cases.formats.field_table import EVERY_KIND, FieldTable, harmless, read, refused, warned

_NO_AC = "voltage and reactive data are not read, which matters only on the AC grid"
_REQUIREMENTS = read(
    """regulation_up_requirement, regulation_down_requirement, spinning_reserve_requirement,
    non_spinning_reserve_requirement, supplemental_reserve_requirement,
    flexible_ramp_up_requirement, flexible_ramp_down_requirement"""
)
_RESERVE_RESULTS = harmless("*reserve_price, *_up_price, *_down_price, *_shortfall")
_PLANT = [read("generator_type, bus, fuel, p_min, p_max, p_cost"), warned("q_min, q_max", _NO_AC)]

FIELDS = FieldTable({
    "": [read("system, elements")],
    "system": [
        read("""name, time_keys, time_period_length_minutes, baseMVA, reference_bus,
            load_mismatch_cost, reserve_requirement, reserve_shortfall_cost,
            reserve_ramping_constraints, regulation_penalty_price, spinning_reserve_penalty_price,
            non_spinning_reserve_penalty_price, supplemental_reserve_penalty_price,
            flexible_ramp_penalty_price"""),
        _REQUIREMENTS,
        _RESERVE_RESULTS,
        harmless("reference_bus_angle, total_cost, p_price, q_load_mismatch_cost"),
        warned(
            """transmission_flow_violation_cost, contingency_flow_violation_cost,
            interface_flow_violation_cost""",
            "is not read, so a limit is firm unless it has a violation_penalty",
            default=None,
        ),
    ],
    "elements": [
        read("""bus, shunt, load, generator, storage, branch, dc_branch, contingency, interface,
            security_constraint, fuel_supply, area, zone"""),
    ],
    "area": [_REQUIREMENTS, _RESERVE_RESULTS],
    "zone": [_REQUIREMENTS, _RESERVE_RESULTS],
    "bus": [read("base_kv"), warned("v_min, v_max", _NO_AC), harmless("matpower_bustype")],
    "shunt": [read("bus, gs, bs"), harmless("shunt_type")],
    "load": [
        read("bus, p_load, p_price"),
        warned("q_load", _NO_AC),
        harmless("p_load_shed, payment_revenue"),
    ],
    "thermal generator": [
        read("""generator_type, bus, area, zone, p_min, p_max, min_up_time, min_down_time,
            initial_status, initial_p_output, future_status, fixed_commitment, fast_start,
            ramp_up_60min, ramp_down_60min, startup_capacity, shutdown_capacity, startup_curve,
            shutdown_curve, p_cost, startup_cost, shutdown_cost, non_fuel_no_load_cost,
            non_fuel_startup_cost, p_fuel, startup_fuel, fuel, fuel_cost, fuel_supply"""),
        read("""agc_capable, ramp_agc, p_min_agc, p_max_agc, agc_marginal_cost, agc_fixed_cost,
            fixed_regulation, spinning_capacity, spinning_cost, non_spinning_capacity,
            non_spinning_cost, supplemental_start, supplemental_non_spinning_capacity,
            supplemental_spinning_capacity, supplemental_cost"""),
        refused("aux_fuel_capable", "a second fuel (dual fuel) is not modelled"),
        refused("initial_p_min", "a minimum output before period 1 is not modelled"),
        refused("initial_shutdown_capacity", "a shut-down limit before period 1 is not modelled"),
        warned("must_run", "is not read, here or in Egret; fixed_commitment keeps a unit on"),
        warned("q_min, q_max", _NO_AC),
        harmless("aux_*, quickstart_capable, initial_q_output, ramp_q"),
        harmless("""commitment, commitment_cost, headroom, rg, reg_provider, regulation_provider,
            *_supplied"""),
    ],
    "renewable generator": [*_PLANT, harmless("ramp_q")],
    "virtual generator": _PLANT,
    "curve": [read("values, cost_curve_type, fuel_curve_type"), harmless("data_type")],
    "storage": [
        read("""bus, energy_capacity, initial_state_of_charge, minimum_state_of_charge,
            end_state_of_charge, retention_rate_60min, max_charge_rate, min_charge_rate,
            max_discharge_rate, min_discharge_rate, charge_cost, discharge_cost, charge_efficiency,
            discharge_efficiency, discharge_efficienty, ramp_up_input_60min, ramp_down_input_60min,
            ramp_up_output_60min, ramp_down_output_60min"""),
        harmless("initial_charge_rate, initial_discharge_rate"),  # since no ramp can bind
        harmless("p_charge, p_discharge, state_of_charge, operational_cost"),
    ],
    "branch": [
        read("""from_bus, to_bus, resistance, reactance, charging_susceptance, rating_long_term,
            rating_emergency, transformer_tap_ratio, transformer_phase_shift, planned_outage,
            violation_penalty"""),
        # Egret's flows by PTDF know no limits on angles.
        harmless("branch_type, rating_short_term, angle_diff_min, angle_diff_max"),
    ],
    "dc_branch": [
        read("from_bus, to_bus, rating_long_term, planned_outage"),
        harmless("rating_short_term, rating_emergency"),
    ],
    "contingency": [read("branch_contingency"), harmless("monitored_branches")],
    "interface": [read("lines, line_orientation, minimum_limit, maximum_limit, violation_penalty")],
    "security_constraint": [
        read("security_constraint_type, coefs, lower_bound, upper_bound, violation_penalty"),
    ],
    "fuel_supply": [read("fuel_supply_type, fuel_available")],
    "out of service": [harmless("*")],
    EVERY_KIND: [
        read("in_service"),
        harmless("id, fuel, unit_type, area, zone, owner, failure_rate, mbase, lazy"),
        harmless("""vm, va, vg, pg, qg, pl, pf, pt, qf, qt, lmp, pf_violation, p_balance_violation,
            production_cost, fuel_consumed"""),
    ],
})  # fmt: skip
