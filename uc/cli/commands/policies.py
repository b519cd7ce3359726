"""uc policies"""

from typing import Annotated

import typer

from uc.cli.options.case_changes import Given, takes_case
from uc.cli.options.wind import (
    CvarLevel,
    CvarWeight,
    Errors,
    History,
    Keep,
    Network,
    Seed,
    Source,
    TimeLimit,
    input_paths,
    scenarios_of,
    wind_errors,
)
from uc.cli.shared import N1, AsJson, Cluster, Gap, ResumingOut, Workers
from uc.cli.wind_study import run_study


@takes_case
def policies(
    given: Given,
    scenarios: Source = "200",
    keep: Keep = 10,
    unseen: Annotated[
        str, typer.Option(metavar="N|FILE", help="The wind that all policies are judged on.")
    ] = "50",
    wind_reserve: Annotated[
        float, typer.Option(metavar="SHARE", help="Of the forecast, held as further reserve.")
    ] = 0.2,
    cvar_weight: CvarWeight = 0.0,
    cvar_level: CvarLevel = 0.9,
    seed: Seed = 0,
    errors: Errors = None,
    history: History = None,
    network: Network = None,
    n_1: N1 = None,
    gap: Gap = 1e-3,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: ResumingOut = None,
    as_json: AsJson = False,
) -> None:
    """Compare forecast, wind reserve, stochastic commitment and perfect foresight."""
    from uc.methods.risk import Risk
    from uc.options import Options
    from uc.studies.wind.policies import compare_policies

    case, risk = given.case, Risk(cvar_weight, cvar_level)
    options = Options.for_scenarios(case, network, n_1, gap=gap, time_limit_s=time_limit)
    model = wind_errors(case, errors, history, scenarios, unseen)
    planning = scenarios_of(case, scenarios, seed, model, keep)
    judging = scenarios_of(case, unseen, seed, model, unseen=True)
    run_study(
        lambda venue: compare_policies(case, options, planning, judging, wind_reserve, risk, venue),
        given,
        input_paths(history, scenarios, unseen),
        (workers, cluster, out),
        as_json,
    )
