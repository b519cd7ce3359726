import typer

from uc.api.options import CheckOptions
from uc.cli.exits import FAILED, OK
from uc.cli.options.case_changes import Given
from uc.cli.printing import AsJson, print_json, print_warnings


def check(given: Given, asked: CheckOptions, as_json: AsJson = False) -> None:
    """Test a schedule against every rule, and recompute its cost."""
    from uc.api.solving import check_schedule
    from uc.report.text.words import scope

    verdict = check_schedule.with_options(given.case, asked)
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
