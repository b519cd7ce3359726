"""Solve one case for many winds, and build its model only once."""

import copy

from cases.arrays.profiles import available_mw, firm_mw
from cases.case import Case
from uc.lp.program import Program
from uc.methods.base import MethodResult, Route
from uc.methods.deterministic import solve_deterministic
from uc.model import formulate, to_program
from uc.model.family import Shortcut
from uc.model.fleet import build_fleet, free_states
from uc.model.formulation import Formulation
from uc.options import Options
from uc.search.context import Context
from uc.search.loop import search
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.state import SearchState
from uc.search.warm_start import WarmStart

_ROUTE = Route("scenario re-solve", "only the wind differs from a model that is already built")
_latest: list[tuple[Formulation, Program]] = []


def solve_for_wind(forecast: Case, windy: Case, options: Options, context: Context) -> MethodResult:
    """`windy` differs only in availability. The result has no prices. Keeps the latest model."""
    warm_start = WarmStart(wants_prices=False)
    if built := _built(forecast, options, context):
        form, program = copy.copy(built[0]), built[1].copy()
        form.case, plants = windy, windy.renewables
        used = program.columns_by_period(form.model.renewable_mw, plants.index, form.periods)
        program.lower[used], program.upper[used] = firm_mw(windy), available_mw(windy)
        extra_mwh = (available_mw(windy) - available_mw(forecast)).sum(axis=1) * form.step_h
        program.offset += float(plants.curtailment_cost.to_numpy() @ extra_mwh)
        record = Record(list(windy.units.index), options.gap, context.clock, context.report)
        with record.surviving_faults():
            search(SearchState(Problem(form, program, context), context, record), warm_start)
        if record.incumbent:
            return MethodResult.of(record, _ROUTE)
    return solve_deterministic(windy, options, context, warm_start)


def _built(case: Case, options: Options, context: Context) -> tuple[Formulation, Program] | None:
    # Without shedding, the capacity cuts hold the wind's availability.
    if case.settings["lost_load_cost"] is None:
        return None
    if not (_latest and _latest[0][0].options == options and _latest[0][0].case == case):
        fleet = build_fleet(case)
        is_large = free_states(fleet) > context.tuning.max_states_in_a_small_case
        # For a large case the Lagrangian route pays.
        if is_large or context.obstacles(case, options, Shortcut.WIND_REUSE):
            return None
        form = formulate(case, options, context.families, fleet)
        _latest[:] = [(form, to_program(form))]
    return _latest[0]
