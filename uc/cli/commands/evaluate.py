"""uc evaluate"""

from pathlib import Path
from typing import Annotated

import typer

from uc.cli.options.case_changes import Given, takes_case
from uc.cli.options.wind import (
    Errors,
    History,
    Network,
    Seed,
    Source,
    TimeLimit,
    input_paths,
    scenarios_of,
    wind_errors,
)
from uc.cli.shared import N1, AsJson, Cluster, Gap, ResumingOut, Step, Window, Workers
from uc.cli.wind_study import run_study


@takes_case
def evaluate(
    given: Given,
    result: Annotated[
        Path | None,
        typer.Argument(metavar="[RESULT]", help="Or a table; by default the forecast is solved."),
    ] = None,
    scenarios: Source = "200",
    seed: Seed = 0,
    errors: Errors = None,
    history: History = None,
    network: Network = None,
    n_1: N1 = None,
    gap: Gap = 1e-3,
    time_limit: TimeLimit = None,
    window: Window = None,
    step: Step = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: ResumingOut = None,
    as_json: AsJson = False,
) -> None:
    """Hold a commitment against other wind: what does it cost, and is load shed?"""
    from uc.studies.wind.policies import evaluate_commitment, replay_options

    case = given.case
    options = replay_options(
        case, result, network, n_1, gap=gap, time_limit_s=time_limit, window_h=window, step_h=step
    )
    model = wind_errors(case, errors, history, scenarios)
    unseen = scenarios_of(case, scenarios, seed, model, unseen=True)
    run_study(
        lambda venue: evaluate_commitment(case, result, options, unseen, venue),
        given,
        input_paths(history, scenarios, result),
        (workers, cluster, out),
        as_json,
    )
