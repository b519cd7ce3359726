"""A bound that holds although some cuts are only local: it comes from the model without them."""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from uc.lp.highs import Highs, HighsRun
from uc.lp.program import Program, Rows, SolverPoint
from uc.lp.styles import Style
from uc.search.ac.state import AcSearchState
from uc.search.bounds import Bound, relative_gap, within_gap
from uc.search.branching import solve_on_second_core
from uc.search.state import Proposal

_STAGE = "proof"


def _is_valid(block: Rows) -> bool:
    return not block.kind.is_local


class Proof:
    def __init__(self, state: AcSearchState) -> None:
        self._state, self._cuts, self._record = state, state.cuts, state.record
        self._gap, self._roughness = state.problem.form.options.gap, float(state.cuts.is_costly)
        self._highs = Highs(state.problem.program, state.context.solvers, keep=_is_valid)
        self._latest = self._model()  # as the LP last saw it

    def _model(self) -> Program:
        return self._state.problem.program.copy(keep=_is_valid)

    def _offer(self, run: HighsRun, model: Program) -> None:
        self._record.offer_bound(Bound(run.bound, self._state.scope_of(model)))

    @property
    def _tolerance(self) -> float:
        state = self._state
        return state.context.tuning.cut_gap_share * max(self._gap, 1e-9) * state.relaxation.scale

    @property
    def _is_over(self) -> bool:
        return self._record.is_proved or self._record.must_stop

    def _separate(self, x: np.ndarray) -> bool:
        """With the cuts that are known, and the rows of other generators."""
        problem, tolerance = self._state.problem, self._tolerance
        x = problem.program.padded(x)
        with problem.clock.stage("cuts"):
            found = [g.separate(x, tolerance) for g in problem.generators if g is not self._cuts]
            return self._cuts.borrow_valid_cuts(x, tolerance) or any(found)

    def _lp(self) -> SolverPoint | None:
        state = self._state
        for _ in range(state.context.tuning.max_lp_rounds):
            self._latest = self._model()
            with state.context.clock.stage("relaxation"):
                run = self._highs.solve_lp()
            self._offer(run, self._latest)
            if run.solution is None or not self._separate(run.solution.x):
                break
        return run.solution

    def relax(self, min_gain: float) -> None:
        """Add cuts for the LP while a round raises the bound by this share."""
        state, before = self._state, -math.inf
        while (lp := self._lp()) and not self._is_over:
            state.relaxation.scale = max(abs(lp.objective), 1e-3)
            if before > -math.inf:
                self._record.log("relaxation", ["valid AC cuts"])
            if lp.objective - before < min_gain * abs(lp.objective):
                return
            before = lp.objective
            with state.context.clock.stage("convex relaxation"):
                if not self._cuts.add_valid_cuts(self._latest, lp, lp.x, self._tolerance):
                    return

    def tighten_at(self, x: np.ndarray) -> bool:
        """Add valid cuts for the commitment of `x`. False if they hardly raise its cost."""
        state, program = self._state, self._state.problem.program
        # Its local cuts give better prices for ramps and stores.
        x, fixed = program.padded(x), program.with_choices_of(x)
        with state.context.clock.stage("convex relaxation"):
            lp = Highs(fixed, state.context.solvers).solve_lp().solution
            return bool(lp and self._cuts.add_valid_cuts(fixed, lp, x, self._tolerance))

    def close_gap(self) -> Iterator[Proposal]:
        """Branch and bound, and cut off what it finds. That may also be a better schedule."""
        state, tuning = self._state, self._state.context.tuning
        if self._is_over or state.best_x is None:
            return
        has_limit = math.isfinite(state.context.clock.limit_s)
        nodes = math.inf if has_limit else tuning.max_nodes_with_local_cuts * state.effort
        rounds = math.inf if has_limit else max(1, tuning.max_proof_rounds * state.effort)
        self._tighten_for_incumbent()
        while not self._is_over:
            if nodes <= 0 or (rounds := rounds - 1) < 0:
                self._record.note_effort_spent()
                break
            run = yield from self._branch(model := self._model(), nodes)
            self._offer(run, model)
            nodes -= run.nodes
            if run.solution is None or self._is_over:
                break
            if self._cuts.has_rules_beyond_proof:
                break
            x, before = run.solution.x, state.objective
            is_cut = self._separate(x)
            yield Proposal(_STAGE, x)
            is_cut |= self.tighten_at(x)
            self._record.log(_STAGE, ["valid AC cuts"] * is_cut)
            is_exact = within_gap(run.solution.objective, run.bound, self._gap / 2)
            if is_exact and not (is_cut or state.objective < before):
                if not self._cuts.prover.strengthen():
                    break
                self.tighten_at(x)
                self._tighten_for_incumbent()
        self._record.log(_STAGE, [])

    def _tighten_for_incumbent(self) -> None:
        """With a relaxation that is tight enough there, since no bound can exceed its cost."""
        state = self._state
        assert state.best_x is not None
        while not self._is_over:
            self.tighten_at(x := state.best_x)
            with state.context.clock.stage("relaxation"):
                fixed = self._model().with_choices_of(x)
                cost = Highs(fixed, state.context.solvers).solve_lp(with_duals=False).bound
            if (
                within_gap(state.objective, cost, self._gap / 2)
                or not self._cuts.prover.strengthen()
            ):
                break
        if self._cuts.is_costly:
            self.relax(self._gap / 2)

    def _branch(self, model: Program, nodes: float) -> Generator[Proposal, None, HighsRun]:
        """Far from a proof, it stops at a rough gap, since more cuts then help more than nodes."""
        state, context = self._state, self._state.context
        highs = Highs(model, context.solvers)
        still_open = relative_gap(state.objective, self._record.bound.value) or 0
        # With few nodes to spend, strong branching would take most of the time.
        small = Style.PLAIN_BRANCHING if state.effort < 1 else Style.NO_HEURISTICS
        solve = partial(
            highs.solve_mip,
            max(self._gap, still_open / 3 * self._roughness) / 2,
            state.best_x,
            lambda _, bound: within_gap(state.objective, bound, self._gap),
            Style.LARGE_PROOF if state.is_large else small,
            nodes,
        )
        self._roughness *= 0.7
        with context.clock.stage("branch and bound"):
            if state.is_large and context.solvers.threads != 1:
                return (
                    yield from solve_on_second_core(
                        state, None, highs, solve, lambda: self._record.is_proved
                    )
                )
            return solve()
