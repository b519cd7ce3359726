"""What the commands that run a study share."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from uc.api.options import StudyOptions
from uc.cli.exits import BY_STATUS, FAILED, INFEASIBLE, NO_SCHEDULE, OK
from uc.cli.printing import print_json, print_warnings

if TYPE_CHECKING:
    import pandas as pd

    from uc.studies.wind.study import WindStudy
    from uc.studies.workers import Venue

_MAX_LINES = 20


@contextmanager
def attended(asked: StudyOptions, noun: str, as_json: bool, *inputs: object) -> Iterator["Venue"]:
    """With progress in `noun`s. If its first solve has no schedule, this says why and exits."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from uc.api.studies import venue_of
    from uc.studies.no_commitment import NoCommitment

    errors = Console(stderr=True, markup=False, highlight=False)
    bar = Progress(
        *Progress.get_default_columns()[1:],
        MofNCompleteColumn(),
        console=errors,
        disable=not errors.is_terminal,  # anywhere else, `advance` prints plain lines
        speed_estimate_period=3600,
    )
    task = bar.add_task("", total=None)

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if bar.disable and (done == total or done % max(1, total // _MAX_LINES) == 0):
            left_s = bar.tasks[0].time_remaining
            errors.print(
                f"{done} of {total} {noun}" + (f", about {left_s:.0f} s left" if left_s else "")
            )

    try:
        with bar:
            yield venue_of(asked, *inputs, progress=advance, notify=errors.print)
    except KeyboardInterrupt:
        errors.print("Stopped. With a folder as --out, the same command resumes.")
        raise
    except NoCommitment as failure:
        print(failure, file=sys.stderr)
        if failure.result.status == "infeasible":
            print(
                "--overload-cost or --lost-load-cost put a price on what is lacking.",
                file=sys.stderr,
            )
        if as_json:
            print_json(failure.result.summary)
        raise typer.Exit(BY_STATUS[failure.result.status]) from None


def records(table: "pd.DataFrame") -> Any:
    return json.loads(table.to_json(orient="records", double_precision=12))


def show_study(
    table: "pd.DataFrame", shown: "pd.DataFrame", lines: list[str], as_json: bool
) -> None:
    """And exit."""

    from uc.report.text.terminal import show_table

    print(*lines, sep="\n", file=sys.stderr if as_json else sys.stdout)
    if as_json:
        print_json(records(table))
    elif len(shown):
        print()
        show_table(shown)
    statuses = set(table.status)
    raise typer.Exit(
        FAILED if "fault" in statuses else NO_SCHEDULE if "no_solution" in statuses else OK
    )


def show_wind_study(study: "WindStudy", known_warnings: int, as_json: bool) -> None:
    """And exit."""

    from uc.report.pages.wind_study import telling_statistics
    from uc.report.text.facts import how_run
    from uc.report.text.terminal import show_table

    print_warnings(study.facts["warnings"][known_warnings:])
    if as_json:
        print_json(study.summary)
    else:
        print(study)
        print(f"Run with {how_run(study.summary['options'])}.")
        if study.summary["scenarios"] > 1 and len(figures := telling_statistics(study.statistics)):
            print()
            show_table(figures)
    statuses = set(study.replays.status)
    codes = (("fault", FAILED), ("no_solution", NO_SCHEDULE), ("infeasible", INFEASIBLE))
    raise typer.Exit(next((code for status, code in codes if status in statuses), OK))
