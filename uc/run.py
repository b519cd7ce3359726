"""The one driver. Every solve and every point of a study passes through `run`."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from threadpoolctl import threadpool_limits

from cases.arrays.profiles import fast_starters, loss_formula
from cases.case import Case
from cases.content import lacks_costs
from cases.errors import refuse
from cases.scenarios import Scenarios
from cases.validate.costs import NO_COST
from uc.lp.startup import report_crashes
from uc.methods.ac_security import solve_with_ac_outages
from uc.methods.base import MethodResult
from uc.methods.deterministic import solve_deterministic
from uc.methods.metaheuristics import solve_by_heuristic
from uc.methods.risk import Risk
from uc.methods.rolling import solve_in_windows
from uc.methods.scenario_resolve import solve_for_wind
from uc.methods.stochastic import solve_stochastic
from uc.options import Options
from uc.results.building import to_result
from uc.results.result import Result
from uc.results.scenarios import joined_result
from uc.results.storage.destination import WINDOWS, Output
from uc.results.storage.saved_parts import SavedParts
from uc.search.context import Context
from uc.search.warm_start import WarmStart


def run(
    case: Case,
    options: Options,
    context: Context | None = None,
    scenarios: Scenarios | None = None,
    risk: Risk | None = None,
    out: Output | None = None,
    *,
    warm_start: WarmStart | None = None,
    forecast: Case | None = None,
    take_cuts: Callable[[list[Any]], object] = lambda cuts: None,
) -> Result:
    """Solve the case. Ctrl-C ends the search and keeps its schedule. Windows are saved in `out`.

    A point of a study brings a `warm_start`, and leaves Ctrl-C to the study. `take_cuts` gets those
    that a similar case may start with. A replay names the `forecast`, which differs only in wind.
    """
    report_crashes()
    context, risk = context or Context.start(options), risk or Risk()
    clock = context.clock
    case, warnings = as_solved(case, options)
    warnings = [*case.warnings, *warnings]
    if scenarios is None and risk.weight:
        raise refuse("cvar weight", "needs scenarios")
    # The arrays are too small for BLAS's threads, which spin on the core that HiGHS needs.
    with nullcontext() if warm_start else clock.catching_ctrl_c(), threadpool_limits(1, "blas"):
        if scenarios is None:
            found = _solve(case, options, context, out, warm_start, forecast)
            take_cuts(found.cuts)
        else:
            found = solve_stochastic(case, options, context, scenarios, risk)
            warnings += scenarios.warnings
            if fast_starters(case).all():
                warnings.append("Every unit counts as a fast starter, so no commitment is shared.")
        found.summary["warnings"] = warnings  # the scenarios' own results share this dict
        if not (scenarios and found.by_scenario):
            return to_result(case, options, found, clock, runs_outages=forecast is None)
        results = [to_result(windy, options, own, clock) for windy, own in found.by_scenario]
        return joined_result(case, options, scenarios, risk, results, found.bound, clock)


def _solve(
    case: Case,
    options: Options,
    context: Context,
    out: Output | None,
    warm_start: WarmStart | None,
    forecast: Case | None,
) -> MethodResult:
    if options.method != "exact":
        return solve_by_heuristic(case, options, context)
    if options.window_h is not None:
        # A digest cannot tell whether custom constraints have changed.
        store = SavedParts(out, WINDOWS) if out and not context.customize else None
        return solve_in_windows(case, options, context, warm_start, store)
    if forecast:
        return solve_for_wind(forecast, case, options, context)
    # A study does not report what the outages add to the cost.
    if options.n_1_ac and not warm_start:
        return solve_with_ac_outages(case, options, context)
    return solve_deterministic(case, options, context, warm_start)


def as_solved(case: Case, options: Options) -> tuple[Case, list[str]]:
    """The case as these options have it solved, and warnings of what that changed."""
    warnings = []
    if options.minimize == "cost" and (warning := lacks_costs(case)):
        raise refuse(warning.removesuffix(f": {NO_COST}"), NO_COST)
    if options.network == "ac" and loss_formula(case):
        warnings.append("The loss formula is not used: the AC network has losses of its own.")
    if options.minimize != "cost":
        loads, by_period = case.flexible_loads, case.flexible_load_periods
        loads = loads[~loads.takes_surplus]
        firm = case.replace(
            flexible_loads=loads,
            flexible_load_periods=by_period[by_period.load.isin(loads.index)],
            branches=case.branches.drop(columns="overload_cost"),
            interfaces=case.interfaces.drop(columns="overload_cost"),
            reserves=case.reserves.drop(columns="shortfall_cost"),
            **dict.fromkeys(("lost_load_cost", "overload_cost", "reserve_shortfall_cost")),
        )
        if firm != case:
            warnings.append(
                f"Shortfalls and overloads are forbidden: they have no price in {options.minimize}."
            )
            case = firm
    return case, warnings
