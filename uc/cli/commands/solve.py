import atexit
import gc
from dataclasses import replace
from functools import partial

import typer

from uc.api.options import SolveOptions
from uc.cli.exits import BY_STATUS
from uc.cli.options.case_changes import Given
from uc.cli.printing import AsJson, print_json, print_warnings


def solve(given: Given, asked: SolveOptions, as_json: AsJson = False) -> None:
    """Find the cheapest secure schedule (SCUC), and check it."""
    from rich.console import Console

    from uc.api import solving
    from uc.report.text.terminal import show_result, show_round
    from uc.results.result import Result

    def show(result: Result) -> None:
        print_warnings(result.summary["warnings"][len(given.case.warnings) :])
        if as_json:
            print_json(result.summary)
        else:
            show_result(result)

    asked = replace(asked, progress=partial(show_round, Console(stderr=True)))
    result = solving.solve.with_options(given.case, asked, given.paths, given.started, show)
    atexit.register(gc.freeze)  # the last collection would walk every object, for nothing
    raise typer.Exit(BY_STATUS[result.status])
