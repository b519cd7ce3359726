"""Rules that span cells, rows or tables."""

from collections.abc import Callable, Mapping
from functools import partial

from cases.schema.fields import TABLES
from cases.validate import costs, dispatch, equipment, operating, reserves
from cases.validate.draft import Draft
from cases.validate.plausibility import DOUBTS
from cases.validate.structure import check_structure

Rule = Callable[[Draft], None]
Passed = Mapping[Rule, frozenset[str]]  # rules that found nothing, with the tables each read

# A rule that lists tables applies only if one of them has rows.
_RULES: dict[Rule, list[str]] = {
    **{partial(check_structure, table=table): [] for table in TABLES.values()},
    equipment.check_units: [],
    equipment.check_unit_periods: ["unit_periods"],
    costs.check_startup_steps: ["startup_costs"],
    costs.check_curves: ["cost_points", "cost_segments"],
    dispatch.check_zones: ["zones"],
    dispatch.check_losses: [],
    dispatch.check_pollutants: ["emissions", "pollutants"],
    equipment.check_grid: ["buses", "branches"],
    equipment.check_shunts: ["shunts"],
    equipment.check_tap_changers: ["branches"],
    equipment.check_renewables: [],
    equipment.check_devices: [],
    reserves.check_units: [],
    reserves.check_requirements: ["reserves"],
    reserves.check_products: ["reserve_products"],
    reserves.check_offers: ["reserve_products"],
    operating.check_hourly_costs: ["unit_periods"],
    operating.check_offers: ["offers"],
    partial(costs.check_span, table="fuel_points", start="p_mw", end="p_mw"): ["fuel_points"],
    operating.check_startup_fuel: ["startup_costs"],
    operating.check_planned_outages: ["branch_periods"],
    operating.check_interfaces: ["interfaces"],
    operating.check_budgets: ["budgets"],
    operating.check_trajectories: ["trajectories"],
}


def validate(draft: Draft, passed_before: Passed) -> Passed:
    """Apply each rule, except those that passed before on tables that have not changed since."""
    passed = {}
    for rule in (*_RULES, *DOUBTS):
        if rule in DOUBTS and draft.findings.problems:
            break
        if rule in passed_before and all(map(draft.is_unchanged, passed_before[rule])):
            passed[rule] = passed_before[rule]
            continue
        found = draft.findings.count
        draft.tables_read.clear()
        if not (tables := _RULES.get(rule)) or any(map(draft.has, tables)):
            rule(draft)
        if draft.findings.count == found:
            passed[rule] = frozenset(draft.tables_read)
    return passed
