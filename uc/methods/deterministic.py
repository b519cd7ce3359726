"""Solve one case as a whole, to a proven gap."""

from cases.case import Case
from network.powerflow import preload
from uc.methods.base import MethodResult, Route
from uc.model.aggregation import aggregate
from uc.model.family import Shortcut, unit_traits
from uc.model.fleet import Unit, build_fleet, free_states
from uc.model.formulation import Formulation
from uc.model.reasons import series
from uc.options import Options
from uc.search.bounds import INFEASIBLE
from uc.search.context import Context
from uc.search.hints import Hints
from uc.search.infeasibility import explain
from uc.search.infeasibility.direct import direct_reasons
from uc.search.journal import Journal
from uc.search.lagrangian import LagrangianSearch, lagrangian_obstacles
from uc.search.loop import search
from uc.search.pricing import Prices, compute_prices
from uc.search.problem import Problem
from uc.search.reliability import reliability_commitments
from uc.search.state import SearchState

_DIRECT = Route("direct checks", "the data alone show that no schedule exists")


def solve_deterministic(
    case: Case, options: Options, context: Context, hints: Hints | None = None
) -> MethodResult:
    """A checked schedule with its bound and prices, or the reasons why there is none.

    `hints` come from a similar case.
    """
    clock = context.clock
    with clock.stage("build"):
        form = Formulation(case, options, build_fleet(case), presolved=False)
        reasons = direct_reasons(form, context.families)
    if reasons and not context.customize:  # a customized model may have lifted a limit
        if context.take_model:
            context.take_model(Problem.of(case, options, context).program)
        return MethodResult(_DIRECT, INFEASIBLE, reasons=reasons)

    state, route, large = _search(case, options, form.fleet, context, hints or Hints())
    result = MethodResult.of(state, route)
    result.cuts = state.problem.saved_cuts()
    if (incumbent := state.incumbent) is None:
        with clock.stage("infeasibility"):
            result.reasons = reasons or explain(state)
        result.violations = state.nearest_miss.checked.violations if state.nearest_miss else ()
        return result
    result.checked = incumbent.checked
    result.prices = Prices.unknown(incumbent.checked.schedule.shed_mw.shape)
    if hints is None or hints.wants_prices:
        with clock.stage("pricing"):
            result.prices = compute_prices(state.problem, incumbent, context)
    if hints is None or hints.wants_reliability:
        with clock.stage("reliability"):
            running = incumbent.checked.schedule.on
            result.for_grid = (
                large.reliability_commitments(running) if large else reliability_commitments(state)
            )
    return result


def _search(
    case: Case, options: Options, fleet: list[Unit], context: Context, hints: Hints
) -> tuple[SearchState, Route, LagrangianSearch | None]:
    """By the quickest route that the case's families allow."""
    journal = Journal(list(case.units.index), context.clock, context.report)
    units, merged = len(fleet), ""
    if not context.obstacles(case, options, Shortcut.AGGREGATION):
        traits = unit_traits(context.families, case, options, Shortcut.AGGREGATION)
        fleet = aggregate(fleet, case.step_h, traits)
        merged = f"; {units} units count as {len(fleet)} kinds" * (len(fleet) < units)
    if not (obstacles := lagrangian_obstacles(case, options, fleet, context)):
        why = f"all that ties {free_states(fleet):,} free unit-periods can be priced{merged}"
        large = LagrangianSearch(case, options, fleet, context, journal)
        return large.run(hints), Route("Lagrangian relaxation", why), large
    state = SearchState(Problem.of(case, options, context, fleet), context, journal)
    if options.network != "none":
        preload()
    route = Route("whole model", f"the case has {series(obstacles)}{merged}")
    return search(state, hints), route, None
