"""A bound with its scope, and the one function that turns it and a schedule into a status."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any

_ROUND_OFF = 1e-9  # what a solver's arithmetic may have added to a bound; every bound gives it up


class Scope(Enum):
    """What a bound holds for. The values are those of the summary's `bound_holds_for`."""

    CASE = "case"
    ASSUMED_VOLTAGES = "case, with 0.5-1.1 pu where it gives no voltage limits"
    RESTRICTED = "a restricted problem"
    LOCAL_CUTS = "a model with local cuts"
    NOTHING = None

    @property
    def covers_the_case(self) -> bool:
        """Only such a bound is ever reported."""
        return self in (Scope.CASE, Scope.ASSUMED_VOLTAGES)


@dataclass(frozen=True)
class Bound:
    """Nothing within `scope` has a lower objective. Infinity says that there is no schedule."""

    value: float = -math.inf
    scope: Scope = Scope.CASE

    @property
    def proves_infeasible(self) -> bool:
        return self == INFEASIBLE

    def widened(self, outside: "Bound") -> "Bound":
        """A restricted problem's bound, joined with one for all that the problem leaves out."""
        return Bound(min(self.value, outside.value), outside.scope)


INFEASIBLE = Bound(math.inf, Scope.CASE)


def relative_gap(cost: float, bound: float) -> float | None:
    """None if there is no bound, or if the cost disproves it."""
    if not math.isfinite(bound) or disproves(cost, bound):
        return None
    return 0.0 if within_gap(cost, bound, 0) else (cost - bound) / max(abs(cost), abs(bound))


def within_gap(cost: float, bound: float, gap: float) -> bool:
    """Differences at the solvers' own precision count as none. A disproved bound proves nothing."""
    close = math.isfinite(cost) and cost - bound <= max(gap, 2e-9) * abs(cost) + 1e-6
    return close and not disproves(cost, bound)


def disproves(cost: float, bound: float) -> bool:
    """Whether a checked cost lies below the bound by more than the solvers' tolerances explain."""
    return bound > cost + 1e-6 * abs(cost) + 1e-3


def status_of(objective: float | None, bound: Bound, gap: float) -> dict[str, Any]:
    """The summary's `status`, `bound`, `gap` and `bound_holds_for`.

    `objective` is that of a checked schedule, or None without one. `gap` is the one asked for. The
    objective never moves the bound; one that it disproves is dropped.
    """
    found = None if objective is None else relative_gap(objective, bound.value)
    if objective is None:
        status = "infeasible" if bound.proves_infeasible else "no_solution"
    else:
        status = "optimal" if within_gap(objective, bound.value, gap) else "feasible"
    is_known = math.isfinite(bound.value) and (objective is None or found is not None)
    return {
        "status": status,
        "bound": bound.value - _ROUND_OFF * abs(bound.value) if is_known else None,
        "gap": found,
        "bound_holds_for": bound.scope.value,
    }
