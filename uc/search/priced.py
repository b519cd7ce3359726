"""Large fleets: Lagrangian relaxation bounds the cost, and reduced costs fix most states."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np

from cases.case import Case
from uc.lp.errors import SolverFault
from uc.model.family import Shortcut
from uc.model.fleet import Unit, free_states
from uc.options import Options
from uc.search.bounds import Bound, within_gap
from uc.search.context import Context
from uc.search.lagrangian.dual import maximise_dual
from uc.search.lagrangian.fixing import ReducedCostFixing, committed
from uc.search.lagrangian.function import DualFunction
from uc.search.loop import run_loop, search
from uc.search.paths import PathSearch
from uc.search.paths.columns import NoPath
from uc.search.primal import neighbours
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.restricted import Aim
from uc.search.state import Proposal, SearchState
from uc.search.warm_start import WarmStart


def lagrangian_obstacles(
    case: Case, options: Options, fleet: list[Unit], context: Context
) -> list[str]:
    """What speaks against this route, in words. Empty if it should be taken."""
    is_convex = all(unit.fills_in_order and not unit.has_valves for unit in fleet)
    found = context.obstacles(case, options, Shortcut.LAGRANGIAN)
    found += ["cost curves that are not convex"] * (not is_convex)
    free, tuning = free_states(fleet), context.tuning
    least = tuning.min_states_for_lagrangian
    is_sparse = free <= least * len(case.periods) / tuning.periods_of_those_states
    is_linear = not any(p.quadratic for unit in fleet for pieces in unit.curves for p in pieces)
    if options.network == "dc" and is_linear:  # the path LP is then exact, and its cuts pay soon
        least = min(least, tuning.min_states_on_a_grid)
    if found or (free > least and not is_sparse):
        return found
    if free > least:
        return [f"only {free / len(case.periods):.3g} free units a period"]
    return [f"only {free:,} free unit-periods" if free else "no commitment to decide"]


class LagrangianSearch:
    """Prices first, then branch and price, and last a model of the states that can still matter."""

    def __init__(
        self,
        case: Case,
        options: Options,
        singles: list[Unit],
        fleet: list[Unit],
        context: Context,
        record: Record,
    ) -> None:
        """`singles` has each unit of the case. In `fleet`, identical ones may count as one."""
        self.case, self.options, self.fleet = case, options, fleet
        self.context, self.record = context, record
        self.state: SearchState | None = None  # of the latest restricted model
        self._paths: PathSearch | None = None
        self._cuts: list[list[Any]] = []  # that restricted models have found
        self._promising: list[np.ndarray] = []  # commitments to try while there is no schedule
        self._singles = singles
        with context.clock.stage("lagrangian"):
            self._function = DualFunction(case, options, self._singles, context)
        # The path LP is no guide if it errs about what a commitment costs. Nor can it be exported.
        self._shuns_paths = self._function.model.form.is_loose or context.take_model is not None

    def run(self, warm_start: WarmStart) -> None:
        context, record = self.context, self.record
        record.offer_bound(Bound(warm_start.bound))
        self._cuts, self._promising = warm_start.cuts, warm_start.commitments
        with context.clock.stage("lagrangian"):
            self._dual = maximise_dual(
                self._function,
                context.tuning,
                lambda _: context.clock.search_s <= context.clock.elapsed_s,
            )
            record.offer_bound(Bound(self._dual.bound))
            if math.isfinite(self._dual.bound):
                with suppress(NoPath):
                    self._paths = PathSearch(self._function, self._dual, context, record)
        try:
            self._branch_and_price()
        except SolverFault:  # an ill-conditioned path LP; the true model may do better
            self._paths = None
        self._search_restricted_models()

    def saved_cuts(self) -> list[list[Any]]:
        return [*self._cuts, *(self._paths.saved_cuts() if self._paths else ())]

    def reliability_commitments(self, running: np.ndarray) -> np.ndarray:
        """What runs in `running`, pays at the grid's prices, and never does without its limits."""
        if not self._dual.point.limits.any():
            return np.zeros_like(running)
        self._function.hold(self._function.fixed)
        clock, tuning = self.context.clock, self.context.tuning
        plain = maximise_dual(self._function, tuning, lambda _: clock.search_s <= 0, screens=False)
        for_grid = (plain.share_on == 0) & (self._dual.share_on > 0) & (clock.search_s > 0)
        return running & for_grid & (self.case.units.p_min_mw > 0).to_numpy()[:, None]

    @property
    def _is_over(self) -> bool:
        return self.record.must_stop or self.record.is_proved

    @property
    def _enough(self) -> float:
        """A state with a greater reduced cost cannot be part of a schedule that matters."""
        if self.record.incumbent is None:
            return math.inf
        allowed = self.options.gap * abs(self.record.objective)
        margin = self.context.tuning.fixing_margin_gap_share * allowed
        return max(self.record.objective - allowed - self._dual.bound, 0) + margin

    @property
    def _has_few_states(self) -> bool:
        """So that a model of them is soon built."""
        return self._dual.reduced_cost.size <= self.context.tuning.max_states_to_prove_at_once

    def _branch_and_price(self) -> None:
        """While HiGHS would have much to do, and this gains much or has no rival."""
        record, tuning, before = self.record, self.context.tuning, math.inf
        if paths := self._paths:
            paths.relax()
        record.log("prices", [])
        if not paths:
            return
        if not self._shuns_paths:
            self._dispatch(paths.first_schedules(self._promising))
        self._dual = paths.dual

        def is_enough() -> bool:
            return self._is_over or paths.is_done or self._shuns_paths or self._has_few_states

        def log_news() -> bool:
            if record.incumbent and record.objective != record.rounds[-1].cost:
                record.log("dive", [])  # on the other thread
            return False

        with nullcontext() if is_enough() else paths.seeking_schedules_beside():
            while not is_enough():
                objective = record.objective
                is_open = objective - self.options.gap * abs(objective) - record.bound.value
                is_all_there_is = paths.is_slow and paths.is_exact and record.incumbent
                if not (is_all_there_is or is_open < tuning.min_progress * before):
                    return
                self._dispatch(paths.explore(tuning.tree_lps, log_news))
                record.log("branching", [])
                before = is_open

    def _dispatch(self, commitments: Iterable[tuple[str, np.ndarray]]) -> None:
        """In the true model, those for which the path LP's own dispatch would not do."""
        for stage, on in commitments:
            self._promising = [on]
            assert self._paths
            if self.record.objective > self._paths.estimate + 1e-6 * abs(self._paths.estimate):
                state = self._state(committed(self._singles, on), self.record.bound)
                state.problem.restore_cuts(self.saved_cuts())
                run_loop(state, neighbours(state, [on], stage))
                self._cuts = state.problem.saved_cuts()
                gap = max(self.options.gap, 1e-4)
                self._shuns_paths = not within_gap(
                    self.record.objective, min(self._paths.estimate, self.record.objective), gap
                )
            if self._shuns_paths:
                return

    def _state(self, fleet: list[Unit], outside: Bound) -> SearchState:
        problem = Problem.of(self.case, self.options, self.context, fleet)
        self.state = state = SearchState(problem, self.context, self.record, outside)
        state.relaxation.scale = max(abs(self._dual.bound), 1e-3)
        return state

    def _search_restricted_models(self) -> None:
        """Ever wider ones. The last fixes only states that cannot matter."""
        tuning, dual, record = self.context.tuning, self._dual, self.record
        free, has_searched = tuning.first_free_states_per_period * len(self.case.periods), False
        while not (self._is_over and (self.state or record.incumbent)):
            incumbent, enough = record.incumbent, self._enough
            at_once = incumbent and (
                not self._shuns_paths or (has_searched and self._has_few_states)
            )
            most = enough if at_once else min(enough, dual.reduced_cost_ranked(free))
            known = [incumbent.checked.schedule.on] if incumbent else self._promising
            fixing = ReducedCostFixing(self.fleet, dual, most, known, enough <= most)
            is_last = enough <= most or fixing.outside.proves_infeasible
            state = self._state(fixing.fleet, fixing.outside)
            if (
                is_last
                and incumbent
                and self._paths
                and not (self._paths.is_done or self._shuns_paths)
            ):
                self._share_with_paths(state, self._paths, known.pop())
            search(
                state, WarmStart(known, self.saved_cuts()), Aim.PROOF if is_last else Aim.SCHEDULE
            )
            self._cuts = state.problem.saved_cuts()
            if is_last:
                return
            free, has_searched = free * tuning.widening, True

    def _share_with_paths(self, state: SearchState, paths: PathSearch, best: np.ndarray) -> None:
        """HiGHS starts from the `best` commitment, and branch and price goes on beside it."""

        def explore(max_lps: float, enough: Callable[[], bool]) -> Iterator[Proposal]:
            for stage, on in paths.explore(max_lps, enough):
                state.problem.restore_cuts(paths.saved_cuts())
                yield from neighbours(state, [on], stage)

        problem, state.beside = state.problem, explore
        state.start = np.full(len(problem.program.cost), np.nan)
        state.start[problem.on] = problem.dispatcher.running_counts(best)
