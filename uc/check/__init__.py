"""The independent checker. It works from the case's own tables, in hours, and knows no model."""

from dataclasses import dataclass

from cases.case import Case
from network.powerflow import Flow
from uc.check.costs import Costs, compute_costs
from uc.check.grid import check_grid
from uc.check.schedule import Schedule
from uc.check.system import check_system
from uc.check.units import check_units
from uc.check.violation import Violation
from uc.options import Options


@dataclass(frozen=True)
class Audit:
    """What the checker found in one schedule."""

    schedule: Schedule
    violations: tuple[Violation, ...]
    costs: Costs
    flow: Flow | None

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        return self.costs.total


def audit(case: Case, schedule: Schedule, options: Options) -> Audit:
    violations = [*check_units(case, schedule), *check_system(case, schedule, options)]
    flow = None
    if options.network != "none":
        flow, found = check_grid(case, schedule, options)
        violations += found
    violations.sort(key=lambda violation: violation.period or 0)
    return Audit(schedule, tuple(violations), compute_costs(case, schedule), flow)
