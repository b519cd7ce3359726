"""uc check"""

from pathlib import Path
from typing import Annotated

import typer

from uc.cli.exits import FAILED, OK
from uc.cli.shared import AsJson, CaseName, Limits, load_case, print_json, print_warnings


def check(
    case_name: CaseName,
    schedule: Annotated[
        Path, typer.Argument(metavar="RESULT_DIR|SCHEDULE.csv", help="What to check.")
    ],
    network: Annotated[
        str | None,
        typer.Option(
            metavar="none|dc|ac", help="Default: a result's own, else the fullest possible."
        ),
    ] = None,
    limits: Limits = None,
    as_json: AsJson = False,
) -> None:
    """Test a schedule against every rule, and recompute its cost."""
    from uc.verdict import judge

    verdict = judge(load_case(case_name, limits), schedule, network)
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
    raise typer.Exit(OK if verdict.ok else FAILED)
