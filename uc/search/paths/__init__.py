"""Branch and price: schedules and bounds from the path LP, with no model of the single units."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from uc.cuts.line_limits import LINE_LIMIT
from uc.lp.highs import HighsRun
from uc.lp.program import SolverPoint, values
from uc.model.pools import OUTPUT
from uc.search.bounds import Bound, within_gap
from uc.search.branching.tree import Tree
from uc.search.context import Context
from uc.search.dispatch import Dispatch
from uc.search.lagrangian.dual import DualSolution, solution_at
from uc.search.lagrangian.function import DualFunction
from uc.search.paths.master import PathLp
from uc.search.paths.polish import polished
from uc.search.primal.dive import dive
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.state import Goal

_SAME_COST = 1e-7


class PathSearch(Goal):
    """It yields ever better commitments, by unit of the case and period.

    The pooled model may leave rules out, and a quadratic cost is only approached. Where the checker
    shows that neither matters, the record has had the LP's own dispatch. The caller sees to others.
    """

    def __init__(
        self, function: DualFunction, dual: DualSolution, context: Context, record: Record
    ) -> None:
        """Raises `NoPath`."""
        super().__init__(function.model.form.options.gap, context, record)
        self._function, self.dual = function, dual
        tolerance = max(context.tuning.path_gap_share * self.gap, 1e-9) * abs(dual.bound)
        self._lp = PathLp(function, dual, tolerance, context, lambda: self.is_over)
        self._tree = Tree(self, self._lp)
        self._rows = [unit.members[0] for unit in function.units]  # in the case
        self._tried: set[bytes] = set()
        self._best: np.ndarray | None = None
        self._failures, self._polished = 0, np.zeros(len(self._rows), dtype=bool)
        self._root: SolverPoint | None = None
        self.estimate = math.inf  # the least that the LP has made of a commitment
        self.is_exact = not (self._lp.fleet.is_curved or function.model.form.squares)
        self.is_exact &= context.take_model is None

    @property
    def objective(self) -> float:
        return self.record.objective if self.record.incumbent else self.estimate

    @property
    def is_done(self) -> bool:
        return self._root is None or self._tree.is_done

    def take_bound(self, run: HighsRun) -> None:
        self.record.offer_bound(Bound(run.bound))

    def relax(self) -> None:
        """Solve the LP. `dual` then has its multipliers, if they are better."""
        lp = self._lp
        with self.context.clock.stage("relaxation"):
            while (run := lp.solve_lp()).solution and lp.separate(run.solution, network_only=True):
                self.take_bound(run)
            self.take_bound(run)
            if run.solution and lp.best and lp.completed(run.solution):
                self._root = run.solution
                if run.bound > self.dual.bound:
                    share_on = self._root.x[lp.on].T.round(6)
                    self.dual = solution_at(self._function, *lp.best[:2], share_on, self.dual.late)

    def cut(self, min_gain_gap_share: float) -> None:
        """Add rounds of cuts, as long as each raises the LP by so much."""
        clock, gain = self.context.clock, math.inf
        while (root := self._root) and gain > min_gain_gap_share * self.gap * abs(root.objective):
            if self.is_over or (self.objective == math.inf and clock.search_s < clock.elapsed_s):
                return
            if not self._lp.add_cuts(root):
                return
            self.relax()
            gain = self._root.objective - root.objective

    def dive(self) -> Iterator[tuple[str, np.ndarray]]:
        if self._root is None:
            return
        lp, target = self._lp, self._root.objective + self.gap * abs(self._root.objective)
        with self.context.clock.stage("heuristics"):
            found = dive(lp, target, self.context.tuning)
        if found and lp.completed(found):
            yield from self._dispatched("dive", lp.to_problem(found.x))

    def explore(
        self, max_lps: float, enough: Callable[[], bool]
    ) -> Iterator[tuple[str, np.ndarray]]:
        last = self._lp.solves + max_lps

        def is_enough() -> bool:
            return self.is_over or self._lp.solves >= last or enough()

        while not (self.is_done or is_enough()):
            yield from self._polish(is_enough)
            for stage, on in islice(self._tree.explore(math.inf, is_enough), 1):
                yield from self._dispatched(stage, on)

    def _polish(self, is_enough: Callable[[], bool]) -> Iterator[tuple[str, np.ndarray]]:
        """Until so many attempts in a row have failed."""
        tuning = self.context.tuning
        while self._root and self._best is not None and self._failures < tuning.polish_failures:
            attempts = polished(self._lp, self._root, self._best, self._polished, self)
            for on in attempts:
                self._failures += 1
                if on is not None:
                    yield from self._dispatched("polish", on)
                if is_enough():
                    return
                if not 0 < self._failures < tuning.polish_failures:
                    break
            else:
                self._failures = tuning.polish_failures

    def saved_cuts(self) -> list[list[Any]]:
        """As `Problem.restore_cuts` takes them."""
        return [limit.saved() for limit in self._lp.ever_priced]

    @cached_property
    def problem(self) -> Problem:
        """The pooled model, which has all the rows that prices come from."""
        model = self._function.model
        return Problem(model.form, model.program.copy(), self.context)

    def _dispatched(self, stage: str, on: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        if on.tobytes() in self._tried:
            return
        self._tried.add(on.tobytes())
        clock, began_s = self.context.clock, self.context.clock.elapsed_s
        with clock.stage("dispatch"):
            found = self._lp.dispatch(on)
        if found is None or found.objective >= self.objective:
            return
        self._best, self._failures = on, 0
        self.estimate, commitment = found.objective, self._in_case_order(on.T)
        if self.is_exact:
            checked = self.problem.check(self._as_dispatch(found, commitment))
            same = within_gap(checked.objective, found.objective, _SAME_COST)
            if checked.checked.ok and same:
                self.record.offer_schedule(checked, self.problem)
                self.record.log(stage, [], commitment)
            clock.keep_back(clock.elapsed_s - began_s)
        yield stage, commitment

    def _in_case_order(self, by_unit: np.ndarray) -> np.ndarray:
        return by_unit[np.argsort(self._rows)]

    def _as_dispatch(self, found: SolverPoint, commitment: np.ndarray) -> Dispatch:
        lp, program = self._lp, self._function.model.program.copy()
        assert found.duals is not None
        x = lp.columns.lp.point(found.x)
        own, shed_mw = x[lp.columns.program_columns], lp.columns.shed_mw(found.x)
        p_mw = self._in_case_order(x[lp.columns.totals[OUTPUT]].T)
        schedule = self.problem.dispatcher.schedule(commitment, p_mw, own, np.transpose(shed_mw))
        rows, limits = lp.columns.lp.limit_rows[0], lp.rows.limits()
        program.add_rows(LINE_LIMIT, np.zeros((len(rows), 0), dtype=int), 0, keys=limits)
        duals = values(found.duals, np.append(lp.rows.pooled, rows))
        return Dispatch(program, replace(found, x=own, duals=duals), schedule, own, [], None)
