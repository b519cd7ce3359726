"""The independent checker. It works from the case's own tables, in hours, and knows no model."""

from dataclasses import dataclass

import numpy as np

from cases.case import Case
from network.powerflow import Flow
from uc.check.costs import Costs, compute_costs
from uc.check.devices import check_devices, surpluses
from uc.check.emissions import check_emissions, emitted
from uc.check.fuel import check_budgets
from uc.check.grid import Replay, replay
from uc.check.grid.ac_outages import check_enforced_outages
from uc.check.grid.interfaces import InterfaceFlows, interface_flows
from uc.check.grid.unit_outages import check_unit_outages
from uc.check.reserves import Reserves, share_out
from uc.check.system import check_system, loss_mw
from uc.check.units import check_units
from uc.check.violation import Violation
from uc.options import Options
from uc.schedule import Schedule


@dataclass(frozen=True)
class CheckedSchedule:
    """What the checker found in one schedule."""

    schedule: Schedule
    violations: tuple[Violation, ...]
    costs: Costs
    replay: Replay | None
    reserves: Reserves
    interfaces: InterfaceFlows | None
    surpluses: list[Violation]

    @property
    def priced(self) -> list[Violation]:
        """All but shed load that is allowed at a price, and makes the schedule insecure."""
        return [*self.overloads, *self.shortfalls, *self.surpluses]

    @property
    def shortfalls(self) -> list[Violation]:
        """Of reserve, allowed at a price."""
        return self.reserves.shortfalls(priced=True)

    @property
    def flow(self) -> Flow | None:
        return self.replay.flow if self.replay else None

    @property
    def overloads(self) -> list[Violation]:
        of_branches = self.replay.overloads if self.replay else []
        return of_branches + (self.interfaces.overloads(priced=True) if self.interfaces else [])

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        return float(sum(part.sum() for part in self.costs.by_period().values()))


def audit(case: Case, schedule: Schedule, options: Options) -> CheckedSchedule:
    violations = [
        *check_units(case, schedule),
        *check_system(case, schedule, options),
        *check_emissions(case, schedule),
    ]
    violations += check_devices(case, schedule)
    violations += check_budgets(case, schedule)
    reserves = share_out(case, schedule)
    violations += reserves.shortfalls(priced=False)
    on_grid = None if options.network == "none" else replay(case, schedule, options)
    violations += on_grid.violations if on_grid else []
    if on_grid and options.n_1_ac and on_grid.flow.converged.all():
        violations += check_enforced_outages(case, schedule, on_grid)
    violations += check_unit_outages(case, schedule, on_grid)
    overload_cost = on_grid.overload_cost_per_h if on_grid else np.zeros((0, len(case.periods)))
    if interfaces := interface_flows(case, schedule, on_grid, options.network == "ac"):
        violations += interfaces.overloads(priced=False)
        overload_cost = np.vstack([overload_cost, interfaces.overload_cost_per_h])
    violations.sort(key=lambda violation: violation.period or 0)
    costs = compute_costs(case, schedule, overload_cost, reserves)
    dumped = surpluses(case, schedule)
    return CheckedSchedule(
        schedule, tuple(violations), costs, on_grid, reserves, interfaces, dumped
    )


def objective_value(case: Case, checked: CheckedSchedule, minimize: str) -> float:
    if minimize == "cost":
        return checked.cost
    if minimize == "loss":
        return float(loss_mw(case, checked.schedule).sum() * case.step_h)
    return float(emitted(case, checked.schedule)[minimize].sum())
