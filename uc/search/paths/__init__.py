"""Branch and price: schedules and bounds from the path LP, with no model of the single units."""

import copy
import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from uc.cuts.line_limits import LINE_LIMIT
from uc.lp.highs import HighsRun
from uc.lp.program import SolverPoint, values
from uc.lp.second_core import thread_for
from uc.model.pools import OUTPUT
from uc.search.bounds import Bound, within_gap
from uc.search.branching.tree import Tree
from uc.search.context import Context
from uc.search.dispatch import Dispatch
from uc.search.lagrangian.dual import DualSolution, solution_at
from uc.search.lagrangian.function import DualFunction
from uc.search.paths.master import PathLp
from uc.search.primal.dive import dive
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.state import Goal

_SAME_COST = 1e-7
Found = Iterator[tuple[str, np.ndarray]]  # commitments, each with the stage that found it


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
        self._is_twin = self._is_abandoned = False
        self._has_second_core = thread_for(context.solvers) is not None
        self._gain = math.inf  # by the latest round of cuts
        self._root: SolverPoint | None = None
        self.estimate = math.inf  # the least that the LP has made of a commitment
        self.is_exact = not (self._lp.fleet.is_curved or function.model.form.squares)

    @property
    def objective(self) -> float:
        return self.record.objective if self.record.incumbent else self.estimate

    @property
    def is_slow(self) -> bool:
        """So slow that a model of the single units would be out of HiGHS's reach."""
        return self._lp.is_slow

    @property
    def is_done(self) -> bool:
        return self._root is None or self._tree.is_done

    @property
    def is_over(self) -> bool:
        return self._is_abandoned or super().is_over

    def log(self, stage: str, commitment: np.ndarray | None = None) -> None:
        """Only the main thread tells the user's listener."""
        if not self._is_twin:
            self.record.log(stage, [], commitment)

    def take_bound(self, run: HighsRun) -> None:
        self.record.offer_bound(Bound(run.bound))

    def relax(self) -> bool:
        """Solve the LP, and say whether that worked. `dual` gets its multipliers, if better."""
        lp = self._lp
        with self.context.clock.stage("relaxation"):
            while (run := lp.solve_lp()).solution and lp.separate(run.solution):
                self.take_bound(run)
            self.take_bound(run)
            if not (run.solution and lp.best and lp.completed(run.solution)):
                return False
            self._root = run.solution
            if run.bound > self.dual.bound:
                share_on = self._root.x[lp.on].T.round(6)
                self.dual = solution_at(self._function, *lp.best[:2], share_on, self.dual.late)
        return True

    def _cut(self, gap: float) -> None:
        """Add rounds of cuts, as long as each raises the LP by a share of this gap."""
        clock = self.context.clock
        min_share = self.context.tuning.min_cut_gain_gap_share * gap
        while (root := self._root) and self._gain > min_share * abs(root.objective):
            if self.is_over or (self.objective == math.inf and clock.search_s < clock.elapsed_s):
                return
            if not self._lp.add_cuts(root):
                return
            self.relax()
            self._gain = self._root.objective - root.objective

    def first_schedules(self, similar: list[np.ndarray]) -> Found:
        """Cuts make a dive far better. But where they take long, a rough schedule comes first.

        The commitments of `similar` cases are tried before all.
        """
        tuning, fixed = self.context.tuning, self._function.fixed
        for on in similar:
            if self._root and on.T.shape == fixed.shape and not self.is_over:
                yield from self._dispatched("neighbour", on[self._rows].T + 2 * fixed > 0.5)
        if self.is_slow and self.estimate == math.inf:
            yield from self._dive(max(self.gap, tuning.bold_gap))
        self._cut(max(self.gap, tuning.loose_gap))
        if self.gap < tuning.loose_gap:
            if self.estimate == math.inf and self._lp.work > tuning.max_quick_work:
                yield from self._dive(tuning.loose_gap)
            self._cut(self.gap)
        if not (self.is_slow and self._has_second_core and self.is_exact):
            yield from self._dive(self.gap)
        if self.gap >= tuning.loose_gap and not self.is_slow:  # more care is cheaper than a tree
            self._cut(self.gap / 5)
            yield from self._dive(self.gap / 5)
        if self.estimate == math.inf:
            yield from islice(self.explore(tuning.tree_lps, lambda: False), 1)

    def explore(self, max_lps: float, enough: Callable[[], bool]) -> Found:
        """Branch. It can be left and taken up again."""
        for stage, on in self._tree.explore(max_lps, enough) if self._root else ():
            yield from self._dispatched(stage, on)

    @contextmanager
    def seeking_schedules_beside(self) -> Iterator[None]:
        """Within this block a second thread dives again and again, while this one branches."""
        if not (self._has_second_core and self.is_exact and self.relax() and not self.is_over):
            yield
            return
        twin, context = copy.copy(self), self.context
        twin.context, twin._is_twin = context.for_part(context.clock.beside()), True
        twin._lp = self._lp.twin(twin.context, lambda: twin.is_over)
        twin._tried, twin.problem = set(), copy.copy(self.problem)
        twin.problem.clock = twin.context.clock
        with ThreadPoolExecutor(1) as pool:
            seeking = pool.submit(twin._keep_seeking)
            try:
                yield
            finally:
                twin._is_abandoned = True
        seeking.result()

    def _keep_seeking(self) -> None:
        """Each further dive takes the units in another order."""
        stake, random = self._lp.stake, np.random.default_rng(0)
        while not self.is_over:
            deque(self._dive(self.gap), 0)
            self._lp.stake = stake * random.lognormal(0, 1, len(stake))

    def _dive(self, gap: float) -> Found:
        if self._root is None or self.is_over:
            return
        lp, target = self._lp, self._root.objective + gap * abs(self._root.objective)
        with self.context.clock.stage("heuristics"):
            found = dive(lp, target, self.context.tuning, self.objective)
        if found and lp.completed(found):
            yield from self._dispatched("dive", lp.to_problem(found.x))

    def saved_cuts(self) -> list[list[Any]]:
        """As `Problem.restore_cuts` takes them."""
        return [limit.saved() for limit in self._lp.ever_priced]

    @cached_property
    def problem(self) -> Problem:
        """The pooled model, which has all the rows that prices come from."""
        model = self._function.model
        return Problem(model.form, model.program.copy(), self.context)

    def _dispatched(self, stage: str, on: np.ndarray) -> Found:
        if on.tobytes() in self._tried:
            return
        self._tried.add(on.tobytes())
        clock, began_s = self.context.clock, self.context.clock.elapsed_s
        with clock.stage("dispatch"):
            found = self._lp.dispatch(on)
        if found is None or found.objective >= self.objective:
            return
        self.estimate, commitment = found.objective, self._in_case_order(on.T)
        if self.is_exact:
            checked = self.problem.check(self._as_dispatch(found, commitment))
            same = within_gap(checked.objective, found.objective, _SAME_COST)
            if checked.checked.ok and same:
                self.record.offer_schedule(checked, self.problem)
                self.log(stage, commitment)
            else:
                self.is_exact = False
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
