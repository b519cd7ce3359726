"""The functions that users call."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from cases.case import Case
from cases.loading import load as load_case
from uc.options import Options
from uc.result import Result, Round
from uc.verdict import Verdict, judge

CaseLike = Case | str | os.PathLike[str]


def solve(
    case: CaseLike,
    *,
    network: str | None = None,
    n_1: bool | None = None,
    all_on: bool = False,
    gap: float = 1e-4,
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
) -> Result:
    """Find the cheapest schedule, and check it.

    An infeasible case or a time-out is a `Result` with that status. Bad input raises `InputError`.

    Args:
        network: "none", "dc" or "ac". By default, the fullest that the case has data for.
        n_1: Keep the emergency limits after each branch outage. By default, as the case says.
        all_on: Keep every unit running.
        gap: Stop once the cost is proved to be within this share of the optimum.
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
    """
    from uc.solve.run import run
    from uc.store import out_folder
    from uc.wind.risk import Risk
    from uc.wind.source import scenarios_from

    folder = out_folder(out, case, scenarios)
    case = load_case(case).with_all_on() if all_on else load_case(case)
    options = (Options.for_case if scenarios is None else Options.for_scenarios)(
        case,
        network,
        n_1,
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
    result = run(case, options, customize, progress, scenarios=wind, risk=risk, folder=folder)
    if folder:
        result.save(folder)
    return result


def build_model(case: CaseLike, *, network: str | None = None) -> Any:
    """The Pyomo model that a solve starts from: no branch limits yet, and a few tangents."""
    from uc.model import formulate
    from uc.model.fleet import build_fleet
    from uc.model.formulation import Formulation

    case = load_case(case)
    options = Options.for_case(case, network)
    return formulate(Formulation(case, options, build_fleet(case), lean=False)).model


def check_schedule(
    case: CaseLike,
    schedule: Result | pd.DataFrame | str | os.PathLike[str],
    *,
    network: str | None = None,
    n_1: bool | None = None,
) -> Verdict:
    """Test a result, a result folder, or a schedule table or file against every rule of a case.

    By default a result is checked with the network and outages that it was solved with.
    """
    return judge(load_case(case), schedule, network, n_1)


def pareto(
    case: CaseLike,
    against: str,
    *,
    points: int = 6,
    network: str | None = None,
    n_1: bool | None = None,
    gap: float = 1e-4,
) -> pd.DataFrame:
    """The least cost at evenly spaced levels of "loss" or of a pollutant, one row per point."""
    from uc.studies.pareto import trade_off

    case = load_case(case)
    return trade_off(case, Options.for_case(case, network, n_1, against, gap=gap), points)


def sweep(
    case: CaseLike,
    *,
    limit: Mapping[str, Iterable[float]] | None = None,
    limit_scale: Iterable[float] | None = None,
    wind: Iterable[float] | None = None,
    load: Iterable[float] | None = None,
    reserve: Iterable[float] | None = None,
    emission_price: Mapping[str, Iterable[float]] | None = None,
    column: Mapping[str, Iterable[float]] | None = None,
    date: Iterable[Any] | None = None,
    network: str | None = None,
    n_1: bool | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Solve every combination of these values; one row per point, in the order asked.

    Args:
        limit: MVA for a branch, as in `{"14-16": [500, 400, 300]}`.
        limit_scale, wind, load, reserve: Factors on the case's own figures.
        emission_price: Prices for a pollutant.
        column: Values for "TABLE.COLUMN", "TABLE.COLUMN[NAME]" or a setting.
        date: Days of an RTS-GMLC folder.
        time_limit: Seconds for each point.
        workers: Local processes; by default one per core.
        cluster: The address of a Dask scheduler, to use in their place.
        out: A folder that keeps each finished point, so that a later call resumes.
    """
    from uc.studies.axes import make_axes
    from uc.studies.sweeps import run_sweep

    axes = make_axes(
        date=date,
        wind=wind,
        load=load,
        reserve=reserve,
        emission_price=emission_price,
        column=column,
        limit_scale=limit_scale,
        limit=limit,
    )
    settings = {"network": network, "n_1": n_1, "gap": gap, "time_limit_s": time_limit}
    return run_sweep(lambda day: load_case(case, date=day), axes, settings, workers, cluster, out)
