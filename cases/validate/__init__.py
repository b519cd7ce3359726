"""Rules that span cells, rows or tables."""

from collections.abc import Callable, Mapping
from functools import partial

from cases.schema.fields import TABLES
from cases.validate.costs import check_costs
from cases.validate.dispatch import check_dispatch_data
from cases.validate.draft import Draft
from cases.validate.equipment import (
    check_controls,
    check_devices,
    check_grid,
    check_renewables,
    check_unit_periods,
    check_units,
)
from cases.validate.operating import check_operating_rules
from cases.validate.plausibility import DOUBTS
from cases.validate.reserves import check_reserves
from cases.validate.structure import check_structure

Rule = Callable[[Draft], None]
Passed = Mapping[Rule, frozenset[str]]  # rules that found nothing, with the tables each read

_RULES: tuple[Rule, ...] = (
    *(partial(check_structure, table=table) for table in TABLES.values()),
    check_units,
    check_unit_periods,
    check_costs,
    check_dispatch_data,
    check_grid,
    check_controls,
    check_renewables,
    check_devices,
    check_reserves,
    check_operating_rules,
)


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
        rule(draft)
        if draft.findings.count == found:
            passed[rule] = frozenset(draft.tables_read)
    return passed
