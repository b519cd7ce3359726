"""Large fleets: prices bound the cost, and say which states the model need not choose."""

import math
from dataclasses import replace

import numpy as np

from cases.case import Case
from cases.profiles import devices
from uc.model import formulate
from uc.model.fleet import Unit
from uc.model.formulation import Formulation
from uc.options import Options
from uc.solve.by_unit.dual import estimate
from uc.solve.by_unit.shortlist import Shortlist
from uc.solve.hints import Hints
from uc.solve.journal import Journal
from uc.solve.loop import Search
from uc.solve.problem import Problem

_LEAST_STATES = 1000  # below this, the whole model is quick enough
_ITERATIONS = 120
_FIRST_FREE_PER_PERIOD, _WIDENING = 8, 4


def suits(case: Case, fleet: list[Unit]) -> bool:
    """For a case in which only totals matter."""
    free = sum(len(case.periods) - len(u.held_on) - len(u.held_off) for u in fleet)
    convex = all(unit.fills_in_order and not unit.pieces[0].amplitude for unit in fleet)
    return free > _LEAST_STATES and convex and not devices(case).names


def search_by_unit(
    case: Case, options: Options, fleet: list[Unit], journal: Journal, hints: Hints
) -> Search:
    """Searches ever longer shortlists. The last holds only states that cannot matter to the gap."""
    clock = journal.clock
    found = estimate(case, fleet, _ITERATIONS, lambda: clock.search_s <= clock.elapsed_s)
    hints = replace(hints, bound=max(hints.bound, found.bound))
    journal.add("prices", None, hints.bound, [], None)
    regrets = np.sort(found.regret, axis=None)
    free = _FIRST_FREE_PER_PERIOD * len(case.periods)
    leader: Search | None = None
    enough = math.inf  # the regret up to which states must be free for a proof
    while True:
        most = regrets[free] if free < len(regrets) else math.inf
        shortlist = Shortlist(fleet, found, min(most, enough), hints.commitments)
        is_last = enough <= most or math.isinf(shortlist.bound_outside)
        form = formulate(Formulation(case, options, shortlist.fleet, lean=True))
        search = Search(Problem(form, clock), journal, shortlist.bound_outside)
        search.run(hints, exhaustive=is_last)
        if search.best and not (leader and leader.objective < search.objective):
            leader = search
        if leader:
            leader.bound = max(leader.bound, search.bound)
        if is_last or clock.search_s <= 0 or (leader and leader.closed):
            return leader or search
        hints, free = replace(hints, bound=search.bound), _WIDENING * free
        if leader and leader.best:
            hints = replace(hints, commitments=[leader.best.audit.schedule.on])
            enough = leader.objective - options.gap * abs(leader.objective) - found.bound
            enough = max(enough, 0) + 0.02 * options.gap * abs(leader.objective)
