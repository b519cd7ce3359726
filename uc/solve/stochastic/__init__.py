"""Two-stage stochastic commitment: slow units are decided before the wind is known."""

from dataclasses import replace

import numpy as np

from cases.case import Case
from cases.errors import refuse
from cases.scenarios import Scenarios, fast_starters, with_wind
from network.powerflow import preload
from uc.answer import Answer, to_result
from uc.model import formulate
from uc.model.fleet import build_fleet
from uc.model.formulation import Formulation
from uc.options import Options
from uc.result import Result
from uc.solve.clock import Clock
from uc.solve.exact import Customize, Progress, answer_of, apply_custom, solve_exactly
from uc.solve.hints import Hints
from uc.solve.journal import Journal
from uc.solve.loop import Search
from uc.solve.prices import compute_prices
from uc.solve.problem import Problem
from uc.solve.stochastic.outcomes import joined_result
from uc.solve.stochastic.two_stage import TwoStage
from uc.solve.why import Reason
from uc.solve.why.reason import figure
from uc.wind.risk import Risk

_MOST_SCENARIOS = 200
_ROUGH_GAP = 0.05


def solve_stochastic(
    case: Case,
    options: Options,
    scenarios: Scenarios,
    risk: Risk,
    clock: Clock,
    progress: Progress,
    customize: Customize | None = None,
) -> Result:
    _check_request(options, scenarios)
    cases = [with_wind(case, scenarios.plants, mw) for mw in scenarios.mw]
    search, parts = _search(cases, options, scenarios, risk, clock, progress, customize)
    answer = answer_of(search)
    if search.best is None:
        if search.infeasible:
            answer.reasons = _explain(cases, options, scenarios, clock, customize)
        return to_result(case, options, answer, clock)
    results = []
    for part, found in zip(parts, search.best.by_scenario, strict=True):
        prices = compute_prices(part.form, found.dispatch, found.audit)
        own = replace(answer, checked=found.audit, prices=prices)
        results.append(to_result(part.form.case, options, own, clock))
    return joined_result(case, options, scenarios, risk, results, search.bound, clock)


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
    cases: list[Case],
    options: Options,
    scenarios: Scenarios,
    risk: Risk,
    clock: Clock,
    progress: Progress,
    customize: Customize | None,
) -> tuple[Search, list[Problem]]:
    units, fleet, parts = cases[0].units.index, build_fleet(cases[0]), []
    for case in cases:
        form = formulate(Formulation(case, options, fleet, lean=customize is None))
        if customize:
            apply_custom(customize, form)
        parts.append(Problem(form, clock))
    if options.network != "none":
        preload()
    slow = set(units[~fast_starters(cases[0])])
    problem = TwoStage(parts, scenarios.probability, slow, risk)
    search = Search(problem, Journal(list(units), clock, progress))
    search.run(Hints())
    return search, parts


def _explain(
    cases: list[Case],
    options: Options,
    scenarios: Scenarios,
    clock: Clock,
    customize: Customize | None,
) -> list[Reason]:
    """A scenario that has no schedule even alone, or else the load that sharing one would shed."""
    rough = replace(options, gap=_ROUGH_GAP)
    for name, case in zip(scenarios.names, cases, strict=True):
        alone: Answer = solve_exactly(case, rough, clock, lambda _: None, customize, Hints())
        if alone.infeasible:
            return [replace(r, message=f"Scenario {name}: {r.message}") for r in alone.reasons]
    text = "No single commitment of the slow units suits all scenarios."
    reasons = [Reason("scenarios", None, [], None, "", text)]
    shedding = [case.replace(lost_load_cost=1e5) for case in cases]
    best = _search(shedding, rough, scenarios, Risk(), clock, lambda _: None, customize)[0].best
    for name, found in zip(scenarios.names, best.by_scenario if best else (), strict=False):
        shed_mw = found.audit.schedule.shed_mw.sum(axis=0)
        for t in np.flatnonzero(shed_mw > 1e-4).tolist():
            text = f"Period {t + 1}: a near miss sheds {figure(shed_mw[t])} MW in scenario {name}."
            reasons.append(Reason("scenarios", t + 1, [name], float(shed_mw[t]), "MW", text))
    return reasons
