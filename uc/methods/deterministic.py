"""Solve one case as a whole, to a proven gap."""

from dataclasses import replace

from cases.case import Case
from uc.methods.base import MethodResult, Route
from uc.model.aggregation import aggregate
from uc.model.family import Shortcut, unit_traits
from uc.model.fleet import build_fleet, free_states
from uc.model.formulation import Formulation
from uc.model.reasons import series
from uc.options import Options
from uc.search.bounds import INFEASIBLE
from uc.search.context import Context
from uc.search.infeasibility import explain
from uc.search.infeasibility.direct import direct_reasons
from uc.search.priced import LagrangianSearch, lagrangian_obstacles
from uc.search.pricing import Prices, compute_prices
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.warm_start import WarmStart
from uc.search.whole_model import WholeModel

_DIRECT = Route("direct checks", "the data alone show that no schedule exists")


def solve_deterministic(
    case: Case, options: Options, context: Context, warm_start: WarmStart | None = None
) -> MethodResult:
    """A checked schedule with its bound and prices, or the reasons why there is none.

    `warm_start` comes from a similar case.
    """
    clock = context.clock
    with clock.stage("build"):
        form = Formulation(case, options, build_fleet(case), presolved=False)
        reasons = direct_reasons(form, context.families)
    if reasons and not context.customize:  # a customized model may have lifted a limit
        if context.take_model:
            context.take_model(Problem.of(case, options, context).program)
        return MethodResult(_DIRECT, INFEASIBLE, reasons=reasons)

    warm_start, fleet = warm_start or WarmStart(wants_reliability=True), form.fleet
    record = Record(list(case.units.index), options.gap, clock, context.report)
    units, merged = len(fleet), ""
    if not context.obstacles(case, options, Shortcut.AGGREGATION):
        traits = unit_traits(context.families, case, options, Shortcut.AGGREGATION)
        fleet = aggregate(fleet, case.step_h, traits)
        merged = f"; {units} units count as {len(fleet)} kinds" * (len(fleet) < units)
    if obstacles := lagrangian_obstacles(case, options, fleet, context):
        route = Route("whole model", f"the case has {series(obstacles)}{merged}")
        method: WholeModel | LagrangianSearch = WholeModel(case, options, fleet, context, record)
    else:
        why = f"all that ties {free_states(fleet):,} free unit-periods can be priced{merged}"
        route = Route("Lagrangian relaxation", why)
        method = LagrangianSearch(case, options, form.fleet, fleet, context, record)
    with record.surviving_faults():
        method.run(warm_start)

    incumbent, state = record.incumbent, method.state
    problem, prices, for_grid = record.incumbent_problem or (state and state.problem), None, None
    if incumbent and problem:
        prices = Prices.unknown(incumbent.checked.schedule.shed_mw.shape)
        if warm_start.wants_prices:
            with clock.stage("pricing"), record.surviving_faults():
                prices = compute_prices(problem, incumbent, context)
        if warm_start.wants_reliability:
            with clock.stage("reliability"), record.surviving_faults():
                for_grid = method.reliability_commitments(incumbent.checked.schedule.on)
    result = replace(MethodResult.of(record, route), prices=prices, for_grid=for_grid)
    result.cuts = method.saved_cuts()
    if problem and context.take_model:
        context.take_model(problem.program)
    if state and not incumbent:
        with clock.stage("infeasibility"):
            result.reasons = reasons or explain(state)
        result.violations = record.nearest_miss.checked.violations if record.nearest_miss else ()
    return result
