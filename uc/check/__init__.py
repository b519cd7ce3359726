"""The independent checker. It works from the case's own tables, in hours, and knows no model."""

from dataclasses import dataclass

import numpy as np

from cases.case import Case
from network.powerflow import Flow
from uc.check.ac_outages import check_enforced_outages
from uc.check.costs import Costs, compute_costs
from uc.check.devices import check_devices
from uc.check.emissions import check_emissions, emitted
from uc.check.grid import Replay, replay
from uc.check.reserves import check_reserves
from uc.check.schedule import Schedule
from uc.check.system import check_system, loss_mw
from uc.check.units import check_units
from uc.check.violation import Violation
from uc.options import Options


@dataclass(frozen=True)
class CheckedSchedule:
    """What the checker found in one schedule."""

    schedule: Schedule
    violations: tuple[Violation, ...]
    costs: Costs
    replay: Replay | None
    shortfalls: list[Violation]  # of reserve, allowed at a price

    @property
    def flow(self) -> Flow | None:
        return self.replay.flow if self.replay else None

    @property
    def overloads(self) -> list[Violation]:
        return self.replay.overloads if self.replay else []

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        return self.costs.total


def audit(case: Case, schedule: Schedule, options: Options) -> CheckedSchedule:
    violations = [
        *check_units(case, schedule),
        *check_system(case, schedule, options),
        *check_emissions(case, schedule),
    ]
    violations += check_devices(case, schedule)
    forbidden, shortfalls, shortfall_cost = check_reserves(case, schedule)
    violations += forbidden
    on_grid = None if options.network == "none" else replay(case, schedule, options)
    violations += on_grid.violations if on_grid else []
    if on_grid and options.n_1_ac and on_grid.flow.converged.all():
        violations += check_enforced_outages(case, schedule, on_grid)
    violations.sort(key=lambda violation: violation.period or 0)
    overload_cost = on_grid.overload_cost_per_h if on_grid else np.zeros((0, len(case.periods)))
    return CheckedSchedule(
        schedule,
        tuple(violations),
        compute_costs(case, schedule, overload_cost, shortfall_cost),
        on_grid,
        shortfalls,
    )


def objective_value(case: Case, checked: CheckedSchedule, minimize: str) -> float:
    if minimize == "cost":
        return checked.cost
    if minimize == "loss":
        return float(loss_mw(case, checked.schedule).sum() * case.step_h)
    return float(emitted(case, checked.schedule)[minimize].sum())
