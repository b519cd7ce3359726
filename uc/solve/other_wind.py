"""Solve one case for many winds, and build its model only once."""

import copy

from cases.case import Case
from cases.profiles import available_mw, firm_mw
from uc.answer import Answer
from uc.model import formulate
from uc.model.fleet import build_fleet
from uc.model.formulation import Formulation
from uc.options import Options
from uc.program import Program
from uc.solve.clock import Clock
from uc.solve.compile import compile_model
from uc.solve.exact import answer_of, solve_exactly
from uc.solve.hints import Hints
from uc.solve.journal import Journal
from uc.solve.loop import Search
from uc.solve.problem import Problem

_MOST_FREE_STATES = 1500  # beyond it, the search is most of the time, and a shortlist pays
_latest: list[tuple[Formulation, Program]] = []


def solve_for_wind(forecast: Case, windy: Case, options: Options, clock: Clock) -> Answer:
    """`windy` differs only in availability. The answer has no prices."""
    hints = Hints(wants_prices=False)
    if built := _built(forecast, options):
        form, program = copy.copy(built[0]), built[1].copy()
        form.case, plants = windy, windy.renewables
        used = program.grid_of(form.model.renewable_mw, plants.index, form.periods)
        program.lower[used], program.upper[used] = firm_mw(windy), available_mw(windy)
        extra_mwh = (available_mw(windy) - available_mw(forecast)).sum(axis=1) * form.step_h
        program.offset += float(plants.curtailment_cost.to_numpy() @ extra_mwh)
        journal = Journal(list(windy.units.index), clock, lambda _: None)
        search = Search(Problem(form, clock, program), journal)
        search.run(hints)
        if search.best:
            answer = answer_of(search)
            answer.checked = search.best.audit
            return answer
    return solve_exactly(windy, options, clock, lambda _: None, hints=hints)


def _built(case: Case, options: Options) -> tuple[Formulation, Program] | None:
    """With a price on shed load and no AC grid, wind enters only the bounds of its own output."""
    if case.settings["lost_load_cost"] is None or options.network == "ac":
        return None
    if not (_latest and _latest[0][0].options == options and _latest[0][0].case == case):
        fleet = build_fleet(case)
        free = sum(len(case.periods) - len(u.held_on) - len(u.held_off) for u in fleet)
        if options.network == "none" and free > _MOST_FREE_STATES:
            return None
        form = formulate(Formulation(case, options, fleet, lean=True))
        _latest[:] = [(form, compile_model(form.model, form.approximate))]
    return _latest[0]
