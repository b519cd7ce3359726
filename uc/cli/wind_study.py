"""Run a wind study from the command line, and show it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from uc.cli.exits import FAILED, INFEASIBLE, NO_SCHEDULE, OK
from uc.cli.options.case_changes import Given
from uc.cli.shared import print_json, print_warnings
from uc.cli.studying import run_at

if TYPE_CHECKING:
    from uc.studies.wind.study import WindStudy
    from uc.studies.workers import Venue


def run_study(
    study_at: Callable[["Venue"], "WindStudy"],
    given: Given,
    inputs: tuple[Path, ...],
    where: tuple[int | None, str | None, Path | None],
    as_json: bool,
) -> None:
    from rich.console import Console

    from uc.report.pages.wind_study import telling_statistics
    from uc.report.text.facts import how_run
    from uc.report.text.terminal import show_table

    study = run_at(study_at, "replays", (*given.paths, *inputs), where, as_json)
    print_warnings(study.facts["warnings"][len(given.case.warnings) :])
    if as_json:
        print_json(study.summary)
    else:
        print(study)
        print(f"Run with {how_run(study.summary['options'])}.")
        if study.summary["scenarios"] > 1 and len(figures := telling_statistics(study)):
            print()
            show_table(Console(), figures)
    statuses = set(study.replays.status)
    codes = (("fault", FAILED), ("no_solution", NO_SCHEDULE), ("infeasible", INFEASIBLE))
    raise typer.Exit(next((code for status, code in codes if status in statuses), OK))
