"""The CASE argument, and the options that change a case before any command uses it."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cases.errors import refuse
from uc.cli.options.values import (
    STORE_FORM,
    assignment,
    at_bus,
    cell,
    in_periods,
    is_number,
    is_series_file,
    store_sizes,
)
from uc.cli.shared import print_warnings
from uc.lp.startup import import_quickly

if TYPE_CHECKING:
    from cases.case import Case


@dataclass(frozen=True)
class Given:
    case: "Case"
    paths: tuple[Path, ...]  # never to be written over
    started: float
    on_date: Callable[[str], "Case"] | None = None  # the same options on another day


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def _load(
    source: Annotated[str, typer.Argument(metavar="CASE", help="A bundled name or a path.")],
    limits: Annotated[
        list[str] | None,
        _option(
            "--limit",
            "BRANCH=MVA",
            "Another limit on an interface or branch, by name or FROM-TO; 'none' lifts it. "
            "Repeatable.",
        ),
    ] = None,
    limit_scale: Annotated[
        float | None, _option("--limit-scale", "F", "A factor on all branch limits.")
    ] = None,
    load_scale: Annotated[
        float | None, _option("--load-scale", "F", "A factor on all load.")
    ] = None,
    wind_scale: Annotated[
        float | None, _option("--wind-scale", "F", "A factor on the case's wind farms.")
    ] = None,
    added_wind: Annotated[
        list[str] | None,
        _option(
            "--add-wind",
            "BUS=MW[:LIKE]|FILE",
            "A further farm, shaped like the plant or file LIKE, or else like all wind together. "
            "BUS=FILE takes a series in MW, and FILE alone a column per farm. Repeatable.",
        ),
    ] = None,
    added_storage: Annotated[
        list[str] | None,
        _option(
            "--add-storage",
            "BUS=MW:MWH[:EFFICIENCY]",
            "A further store, which begins and ends half full. By default it has no losses. "
            "Repeatable.",
        ),
    ] = None,
    all_on: Annotated[bool, typer.Option("--all-on", help="Keep every unit running.")] = False,
    fixes: Annotated[
        list[str] | None,
        _option("--fix", "UNIT=on|off[:PERIODS]", "For example G1=off:3-6,9. Repeatable."),
    ] = None,
    deratings: Annotated[
        list[str] | None, _option("--derate", "UNIT=MW[:PERIODS]", "A lower maximum. Repeatable.")
    ] = None,
    commitment: Annotated[
        Path | None,
        _option("--commitment", "FILE", "Fix units as a table or an earlier result does."),
    ] = None,
    reserve_largest: Annotated[
        bool,
        typer.Option("--reserve-largest", help="Reserve also covers the largest running unit."),
    ] = False,
    covered: Annotated[
        list[str] | None,
        _option(
            "--cover-loss",
            "UNIT|all",
            "If it trips, reserve replaces it through the grid. Repeatable.",
        ),
    ] = None,
    lost_load_cost: Annotated[
        float | None, _option("--lost-load-cost", "$/MWh", "Allow shedding at this price.")
    ] = None,
    overload_cost: Annotated[
        float | None, _option("--overload-cost", "$/MWh", "Allow overloads at this price.")
    ] = None,
    demand_mw: Annotated[
        str | None, _option("--demand-mw", "MW,MW,...", "Other demands, one for each period.")
    ] = None,
    without: Annotated[
        list[str] | None,
        _option("--without", "ramps|losses|valves|zones", "Leave this out. Repeatable."),
    ] = None,
    emission_prices: Annotated[
        list[str] | None,
        _option("--emission-price", "POLLUTANT=PRICE|ppf", "ppf is the price penalty factor."),
    ] = None,
    emission_caps: Annotated[
        list[str] | None,
        _option(
            "--emission-cap", "POLLUTANT=MASS[/period]", "Over the horizon, or in each period."
        ),
    ] = None,
    demand: Annotated[
        Path | None, _option("--demand", "FILE", "Load by period: in total, by area or by bus.")
    ] = None,
    units: Annotated[
        Path | None, _option("--units", "FILE", "Other units, or more columns for the case's own.")
    ] = None,
    wind: Annotated[
        str | None,
        _option(
            "--wind",
            "FILE|F",
            "Available MW by period, a column per plant or bus, in place of the case's plants. "
            "A number is --wind-scale.",
        ),
    ] = None,
    renewables: Annotated[
        Path | None, _option("--renewables", "FILE", "The plants that --wind names.")
    ] = None,
    date: Annotated[
        str | None,
        _option("--date", "YYYY-MM-DD|N", "The day to pick from longer series, or its number."),
    ] = None,
    hours: Annotated[
        int | None, _option("--hours", "N", "How many hours to pick; by default that one day.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        _option(
            "--columns",
            "THEIRS=OURS,...",
            "Your own headings, such as 'Pmax_MW=p_max_mw,HR*Fuel=cost_linear'. Repeatable.",
        ),
    ] = None,
) -> Given:
    started = time.perf_counter()
    import_quickly()
    from cases.loading import load_with, rules_applied
    from cases.parsing.cells import as_flag, as_number
    from cases.parsing.column_map import parse_rules
    from cases.timeseries.preparing import ReadOptions
    from cases.timeseries.spans import Span

    if wind is not None and is_number(wind) and not Path(wind).is_file():
        if wind_scale is not None:
            raise refuse(f"--wind {wind}", "is a factor, and so is --wind-scale; give only one")
        wind_scale, wind = cell("--wind", as_number, wind), None
    rules = [rule for text in columns or () for rule in parse_rules(text)]
    options = ReadOptions(rules, Span.of(date, hours))
    with rules_applied(options):
        case = load_with(
            source, options, demand=demand, units=units, renewables=renewables, availability=wind
        )
        case, files = _with_farms(case, added_wind or [], wind_scale)
    for text in added_storage or ():
        bus, sizes = at_bus("--add-storage", text, case, STORE_FORM)
        case = case.with_added_storage(bus, *store_sizes(sizes))
    if limit_scale is not None:
        case = case.with_limit_scale(limit_scale)
    for text in limits or ():
        branch, mva = assignment("--limit", text, "BRANCH=MVA")
        unlimited = mva.lower() in ("none", "inf")
        case = case.with_limit(branch, None if unlimited else cell("--limit", as_number, mva))
    if demand_mw:
        case = case.with_demand([cell("--demand-mw", as_number, mw) for mw in demand_mw.split(",")])
    if load_scale is not None:
        case = case.with_load_scale(load_scale)
    if without:
        case = case.without(*(name for text in without for name in text.split(",")))
    for text in emission_prices or ():
        name, price = assignment("--emission-price", text, "POLLUTANT=PRICE")
        ppf = price.lower() == "ppf"
        value = 0 if ppf else cell("--emission-price", as_number, price)
        case = case.with_pollutant(name, price=value, price_penalty_factor=ppf)
    for text in emission_caps or ():
        name, cap = assignment("--emission-cap", text, "POLLUTANT=MASS")
        column = "cap_per_period" if cap.endswith("/period") else "cap_total"
        case = case.with_pollutant(
            name, **{column: cell("--emission-cap", as_number, cap.removesuffix("/period"))}
        )
    if all_on:
        case = case.with_all_on()
    if commitment:
        case = case.with_commitment(commitment)
    fixed: dict[tuple[str, int], bool] = {}
    for text in fixes or ():
        unit, state, periods = in_periods("--fix", text, "UNIT=on|off[:PERIODS]")
        on = cell("--fix", as_flag, state)
        for period in periods or case.periods:
            if fixed.setdefault((unit, period), on) != on:
                raise refuse(f"--fix {text}", f"contradicts an earlier --fix in period {period}")
        case = case.with_fixed(unit, on, periods)
    for text in deratings or ():
        unit, mw, periods = in_periods("--derate", text, "UNIT=MW[:PERIODS]")
        case = case.with_derating(unit, cell("--derate", as_number, mw), periods)
    for text in covered or ():
        names = [text] if text in case.units.index else None if text == "all" else text.split(",")
        case = case.with_loss_covered(names)
    if reserve_largest:
        case = case._changed("--reserve-largest", reserve_covers_largest_unit=True)
    for name, cost in (("lost_load_cost", lost_load_cost), ("overload_cost", overload_cost)):
        if cost is not None:
            case = case._changed(f"--{name.replace('_', '-')} {cost:g}", **{name: cost})
    inputs = source, commitment, demand, units, wind, renewables, *files
    return Given(case, tuple(Path(path) for path in inputs if path), started)


def _with_farms(case: "Case", texts: list[str], scale: float | None) -> tuple["Case", list[str]]:
    """And the files that were read. An added farm has the size that was typed, at any scale."""
    from cases.edits.additions import wind_farms
    from cases.loading import load
    from cases.parsing.cells import as_number

    own, files = None if scale is None else wind_farms(case), []
    for text in texts:
        if is_series_file(text):
            case = load(case, add_wind=text)
            files.append(text)
            continue
        bus, rest = at_bus("--add-wind", text, case, "BUS=MW[:LIKE], or name a file")
        mw, _, like = rest.partition(":")
        if not is_number(rest) and Path(rest).expanduser().is_file():  # its series is in MW
            like, size_mw = rest, _peak_mw(case, rest)
            if size_mw <= 1:
                raise refuse(f"--add-wind {text}", f"holds shares, so write {bus}=MW:{rest}")
        else:
            size_mw = cell("--add-wind", as_number, mw)
            if (
                Path(like).expanduser().is_file()
                and 1 < (peak_mw := _peak_mw(case, like)) != size_mw
            ):
                print_warnings([f"{like}: its peak of {peak_mw:g} is scaled to {size_mw:g} MW"])
        case = case.with_added_wind(bus, size_mw, like or None)
        files.append(like)
    return case if scale is None else case.with_wind_scale(scale, own), files


def _peak_mw(case: "Case", file: str) -> float:
    from cases.edits.additions import series_in

    return float(series_in(case, Path(file).expanduser()).max())


def takes_case(
    command: Callable[..., None],
    hand_over: Callable[[dict[str, Any]], dict[str, Any]] = lambda _: {},
) -> Callable[..., None]:
    """Puts CASE and its options in place of a command's first parameter, a `Given`.

    A parameter of the command's own replaces the option of the same name. `hand_over` may take
    values out of the command's arguments, and return them for that option after all.
    """
    _, *own = inspect.signature(command).parameters.values()
    replaced = {parameter.name for parameter in own}
    source, *options = (
        p for p in inspect.signature(_load).parameters.values() if p.name not in replaced
    )

    @wraps(command)
    def run(**arguments: Any) -> None:
        chosen = {parameter.name: arguments.pop(parameter.name) for parameter in (source, *options)}
        load: Callable[..., Given] = partial(_load, **chosen | hand_over(arguments))
        given = replace(load(), on_date=lambda day: load(date=day).case)
        print_warnings(given.case.warnings)
        command(given, **arguments)

    parameters = [source, *own, *options]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
