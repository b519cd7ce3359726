"""Where a search stands: the incumbent, the bound, and what has been tried."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from uc.lp.errors import SolverFault
from uc.lp.highs import Highs, HighsRun
from uc.options import Options
from uc.search.bounds import INFEASIBLE, Bound, Scope, disproves, within_gap
from uc.search.context import Context
from uc.search.journal import Journal
from uc.search.problem import CheckedDispatch, Problem


class Proposal(NamedTuple):
    """A point of the linear model with whole choices, and the stage that found it."""

    stage: str
    x: np.ndarray


@dataclass
class Attempts:
    """Commitments, as `Problem.choices` gives them, by what became of them."""

    dispatched: set[bytes] = field(default_factory=set)
    secure: set[bytes] = field(default_factory=set)
    without_dispatch: set[bytes] = field(default_factory=set)
    dispatches: Counter[bytes] = field(default_factory=Counter)
    last_insecure: np.ndarray | None = None  # the latest point, if its dispatch needed slack
    solver_failures: int = 0
    last_was_new: bool = False  # the last proposal led to a cut or to a dispatch
    challenges: int = 0
    proof_of_infeasibility_tried: bool = False  # by the local cuts' generator
    cuts_proved_infeasibility: bool = False
    are_hopeless: bool = False  # more of them would find no schedule either


@dataclass
class Relaxation:
    """The model's LP, which goes on from its last basis."""

    highs: Highs
    latest: np.ndarray | None = None
    first: np.ndarray | None = None  # before any row of the network
    scale: float = 1.0  # about the size of the objective


class SearchState:
    """Only the thread that runs the loop changes it."""

    def __init__(
        self,
        problem: Problem,
        context: Context,
        journal: Journal,
        bound_outside: float | None = None,
    ) -> None:
        """`bound_outside` holds for the schedules that a restricted problem leaves out."""
        self.problem, self.context, self.journal = problem, context, journal
        self.is_restricted = bound_outside is not None
        self.bound_outside = math.inf if bound_outside is None else bound_outside
        self.bound = -math.inf
        self.is_infeasible = False
        self.incumbent: CheckedDispatch | None = None
        self.nearest_miss: CheckedDispatch | None = None  # the one that needed least slack
        self.attempts = Attempts()
        self.relaxation = Relaxation(
            Highs(problem.program, context.solvers, confirm_infeasible=True)
        )
        problem.dispatcher.relaxation = self.relaxation.highs
        self.is_free = (problem.program.lower < problem.program.upper)[problem.on]
        self.nodes_left = (
            context.tuning.most_nodes_with_local_cuts if problem.local_cuts else math.inf
        )
        self._valid_bound = -math.inf  # apart from `bound` only if that rests on local cuts
        self.effort, self.proof_ran_out = 1.0, False  # as in `Hints`

    @property
    def gap(self) -> float:
        """How closely to search. Only with local cuts can it be less than the one to prove."""
        options = self.problem.form.options
        if self.problem.local_cuts is None:
            return options.gap
        closer = max(self.context.tuning.local_search_gap_share * options.gap, Options.gap)
        return options.search_gap or min(options.gap, closer)

    @property
    def valid_bound(self) -> float:
        """`bound` steers the search. This one holds."""
        return self._valid_bound if self.problem.local_cuts else self.bound

    def take_valid_bound(self, bound: float) -> None:
        self._valid_bound, self.bound = max(self._valid_bound, bound), max(self.bound, bound)

    @property
    def is_proved(self) -> bool:
        return within_gap(self.objective, self.valid_bound, self.problem.form.options.gap)

    @property
    def objective(self) -> float:
        return self.incumbent.objective if self.incumbent else math.inf

    @property
    def incumbent_x(self) -> np.ndarray | None:
        return self.incumbent.dispatch.master_x if self.incumbent else None

    @property
    def tolerance(self) -> float:
        """The error in the objective that cuts may leave."""
        return self.context.tuning.cut_gap_share * max(self.gap, 1e-9) * self.relaxation.scale

    @property
    def is_large(self) -> bool:
        return bool(self.is_free.sum() > self.context.tuning.most_states_in_a_small_case)

    @property
    def has_lazy_rows(self) -> bool:
        """Of the network. HiGHS would have to start again for each further one that it breaks."""
        return any(block.kind.of_network for block in self.problem.program.blocks)

    @property
    def has_converged(self) -> bool:
        is_enough = self.is_proved and self.problem.form.options.search_gap is None
        return is_enough or within_gap(self.objective, self.bound, self.gap)

    @property
    def is_over(self) -> bool:
        attempts, most = self.attempts, self.context.tuning.most_insecure_rounds
        # Only local cuts can go on for ever; any others come from a finite set.
        is_endless = self.problem.local_cuts is not None and len(attempts.dispatched) >= most
        return (
            self.has_converged
            or self.is_infeasible
            or (self.incumbent is None and (attempts.are_hopeless or is_endless))
            or attempts.solver_failures >= most
            or self.nodes_left <= 0
            or self.context.clock.search_s <= 0
        )

    @property
    def stopped_by(self) -> str | None:
        """Why the search ended short of its aim, as the summary puts it."""
        if self.is_proved or self.is_infeasible:
            return None
        return self.context.clock.stopped_by or ("effort" if self.proof_ran_out else "no_progress")

    def proved_bound(self) -> Bound:
        """With its scope. Raises `SolverFault` if the incumbent disproves it."""
        if self.is_infeasible:
            return INFEASIBLE
        bound, cuts = self.valid_bound, self.problem.local_cuts
        if disproves(self.objective, bound):
            raise SolverFault(f"the bound {bound} exceeds the checked value {self.objective}")
        return Bound(bound, Scope.ASSUMED_VOLTAGES if cuts and cuts.assumes_limits else Scope.CASE)

    def take_bound(self, run: HighsRun) -> None:
        """From a solve of the whole program, or of its LP."""
        if run.infeasible and self.incumbent is None:
            self.attempts.are_hopeless = True
            self.is_infeasible = self.bound_outside == math.inf
        self.bound = max(self.bound, min(run.bound, self.bound_outside))
        if not any(block.kind.is_local for block in self.problem.program.blocks):
            self.take_valid_bound(min(run.bound, self.bound_outside))

    def keep(self, found: CheckedDispatch) -> bool:
        """Make it the incumbent or the nearest miss, if it is better. True if it is secure."""
        point = found.dispatch.operating_point
        if found.checked.ok and not (point and point.needs_slack):
            if found.objective < self.objective:
                self.incumbent = found
            return True
        if point is None:
            raise SolverFault(f"the checker rejected a schedule: {found.checked.violations[0]}")
        nearest = self.nearest_miss.dispatch.operating_point if self.nearest_miss else None
        if nearest is None or point.slack_mva < nearest.slack_mva:
            self.nearest_miss = found
        return False

    def deserves_dispatch(self, x: np.ndarray) -> bool:
        """Once for each commitment, or a few times if a dispatch stays near its start."""
        cuts, choices = self.problem.local_cuts, self.problem.choices(x)
        return choices not in self.attempts.dispatched or bool(
            cuts
            and cuts.is_costly
            and self.attempts.dispatches[choices]
            < self.context.tuning.most_dispatches_of_a_commitment
            and not cuts.uses_slack(x)
            and self.is_improved_by(self.problem.program.objective(x))
        )

    def is_improved_by(self, objective: float) -> bool:
        """Enough to be worth a dispatch and a check."""
        least = self.context.tuning.least_improvement_gap_share * self.gap * abs(objective)
        is_better = objective < self.objective
        return is_better and (
            objective < self.objective - least or within_gap(objective, self.bound, self.gap)
        )

    def log(self, stage: str, found: list[str], on: np.ndarray | None = None) -> None:
        cost = self.objective if self.incumbent else None
        self.journal.add(stage, cost, self.valid_bound, found, on)
