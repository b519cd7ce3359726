"""The state of a search whose AC cuts are local: they guide it, but may remove true schedules."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from uc.lp.program import Program
from uc.options import Options
from uc.search.bounds import INFEASIBLE, Bound, Scope, disproves
from uc.search.context import Context
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.state import SearchState


class AcSearchState(SearchState):
    """It steers by what its local cuts promise. The record gets only bounds without them."""

    branches_itself = False

    def __init__(self, problem: Problem, context: Context, record: Record, effort: float) -> None:
        """`effort` is the share of the usual one that a proof gets, unless time is limited."""
        super().__init__(problem, context, record)
        assert problem.ac is not None
        self.cuts = problem.ac
        self.scope = Scope.ASSUMED_VOLTAGES if self.cuts.assumes_limits else Scope.CASE
        self.effort = 1.0 if math.isfinite(context.clock.limit_s) else effort
        self.nodes_left = context.tuning.max_nodes_with_local_cuts
        self.proof_gap_share = context.tuning.local_proof_gap_share
        self.last_insecure: np.ndarray | None = None  # the latest point, if it needed slack
        self.relaxation_proved_infeasibility: bool | None = None  # None until it is tried
        self._estimate = -math.inf
        self._secure: set[bytes] = set()
        self._dispatches: Counter[bytes] = Counter()

    @property
    def gap(self) -> float:
        """Schedules are sought more closely than a proof is asked for."""
        options = self.problem.form.options
        closer = max(self.context.tuning.local_search_gap_share * options.gap, Options.gap)
        return options.search_gap or min(options.gap, closer)

    @property
    def lowest(self) -> float:
        return max(self._estimate, self.record.bound.value)

    @property
    def has_converged(self) -> bool:
        is_enough = self.record.is_proved and self.problem.form.options.search_gap is None
        return is_enough or super().has_converged

    @property
    def is_over(self) -> bool:
        """Local cuts could give insecure commitments for ever."""
        is_endless = len(self.dispatched) >= self.context.tuning.max_insecure_rounds
        return super().is_over or (is_endless and self.best is None)

    def scope_of(self, program: Program) -> Scope:
        is_local = any(block.kind.is_local for block in program.blocks)
        return Scope.LOCAL_CUTS if is_local else self.scope

    def _offer(self, bound: Bound) -> None:
        """Each cut has a slack, so local cuts never make the model infeasible."""
        if bound.proves_infeasible:
            self.record.offer_bound(bound)
        elif (scope := self.scope_of(self.problem.program)).covers_the_case:
            self.record.offer_bound(replace(bound, scope=scope))
        else:
            self._estimate = max(self._estimate, bound.value)

    def tighten(self, x: np.ndarray) -> list[str]:
        found = super().tighten(x)
        return found + self._escalate(x, was_cut=bool(found))

    def deserves_dispatch(self, x: np.ndarray) -> bool:
        """Once for each commitment, or a few times if a dispatch stays near its start."""
        dispatches = self._dispatches[self.problem.choices(x)]
        return super().deserves_dispatch(x) or (
            self.cuts.is_costly
            and dispatches < self.context.tuning.max_dispatches_of_a_commitment
            and not self.cuts.uses_slack(x)
            and self.is_improved_by(self.problem.program.objective(x))
        )

    def learn(self, x: np.ndarray, is_secure: bool | None) -> list[str]:
        """Lower the cuts that the dispatch has broken, and with them the estimate."""
        self._dispatches[choices := self.problem.choices(x)] += 1
        if is_secure:
            self._secure.add(choices)
        if is_secure is not None:
            self.last_insecure = None if is_secure else x
        withdrawn = self.cuts.loosen(0 if self.lowest > self.objective else self.tolerance)
        self._estimate -= withdrawn
        if disproves(self.objective, self._estimate):
            self._estimate = -math.inf
        return ["an AC cut that was too tight"] if withdrawn else []

    def _escalate(self, x: np.ndarray, was_cut: bool) -> list[str]:
        """If `x` pays for slack or repeats an insecure commitment, prove it must or charge more.

        After a higher penalty, insecure commitments may return.
        """
        cuts, record, relaxed = self.cuts, self.record, self.relaxation.latest
        is_known = was_cut or self.problem.choices(x) in self._secure
        is_stuck = not (is_known or self.deserves_dispatch(x))
        if not (is_stuck or cuts.uses_slack(x)):
            return []
        fractions_fail = cuts.uses_slack(
            x if relaxed is None or not self.is_free.any() else relaxed
        )
        is_worth_a_proof = (is_stuck or fractions_fail) and record.nearest_miss and not self.best
        if is_worth_a_proof and self.relaxation_proved_infeasibility is None:
            with self.context.clock.stage("infeasibility"):
                self.relaxation_proved_infeasibility = cuts.prover.proves_infeasible()
            if self.relaxation_proved_infeasibility:
                record.offer_bound(INFEASIBLE)
        if not record.is_infeasible and cuts.raise_penalty():
            self.dispatched = set(self._secure)
            return ["a higher penalty on missing support"]
        self.is_hopeless |= fractions_fail and self.best is None
        return []
