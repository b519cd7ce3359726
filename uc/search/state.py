"""What the search of one linear model has tried, and how it reports to the record."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uc.lp.highs import Highs, HighsRun
from uc.search.bounds import Bound, Scope, within_gap
from uc.search.context import Context
from uc.search.problem import CheckedDispatch, Problem
from uc.search.record import Record


class Proposal(NamedTuple):
    """A point of the linear model with whole choices, and the stage that found it."""

    stage: str
    x: np.ndarray


@dataclass
class Relaxation:
    """The model's LP, which goes on from its last basis."""

    highs: Highs
    latest: np.ndarray | None = None
    first: np.ndarray | None = None  # before any row of the network
    scale: float = 1.0  # about the size of the objective


class Goal:
    """What a search aims at, and where it reports. A tree needs no more of it than this."""

    def __init__(self, gap: float, context: Context, record: Record) -> None:
        self._gap, self.context, self.record = gap, context, record

    @property
    def gap(self) -> float:
        """How closely to search."""
        return self._gap

    @property
    def lowest(self) -> float:
        """The least objective that the search expects to be possible. It steers by this."""
        return self.record.bound.value

    @property
    def objective(self) -> float:
        """The one to beat."""
        return self.record.objective

    @property
    def has_converged(self) -> bool:
        return within_gap(self.record.objective, self.lowest, self.gap)

    @property
    def is_over(self) -> bool:
        return self.has_converged or self.record.must_stop

    def take_bound(self, run: HighsRun) -> None:
        raise NotImplementedError

    def is_improved_by(self, objective: float) -> bool:
        """Enough to be worth a dispatch and a check."""
        least = self.context.tuning.min_improvement_gap_share * self.gap * abs(objective)
        is_better = objective < self.objective
        return is_better and (
            objective < self.objective - least or within_gap(objective, self.lowest, self.gap)
        )


# A search that goes on for so many LPs, or until it is told that it has done enough.
Explore = Callable[[float, Callable[[], bool]], Iterator[Proposal]]


class SearchState(Goal):
    """Only the thread that runs the loop changes it. Commitments are as in `Problem.choices`."""

    branches_itself = True  # before HiGHS does, where the model has lazy rows

    def __init__(
        self, problem: Problem, context: Context, record: Record, outside: Bound | None = None
    ) -> None:
        """`outside` holds for the schedules that a restricted problem leaves out."""
        super().__init__(problem.form.options.gap, context, record)
        self.problem = problem
        self.beside: Explore | None = None  # in place of a tree on this model's own LP
        self.start: np.ndarray | None = None  # for HiGHS, while this model has no schedule
        self.is_restricted, self._outside = outside is not None, outside
        self.relaxation = Relaxation(
            Highs(problem.program, context.solvers, confirm_infeasible=True)
        )
        problem.dispatcher.relaxation = self.relaxation.highs
        self.is_free = (problem.program.lower < problem.program.upper)[problem.on]
        self.dispatched: set[bytes] = set()
        self.without_dispatch: set[bytes] = set()
        self.solver_failures = 0
        self.last_was_new = False  # the last proposal led to a cut or to a dispatch
        self.is_hopeless = False  # more proposals would find no schedule either
        self.nodes_left = math.inf
        self.proof_gap_share = context.tuning.proof_gap_share

    @property
    def best(self) -> CheckedDispatch | None:
        """In this model. Another model of the case may have given a better schedule."""
        return self.record.best_of(self.problem)

    @property
    def best_x(self) -> np.ndarray | None:
        return best.dispatch.master_x if (best := self.best) else None

    @property
    def tolerance(self) -> float:
        """The error in the objective that cuts may leave."""
        return self.context.tuning.cut_gap_share * max(self.gap, 1e-9) * self.relaxation.scale

    @property
    def is_large(self) -> bool:
        return bool(self.is_free.sum() > self.context.tuning.max_states_in_a_small_case)

    @property
    def has_lazy_rows(self) -> bool:
        """Of the network. HiGHS would have to start again for each further one that it breaks."""
        return any(block.kind.of_network for block in self.problem.program.blocks)

    @property
    def is_over(self) -> bool:
        return (
            super().is_over
            or (self.is_hopeless and self.best is None)
            or self.solver_failures >= self.context.tuning.max_insecure_rounds
            or self.nodes_left <= 0
        )

    def leave_out(self, bound: float) -> None:
        """Note that the model has lost schedules, none of which has a lower objective."""
        self._outside = Bound(min(bound, self._outside.value if self._outside else math.inf))

    def take_bound(self, run: HighsRun) -> None:
        """From a solve of the whole program, or of its LP."""
        is_empty = run.infeasible and self.best is None
        self.is_hopeless |= is_empty
        scope = Scope.RESTRICTED if self._outside else Scope.CASE
        bound = Bound(math.inf if is_empty else run.bound, scope)
        self._offer(bound.widened(self._outside) if self._outside else bound)

    def _offer(self, bound: Bound) -> None:
        self.record.offer_bound(bound)

    def tighten(self, x: np.ndarray) -> list[str]:
        """Cut off a proposal where it is wrong. Returns what was found."""
        return self.problem.separate(x, self.tolerance)

    def deserves_dispatch(self, x: np.ndarray) -> bool:
        return self.problem.choices(x) not in self.dispatched

    def learn(self, x: np.ndarray, is_secure: bool | None) -> list[str]:
        """From what became of a proposal's dispatch; None if it had none."""
        return []
