"""Two-stage stochastic commitment: slow units are decided before the wind is known."""

from dataclasses import replace

import numpy as np

from cases.arrays.profiles import fast_starters
from cases.case import Case
from cases.errors import refuse
from cases.scenarios import Scenarios, with_wind
from uc.methods.base import MethodResult, Route
from uc.methods.deterministic import solve_deterministic
from uc.methods.risk import Risk
from uc.methods.stochastic.two_stage import TwoStage
from uc.model.fleet import build_fleet
from uc.model.reasons import Reason, figure
from uc.options import Options
from uc.search.context import Context
from uc.search.loop import search
from uc.search.pricing import Prices, compute_prices
from uc.search.problem import Problem
from uc.search.record import Record
from uc.search.state import SearchState
from uc.search.warm_start import WarmStart

_MOST_SCENARIOS = 200


def solve_stochastic(
    case: Case, options: Options, context: Context, scenarios: Scenarios, risk: Risk
) -> MethodResult:
    """The schedules are in the result's `by_scenario`. The bound is on the risk's objective."""
    _check_request(options, scenarios)
    cases = [with_wind(case, scenarios.plants, mw) for mw in scenarios.mw]
    record, problem = _search(cases, options, context, scenarios, risk)
    if problem and context.take_model:
        context.take_model(problem.program)
    outcomes = record.incumbent.by_scenario if record.incumbent else ()
    prices = [Prices.unknown(found.checked.schedule.shed_mw.shape) for found in outcomes]
    with context.clock.stage("pricing"), record.surviving_faults():
        for k, part in enumerate(problem.parts if problem and outcomes else ()):
            prices[k] = compute_prices(part, outcomes[k], context)
    why = f"{len(cases)} wind scenarios share the commitment of the slow units"
    result = replace(MethodResult.of(record, Route("two-stage stochastic", why)), checked=None)
    if record.is_infeasible:
        result.reasons = _explain(cases, options, context.for_part(context.clock), scenarios)
    result.by_scenario = [
        (windy, replace(result, checked=found.checked, prices=own))
        for windy, found, own in zip(cases, outcomes, prices, strict=False)
    ]
    return result


def _check_request(options: Options, scenarios: Scenarios) -> None:
    for applies, cause in (
        (options.network == "ac", "need --network dc or none; `uc evaluate` can replay in AC"),
        (options.window_h is not None, "cannot be combined with a window"),
        (options.method != "exact", "need the exact method"),
        (options.minimize != "cost", "can only be used to minimise cost"),
        (
            len(scenarios.names) > _MOST_SCENARIOS,
            f"at most {_MOST_SCENARIOS} can be solved together; reduce them with --keep",
        ),
    ):
        if applies:
            raise refuse("scenarios", cause)


def _search(
    cases: list[Case], options: Options, context: Context, scenarios: Scenarios, risk: Risk
) -> tuple[Record, TwoStage | None]:
    """The problem is None if the time ran out while it was built."""
    units, fleet, problem = cases[0].units.index, build_fleet(cases[0]), None
    record = Record(list(units), options.gap, context.clock, context.report)
    with record.surviving_faults():
        parts = [Problem.of(case, options, context, fleet) for case in cases]
        with context.clock.stage("build"):
            slow = set(units[~fast_starters(cases[0])])
            problem = TwoStage(parts, scenarios.probability, slow, risk)
        search(SearchState(problem, context, record), WarmStart())
    return record, problem


def _explain(
    cases: list[Case], options: Options, context: Context, scenarios: Scenarios
) -> list[Reason]:
    """A scenario that has no schedule even alone, or else the load that sharing one would shed."""
    rough = replace(options, gap=context.tuning.scenario_explanation_gap)
    for name, case in zip(scenarios.names, cases, strict=True):
        alone = solve_deterministic(case, rough, context, WarmStart())
        if alone.bound.proves_infeasible:
            return [replace(r, message=f"Scenario {name}: {r.message}") for r in alone.reasons]
    text = "No single commitment of the slow units suits all scenarios."
    reasons = [Reason("scenarios", None, [], None, "", text)]
    shedding = [case.replace(lost_load_cost=1e5) for case in cases]
    nearest = _search(shedding, rough, context, scenarios, Risk())[0].incumbent
    for name, found in zip(scenarios.names, nearest.by_scenario if nearest else (), strict=False):
        shed_mw = found.checked.schedule.shed_mw.sum(axis=0)
        for t in np.flatnonzero(shed_mw > 1e-4).tolist():
            text = f"Period {t + 1}: a near miss sheds {figure(shed_mw[t])} MW in scenario {name}."
            reasons.append(Reason("scenarios", t + 1, [name], float(shed_mw[t]), "MW", text))
    return reasons
