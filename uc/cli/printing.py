"""What commands print besides their answer, and where they write."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

Destination = Annotated[
    Path, typer.Argument(metavar="DEST", help="A new folder, .xlsx or .json file.")
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print only JSON on stdout.", rich_help_panel="Output")
]


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
