"""Arguments that several commands take."""

import json
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cases.errors import refuse

if TYPE_CHECKING:
    from cases.case import Case

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A bundled name or a path.")]
Network = Annotated[
    str | None,
    typer.Option(metavar="none|dc|ac", help="Default: the fullest that the case has data for."),
]
Limits = Annotated[
    list[str] | None,
    typer.Option(
        "--limit",
        metavar="BRANCH=MVA",
        help="Another limit on a branch, by name or FROM-TO; 'none' lifts it. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on stdout.")]


def load_case(name: str, limits: list[str] | None) -> "Case":
    from cases.cells import BadCell, as_number
    from cases.loading import load

    case = load(name)
    for limit in limits or ():
        branch, _, mva = limit.rpartition("=")
        if not branch:
            raise refuse(f"--limit {limit}", "write it as BRANCH=MVA, for example 14-16=300")
        try:
            case = case.with_limit(
                branch, None if mva.lower() in ("none", "inf") else as_number(mva)
            )
        except BadCell as error:
            raise refuse(f"--limit {limit}", str(error)) from None
    return case


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
