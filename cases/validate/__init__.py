"""Rules that span cells, rows or tables."""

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
from cases.validate.plausibility import check_plausibility
from cases.validate.reserves import check_reserves
from cases.validate.structure import check_structure


def validate(draft: Draft) -> None:
    for rule in (
        check_structure,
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
        check_plausibility,
    ):
        rule(draft)
