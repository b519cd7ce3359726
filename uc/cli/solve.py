"""uc solve"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from uc.cli.case_options import Given, takes_case
from uc.cli.exits import BY_STATUS
from uc.cli.shared import N1, AsJson, Network, print_json


@takes_case
def solve(
    given: Given,
    network: Network = None,
    n_1: N1 = None,
    gap: Annotated[float, typer.Option(help="Stop within this share of the optimum.")] = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for the whole run.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result to this folder.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest secure schedule, and check it."""
    from rich.console import Console

    from uc.options import Options
    from uc.report.terminal import show_result, show_round
    from uc.solve.run import run
    from uc.store import check_destination

    options = Options.for_case(given.case, network, n_1, gap=gap, time_limit_s=time_limit)
    if out is not None:
        check_destination(out.expanduser(), given.paths)
    result = run(
        given.case,
        options,
        progress=partial(show_round, Console(stderr=True)),
        started=given.started,
    )
    try:
        if out is not None:
            result.save(out)
    finally:
        if as_json:
            print_json(result.summary)
        else:
            show_result(Console(highlight=False), result)
    raise typer.Exit(BY_STATUS[result.status])
