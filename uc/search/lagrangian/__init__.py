"""Large fleets: Lagrangian relaxation bounds the cost, and reduced costs fix most states."""

import math
from dataclasses import replace

import numpy as np

from cases.case import Case
from uc.model.family import Shortcut
from uc.model.fleet import Unit, free_states
from uc.options import Options
from uc.search.bounds import Bound, within_gap
from uc.search.context import Context
from uc.search.lagrangian.dual import DualSolution, maximise_dual
from uc.search.lagrangian.fixing import ReducedCostFixing, with_doubts_settled
from uc.search.lagrangian.function import DualFunction, Point
from uc.search.loop import search
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.restricted import Aim
from uc.search.state import SearchState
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
    """Searches ever larger restricted models. The last fixes only states that cannot matter."""

    def __init__(
        self, case: Case, options: Options, fleet: list[Unit], context: Context, record: Record
    ) -> None:
        self.case, self.options, self.fleet = case, options, fleet
        self.context, self.record = context, record
        self.warm_start = WarmStart()  # the cuts and the best commitment so far
        self.state: SearchState | None = None  # of the latest restricted model
        self._first_free = context.tuning.first_free_states_per_period * len(case.periods)
        self._tried_fine_steps = self._tried_repair = False
        with context.clock.stage("lagrangian"):
            self._function = DualFunction(case, options, fleet, context)

    def run(self, warm_start: WarmStart) -> None:
        self.record.offer_bound(Bound(warm_start.bound))
        tuning, free, self.warm_start = self.context.tuning, self._first_free, warm_start
        dual = self._first = self._announced(self._maximise(self.fleet))
        has_many_states = dual.reduced_cost.size > tuning.max_states_to_prove_at_once
        while not (self.state and self._is_over):
            most, enough = dual.reduced_cost_ranked(free), self._reduced_cost_for_a_proof(dual)
            if self.record.incumbent and not has_many_states:
                most = enough
            fixing = ReducedCostFixing(
                self.fleet, dual, min(most, enough), self.warm_start.commitments, enough <= most
            )
            is_last = enough <= most or fixing.outside.proves_infeasible
            aim = Aim.BEST_SCHEDULE if has_many_states else Aim.GOOD_SCHEDULE
            aim = Aim.PROOF if is_last else aim
            state = self._search(fixing.fleet, fixing.outside, self.warm_start, aim, dual)
            if is_last:
                return
            dual = self._reconsider(dual, state, has_many_states)
            free *= tuning.widening

    def reliability_commitments(self, running: np.ndarray) -> np.ndarray:
        """What runs in `running`, pays at the grid's prices, and never does without its limits."""
        needless = np.zeros_like(running)
        if not self._first.point.limits.any():
            return needless
        self._function.restrict(self.fleet)
        clock, tuning = self.context.clock, self.context.tuning
        tuning = replace(tuning, dual_iterations=tuning.dual_iterations // 2)
        plain = maximise_dual(self._function, tuning, lambda _: clock.search_s <= 0, screens=False)
        for_grid = (plain.share_on == 0) & (self._first.share_on > 0) & (clock.search_s > 0)
        for unit, periods in zip(self.fleet, for_grid, strict=True):
            needless[list(unit.members)] = periods & (unit.p_min_mw > 0)
        return running & needless

    @property
    def _is_over(self) -> bool:
        return self.record.must_stop or self.record.is_proved

    def _maximise(
        self, fleet: list[Unit], fine: bool = False, start: Point | None = None
    ) -> DualSolution:
        clock = self.context.clock
        began_s = clock.elapsed_s if self.record.incumbent else 0.0

        def is_enough(bound: float) -> bool:
            is_proof = within_gap(self.record.objective, bound, self.options.gap)
            half_the_time_is_gone = clock.search_s <= clock.elapsed_s - began_s
            return half_the_time_is_gone or (is_proof and fleet is self.fleet)

        with clock.stage("lagrangian"):
            self._function.restrict(fleet)
            return maximise_dual(self._function, self.context.tuning, is_enough, fine, start=start)

    def _announced(self, dual: DualSolution) -> DualSolution:
        self.record.offer_bound(Bound(dual.bound))
        self.warm_start = replace(self.warm_start, cuts=[*self.warm_start.cuts, *dual.cuts])
        self.record.log("prices", [])
        return dual

    def _reduced_cost_for_a_proof(self, dual: DualSolution) -> float:
        """A state with a greater one cannot be part of a schedule that matters to the gap."""
        if self.record.incumbent is None:
            return math.inf
        allowed = self.options.gap * abs(self.record.objective)
        margin = self.context.tuning.fixing_margin_gap_share * allowed
        return max(self.record.objective - allowed - dual.bound, 0) + margin

    def _search(
        self, fleet: list[Unit], outside: Bound, warm_start: WarmStart, aim: Aim, dual: DualSolution
    ) -> SearchState:
        problem = Problem.of(self.case, self.options, self.context, fleet)
        tuning, cuts = self.context.tuning, warm_start.cuts
        is_dense = len(cuts) * len(fleet) > tuning.max_limit_terms_without_sifting
        if is_dense and aim is not Aim.PROOF and (limits := problem.line_limits):
            with self.context.clock.stage("build"):
                sifting = dual.bands.sifting(self._function, problem, tuning.band_pieces)
            per_period = len(cuts) / len(self.case.periods)
            sifting.by_interior_point = per_period > tuning.max_limits_for_simplex
            problem.dispatcher.sifting = sifting
            if limits.shedding and (buses := dual.bands.shedding_buses()):
                limits.shedding.is_spread, outside = True, self.record.bound
                warm_start = replace(warm_start, cuts=[*cuts, *buses])
        self.state = state = SearchState(problem, self.context, self.record, outside)
        search(state, warm_start, aim)
        if incumbent := self.record.incumbent:
            self.warm_start = replace(self.warm_start, commitments=[incumbent.checked.schedule.on])
        self.warm_start = replace(self.warm_start, cuts=problem.saved_cuts())
        return state

    def _reconsider(
        self, dual: DualSolution, last: SearchState, has_many_states: bool
    ) -> DualSolution:
        """New multipliers cost less than a larger model. The last one's LP says what is lacking."""
        x = last.relaxation.latest
        relaxed = -math.inf if x is None else last.problem.program.objective(x)

        def bound_would_do() -> bool:
            return within_gap(self.record.objective, relaxed, last.gap)

        if (
            has_many_states
            and self.record.incumbent
            and not (self._is_over or self._tried_repair or bound_would_do())
        ):
            self._tried_repair = True
            self._repair(dual)
        if bound_would_do() and not self._is_over:
            with self.context.clock.stage("relaxation"):
                lp = last.solve_lp(with_duals=True).solution
            if lp and lp.duals is not None:
                start = self._function.point_at(last.problem.program, lp.duals, dual.point)
                dual = self._better(dual, self._maximise(self.fleet, start=start))
        if has_many_states and bound_would_do() and not (self._is_over or self._tried_fine_steps):
            self._tried_fine_steps = True
            dual = self._better(dual, self._maximise(self.fleet, fine=True))
        return dual

    def _better(self, dual: DualSolution, other: DualSolution) -> DualSolution:
        return self._announced(other) if other.bound > dual.bound else dual

    def _repair(self, dual: DualSolution) -> None:
        """Rounding a large unit moves the prices, and with them which others are worth running."""
        fleet = with_doubts_settled(self.fleet, dual, self.warm_start.commitments[0])
        rest = self._maximise(fleet)
        fixing = ReducedCostFixing(
            fleet, rest, rest.reduced_cost_ranked(self._first_free), [], False
        )
        # These multipliers bound only what is left of the case, so the search may prove nothing.
        afresh = replace(self.warm_start, commitments=[])
        self._search(fixing.fleet, self.record.bound, afresh, Aim.BEST_SCHEDULE, rest)
