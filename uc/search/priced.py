"""Large fleets: Lagrangian relaxation bounds the cost, and reduced costs fix most states."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from cases.case import Case
from uc.model.family import Shortcut
from uc.model.fleet import Unit, build_fleet, free_states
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
    free, least = free_states(fleet), context.tuning.min_states_for_lagrangian
    if found or free > least * max(1, len(case.periods) / context.tuning.periods_of_those_states):
        return found
    if free > least:
        return [f"only {free / len(case.periods):.3g} free units a period"]
    return [f"only {free:,} free unit-periods" if free else "no commitment to decide"]


class LagrangianSearch:
    """Prices first, then branch and price, and last a model of the states that can still matter."""

    def __init__(
        self, case: Case, options: Options, fleet: list[Unit], context: Context, record: Record
    ) -> None:
        """In `fleet`, identical units may be one."""
        self.case, self.options, self.fleet = case, options, fleet
        self.context, self.record = context, record
        self.state: SearchState | None = None  # of the latest restricted model
        self._paths: PathSearch | None = None
        self._cuts: list[list[Any]] = []  # that restricted models have found
        self._promising: list[np.ndarray] = []  # commitments to try while there is no schedule
        self._singles = fleet if len(fleet) == len(case.units) else build_fleet(case)
        with context.clock.stage("lagrangian"):
            self._function = DualFunction(case, options, self._singles, context)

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
        if paths := self._paths:
            paths.relax()
            paths.cut(context.tuning.first_cuts_gap_share)
            self._dual = paths.dual
        record.log("prices", [])
        if paths:
            self._dispatch(paths.dive())
            if paths.estimate == math.inf:
                self._dispatch(islice(paths.explore(context.tuning.tree_lps, lambda: False), 1))
            paths.cut(context.tuning.later_cuts_gap_share)
            self._dual = paths.dual
            self._branch_and_price(paths)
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
    def _can_prove_at_once(self) -> bool:
        in_doubt = (self._dual.reduced_cost <= self._enough).sum()
        return bool(in_doubt <= self.context.tuning.max_states_to_prove_at_once)

    def _branch_and_price(self, paths: PathSearch) -> None:
        """While HiGHS would have too much to do. If the path LP errs, only while it gains much."""
        record, tuning, before = self.record, self.context.tuning, math.inf
        while not (self._is_over or paths.is_done or self._can_prove_at_once):
            is_open = record.objective - record.bound.value
            is_exact = record.incumbent and record.incumbent_problem is paths.problem
            if not (is_exact or is_open < tuning.min_progress * before):
                return
            self._dispatch(paths.explore(tuning.tree_lps, lambda: False))
            record.log("branching", [])
            before = is_open

    def _dispatch(self, commitments: Iterable[tuple[str, np.ndarray]]) -> None:
        """In the true model, those for which the path LP's own dispatch would not do."""
        for stage, on in commitments:
            self._promising = [on]
            assert self._paths
            if not within_gap(self.record.objective, self._paths.estimate, 1e-6):
                state = self._state(committed(self._singles, on), self.record.bound)
                state.problem.restore_cuts(self.saved_cuts())
                run_loop(state, neighbours(state, [on], stage))
                self._cuts = state.problem.saved_cuts()

    def _state(self, fleet: list[Unit], outside: Bound) -> SearchState:
        problem = Problem.of(self.case, self.options, self.context, fleet)
        self.state = state = SearchState(problem, self.context, self.record, outside)
        state.relaxation.scale = max(abs(self._dual.bound), 1e-3)
        return state

    def _search_restricted_models(self) -> None:
        """Ever wider ones. The last fixes only states that cannot matter."""
        tuning, dual, record = self.context.tuning, self._dual, self.record
        free = tuning.first_free_states_per_period * len(self.case.periods)
        while not (self._is_over and (self.state or record.incumbent)):
            incumbent, enough = record.incumbent, self._enough
            at_once = incumbent and self._can_prove_at_once
            most = enough if at_once else min(enough, dual.reduced_cost_ranked(free))
            known = [incumbent.checked.schedule.on] if incumbent else self._promising
            fixing = ReducedCostFixing(self.fleet, dual, most, known, enough <= most)
            is_last = enough <= most or fixing.outside.proves_infeasible
            state = self._state(fixing.fleet, fixing.outside)
            if is_last and incumbent and self._paths and not self._paths.is_done:
                self._share_with_paths(state, self._paths, known.pop())
            search(
                state, WarmStart(known, self.saved_cuts()), Aim.PROOF if is_last else Aim.SCHEDULE
            )
            self._cuts = state.problem.saved_cuts()
            if is_last:
                return
            free *= tuning.widening

    def _share_with_paths(self, state: SearchState, paths: PathSearch, best: np.ndarray) -> None:
        """HiGHS starts from the `best` commitment, and branch and price goes on beside it."""

        def explore(max_lps: float, enough: Callable[[], bool]) -> Iterator[Proposal]:
            for stage, on in paths.explore(max_lps, enough):
                state.problem.restore_cuts(paths.saved_cuts())
                yield from neighbours(state, [on], stage)

        problem, state.beside = state.problem, explore
        state.start = np.full(len(problem.program.cost), np.nan)
        state.start[problem.on] = problem.dispatcher.running_counts(best)
