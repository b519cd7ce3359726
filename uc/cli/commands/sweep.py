import datetime as dt
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import typer

from cases.errors import refuse
from uc.api.options import SweepOptions
from uc.cli.exits import FAILED, NO_SCHEDULE, OK
from uc.cli.options.case_changes import CaseOptions, Given, read_case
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
from uc.cli.printing import AsJson, print_json, print_warnings
from uc.cli.studying import attended, records
from uc.options import settings_of

_FLAGS = {
    "date": ("--dates",),
    "column": ("--set",),
    "wind": ("--wind", "--wind-scale"),
    "load": ("--load", "--load-scale"),
    "wind_files": ("--add-wind",),
}


def sweep(changes: CaseOptions, asked: SweepOptions, as_json: AsJson = False) -> None:
    """Solve a range of variants of a case. VALUES are FIRST:LAST:STEP, or a list with commas."""
    typed: Any = asked  # its axes are still text
    days = _days(typed.dates) if typed.dates else None
    # A file after --wind gives series, as on every command. Of long files, one day is read.
    series = typed.wind if typed.wind and is_series_file(typed.wind) else None
    changes = replace(changes, wind=series, date=str(days[0]) if days else changes.date)
    given = read_case(changes)
    print_warnings(given.case.warnings)

    from uc.report.text.terminal import show_table
    from uc.studies.axes import make_axes
    from uc.studies.sweeps import run_sweep

    if (wind := None if series else typed.wind) and typed.wind_scale:
        raise refuse(f"--wind {wind}", "gives factors, and so does --wind-scale; give only one")
    factors = {
        "wind": wind or typed.wind_scale,
        "load": typed.load_scale,
        "reserve": typed.reserve,
        "limit_scale": typed.limit_scale,
    }
    files = [text for text in typed.add_wind or () if is_series_file(text)]
    sized = [text for text in typed.add_wind or () if text not in files]
    farms = _at_buses("--add-wind", sized, given, "BUS=VALUES[:LIKE]", values_and_like)
    like = {bus: shape for bus, (_, shape) in farms.items()}
    stores = _at_buses("--add-storage", typed.add_storage, given, STORE_FORM, _sizes_of_stores)
    varied: dict[str, Any] = {
        "date": days,
        **{
            name: text and values(f"--{name.replace('_', '-')}", text)
            for name, text in factors.items()
        },
        "emission_price": _named("--emission-price", typed.emission_price),
        "column": _named("--set", typed.set),
        "limit": _named("--limit", typed.limit),
        "wind_files": files,
        "add_wind": {bus: sizes for bus, (sizes, _) in farms.items()},
        "add_storage": stores,
    }
    axes = make_axes(
        like, **dict(sorted(varied.items(), key=lambda item: _place_in_command(item[0])))
    )

    def case_on(day: str | None) -> Any:
        return read_case(replace(changes, date=day)).case if day else given.case

    inputs = *given.paths, *files, *like.values()
    with attended(replace(asked, wind=series), "points", as_json, *inputs) as venue:
        table = run_sweep(case_on, axes, settings_of(asked), venue)
    if as_json:
        print_json({"case": given.case.name, "points": records(table)})
    else:
        names = [name for axis in axes for name in axis.columns]
        brief = table.drop(columns=["bound", "reason", "secure"])
        show_table(brief.loc[:, (brief.fillna(0) != 0).any() | brief.columns.isin(names)])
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
