"""uc check"""

from pathlib import Path
from typing import Annotated

import typer

from uc.cli.exits import FAILED, OK
from uc.cli.options.case_changes import Given, takes_case
from uc.cli.shared import N1, AsJson, N1Ac, print_json, print_warnings


@takes_case
def check(
    given: Given,
    schedule: Annotated[
        Path, typer.Argument(metavar="RESULT_DIR|SCHEDULE.csv", help="What to check.")
    ],
    network: Annotated[
        str | None,
        typer.Option(
            metavar="none|dc|ac", help="Default: a result's own, else the fullest possible."
        ),
    ] = None,
    n_1: N1 = None,
    n_1_ac: N1Ac = False,
    as_json: AsJson = False,
) -> None:
    """Test a schedule against every rule, and recompute its cost."""
    from uc.report.text.words import scope
    from uc.results.checking import judge

    verdict = judge(given.case, schedule, network, n_1, n_1_ac or None)
    print_warnings(verdict.warnings)
    if as_json:
        print_json(verdict.summary)
    else:
        count = len(verdict.violations)
        outcome = (
            "No rule is broken" if verdict.ok else f"FAILED: {count} violation" + "s" * (count > 1)
        )
        print(f"{outcome} (network: {verdict.network}). Cost: ${verdict.cost:,.2f}.")
        for violation in verdict.violations:
            print(f"  [{violation.rule}] {violation}")
        if verdict.shed_mwh > 1e-4:
            print(f"NOT SECURE: {verdict.shed_mwh:,.2f} MWh of load is shed.")
        for priced in verdict.priced:
            print(f"NOT SECURE: {priced}")
        for label, text in scope(verdict.security):
            print(f"{label}: {text}")
    raise typer.Exit(OK if verdict.ok else FAILED)
