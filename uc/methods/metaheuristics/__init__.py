"""Particle swarm and evolutionary programming, for dispatch, measured against the exact method."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cases.case import Case
from cases.errors import InputError, Problem, refuse
from uc.check import audit, objective_value
from uc.methods.base import MethodResult, Route
from uc.methods.deterministic import solve_deterministic
from uc.methods.metaheuristics.evolution import evolve
from uc.methods.metaheuristics.problem import DispatchProblem
from uc.methods.metaheuristics.swarm import fly
from uc.model.balance import AC_NETWORK, NETWORK
from uc.model.family import Shortcut
from uc.model.fleet import build_fleet
from uc.options import Options
from uc.schedule import Schedule
from uc.search.context import Context
from uc.search.search_log import Round

_METHODS = {"pso": (fly, 50, 1500), "ep": (evolve, 50, 4000)}  # population and iterations
_REPORTS = 10


def solve_by_heuristic(case: Case, options: Options, context: Context) -> MethodResult:
    """The best run that passes the checker, with the bound of an exact solve beside it."""
    if context.take_model:
        raise refuse(options.method, "has no model to write; use the exact method")
    _refuse_what_is_not_dispatch(case, options, context)
    problem, clock = DispatchProblem(case, options), context.clock
    reference = replace(options, gap=min(options.gap, 1e-6))
    exact = solve_deterministic(case, reference, context.for_part(clock.share(2)))
    if exact.bound.proves_infeasible:
        return exact

    result = MethodResult(Route(options.method, "it was asked for"), exact.bound)
    search, population, iterations = _METHODS[options.method]
    shape, iterations = (
        (options.runs, options.population or population),
        options.iterations or iterations,
    )
    history = []
    for best_mw, values in search(
        problem, shape, iterations, np.random.default_rng(options.seed), options
    ):
        history.append(values)
        final_mw = best_mw
        if len(history) % -(-iterations // _REPORTS) == 0:
            text = f"best of iteration {len(history)}, not yet checked: {values.min():,.3f}"
            result.rounds.append(
                Round(
                    len(result.rounds) + 1,
                    options.method,
                    round(clock.elapsed_s, 2),
                    None,
                    None,
                    None,
                    text,
                )
            )
            context.report(result.rounds[-1])
        if clock.search_s <= 0:
            break

    audits = [audit(case, _schedule(case, p_mw), options) for p_mw in final_mw]
    values = np.array(
        [objective_value(case, run, options.minimize) if run.ok else np.nan for run in audits]
    )
    result.stopped_by = clock.stopped_by
    if np.isnan(values).all():
        result.violations = min((run.violations for run in audits), key=len)
        result.stopped_by = result.stopped_by or "no_progress"
        return result
    result.checked = audits[np.nanargmin(values)]
    best, optimum = float(np.nanmin(values)), None
    if exact.checked and exact.stopped_by is None:
        optimum = objective_value(case, exact.checked, options.minimize)
    result.summary["heuristic"] = {
        "method": options.method,
        "runs": options.runs,
        "failed_runs": int(np.isnan(values).sum()),
        "best": best,
        "mean": float(np.nanmean(values)),
        "worst": float(np.nanmax(values)),
        "spread": float(np.nanstd(values)),
        "optimum": optimum,
        "distance": None if optimum is None else (best - optimum) / (abs(optimum) or 1),
    }
    runs = np.array(history)  # by iteration, each run's best value so far
    over_runs = {"best": runs.min(axis=1), "mean": runs.mean(axis=1), "worst": runs.max(axis=1)}
    result.tables = {
        "runs": pd.DataFrame({"run": range(1, options.runs + 1), "objective": values}),
        "convergence": pd.DataFrame({"iteration": range(1, len(history) + 1), **over_runs}),
    }
    return result


def _refuse_what_is_not_dispatch(case: Case, options: Options, context: Context) -> None:
    found = context.obstacles(case, options, Shortcut.METAHEURISTICS)
    found = [text + " (try --network none)" * (text in (NETWORK, AC_NETWORK)) for text in found]
    if not all(unit.always_on for unit in build_fleet(case)):
        found.insert(0, "units that may switch off (try --all-on)")
    if found := found + ["windows"] * bool(options.window_h):
        cause = "solves plain dispatch only, and cannot handle {}; the exact method can"
        raise InputError(*(Problem(options.method, cause.format(text)) for text in found))


def _schedule(case: Case, p_mw: np.ndarray) -> Schedule:
    periods = len(case.periods)
    on = np.ones(p_mw.T.shape, dtype=bool)
    return Schedule(
        on,
        np.round(p_mw.T, 9),
        np.zeros((0, periods)),
        np.zeros((1, periods)),
        np.zeros((0, periods)),
    )
