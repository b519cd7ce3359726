"""The functions that users call to study uncertain wind. See docs/wind.md."""

from dataclasses import replace
from typing import Any

import pandas as pd

from cases.loading import load
from uc.api.options import EvaluateOptions, PolicyOptions, ScenarioOptions
from uc.api.signature import CaseLike, takes
from uc.api.studies import venue_of
from uc.methods.risk import Risk
from uc.options import Options, settings_of
from uc.studies.wind.source import scenarios_from, wind_errors
from uc.studies.wind.study import WindStudy
from uc.studies.workers import Venue


def _settings(asked: EvaluateOptions | PolicyOptions) -> dict[str, Any]:
    """The seed only draws the wind, so a saved plan serves for any other."""
    return settings_of(replace(asked, seed=0))


@takes(ScenarioOptions)
def wind_scenarios(case: CaseLike, asked: ScenarioOptions) -> pd.DataFrame:
    """Draw wind scenarios around the case's forecast, or reduce a table of them.

    Args:

    Returns:
        A row per scenario and period, with its `probability` and a column of MW per plant. `solve`
        and `evaluate` take it as `scenarios`.

    Example:
        >>> uc.wind_scenarios("example", 50, keep=5).scenario.nunique()
        5
    """
    case = load(case)
    errors = wind_errors(case, asked.errors, asked.history, asked.scenarios)
    return scenarios_from(case, asked.scenarios, asked.seed, errors, asked.keep).table()


@takes(EvaluateOptions)
def evaluate(case: CaseLike, asked: EvaluateOptions, venue: Venue | None = None) -> WindStudy:
    """Hold the slow units as a schedule commits them, and dispatch each wind scenario.

    Drawn scenarios differ from those that `solve` draws with the same seed.

    Args:

    Returns:
        A study with `replays`, `statistics`, `wind`, `summary`, `plot()` and `save(folder)`.

    Raises:
        NoCommitment: If the forecast has no schedule.

    Example:
        >>> len(uc.evaluate("example", scenarios=4, workers=1).replays)
        4
    """
    from uc.studies.wind.policies import evaluate_commitment, replay_options

    venue, case = venue or venue_of(asked, case), load(case)
    options = replay_options(case, asked.result, **_settings(asked))
    errors = wind_errors(case, asked.errors, asked.history, asked.scenarios)
    unseen = scenarios_from(case, asked.scenarios, asked.seed, errors, unseen=True)
    return evaluate_commitment(case, asked.result, options, unseen, venue)


@takes(PolicyOptions)
def compare_policies(case: CaseLike, asked: PolicyOptions, venue: Venue | None = None) -> WindStudy:
    """Replay four ways to commit on the same unseen wind.

    They are the forecast, the forecast with further reserve, a stochastic commitment, and perfect
    foresight.

    Args:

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

    venue, case = venue or venue_of(asked, case), load(case)
    risk, reserve = Risk(asked.cvar_weight, asked.cvar_level), asked.wind_reserve
    options = Options.for_scenarios(case, **_settings(asked))
    errors = wind_errors(case, asked.errors, asked.history, asked.scenarios, asked.unseen)
    planning = scenarios_from(case, asked.scenarios, asked.seed, errors, asked.keep)
    judging = scenarios_from(case, asked.unseen, asked.seed, errors, unseen=True)
    return policies.compare_policies(case, options, planning, judging, reserve, risk, venue)
