"""Large fleets: prices bound the cost, and say which states the model need not choose."""

import math
from dataclasses import replace

from cases.case import Case
from cases.profiles import devices
from uc.model import formulate
from uc.model.fleet import Unit
from uc.model.formulation import Formulation
from uc.options import Options
from uc.solve.by_unit.dual import Estimate, estimate
from uc.solve.by_unit.shortlist import Shortlist, with_doubts_settled
from uc.solve.gap import within_gap
from uc.solve.hints import Hints
from uc.solve.journal import Journal
from uc.solve.loop import Search
from uc.solve.problem import Problem

_LEAST_STATES = 1000  # below this, the whole model is quick enough
_ITERATIONS, _FINE_ITERATIONS = 120, 360
_FIRST_FREE_PER_PERIOD, _WIDENING = 8, 4
_VAST = 16  # times the first list; with fewer states, a longer list is quicker than new prices


def suits(case: Case, fleet: list[Unit]) -> bool:
    """For a case in which only totals matter."""
    free = sum(len(case.periods) - len(u.held_on) - len(u.held_off) for u in fleet)
    convex = all(unit.fills_in_order and not unit.pieces[0].amplitude for unit in fleet)
    return free > _LEAST_STATES and convex and not devices(case).names


def search_by_unit(
    case: Case, options: Options, fleet: list[Unit], journal: Journal, hints: Hints
) -> Search:
    """Searches ever longer shortlists. The last holds only states that cannot matter to the gap."""
    return _Lists(case, options, fleet, journal, hints).search()


class _Lists:
    def __init__(
        self, case: Case, options: Options, fleet: list[Unit], journal: Journal, hints: Hints
    ) -> None:
        self.case, self.options, self.fleet, self.journal = case, options, fleet, journal
        self.hints, self.clock = hints, journal.clock
        self.leader: Search | None = None
        self._first_free = _FIRST_FREE_PER_PERIOD * len(case.periods)
        self.found = self._estimate(fleet)
        self._tried_fine_prices = self._tried_repair = False
        self._is_vast = self.found.regret.size > _VAST * self._first_free
        self._take_prices()

    @property
    def _over(self) -> bool:
        return self.clock.search_s <= 0 or bool(self.leader and self.leader.closed)

    def search(self) -> Search:
        free = self._first_free
        while True:
            most, enough = self.found.regret_ranked(free), self._regret_for_a_proof()
            shortlist = Shortlist(self.fleet, self.found, min(most, enough), self.hints.commitments)
            is_last = enough <= most or math.isinf(shortlist.bound_outside)
            search = self._run(shortlist.fleet, shortlist.bound_outside, self.hints, is_last)
            if self._is_vast and not is_last:
                self._reprice(search.relaxed_objective)
            if is_last or self._over:
                return self.leader or search
            free *= _WIDENING

    def _estimate(self, fleet: list[Unit], fine: bool = False) -> Estimate:
        clock, iterations = self.clock, _FINE_ITERATIONS if fine else _ITERATIONS
        began_s = clock.elapsed_s if self.leader else 0.0
        return estimate(
            self.case, fleet, iterations, lambda: clock.search_s <= clock.elapsed_s - began_s, fine
        )

    def _take_bound(self, bound: float) -> None:
        self.hints = replace(self.hints, bound=max(self.hints.bound, bound))
        if self.leader:
            self.leader.bound = self.hints.bound

    def _take_prices(self) -> None:
        self._take_bound(self.found.bound)
        cost = self.leader.objective if self.leader else None
        self.journal.add("prices", cost, self.hints.bound, [], None)

    def _regret_for_a_proof(self) -> float:
        """States with a greater regret cannot be part of a schedule that matters to the gap."""
        if self.leader is None:
            return math.inf
        allowed = self.options.gap * abs(self.leader.objective)
        return max(self.leader.objective - allowed - self.found.bound, 0) + 0.02 * allowed

    def _run(self, fleet: list[Unit], bound_outside: float, hints: Hints, is_last: bool) -> Search:
        form = formulate(Formulation(self.case, self.options, fleet, lean=True))
        search = Search(Problem(form, self.clock), self.journal, bound_outside)
        search.run(hints, exhaustive=is_last)
        if search.best and not (self.leader and self.leader.objective < search.objective):
            self.leader = search
            self.hints = replace(self.hints, commitments=[search.best.audit.schedule.on])
        self._take_bound(search.bound)
        return search

    def _reprice(self, relaxed: float) -> None:
        """New prices cost less than a longer list. The last list's LP says what is lacking."""

        def bound_would_do() -> bool:
            return bool(
                self.leader and within_gap(self.leader.objective, relaxed, self.options.gap)
            )

        if self.leader and not (self._over or self._tried_repair or bound_would_do()):
            self._tried_repair = True
            self._repair()
        if bound_would_do() and not (self._over or self._tried_fine_prices):
            self._tried_fine_prices = True
            finer = self._estimate(self.fleet, fine=True)
            self.found = max(self.found, finer, key=lambda prices: prices.bound)
            self._take_prices()

    def _repair(self) -> None:
        """Rounding a large unit moves the prices, and with them which others are worth running."""
        fleet = with_doubts_settled(self.fleet, self.found, self.hints.commitments[0])
        found = self._estimate(fleet)
        shortlist = Shortlist(fleet, found, found.regret_ranked(self._first_free), [])
        # These prices bound only what is left of the case, so the search may prove nothing.
        self._run(shortlist.fleet, self.hints.bound, Hints(bound=self.hints.bound), is_last=False)
