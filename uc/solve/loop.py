"""Relax, check, tighten: the one loop behind every solve."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np

from uc.errors import SolverFault
from uc.program import Solution
from uc.solve.dive import dive
from uc.solve.gap import within_gap
from uc.solve.highs import Highs, Outcome
from uc.solve.hints import Hints
from uc.solve.journal import Journal
from uc.solve.neighbourhood import (
    LEAN_PROOF,
    NO_HEURISTICS,
    PLAIN_BRANCHING,
    ROOT_ONLY,
    improve,
    search_nearby,
)
from uc.solve.problem import Candidate, Problem

# The gap is shared between the search and the error that the refiners may leave.
_SEARCH_SHARE, _REFINER_SHARE = 0.8, 0.1
_OTHER_STARTS, _MOST_IN_A_SMALL_CASE, _MOST_AC_NODES = 20, 1500, 6000
_MOST_LP_ROUNDS, _MOST_NEARBY_ROUNDS, _MOST_INSECURE_ROUNDS = 40, 8, 25


class Search:
    """Keeps the best checked schedule, and a bound, while rows are added to `program`."""

    def __init__(
        self, problem: Problem, journal: Journal, bound_outside: float | None = None
    ) -> None:
        """`bound_outside` holds for the schedules that a shortlist leaves out."""
        form, program, clock = problem.form, problem.program, journal.clock
        self.problem, self.form, self.program, self.clock = problem, form, program, clock
        self._bound_outside = math.inf if bound_outside is None else bound_outside
        self._is_shortlist = bound_outside is not None
        self.gap = form.options.gap
        self.on, self.flows, self.dispatcher = problem.on, problem.flows, problem.dispatcher
        self.relaxation = Highs(program, clock, wary=True)
        self.bound = -math.inf
        self.best: Candidate | None = None
        self.nearest_miss: Candidate | None = None
        self.infeasible = self.ac_infeasible = False
        self._journal, self.rounds = journal, journal.rounds
        self.first_relaxed: np.ndarray | None = None  # before any row of the grid
        self._scale = 1.0
        self._tried: set[bytes] = set()
        self._secure: set[bytes] = set()
        self._relaxed: np.ndarray | None = None
        self._failures = 0
        self._free_states = int((program.lower < program.upper)[self.on].sum())
        self._is_large = self._free_states > _MOST_IN_A_SMALL_CASE
        # An AC bound is only the linear model's, so it is not chased for ever unless time is given.
        capped = self.dispatcher.ac and form.options.time_limit_s is None
        self._nodes_left = _MOST_AC_NODES if capped else math.inf
        self._proof_tried = self._hopeless = self._bound_is_final = False

    @property
    def objective(self) -> float:
        return self.best.objective if self.best else math.inf

    @property
    def closed(self) -> bool:
        return within_gap(self.objective, self.bound, self.gap)

    @property
    def spent(self) -> bool:
        return self._nodes_left <= 0

    @property
    def _over(self) -> bool:
        hopeless = self.best is None and (
            self._hopeless or len(self.rounds) >= _MOST_INSECURE_ROUNDS
        )
        hopeless |= self._failures >= _MOST_INSECURE_ROUNDS
        return self.closed or self.infeasible or hopeless or self.spent or self.clock.search_s <= 0

    @property
    def _tolerance(self) -> float:
        return _REFINER_SHARE * max(self.gap, 1e-9) * self._scale

    @property
    def _start(self) -> np.ndarray | None:
        return self.best.dispatch.master_x if self.best else None

    def run(self, hints: Hints, exhaustive: bool = True) -> None:
        self.bound = hints.bound
        self._nodes_left *= hints.effort
        if self.flows:
            self.flows.restore(hints.limits)
        if math.isfinite(self.bound):
            self._scale = max(abs(self.bound), 1e-3)
        relaxed = None if hints.commitments and math.isfinite(self.bound) else self._relax()
        for on in hints.commitments:
            self._try_commitment(on)
        needs_first_planes = self.dispatcher.ac and self._free_states and not hints.commitments
        if relaxed is not None and needs_first_planes:
            found = self.dispatcher.dispatch(relaxed, self._tolerance, whole=False)
            self._log("relaxation", found.found if found else [])
        if self._is_shortlist or (self._is_large and not self.flows):
            self._dive()
        if not exhaustive:
            self._search_root()
            return
        while not self._over:
            if self._free_states and not (self._is_shortlist and self.best):
                self._search_nearby()
            if self._over or not self._search_all():
                break
        if self.form.loss_formula and self.best and not (self._over or self.best.by_scenario):
            self._try_other_starts(self.best.dispatch.master_x)

    def _try_commitment(self, on: np.ndarray) -> None:
        columns, fixed = self.on, self.program.copy()
        if self._over or on.shape != (len(self.form.case.units), len(self.form.periods)):
            return
        on = self.dispatcher.running_counts(on)
        fixed.fix(columns, np.clip(on, fixed.lower[columns], fixed.upper[columns]))
        if solution := Highs(fixed, self.clock).solve_mip(self.gap).solution:
            self._consider(solution.x, "neighbour")

    def _try_other_starts(self, x: np.ndarray) -> None:
        """Where the loss formula leaves the gap open, its dispatch has local optima."""
        above, random = self.dispatcher.above, np.random.default_rng(0)
        for _ in range(_OTHER_STARTS):
            start = x.copy()
            start[above] = random.uniform(0, self.program.upper[above])
            if not self._over and (candidate := self.problem.candidate(start, math.inf)):
                self._keep(candidate)
        self._log("other starts", [])

    def _relax(self) -> np.ndarray | None:
        """Most rows are found here, at the price of an LP."""
        x, found = None, []
        for _ in range(_MOST_LP_ROUNDS):
            outcome = self.relaxation.solve_lp()
            self._take_bound(outcome)
            if outcome.solution is None:
                break
            x = self._relaxed = outcome.solution.x
            self._scale = max(abs(outcome.solution.objective), 1e-3)
            if self.first_relaxed is None:
                self.first_relaxed = x
            if not (new := self._refine(x)):
                break
            found += new
        if not self.rounds and x is not None:
            self._log("relaxation", found)
        return x

    def _dive(self) -> None:
        if self._over or (relaxed := self._relax()) is None or self._over:
            return
        if self._is_shortlist and self.best:  # a shorter list has been searched better than this
            return
        start = Solution(relaxed, self.program.objective(relaxed))
        target = self.bound + self.gap * abs(self.bound)
        found = dive(self.relaxation, self.on, self.problem.size_mw, start, target)
        if found and not np.allclose(whole := found.x[self.program.integer], whole.round()):
            found = search_nearby(
                self.program, self.on, found.x, None, self.gap, self.clock
            ).solution
        if found and not within_gap(found.objective, self.bound, self.gap):
            nearby = search_nearby(self.program, self.on, relaxed, found.x, self.gap, self.clock)
            found = nearby.solution or found
        if found and found.objective < self.objective:
            self._consider(found.x, "dive")

    def _search_nearby(self) -> None:
        """Small searches find good schedules, and the rows near them, sooner than a full one."""
        for _ in range(_MOST_NEARBY_ROUNDS):
            relaxed = self._relax()
            if relaxed is None or self._over:
                return
            outcome = search_nearby(
                self.program, self.on, relaxed, self._start, self.gap, self.clock
            )
            if outcome.solution is None or not self._consider(outcome.solution.x, "nearby search"):
                return
            if self.best and within_gap(self.best.objective, outcome.bound, self.gap):
                return

    def _search_root(self) -> None:
        """On a short list, HiGHS's cuts and heuristics soon find a schedule close to the best."""
        if self._over:
            return

        def good_enough(objective: float, _: float) -> bool:
            return within_gap(objective, self.bound, 0.99 * self.gap)

        highs = Highs(self.program.copy(), self.clock)
        outcome = highs.solve_mip(0.5 * self.gap, self._start, good_enough, **ROOT_ONLY)
        if outcome.solution and outcome.solution.objective < self.objective:
            self._consider(outcome.solution.x, "shortlist")

    def _settings(self) -> dict[str, Any]:
        if not self.best:
            return {}
        if self._is_shortlist:
            return LEAN_PROOF
        if self._is_large:
            return {}
        if any(unit.count > 1 for unit in self.form.fleet):
            return {"presolve": "off"}  # after presolve, HiGHS finds few cuts on general integers
        return PLAIN_BRANCHING if self.form.valves else NO_HEURISTICS

    def _search_all(self) -> bool:
        """False once another search could change nothing."""
        settings = dict(self._settings())
        if self.best and math.isfinite(self._nodes_left):
            settings["mip_max_nodes"] = math.ceil(self._nodes_left)
        highs = self.relaxation
        if self.program.has_choices:
            highs = Highs(self.program.copy(), self.clock, wary=True)

        def good_enough(_: float, bound: float) -> bool:
            return within_gap(self.objective, bound, self.gap)

        search = partial(
            highs.solve_mip, _SEARCH_SHARE * self.gap, self._start, good_enough, **settings
        )
        outcome = (
            self._beside_partial_searches(highs, search)
            if self._is_large and self.best
            else search()
        )
        self._take_bound(outcome)
        self._nodes_left -= outcome.nodes if self.best else 0
        if outcome.solution is None:
            return False
        if (
            self.best
            and self.closed
            and outcome.solution.objective > self.best.objective - self._tolerance
        ):
            self._log("full search", [])
            return False
        return self._consider(outcome.solution.x, "full search", log_repeat=True)

    def _beside_partial_searches(self, highs: Highs, search: Callable[[], Outcome]) -> Outcome:
        """One core raises the bound, while the other improves the schedule and hands it over."""
        assert self.best is not None and self._relaxed is not None
        on, relaxed = self.on, self._relaxed
        with ThreadPoolExecutor(1) as pool:
            proof = pool.submit(search)
            try:
                x, value = self.best.dispatch.master_x, self.best.objective
                better = improve(
                    self.program,
                    on,
                    relaxed,
                    x,
                    value,
                    self.gap,
                    self.clock,
                    lambda: self._over or proof.done(),
                )
                for x in better:
                    highs.offer = x
                    self._consider(x, "partial search")
                while not (wait([proof], timeout=0.05).done or self.closed):
                    pass
            finally:
                highs.abandon()
        return proof.result()

    def _take_bound(self, outcome: Outcome) -> None:
        if self._bound_is_final:
            return
        if outcome.infeasible and self.best is None:
            self._hopeless, self.infeasible = True, math.isinf(self._bound_outside)
        self.bound = max(self.bound, min(outcome.bound, self._bound_outside))

    def _refine(self, x: np.ndarray, tolerance: float | None = None) -> list[str]:
        return self.problem.refine(x, self._tolerance if tolerance is None else tolerance)

    def _rule_out(self, x: np.ndarray) -> list[str]:
        """Forbid choices that found no dispatch. That is no proof, so the bound stops rising."""
        program = self.program
        binaries = np.flatnonzero(program.integer & (program.lower == 0) & (program.upper == 1))
        chosen = np.round(program.padded(x)[binaries])
        program.add_rows(
            "ruled_out", binaries[None, :], 1 - 2 * chosen, 1 - chosen.sum(), approximate=True
        )
        self._bound_is_final = True
        return ["a commitment with no dispatch"]

    def _consider(self, x: np.ndarray, stage: str, log_repeat: bool = False) -> bool:
        """Refine at `x`, dispatch its commitment and check it. False if nothing was new."""
        choices, ac = self.problem.choices(x), self.dispatcher.ac
        found = self._refine(x)
        stuck = choices in self._tried and not found and choices not in self._secure
        if ac and (stuck or ac.gives_way(x)):
            relaxed = self._relaxed if self._free_states and self._relaxed is not None else x
            beyond_fractions = ac.gives_way(relaxed)  # not even fractions of units would do
            if (stuck or beyond_fractions) and self._proves_ac_infeasible(x):
                return False
            if ac.raise_penalty():
                self._tried = set(self._secure)
                found.append("a higher penalty on missing support")
            elif beyond_fractions:
                self._hopeless = self.best is None
        if choices not in self._tried:
            self._tried.add(choices)
            began_s = self.clock.elapsed_s
            if candidate := self.problem.candidate(x, self._tolerance):
                found += candidate.dispatch.found
                if self._keep(candidate):
                    self._secure.add(choices)
            elif self.clock.search_s > 0:
                found += self._refine(x, tolerance=0) or self._rule_out(x)
                self._tried.discard(choices)
                self._failures += 1
            self.clock.kept_back_s = min(self.clock.elapsed_s - began_s, 0.2 * self.clock.limit_s)
        elif not found:
            if log_repeat:
                self._log(stage, [])
            return False
        self._log(stage, found, self.problem.commitment(x))
        return True

    def _proves_ac_infeasible(self, x: np.ndarray) -> bool:
        if self.dispatcher.ac and self.nearest_miss and not (self.best or self._proof_tried):
            from uc.solve.ac_proof import proves_ac_infeasible

            self._proof_tried = True
            self.infeasible = self.ac_infeasible = proves_ac_infeasible(
                self.program, self.dispatcher.ac, x, self.clock
            )
        return self.ac_infeasible

    def _keep(self, candidate: Candidate) -> bool:
        """False if the grid needed help for this dispatch, even too little to break a rule."""
        dispatch, checked = candidate.dispatch, candidate.audit
        if checked.ok and not (dispatch.ac and dispatch.ac.needs_help):
            if self.best is None or candidate.objective < self.best.objective:
                self.best = candidate
            return True
        if dispatch.ac is None:
            raise SolverFault(f"the checker rejected a schedule: {checked.violations[0]}")
        miss = self.nearest_miss.dispatch.ac if self.nearest_miss else None
        if miss is None or dispatch.ac.help_mva < miss.help_mva:
            self.nearest_miss = candidate
        return False

    def _log(self, stage: str, found: list[str], on: np.ndarray | None = None) -> None:
        self._journal.add(stage, self.best.objective if self.best else None, self.bound, found, on)
