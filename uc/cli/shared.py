"""Arguments and output that several commands share."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

Network = Annotated[
    str | None,
    typer.Option(metavar="none|dc|ac", help="Default: the fullest that the case has data for."),
]
N1 = Annotated[
    bool | None,
    typer.Option("--n-1/--no-n-1", help="Keep emergency limits after each branch outage."),
]
N1Ac = Annotated[
    bool, typer.Option("--n-1-ac", help="Also keep voltages and AC flows after each outage.")
]
Gap = Annotated[
    float | None,
    typer.Option(help="Stop within this share of the optimum. For a solve: 1e-4, in AC 1e-3."),
]
Window = Annotated[float | None, typer.Option(metavar="H", help="Solve this many hours at a time.")]
Step = Annotated[
    float | None, typer.Option(metavar="H", help="Keep this many hours of each window.")
]
EachTimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Seconds for each solve.")]
Workers = Annotated[int | None, typer.Option(help="Local processes; default one per core.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")]
ResumingOut = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Save here; a rerun resumes. Or a new .xlsx file."),
]
Destination = Annotated[
    Path, typer.Argument(metavar="DEST", help="A new folder, .xlsx or .json file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on stdout.")]


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
