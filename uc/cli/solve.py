"""uc solve"""

import time
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from uc.cli.exits import BY_STATUS
from uc.cli.shared import AsJson, CaseName, Limits, Network, load_case, print_json, print_warnings


def solve(
    case_name: CaseName,
    network: Network = None,
    limits: Limits = None,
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
    started = time.perf_counter()
    from rich.console import Console

    from uc.options import Options, choose_network
    from uc.report.terminal import show_result, show_round
    from uc.solve.run import run
    from uc.store import check_destination

    case = load_case(case_name, limits)
    options = Options(choose_network(case, network), gap, time_limit)
    if out is not None:
        check_destination(out.expanduser(), inputs=(Path(case_name),))
    print_warnings(case.warnings)
    result = run(case, options, progress=partial(show_round, Console(stderr=True)), started=started)
    try:
        if out is not None:
            result.save(out)
    finally:
        if as_json:
            print_json(result.summary)
        else:
            show_result(Console(highlight=False), result)
    raise typer.Exit(BY_STATUS[result.status])
