"""What the commands that run a study share."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from uc.cli.exits import BY_STATUS, FAILED, NO_SCHEDULE, OK
from uc.cli.progress import counting
from uc.cli.shared import print_json

if TYPE_CHECKING:
    import pandas as pd

    from uc.studies.workers import Venue

Study = TypeVar("Study")


def run_at(
    study_at: Callable[["Venue"], Study],
    noun: str,
    inputs: tuple[Path, ...],
    where: tuple[int | None, str | None, Path | None],
    as_json: bool,
) -> Study:
    """With progress in `noun`s. If its first solve has no schedule, this says why and exits."""
    from uc.studies.no_commitment import NoCommitment
    from uc.studies.workers import Venue

    try:
        with counting(noun) as listeners:
            return study_at(Venue(*where, inputs, *listeners))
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
    from rich.console import Console

    from uc.report.text.terminal import show_table

    print(*lines, sep="\n", file=sys.stderr if as_json else sys.stdout)
    if as_json:
        print_json(records(table))
    elif len(shown):
        print()
        show_table(Console(), shown)
    statuses = set(table.status)
    raise typer.Exit(
        FAILED if "fault" in statuses else NO_SCHEDULE if "no_solution" in statuses else OK
    )
