"""Solve a case, look at its model, and check a schedule."""

import os
from collections.abc import Callable
from typing import Any

import pandas as pd

from cases.case import Case
from cases.loading import load as load_case
from uc.options import Options
from uc.results.checking import CheckReport, judge
from uc.results.result import Result
from uc.results.storage.destination import reserved
from uc.search.search_log import Round

CaseLike = Case | str | os.PathLike[str]


def solve(
    case: CaseLike,
    *,
    network: str | None = None,
    n_1: bool | None = None,
    n_1_ac: bool = False,
    all_on: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    minimize: str = "cost",
    window: float | None = None,
    step: float | None = None,
    method: str = "exact",
    seed: int = 0,
    runs: int = 1,
    population: int | None = None,
    iterations: int | None = None,
    beta: float = 0.005,
    customize: Callable[[Any], object] | None = None,
    progress: Callable[[Round], None] | None = None,
    scenarios: int | pd.DataFrame | str | os.PathLike[str] | None = None,
    cvar_weight: float = 0.0,
    cvar_level: float = 0.9,
    out: str | os.PathLike[str] | None = None,
    solver_log: bool = False,
    write_model: str | os.PathLike[str] | None = None,
    threads: int | None = None,
) -> Result:
    """Solve the security-constrained unit commitment (SCUC), and check its schedule.

    Args:
        case: A `Case`, or anything that `load` takes.
        network: "none", "dc" or "ac". By default, the fullest that the case has data for.
        n_1: Keep the emergency limits after each branch outage. By default, as the case says.
        n_1_ac: Besides, each outage must leave an AC operating point at the scheduled MW.
        all_on: Keep every unit running.
        gap: Stop once the cost is proved to be within this share of the optimum. By default
            1e-4; on the AC network, the search is as close, and 1e-3 is proved.
        time_limit: Seconds for the whole run.
        minimize: "cost", "loss" or a pollutant.
        window, step: Solve `window` hours at a time, and keep `step` hours of each.
        method: "exact", or a heuristic for plain dispatch: "pso" or "ep".
        seed, runs, population, iterations, beta: Settings of the heuristics.
        customize: Called with the Pyomo model; it may add linear constraints and variables.
        progress: Called after each round of the loop.
        scenarios: Commit the slow units for all of these: a table, a file, or so many drawn with
            `seed`. The default network is then at most "dc".
        cvar_weight, cvar_level: The weight of the scenarios above this quantile of cost.
        out: A folder for the result. It also keeps each window, so that a later call resumes.
        solver_log: Write the output of HiGHS and Ipopt to stderr.
        write_model: A new .mps or .lp file for the final linear model, with its cuts.
        threads: The most that solve at once. With 1, only a time limit can make two runs differ.

    Returns:
        A `Result`. An infeasible case or a time-out is one too, with that status.

    Raises:
        InputError: For a fault in the case or in an argument.
        SolverFault: If a solver fails.

    Example:
        >>> result = uc.solve("uc10", gap=1e-6)
        >>> result.status, round(result.cost)
        ('optimal', 563938)
    """
    from uc.methods.risk import Risk
    from uc.results.diagnostics import Insight
    from uc.run import run
    from uc.studies.wind.source import scenarios_from

    inputs = case, scenarios
    case = load_case(case).with_all_on() if all_on else load_case(case)
    options = (Options.for_case if scenarios is None else Options.for_scenarios)(
        case,
        network,
        n_1,
        n_1_ac=n_1_ac,
        minimize=minimize,
        gap=gap,
        time_limit_s=time_limit,
        window_h=window,
        step_h=step,
        method=method,
        seed=seed,
        runs=runs,
        population=population,
        iterations=iterations,
        beta=beta,
    )
    wind = None if scenarios is None else scenarios_from(case, scenarios, seed)
    risk = Risk(cvar_weight, cvar_level)
    insight = Insight(
        options, solver_log, write_model, threads, customize=customize, progress=progress
    )
    with reserved(out, "solve", *inputs) as output:
        result = run(case, options, insight.context, wind, risk, output)
        if output:
            result.save(output.path)
    insight.write_model()
    return result


def build_model(case: CaseLike, *, network: str | None = None) -> Any:
    """The Pyomo model that a solve starts from: no branch limits yet, and a few tangents.

    Args:
        case: A `Case`, or anything that `load` takes.
        network: As in `solve`.

    Returns:
        A new `ConcreteModel`. docs/python.md lists the components that keep their names.

    Example:
        >>> list(uc.build_model("example").units)
        ['coal', 'gas', 'peaker']
    """
    from uc.model import formulate

    case = load_case(case)
    options = Options.for_case(case, network)
    return formulate(case, options, presolved=False).model


def check_schedule(
    case: CaseLike,
    schedule: Result | pd.DataFrame | str | os.PathLike[str],
    *,
    network: str | None = None,
    n_1: bool | None = None,
    n_1_ac: bool | None = None,
) -> CheckReport:
    """Test a schedule against every rule of a case, and recompute its cost. No solver is used.

    Args:
        case: A `Case`, or anything that `load` takes.
        schedule: A result or its folder, or a table or file with `period`, `unit` and `p_mw`.
        network, n_1, n_1_ac: As in `solve`. For a result, by default those that it was solved with.

    Returns:
        A report with `ok`, `secure`, `cost`, `violations` and `summary`.

    Raises:
        InputError: If the schedule cannot be read, or does not belong to the case.

    Example:
        >>> unchecked = uc.solve("example", network="none")
        >>> uc.check_schedule("example", unchecked, network="dc").violations[0].element
        'L2'
    """
    return judge(load_case(case), schedule, network, n_1, n_1_ac)
