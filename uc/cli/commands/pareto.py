"""uc pareto"""

import itertools
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from uc.cli.exits import BY_STATUS
from uc.cli.options.case_changes import Given, takes_case
from uc.cli.shared import N1, AsJson, Gap, Network, print_json
from uc.cli.studying import records


@takes_case
def pareto(
    given: Given,
    against: Annotated[str, typer.Option(metavar="loss|POLLUTANT", help="What to trade cost for.")],
    points: Annotated[int, typer.Option(help="Points on the curve, ends included.")] = 6,
    network: Network = None,
    n_1: N1 = None,
    gap: Gap = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the curve here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Trace the least cost at each level of losses or of an emission."""
    from rich.console import Console

    from uc.options import Options
    from uc.report.pages.sweep import sweep_page
    from uc.report.text.terminal import show_table
    from uc.results.storage.destination import reserved
    from uc.results.storage.folder import save_tables
    from uc.studies.pareto import trade_off

    options = Options.for_case(given.case, network, n_1, against, gap=gap)
    solves = itertools.count(1)

    def advance(_: object) -> None:
        print(f"solve {next(solves)} of {points + 1}", file=sys.stderr)

    with reserved(out, "pareto", *given.paths):
        curve = trade_off(given.case, options, points, advance)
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
        show_table(Console(), table)
    raise typer.Exit(max(BY_STATUS[status] for status in curve.status))
