"""uc hosting"""

from pathlib import Path
from typing import Annotated

import typer

from uc.cli.options.case_changes import Given, takes_case
from uc.cli.shared import N1, AsJson, Cluster, EachTimeLimit, Gap, Network, ResumingOut, Workers
from uc.cli.studying import run_at, show_study


@takes_case
def hosting(
    given: Given,
    buses: Annotated[
        list[str] | None, typer.Option("--bus", metavar="BUS", help="By default all. Repeatable.")
    ] = None,
    max_curtailment: Annotated[
        str, typer.Option(metavar="SHARE", help="Of the farm's energy, added to all curtailment.")
    ] = "0.05",
    like: Annotated[
        str | None,
        typer.Option(metavar="PLANT|FILE", help="The farm's shape; by default all wind together."),
    ] = None,
    network: Network = None,
    n_1: N1 = None,
    gap: Gap = 1e-3,
    time_limit: EachTimeLimit = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: ResumingOut = None,
    as_json: AsJson = False,
) -> None:
    """Find the largest wind farm that each bus can take."""
    from cases.edits.additions import quantity
    from uc.options import Options
    from uc.report.pages.hosting import hosting_details, hosting_sentences, hosting_table
    from uc.studies.hosting import find_hosting

    case, is_percent = given.case, max_curtailment.endswith("%")
    threshold = quantity("--max-curtailment", max_curtailment.removesuffix("%")) / 100**is_percent
    options = Options.for_case(case, network, n_1, gap=gap, time_limit_s=time_limit)
    named = [
        bus
        for text in buses or ()
        for bus in ([text] if text in case.buses.index else text.split(","))
    ]
    table = run_at(
        lambda venue: find_hosting(case, options, named or None, threshold, like, venue),
        "buses",
        (*given.paths, *([Path(like)] if like else [])),
        (workers, cluster, out),
        as_json,
    )
    lines = [*hosting_sentences(dict(table.attrs), table), *hosting_details(table)]
    show_study(table, hosting_table(table), lines, as_json)
