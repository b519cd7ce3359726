import itertools
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from uc.api.options import ParetoOptions
from uc.cli.exits import BY_STATUS
from uc.cli.options.case_changes import Given
from uc.cli.printing import AsJson, print_json
from uc.cli.studying import records
from uc.options import Options, settings_of


def pareto(
    given: Given,
    asked: ParetoOptions,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the curve here.", rich_help_panel="Output"),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Trace the least cost at each level of losses or of an emission."""

    from uc.report.pages.sweep import sweep_page
    from uc.report.text.terminal import show_table
    from uc.results.storage.destination import reserved
    from uc.results.storage.folder import save_tables
    from uc.studies.pareto import trade_off

    options = Options.for_case(given.case, minimize=asked.against, **settings_of(asked))
    solves = itertools.count(1)

    def advance(_: object) -> None:
        print(f"solve {next(solves)} of {asked.points + 1}", file=sys.stderr)

    with reserved(out, "pareto", *given.paths):
        curve = trade_off(given.case, options, asked.points, advance)
        table = curve.reset_index()
        summary = {
            "case": given.case.name,
            "against": options.minimize,
            "options": asdict(replace(options, minimize="cost")),
            "changes": list(given.case.changes),
            "points": records(table),
        }
        if out:
            save_tables(out, given.case, summary, {"pareto": table}, sweep_page(summary, table))
    if as_json:
        print_json(summary)
    else:
        show_table(table)
    raise typer.Exit(max(BY_STATUS[status] for status in curve.status))
