"""uc sweep"""

import datetime as dt
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from cases.errors import refuse
from uc.cli.exits import FAILED, NO_SCHEDULE, OK
from uc.cli.options.case_changes import Given, takes_case
from uc.cli.options.values import (
    STORE_FORM,
    assignment,
    at_bus,
    cell,
    is_series_file,
    store_sizes,
    values,
    values_and_like,
)
from uc.cli.shared import (
    N1,
    AsJson,
    Cluster,
    EachTimeLimit,
    Gap,
    N1Ac,
    Network,
    ResumingOut,
    Workers,
    print_json,
)
from uc.cli.studying import records, run_at

_FLAGS = {
    "date": ("--dates",),
    "column": ("--set",),
    "wind": ("--wind", "--wind-scale"),
    "load": ("--load", "--load-scale"),
    "wind_files": ("--add-wind",),
}


def _axis(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def _for_loading(arguments: dict[str, Any]) -> dict[str, Any]:
    """A file after --wind gives series, as on every command. Of long files, one day is read."""
    days = _days(arguments["dates"]) if arguments["dates"] else []
    found: dict[str, Any] = {"date": days[0]} if days else {}
    if arguments["wind"] and is_series_file(arguments["wind"]):
        found["wind"], arguments["wind"] = arguments["wind"], None
    return found


@partial(takes_case, hand_over=_for_loading)
def sweep(
    given: Given,
    limits: Annotated[
        list[str] | None, _axis("--limit", "BRANCH=VALUES", "A branch's limit in MVA.")
    ] = None,
    limit_scale: Annotated[
        str | None, _axis("--limit-scale", "VALUES", "Factors on all limits.")
    ] = None,
    wind_scale: Annotated[
        str | None, _axis("--wind-scale", "VALUES", "Factors on the case's wind farms.")
    ] = None,
    wind: Annotated[
        str | None, _axis("--wind", "VALUES|FILE", "The same; a file gives other series.")
    ] = None,
    load_scale: Annotated[
        str | None,
        typer.Option("--load-scale", "--load", metavar="VALUES", help="Factors on the load."),
    ] = None,
    added_wind: Annotated[
        list[str] | None,
        _axis("--add-wind", "BUS=VALUES[:LIKE]|FILE", "The MW of a further farm. Repeatable."),
    ] = None,
    added_storage: Annotated[
        list[str] | None,
        _axis("--add-storage", "BUS=MW:MWH,MW:MWH,...", "Sizes of a further store. Repeatable."),
    ] = None,
    reserve: Annotated[str | None, _axis("--reserve", "VALUES", "Factors on the reserve.")] = None,
    emission_prices: Annotated[
        list[str] | None, _axis("--emission-price", "POLLUTANT=VALUES", "Its price.")
    ] = None,
    settings: Annotated[
        list[str] | None, _axis("--set", "TABLE.COLUMN[NAME]=VALUES", "Any column or setting.")
    ] = None,
    dates: Annotated[
        str | None, _axis("--dates", "FIRST:LAST", "Days to pick from longer series.")
    ] = None,
    network: Network = None,
    n_1: N1 = None,
    n_1_ac: N1Ac = False,
    gap: Gap = None,
    time_limit: EachTimeLimit = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: ResumingOut = None,
    as_json: AsJson = False,
) -> None:
    """Solve a range of variants of a case. VALUES are FIRST:LAST:STEP, or a list with commas."""
    from rich.console import Console

    from uc.report.text.terminal import show_table
    from uc.studies.axes import make_axes
    from uc.studies.sweeps import run_sweep

    if wind and wind_scale:
        raise refuse(f"--wind {wind}", "gives factors, and so does --wind-scale; give only one")
    factors = {
        "wind": wind or wind_scale,
        "load": load_scale,
        "reserve": reserve,
        "limit_scale": limit_scale,
    }
    files = [text for text in added_wind or () if is_series_file(text)]
    sized = [text for text in added_wind or () if text not in files]
    farms = _at_buses("--add-wind", sized, given, "BUS=VALUES[:LIKE]", values_and_like)
    like = {bus: shape for bus, (_, shape) in farms.items()}
    stores = _at_buses("--add-storage", added_storage, given, STORE_FORM, _sizes_of_stores)
    asked: dict[str, Any] = {
        "date": dates and _days(dates),
        **{
            name: text and values(f"--{name.replace('_', '-')}", text)
            for name, text in factors.items()
        },
        "emission_price": _named("--emission-price", emission_prices),
        "column": _named("--set", settings),
        "limit": _named("--limit", limits),
        "wind_files": files,
        "add_wind": {bus: sizes for bus, (sizes, _) in farms.items()},
        "add_storage": stores,
    }
    axes = make_axes(
        like, **dict(sorted(asked.items(), key=lambda item: _place_in_command(item[0])))
    )
    chosen = {
        "network": network,
        "n_1": n_1,
        "n_1_ac": n_1_ac,
        "gap": gap,
        "time_limit_s": time_limit,
    }

    def case_on(day: str | None) -> Any:
        return given.on_date(day) if day and given.on_date else given.case

    table = run_at(
        partial(run_sweep, case_on, axes, chosen),
        "points",
        (*given.paths, *map(Path, [*files, *filter(None, like.values())])),
        (workers, cluster, out),
        as_json,
    )
    if as_json:
        print_json({"case": given.case.name, "points": records(table)})
    else:
        names = [name for axis in axes for name in axis.columns]
        brief = table.drop(columns=["bound", "reason", "secure"])
        show_table(
            Console(), brief.loc[:, (brief.fillna(0) != 0).any() | brief.columns.isin(names)]
        )
        for row in table[table.reason != ""].to_dict("records"):
            print(", ".join(f"{name} = {row[name]}" for name in names) + f": {row['reason']}")
    statuses = set(table.status)
    raise typer.Exit(
        FAILED if "fault" in statuses else NO_SCHEDULE if statuses == {"no_solution"} else OK
    )


def _place_in_command(kind: str) -> int:
    """The axis that was typed first varies slowest."""
    flags = _FLAGS.get(kind, ("--" + kind.replace("_", "-"),))
    return next((at for at, word in enumerate(sys.argv) if word.split("=")[0] in flags), 0)


def _at_buses(
    option: str, texts: list[str] | None, given: Given, form: str, read: Callable[[str], Any]
) -> dict[str | None, Any]:
    pairs = [at_bus(option, text, given.case, form) for text in texts or ()]
    if len(dict(pairs)) < len(pairs):
        raise refuse(option, "names the same bus twice")
    return {bus: read(text) for bus, text in pairs}


def _sizes_of_stores(text: str) -> list[list[float]]:
    stores = [store_sizes(part) for part in text.split(",")]
    if any(sizes[2:] > [1] for sizes in stores):
        cause = (
            "the third figure is the efficiency, which must be a share; for a range, list MW:MWH"
        )
        raise refuse(f"--add-storage {text}", f"{cause} with commas")
    return stores


def _named(option: str, texts: list[str] | None) -> dict[str, list[float]] | None:
    pairs = [assignment(option, text, "NAME=VALUES") for text in texts or ()]
    if len(dict(pairs)) < len(pairs):
        raise refuse(option, "names the same thing twice")
    return {name: values(option, text) for name, text in pairs} or None


def _days(text: str) -> list[dt.date]:
    days = []
    for part in text.split(","):
        ends = [cell("--dates", dt.date.fromisoformat, day.strip()) for day in part.split(":", 1)]
        days += [ends[0] + dt.timedelta(k) for k in range((ends[-1] - ends[0]).days + 1)]
    return days
