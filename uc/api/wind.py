"""The functions that users call to study uncertain wind. See docs/wind.md."""

import os
from typing import TYPE_CHECKING

import pandas as pd

from cases.loading import load
from uc.api.solving import CaseLike
from uc.methods.risk import Risk
from uc.options import Options
from uc.studies.wind.errors import WindErrors
from uc.studies.wind.source import ScenarioSource, scenarios_from
from uc.studies.workers import Venue

if TYPE_CHECKING:
    from uc.studies.wind.policies import Commitment
    from uc.studies.wind.study import WindStudy


def wind_scenarios(
    case: CaseLike,
    scenarios: ScenarioSource = 200,
    *,
    keep: int | None = None,
    seed: int = 0,
    errors: WindErrors | None = None,
) -> pd.DataFrame:
    """Draw wind scenarios around the case's forecast, or reduce a table of them.

    Args:
        case: A `Case`, or anything that `load` takes.
        scenarios: How many to draw, or a table or file of them.
        keep: Reduce them to so many, which take over the others' probability.
        seed: The same seed draws the same scenarios.
        errors: The forecast errors to draw; by default `WindErrors()`.

    Returns:
        A row per scenario and period, with its `probability` and a column of MW per plant. `solve`
        and `evaluate` take it as `scenarios`.

    Example:
        >>> uc.wind_scenarios("example", 50, keep=5).scenario.nunique()
        5
    """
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
    """Hold the slow units as a schedule commits them, and dispatch each wind scenario.

    Args:
        case: A `Case`, or anything that `load` takes.
        result: A result, its folder, or a commitment table. By default the forecast is solved.
        scenarios, seed, errors: As in `wind_scenarios`. Drawn ones differ from those of `solve`.
        network, n_1, gap, window, step: As in `solve`; the network is by default at most "dc".
        time_limit: Seconds for each solve.
        workers, cluster, out: As in `sweep`.

    Returns:
        A study with `replays`, `statistics`, `wind`, `summary`, `plot()` and `save(folder)`.

    Raises:
        NoCommitment: If the forecast has no schedule.

    Example:
        >>> len(uc.evaluate("example", scenarios=4, workers=1).replays)
        4
    """
    from uc.studies.wind.policies import evaluate_commitment, replay_options

    venue, case = Venue(workers, cluster, out, (case, result, scenarios)), load(case)
    options = replay_options(
        case, result, network, n_1, gap=gap, time_limit_s=time_limit, window_h=window, step_h=step
    )
    unseen = scenarios_from(case, scenarios, seed, errors, unseen=True)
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
    """Replay four ways to commit on the same unseen wind.

    They are the forecast, the forecast with further reserve, a stochastic commitment, and perfect
    foresight.

    Args:
        case: A `Case`, or anything that `load` takes.
        scenarios, keep, seed, errors: For the stochastic commitment, as in `wind_scenarios`.
        unseen: The scenarios that all four are judged on, or how many to draw.
        wind_reserve: The further reserve, as a share of the forecast wind.
        cvar_weight, cvar_level, network, n_1, gap: As in `solve`.
        time_limit: Seconds for each solve.
        workers, cluster, out: As in `sweep`.

    Returns:
        A study like that of `evaluate`, with a `policy` in each row.

    Raises:
        NoCommitment: If a policy has no schedule.

    Example:
        >>> study = uc.compare_policies("example", scenarios=9, keep=2, unseen=2, workers=1)
        >>> study.replays.policy.nunique()
        4
    """
    from uc.studies.wind import policies

    venue = Venue(workers, cluster, out, (case, scenarios, unseen))
    case, risk = load(case), Risk(cvar_weight, cvar_level)
    options = Options.for_scenarios(case, network, n_1, gap=gap, time_limit_s=time_limit)
    planning = scenarios_from(case, scenarios, seed, errors, keep)
    judging = scenarios_from(case, unseen, seed, errors, unseen=True)
    return policies.compare_policies(case, options, planning, judging, wind_reserve, risk, venue)
