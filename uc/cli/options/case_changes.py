"""The CASE argument, and the options that change a case before any command uses it."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from uc.cli.printing import print_warnings
from uc.lp.startup import import_quickly
from uc.options.declaration import Change, Group, Option, OwnData, files_read

if TYPE_CHECKING:
    from cases.case import Case


@dataclass(frozen=True)
class Given:
    case: "Case"
    paths: tuple[object, ...]  # never to be written over
    started: float


Repeated = list[str] | None


@dataclass(frozen=True)
class CaseOptions(Group):
    """In Python, these are the arguments of `load` and the methods of `Case`."""

    source: Annotated[str, Option("A bundled name or a path.", "CASE", is_argument=True)]
    limit: Annotated[
        Repeated,
        Change(
            "Another limit on an interface or branch, by name or FROM-TO; 'none' lifts it.",
            "BRANCH=MVA",
        ),
    ] = None
    limit_scale: Annotated[float | None, Change("A factor on all branch limits.", "F")] = None
    load_scale: Annotated[float | None, Change("A factor on all load.", "F")] = None
    wind_scale: Annotated[float | None, Change("A factor on the case's wind farms.", "F")] = None
    add_wind: Annotated[
        Repeated,
        Change(
            "A further farm, shaped like the plant or file LIKE, or else like all wind together. "
            "BUS=FILE takes a series in MW, and FILE alone a column per farm.",
            "BUS=MW[:LIKE]|FILE",
        ),
    ] = None
    add_storage: Annotated[
        Repeated,
        Change(
            "A further store, which begins and ends half full. By default it has no losses.",
            "BUS=MW:MWH[:EFFICIENCY]",
        ),
    ] = None
    all_on: Annotated[bool, Change("Keep every unit running.")] = False
    fix: Annotated[Repeated, Change("For example G1=off:3-6,9.", "UNIT=on|off[:PERIODS]")] = None
    derate: Annotated[Repeated, Change("A lower maximum.", "UNIT=MW[:PERIODS]")] = None
    commitment: Annotated[
        Path | None, Change("Fix units as a table or an earlier result does.", "FILE", reads=True)
    ] = None
    reserve_largest: Annotated[bool, Change("Reserve also covers the largest running unit.")] = (
        False
    )
    cover_loss: Annotated[
        Repeated, Change("If it trips, reserve replaces it through the grid.", "UNIT|all")
    ] = None
    lost_load_cost: Annotated[float | None, Change("Allow shedding at this price.", "$/MWh")] = None
    overload_cost: Annotated[float | None, Change("Allow overloads at this price.", "$/MWh")] = None
    demand_mw: Annotated[str | None, Change("Other demands, one a period.", "MW,MW,...")] = None
    without: Annotated[Repeated, Change("Leave this out.", "ramps|losses|valves|zones")] = None
    emission_price: Annotated[
        Repeated, Change("ppf is the price penalty factor.", "POLLUTANT=PRICE|ppf")
    ] = None
    emission_cap: Annotated[
        Repeated, Change("Over the horizon, or in each period.", "POLLUTANT=MASS[/period]")
    ] = None
    demand: Annotated[
        Path | None, OwnData("Load by period: in total, by area or by bus.", "FILE", reads=True)
    ] = None
    units: Annotated[
        Path | None, OwnData("Other units, or more columns for the case's own.", "FILE", reads=True)
    ] = None
    wind: Annotated[
        str | None,
        OwnData(
            "Available MW by period, a column per plant or bus, in place of the case's plants. "
            "A number is --wind-scale.",
            "FILE|F",
            reads=True,
        ),
    ] = None
    renewables: Annotated[
        Path | None, OwnData("The plants that --wind names.", "FILE", reads=True)
    ] = None
    date: Annotated[
        str | None, OwnData("The day to pick from longer series, or its number.", "YYYY-MM-DD|N")
    ] = None
    hours: Annotated[int | None, OwnData("How many hours to pick; by default that day.", "N")] = (
        None
    )
    columns: Annotated[
        Repeated,
        OwnData(
            "Your own headings, such as 'Pmax_MW=p_max_mw,HR*Fuel=cost_linear'.", "THEIRS=OURS,..."
        ),
    ] = None


def read_case(asked: CaseOptions) -> Given:
    started = time.perf_counter()
    import_quickly()
    from cases.loading import load_with, rules_applied
    from cases.parsing.cells import as_number
    from cases.parsing.column_map import parse_rules
    from cases.timeseries.preparing import ReadOptions
    from cases.timeseries.spans import Span

    wind, wind_scale = asked.wind, asked.wind_scale
    if wind is not None and is_number(wind) and not Path(wind).is_file():
        if wind_scale is not None:
            raise refuse(f"--wind {wind}", "is a factor, and so is --wind-scale; give only one")
        wind_scale, wind = cell("--wind", as_number, wind), None
    rules = [rule for text in asked.columns or () for rule in parse_rules(text)]
    options = ReadOptions(rules, Span.of(asked.date, asked.hours))
    with rules_applied(options):
        case = load_with(
            asked.source,
            options,
            demand=asked.demand,
            units=asked.units,
            renewables=asked.renewables,
            availability=wind,
        )
        case, files = _with_farms(case, asked.add_wind or [], wind_scale)
    paths = asked.source, *files_read(asked), *filter(None, files)
    return Given(_changed(case, asked), paths, started)


def _changed(case: "Case", asked: CaseOptions) -> "Case":
    from cases.parsing.cells import as_flag, as_number

    for text in asked.add_storage or ():
        bus, sizes = at_bus("--add-storage", text, case, STORE_FORM)
        case = case.with_added_storage(bus, *store_sizes(sizes))
    if asked.limit_scale is not None:
        case = case.with_limit_scale(asked.limit_scale)
    for text in asked.limit or ():
        branch, mva = assignment("--limit", text, "BRANCH=MVA")
        unlimited = mva.lower() in ("none", "inf")
        case = case.with_limit(branch, None if unlimited else cell("--limit", as_number, mva))
    if asked.demand_mw:
        case = case.with_demand(
            [cell("--demand-mw", as_number, mw) for mw in asked.demand_mw.split(",")]
        )
    if asked.load_scale is not None:
        case = case.with_load_scale(asked.load_scale)
    if asked.without:
        case = case.without(*(name for text in asked.without for name in text.split(",")))
    for text in asked.emission_price or ():
        name, price = assignment("--emission-price", text, "POLLUTANT=PRICE")
        ppf = price.lower() == "ppf"
        value = 0 if ppf else cell("--emission-price", as_number, price)
        case = case.with_pollutant(name, price=value, price_penalty_factor=ppf)
    for text in asked.emission_cap or ():
        name, cap = assignment("--emission-cap", text, "POLLUTANT=MASS")
        column = "cap_per_period" if cap.endswith("/period") else "cap_total"
        case = case.with_pollutant(
            name, **{column: cell("--emission-cap", as_number, cap.removesuffix("/period"))}
        )
    if asked.all_on:
        case = case.with_all_on()
    if asked.commitment:
        case = case.with_commitment(asked.commitment)
    fixed: dict[tuple[str, int], bool] = {}
    for text in asked.fix or ():
        unit, state, periods = in_periods("--fix", text, "UNIT=on|off[:PERIODS]")
        on = cell("--fix", as_flag, state)
        for period in periods or case.periods:
            if fixed.setdefault((unit, period), on) != on:
                raise refuse(f"--fix {text}", f"contradicts an earlier --fix in period {period}")
        case = case.with_fixed(unit, on, periods)
    for text in asked.derate or ():
        unit, mw, periods = in_periods("--derate", text, "UNIT=MW[:PERIODS]")
        case = case.with_derating(unit, cell("--derate", as_number, mw), periods)
    for text in asked.cover_loss or ():
        names = [text] if text in case.units.index else None if text == "all" else text.split(",")
        case = case.with_loss_covered(names)
    if asked.reserve_largest:
        case = case._changed("--reserve-largest", reserve_covers_largest_unit=True)
    for name in ("lost_load_cost", "overload_cost"):
        if (cost := getattr(asked, name)) is not None:
            case = case._changed(f"--{name.replace('_', '-')} {cost:g}", **{name: cost})
    return case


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
