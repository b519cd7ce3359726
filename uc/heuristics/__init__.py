"""Particle swarm and evolutionary programming, for dispatch, measured against the exact method."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cases.case import Case
from uc.answer import Answer
from uc.check import audit, objective_value
from uc.check.schedule import Schedule
from uc.heuristics.evolution import evolve
from uc.heuristics.problem import DispatchProblem
from uc.heuristics.swarm import fly
from uc.options import Options
from uc.result import Round
from uc.solve.clock import Clock
from uc.solve.exact import Progress, solve_exactly

_METHODS = {"pso": (fly, 50, 1500), "ep": (evolve, 50, 4000)}  # population and iterations
_REPORTS = 10


def solve_by_heuristic(case: Case, options: Options, clock: Clock, progress: Progress) -> Answer:
    problem = DispatchProblem(case, options)
    reference = replace(options, gap=min(options.gap, 1e-6))
    exact = solve_exactly(case, reference, clock.share(2), lambda _: None)
    if exact.infeasible:
        return exact

    answer = Answer(bound=exact.bound)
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
            answer.rounds.append(
                Round(
                    len(answer.rounds) + 1,
                    options.method,
                    round(clock.elapsed_s, 2),
                    None,
                    None,
                    None,
                    text,
                )
            )
            progress(answer.rounds[-1])
        if clock.search_s <= 0:
            break

    audits = [audit(case, _schedule(case, p_mw), options) for p_mw in final_mw]
    values = np.array(
        [objective_value(case, run, options.minimize) if run.ok else np.nan for run in audits]
    )
    answer.stopped_by = clock.stopped_by
    if np.isnan(values).all():
        answer.violations = min((run.violations for run in audits), key=len)
        answer.stopped_by = answer.stopped_by or "no_progress"
        return answer
    answer.checked = audits[np.nanargmin(values)]
    optimum = objective_value(case, exact.checked, options.minimize) if exact.checked else None
    proved = optimum is not None and exact.stopped_by is None
    best = float(np.nanmin(values))
    answer.summary["heuristic"] = {
        "method": options.method,
        "runs": options.runs,
        "failed_runs": int(np.isnan(values).sum()),
        "best": best,
        "mean": float(np.nanmean(values)),
        "worst": float(np.nanmax(values)),
        "spread": float(np.nanstd(values)),
        "optimum": optimum if proved else None,
        "distance": (best - optimum) / (abs(optimum) or 1)
        if proved and optimum is not None
        else None,
    }
    answer.tables = {
        "runs": pd.DataFrame({"run": range(1, options.runs + 1), "objective": values}),
        "convergence": _convergence(np.array(history)),
    }
    return answer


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


def _convergence(history: np.ndarray) -> pd.DataFrame:
    """Over the runs, each with its best value so far."""
    columns = {
        "best": history.min(axis=1),
        "mean": history.mean(axis=1),
        "worst": history.max(axis=1),
    }
    return pd.DataFrame({"iteration": range(1, len(history) + 1), **columns})
