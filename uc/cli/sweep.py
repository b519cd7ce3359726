"""uc sweep"""

import datetime as dt
import json
import math
import sys
from typing import Annotated, Any

import typer

from cases.errors import refuse
from uc.cli.case_options import Given, assignment, cell, takes_case
from uc.cli.exits import FAILED, NO_SCHEDULE, OK
from uc.cli.progress import counting
from uc.cli.shared import N1, AsJson, Cluster, Gap, N1Ac, Network, ResumingOut, Workers, print_json

_MOST_VALUES = 10_000


def _axis(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


@takes_case
def sweep(
    given: Given,
    limits: Annotated[
        list[str] | None, _axis("--limit", "BRANCH=VALUES", "A branch's limit in MVA.")
    ] = None,
    limit_scale: Annotated[
        str | None, _axis("--limit-scale", "VALUES", "Factors on all limits.")
    ] = None,
    wind: Annotated[str | None, _axis("--wind", "VALUES", "Factors on the wind.")] = None,
    load: Annotated[str | None, _axis("--load", "VALUES", "Factors on the load.")] = None,
    reserve: Annotated[str | None, _axis("--reserve", "VALUES", "Factors on the reserve.")] = None,
    emission_prices: Annotated[
        list[str] | None, _axis("--emission-price", "POLLUTANT=VALUES", "Its price.")
    ] = None,
    columns: Annotated[
        list[str] | None, _axis("--set", "TABLE.COLUMN[NAME]=VALUES", "Any column or setting.")
    ] = None,
    dates: Annotated[
        str | None, _axis("--dates", "FIRST:LAST", "Days of an RTS-GMLC folder.")
    ] = None,
    network: Network = None,
    n_1: N1 = None,
    n_1_ac: N1Ac = False,
    gap: Gap = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for each point.")
    ] = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: ResumingOut = None,
    as_json: AsJson = False,
) -> None:
    """Solve a range of variants of a case. VALUES are FIRST:LAST:STEP, or a list with commas."""
    from rich.console import Console

    from uc.report.terminal import show_table
    from uc.results.store import check_destination
    from uc.studies.axes import make_axes
    from uc.studies.sweeps import run_sweep

    factors = {"wind": wind, "load": load, "reserve": reserve, "limit_scale": limit_scale}
    asked: dict[str, Any] = {
        "date": dates and _days(dates),
        **{
            name: text and _values(f"--{name.replace('_', '-')}", text)
            for name, text in factors.items()
        },
        "emission_price": _named("--emission-price", emission_prices),
        "column": _named("--set", columns),
        "limit": _named("--limit", limits),
    }
    axes = make_axes(**dict(sorted(asked.items(), key=lambda item: _place_in_command(item[0]))))
    if out:
        check_destination(out.expanduser(), given.paths)
    with counting("points") as (advance, notify):
        table = run_sweep(
            lambda day: given.on_date(day) if day and given.on_date else given.case,
            axes,
            {
                "network": network,
                "n_1": n_1,
                "n_1_ac": n_1_ac,
                "gap": gap,
                "time_limit_s": time_limit,
            },
            workers,
            cluster,
            out,
            advance,
            notify,
        )
    if as_json:
        print_json(
            {
                "case": given.case.name,
                "points": json.loads(table.to_json(orient="records", double_precision=12)),
            }
        )
    else:
        brief = table.drop(columns=["bound", "reason", "secure"])
        show_table(
            Console(),
            brief.loc[:, (brief.fillna(0) != 0).any() | brief.columns.isin([a.name for a in axes])],
        )
        for row in table[table.reason != ""].to_dict("records"):
            print(
                ", ".join(f"{axis.name} = {row[axis.name]}" for axis in axes) + f": {row['reason']}"
            )
    statuses = set(table.status)
    raise typer.Exit(
        FAILED if "fault" in statuses else NO_SCHEDULE if statuses == {"no_solution"} else OK
    )


def _place_in_command(kind: str) -> int:
    """The axis that was typed first varies slowest."""
    flag = "--" + {"date": "dates", "column": "set"}.get(kind, kind).replace("_", "-")
    return next((at for at, word in enumerate(sys.argv) if word.split("=")[0] == flag), 0)


def _named(option: str, texts: list[str] | None) -> dict[str, list[float]] | None:
    pairs = [assignment(option, text, "NAME=VALUES") for text in texts or ()]
    if len(dict(pairs)) < len(pairs):
        raise refuse(option, "names the same thing twice")
    return {name: _values(option, text) for name, text in pairs} or None


def _values(option: str, text: str) -> list[float]:
    from cases.cells import as_number

    values: list[float] = []
    for part in text.split(","):
        numbers = [cell(option, as_number, number) for number in part.split(":")]
        if len(numbers) == 1:
            values += numbers
            continue
        first, last, step = numbers if len(numbers) == 3 else (0, 0, 0)
        if not step or not 0 <= (last - first) / step < _MOST_VALUES:
            raise refuse(
                f"{option} {text}",
                "write FIRST:LAST:STEP, with a step that leads from first to last",
            )
        values += [
            round(first + k * step, 10) for k in range(math.floor((last - first) / step + 1e-9) + 1)
        ]
    return values


def _days(text: str) -> list[dt.date]:
    days = []
    for part in text.split(","):
        ends = [cell("--dates", dt.date.fromisoformat, day.strip()) for day in part.split(":", 1)]
        days += [ends[0] + dt.timedelta(k) for k in range((ends[-1] - ends[0]).days + 1)]
    return days
