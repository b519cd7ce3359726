"""What the search asks of a cut generator. It knows none of them by name."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from cases.validate.structure import listed
from uc.check.schedule import Schedule
from uc.lp.program import Program, SolverPoint
from uc.model.family import ShadowPrice


class CutTuning(Protocol):
    """The part of `uc.search.tuning.Tuning` that cut generators read."""

    @property
    def most_new_limits_per_period(self) -> int: ...
    @property
    def most_lobes_at_first(self) -> int: ...
    @property
    def fine_tangents_below_gap(self) -> float: ...
    @property
    def ac_penalties(self) -> tuple[float, ...]: ...
    @property
    def most_bus_periods_at_once(self) -> int: ...
    @property
    def relaxation_cliques(self) -> tuple[int, ...]: ...
    @property
    def most_buses_to_certify(self) -> int: ...
    @property
    def most_buses_to_relax_tightly_at_once(self) -> int: ...
    @property
    def most_buses_to_narrow(self) -> int: ...
    @property
    def narrowing_effort(self) -> int: ...
    @property
    def certified_share(self) -> float: ...


class CutGenerator:
    """Stands for something that the linear model leaves out, and adds rows to it on demand.

    Methods that add rows return a few words on what they found, for the journal.
    """

    of_network = False  # its rows are dense, and few of them are known before a first schedule
    has_local_optima = False  # a dispatch from another start may be better

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        """Add rows that cut off `x` if it is wrong by more than `tolerance` in the objective."""
        return []

    def state_exactly(self, exact: Program, x: np.ndarray) -> None:
        """Put the real thing into the dispatch problem for the commitment in `x`."""

    def learn(self, exact: Program, solution: SolverPoint) -> list[str]:
        """Add the rows that the exact dispatch and its duals reveal."""
        return []

    def shed_mw(self, x: np.ndarray) -> np.ndarray | float:
        """By bus and period: the load that `x` sheds beyond the model's own `shed_mw`."""
        return 0.0

    def bus_duals(self, program: Program, duals: np.ndarray) -> np.ndarray | float:
        """By bus and period: what these rows add to the cost of one more MW of load."""
        return 0.0

    def shadow_prices(self, program: Program, duals: np.ndarray) -> list[ShadowPrice]:
        """Rows for the table `limits`, beyond those of branches and voltages."""
        return []

    def saved(self) -> list[list[Any]]:
        """The rows that a similar case should start with, as plain data."""
        return []

    def restore(self, saved: Sequence[Sequence[Any]]) -> None:
        """Add the rows that `saved` gave for a similar case."""

    def lift(self, program: Program) -> None:
        """Finish taking the network out of a copy that has lost its rows `of_network`."""


class OperatingPoint(Protocol):
    """The real thing at one exact dispatch, which may have needed slack to exist."""

    @property
    def slack_mva(self) -> float: ...
    @property
    def needs_slack(self) -> bool: ...

    def completed(self, schedule: Schedule) -> Schedule:
        """The schedule with whatever else this point sets."""

    def charge(self, program: Program) -> None:
        """Put its duals into the costs of the dispatch problem."""


class LocalCutGenerator(CutGenerator):
    """For something that is not convex, so that a cut from a dispatch may remove feasible points.

    Such rows are `is_local`: they guide the search, and a bound rests only on the others. Each cut
    has a slack at a penalty, so cuts alone never make the model infeasible.
    """

    @property
    def is_costly(self) -> bool:
        """Whether a dispatch takes long, and stays near the point from which it starts."""
        raise NotImplementedError

    @property
    def assumes_limits(self) -> bool:
        """Whether even its valid cuts hold only within limits that the case does not give."""
        raise NotImplementedError

    @property
    def has_rules_beyond_proof(self) -> bool:
        """Whether it has met rules for which there are no valid cuts, so that a gap must stay."""
        raise NotImplementedError

    @property
    def operating_point(self) -> OperatingPoint:
        """Of the latest dispatch."""
        raise NotImplementedError

    def solve_exactly(
        self, exact: Program, start: np.ndarray, limit_s: float, whole: bool
    ) -> SolverPoint | None:
        """The dispatch problem with the real thing. Its own choices are `whole` if asked."""
        raise NotImplementedError

    def add_valid_cuts(
        self, model: Program, solution: SolverPoint, x: np.ndarray, tolerance: float
    ) -> bool:
        """From a convex relaxation, within the bounds and at the duals of an LP of `model`.

        False if none cuts off `x` by more than `tolerance` in the objective.
        """
        raise NotImplementedError

    def borrow_valid_cuts(self, x: np.ndarray, tolerance: float) -> bool:
        """As `separate`, but without local cuts."""
        raise NotImplementedError

    def strengthen(self) -> bool:
        """Go on to a tighter and slower relaxation. False if there is none."""
        raise NotImplementedError

    def uses_slack(self, x: np.ndarray) -> bool:
        """Whether `x` pays the penalty."""
        raise NotImplementedError

    def raise_penalty(self) -> bool:
        """Make slack dearer. False if it is already at its dearest."""
        raise NotImplementedError

    def loosen(self, tolerance: float) -> float:
        """Lower the cuts that accepted points break. Returns the most that the bound can fall."""
        raise NotImplementedError

    def without_doubtful_cuts(self, tolerance: float) -> Program | None:
        """A copy of the model without what its cuts may wrongly remove; None if they all hold."""
        raise NotImplementedError

    def proves_infeasible(self) -> bool:
        """Whether a convex relaxation shows that no commitment can do."""
        raise NotImplementedError


def some(noun: str, plural: str, names: list[str], most: int = 4) -> str:
    """For example "buses 3, 7 and 2 more"."""
    names = list(dict.fromkeys(names))
    return f"{noun if len(names) == 1 else plural} {listed(names, most)}"
