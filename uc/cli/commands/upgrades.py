"""uc upgrades"""

from typing import Annotated

import typer

from uc.cli.options.case_changes import Given, takes_case
from uc.cli.shared import N1, AsJson, Cluster, EachTimeLimit, Gap, Network, ResumingOut, Workers
from uc.cli.studying import run_at, show_study


@takes_case
def upgrades(
    given: Given,
    by: Annotated[float, typer.Option(metavar="MVA", help="What each limit is raised by.")] = 50,
    branches: Annotated[
        list[str] | None,
        typer.Option(
            "--branch", metavar="BRANCH", help="Try only this one, by name or FROM-TO. Repeatable."
        ),
    ] = None,
    top: Annotated[int, typer.Option(metavar="N", help="Try at most so many branches.")] = 10,
    network: Network = None,
    n_1: N1 = None,
    gap: Gap = None,
    time_limit: EachTimeLimit = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: ResumingOut = None,
    as_json: AsJson = False,
) -> None:
    """Rank branches by what a higher limit would save."""
    from uc.options import Options
    from uc.report.pages.upgrades import upgrade_details, upgrade_sentences, upgrade_table
    from uc.studies.upgrades import rank_upgrades

    options = Options.for_case(given.case, network, n_1, gap=gap, time_limit_s=time_limit)
    table = run_at(
        lambda venue: rank_upgrades(given.case, options, by, branches or None, top, venue),
        "solves",
        given.paths,
        (workers, cluster, out),
        as_json,
    )
    lines = [*upgrade_sentences(dict(table.attrs), table), *upgrade_details(table)]
    show_study(table, upgrade_table(table), lines, as_json)
