"""The route for a case that is small, or has no shortcut: one model with every unit in it."""

from typing import Any

import numpy as np

from cases.case import Case
from network.powerflow import preload
from uc.model.fleet import Unit
from uc.options import Options
from uc.search.ac import search_ac
from uc.search.ac.state import AcSearchState
from uc.search.bounds import Bound
from uc.search.context import Context
from uc.search.loop import search
from uc.search.neighbourhoods import rins
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.state import SearchState
from uc.search.warm_start import WarmStart


class WholeModel:
    def __init__(
        self, case: Case, options: Options, fleet: list[Unit], context: Context, record: Record
    ) -> None:
        self._case, self._options, self._fleet = case, options, fleet
        self._context, self._record = context, record
        self.state: SearchState | None = None

    def run(self, warm_start: WarmStart) -> None:
        context, record = self._context, self._record
        problem = Problem.of(self._case, self._options, context, self._fleet)
        if problem.ac:
            preload()
            self.state = state = AcSearchState(problem, context, record, warm_start.effort)
            record.offer_bound(Bound(warm_start.bound, state.scope))
            search_ac(state, warm_start)
        else:
            self.state = SearchState(problem, context, record)
            record.offer_bound(Bound(warm_start.bound))
            search(self.state, warm_start)

    def saved_cuts(self) -> list[list[Any]]:
        return self.state.problem.saved_cuts() if self.state else []

    def reliability_commitments(self, running: np.ndarray) -> np.ndarray:
        """What runs only for the grid: a search near it without limits and losses turns it off."""
        state = self.state
        assert state is not None
        problem, context, on = state.problem, state.context, state.problem.on
        program = problem.program.copy(keep=lambda block: not block.kind.of_network)
        if program.row_count == problem.program.row_count or not program.has_choices:
            return np.zeros_like(running)
        for cuts in problem.generators:
            cuts.lift(program)
        counts = problem.dispatcher.running_counts(running)
        relaxed, gap = state.relaxation.first, context.tuning.reliability_gap
        assert relaxed is not None
        # A slight preference for the schedule as it is, so that a tie does not count as a change.
        program.cost[on] -= np.where(counts > 0, 1, -1) * 2e-6 * abs(state.objective)
        found = rins(program, on, relaxed, state.best_x, gap, context).solution
        needless = np.zeros_like(running)
        spare = counts - np.round(found.x[on]) if found else 0 * counts
        for unit, too_many in zip(problem.form.fleet, spare, strict=True):
            rows = list(unit.members)
            needless[rows] = running[rows] & (running[rows].cumsum(axis=0) <= too_many)
        return needless
