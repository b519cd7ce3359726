"""The functions that users call to study uncertain wind. See docs/wind.md."""

import os
from typing import TYPE_CHECKING

import pandas as pd

from cases.loading import load
from uc.api import CaseLike
from uc.options import Options
from uc.store import out_folder
from uc.wind.errors import WindErrors
from uc.wind.risk import Risk
from uc.wind.source import ScenarioSource, scenarios_from

if TYPE_CHECKING:
    from uc.studies.policies import Commitment
    from uc.studies.wind_study import WindStudy


def wind_scenarios(
    case: CaseLike,
    scenarios: ScenarioSource = 200,
    *,
    keep: int | None = None,
    seed: int = 0,
    errors: WindErrors | None = None,
) -> pd.DataFrame:
    """So many scenarios drawn around the forecast, or those of a table, reduced to `keep`."""
    return scenarios_from(load(case), scenarios, seed, errors, keep).table()


def evaluate(
    case: CaseLike,
    result: "Commitment | None" = None,
    *,
    scenarios: ScenarioSource = 200,
    seed: int = 0,
    errors: WindErrors | None = None,
    network: str | None = None,
    n_1: bool | None = None,
    gap: float = 1e-3,
    time_limit: float | None = None,
    window: float | None = None,
    step: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> "WindStudy":
    """Hold the slow units as `result` commits them, and dispatch each scenario.

    Without a result, the forecast is solved first; `NoCommitment` is raised if that fails.
    `time_limit` is for each solve. The other arguments are those of `solve` and `sweep`.
    """
    from uc.studies.policies import Venue, evaluate_commitment, replay_options

    case = load(case)
    options = replay_options(
        case, result, network, n_1, gap=gap, time_limit_s=time_limit, window_h=window, step_h=step
    )
    unseen = scenarios_from(case, scenarios, seed, errors, unseen=True)
    venue = Venue(workers, cluster, out_folder(out, result, scenarios))
    return evaluate_commitment(case, result, options, unseen, venue)


def compare_policies(
    case: CaseLike,
    *,
    scenarios: ScenarioSource = 200,
    keep: int | None = 10,
    unseen: ScenarioSource = 50,
    wind_reserve: float = 0.2,
    cvar_weight: float = 0.0,
    cvar_level: float = 0.9,
    seed: int = 0,
    errors: WindErrors | None = None,
    network: str | None = None,
    n_1: bool | None = None,
    gap: float = 1e-3,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> "WindStudy":
    """Replay four ways to commit on the same `unseen` wind.

    They are the forecast, the forecast with `wind_reserve` times its wind as further reserve, a
    stochastic commitment on `keep` of the `scenarios`, and perfect foresight.
    """
    from uc.studies import policies

    case, risk = load(case), Risk(cvar_weight, cvar_level)
    options = Options.for_scenarios(case, network, n_1, gap=gap, time_limit_s=time_limit)
    planning = scenarios_from(case, scenarios, seed, errors, keep)
    judging = scenarios_from(case, unseen, seed, errors, unseen=True)
    venue = policies.Venue(workers, cluster, out_folder(out, scenarios, unseen))
    return policies.compare_policies(case, options, planning, judging, wind_reserve, risk, venue)
