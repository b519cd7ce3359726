"""uc scenarios, uc evaluate and uc policies"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uc.cli.case_options import Given, takes_case
from uc.cli.exits import BY_STATUS, FAILED, INFEASIBLE, NO_SCHEDULE, OK
from uc.cli.progress import counting
from uc.cli.shared import (
    N1,
    AsJson,
    Cluster,
    Gap,
    ResumingOut,
    Step,
    Window,
    Workers,
    print_json,
    print_warnings,
)
from uc.cli.wind_options import (
    CvarLevel,
    CvarWeight,
    Errors,
    History,
    Keep,
    Seed,
    input_paths,
    scenarios_of,
    wind_errors,
)

if TYPE_CHECKING:
    from uc.studies.policies import Venue
    from uc.studies.wind_study import WindStudy

Source = Annotated[str, typer.Option(metavar="N|FILE", help="So many drawn, or a table of them.")]
Network = Annotated[str | None, typer.Option(metavar="none|dc|ac", help="Default: at most dc.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Seconds for each solve.")]


@takes_case
def scenarios(
    given: Given,
    destination: Annotated[Path, typer.Argument(metavar="DEST.csv", help="A new file.")],
    scenarios: Source = "200",
    keep: Keep = None,
    seed: Seed = 0,
    errors: Errors = None,
    history: History = None,
) -> None:
    """Write wind scenarios around the forecast, or reduce a table of them."""
    import numpy as np

    from cases.formats.delimited import write_csv
    from uc.store import write_file

    model = wind_errors(given.case, errors, history, scenarios)
    found = scenarios_of(given.case, scenarios, seed, model, keep)
    print_warnings(found.warnings)
    write_file(destination.expanduser(), lambda file: write_csv(found.table(), file))
    for name, value in vars(model).items() if history else ():
        print(
            f"{name}:\n{value.round(3).to_string()}" if np.ndim(value) else f"{name}: {value:.3f}"
        )
    print(f"Wrote {len(found.names)} scenarios to {destination}")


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
    from uc.studies.policies import evaluate_commitment, replay_options

    case = given.case
    options = replay_options(
        case, result, network, n_1, gap=gap, time_limit_s=time_limit, window_h=window, step_h=step
    )
    model = wind_errors(case, errors, history, scenarios)
    unseen = scenarios_of(case, scenarios, seed, model, unseen=True)
    _run(
        lambda venue: evaluate_commitment(case, result, options, unseen, venue),
        given,
        input_paths(history, scenarios, result),
        (workers, cluster, out),
        as_json,
    )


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
    from uc.options import Options
    from uc.studies.policies import compare_policies
    from uc.wind.risk import Risk

    case, risk = given.case, Risk(cvar_weight, cvar_level)
    options = Options.for_scenarios(case, network, n_1, gap=gap, time_limit_s=time_limit)
    model = wind_errors(case, errors, history, scenarios, unseen)
    planning = scenarios_of(case, scenarios, seed, model, keep)
    judging = scenarios_of(case, unseen, seed, model, unseen=True)
    _run(
        lambda venue: compare_policies(case, options, planning, judging, wind_reserve, risk, venue),
        given,
        input_paths(history, scenarios, unseen),
        (workers, cluster, out),
        as_json,
    )


def _run(
    study_at: Callable[["Venue"], "WindStudy"],
    given: Given,
    inputs: tuple[Path, ...],
    where: tuple[int | None, str | None, Path | None],
    as_json: bool,
) -> None:
    from rich.console import Console

    from uc.errors import NoCommitment
    from uc.report.terminal import show_table
    from uc.store import check_destination
    from uc.studies.policies import Venue

    workers, cluster, out = where
    if folder := out and out.expanduser():
        check_destination(folder, (*given.paths, *inputs))
    try:
        with counting("replays") as listeners:
            study = study_at(Venue(workers, cluster, folder, *listeners))
    except NoCommitment as failure:
        print(failure, file=sys.stderr)
        if as_json:
            print_json(failure.result.summary)
        raise typer.Exit(BY_STATUS[failure.result.status]) from None
    print_warnings(study.facts["warnings"][len(given.case.warnings) :])
    if as_json:
        print_json(study.summary)
    else:
        print(study)
        if study.summary["scenarios"] > 1 and len(figures := study.statistics):
            print()
            show_table(Console(), figures[figures.most.abs() + figures.least.abs() > 0])
    statuses = set(study.replays.status)
    codes = (("fault", FAILED), ("no_solution", NO_SCHEDULE), ("infeasible", INFEASIBLE))
    raise typer.Exit(next((code for status, code in codes if status in statuses), OK))
