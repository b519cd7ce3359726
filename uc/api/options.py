"""The options of each command, which its Python function has too."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from uc.options.declaration import Group, Machine, Option, Output, Proof, Rolling, Wind
from uc.options.groups import AcOutages, Proved, Search, Secured, Seeded, Timed, Windows

if TYPE_CHECKING:
    from cases.combining import TableSource
    from cases.edits.additions import Like
    from uc.results.result import Result
    from uc.search.search_log import Round
    from uc.studies.wind.errors import WindErrors

AnyPath = str | os.PathLike[str]
Names = str | int | Iterable[str | int]
Factors = Iterable[float] | None
ByName = Mapping[str, Iterable[float]] | None


def _scenarios(text: str) -> Option:
    def count_or_file(typed: str) -> int | str:
        return int(typed) if typed.removeprefix("-").isdecimal() else typed

    return Wind(text, "N|FILE", typed=str, parse=count_or_file, reads=True)


Scenarios = Annotated["int | TableSource", _scenarios("So many drawn, or a table of them.")]
Keep = Annotated[
    int | None, Wind("Reduce the scenarios to so many, which take the others' probability.", "K")
]
RoughGap = Annotated[float | None, Proof("Stop each solve within this share of its optimum.")]


@dataclass(frozen=True, kw_only=True)
class Drawing(Seeded):
    errors: Annotated[
        "WindErrors | str | None",
        Wind(
            "The forecast errors of drawn wind: spread, persistence, correlation and bias.",
            "NAME=VALUE,...",
            typed=str,
            example="WindErrors(spread=0.1)",
        ),
    ] = None
    history: Annotated[
        "tuple[TableSource, TableSource] | None",
        Wind(
            "Fit the errors to these past series, the forecast and the actual.",
            "FORECAST ACTUAL",
            typed=tuple[Path, Path],
            reads=True,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Cvar(Group):
    cvar_weight: Annotated[float, Wind("The weight of the dearest scenarios, below 1.")] = 0.0
    cvar_level: Annotated[float, Wind("The dearest are those above this quantile of cost.")] = 0.9


@dataclass(frozen=True, kw_only=True)
class StudyOptions(Timed):
    workers: Annotated[int | None, Machine("Local processes; by default one per core.")] = None
    cluster: Annotated[
        str | None, Machine("A Dask scheduler, in place of local processes.", "ADDRESS")
    ] = None
    out: Annotated[
        AnyPath | None,
        Output("A folder, from which a rerun resumes; or a new .xlsx file.", "DIR", typed=Path),
    ] = None


@dataclass(frozen=True, kw_only=True)
class SolveOptions(Cvar, Drawing, Windows, Search, AcOutages, Timed):
    all_on: Annotated[bool, Option("Keep every unit running.", python_only=True)] = False
    by_period: Annotated[bool, Rolling("A window of one period.")] = False
    scenarios: Annotated[
        "int | TableSource | None",
        _scenarios("Commit the slow units for uncertain wind: so many drawn, or a table of them."),
    ] = None
    keep: Keep = None
    out: Annotated[
        AnyPath | None,
        Output(
            "A folder for the result: new, empty or an earlier result. It also keeps each window, "
            "so that a rerun resumes. Or a new .xlsx file.",
            "DIR",
            typed=Path,
        ),
    ] = None
    solver_log: Annotated[
        bool,
        Machine("Show the solvers' output on stderr. A large AC dispatch then uses one core."),
    ] = False
    write_model: Annotated[
        AnyPath | None,
        Machine(
            "A new .mps or .lp file for the final linear model, with its cuts. For a large fleet "
            "it is the restricted model, and identical units may be merged. Not with windows.",
            "FILE.mps",
            typed=Path,
        ),
    ] = None
    threads: Annotated[
        int | None,
        Machine(
            "The most threads to use. With 1, only a time limit can make two runs differ.",
            "N",
            counts=(1, 1024),
        ),
    ] = None
    customize: Annotated[
        Callable[[Any], object] | None,
        Option("Gets the Pyomo model, to add linear constraints and variables.", python_only=True),
    ] = None
    progress: Annotated[
        "Callable[[Round], object] | None",
        Option("Called after each round of the search.", python_only=True),
    ] = None


@dataclass(frozen=True)
class CheckOptions(Secured):
    schedule: Annotated[
        "Result | TableSource",
        Option(
            "A result or its folder, or a table with period, unit and p_mw. A result is by default "
            "checked on the network and the outages that it was solved for.",
            "RESULT_DIR|SCHEDULE.csv",
            typed=Path,
            is_argument=True,
        ),
    ]
    _: KW_ONLY
    n_1_ac: Annotated[bool | None, Proof("Also check the AC flow after each outage.")] = None


@dataclass(frozen=True)
class ParetoOptions(Proved):
    against: Annotated[str, Option("Trade cost for loss, or for a pollutant.", "loss|POLLUTANT")]
    _: KW_ONLY
    points: Annotated[int, Option("Points on the curve, both ends included.")] = 6


def _axis(text: str, metavar: str = "VALUES", example: str = "", **more: Any) -> Option:
    """One that takes names may be repeated."""
    typed = list[str] if "=" in metavar else str
    return Option(text, metavar, typed=typed, example=example, **more)


def _released_name_of(name: str) -> Option:
    return Option(f"Another name for `{name}`.", python_only=True, alias_of=name)


@dataclass(frozen=True, kw_only=True)
class SweepOptions(AcOutages, StudyOptions):
    limit: Annotated[
        ByName, _axis("A branch's limits in MVA.", "BRANCH=VALUES", '{"14-16": [500, 400]}')
    ] = None
    limit_scale: Annotated[Factors, _axis("Factors on all limits.")] = None
    wind_scale: Annotated[Factors, _axis("Factors on the case's wind farms.")] = None
    wind: Annotated[
        "Factors | TableSource",
        _axis("Factors on the wind, or a file of other series.", "VALUES|FILE", reads=True),
    ] = None
    load_scale: Annotated[
        Factors, _axis("Factors on the load.", flags=("--load-scale", "--load"))
    ] = None
    add_wind: Annotated[
        Mapping[Any, Iterable[float]] | None,
        _axis("The MW of a further farm, by bus.", "BUS=VALUES[:LIKE]|FILE", "{14: [0, 200]}"),
    ] = None
    like: Annotated[
        "Like", Option("The shape of those farms, as in `hosting`.", python_only=True, reads=True)
    ] = None
    add_storage: Annotated[
        Mapping[Any, Iterable[Iterable[float]]] | None,
        _axis("MW and MWh of a further store, by bus.", "BUS=MW:MWH,...", "{14: [(50, 200)]}"),
    ] = None
    reserve: Annotated[Factors, _axis("Factors on the reserve.")] = None
    emission_price: Annotated[ByName, _axis("A pollutant's prices.", "POLLUTANT=VALUES")] = None
    set: Annotated[
        ByName,
        _axis(
            "Values for a setting, a whole column or one row's cell.",
            "TABLE.COLUMN[NAME]=VALUES",
            '{"units.min_up_h[gas]": [1, 4]}',
        ),
    ] = None
    dates: Annotated[
        Iterable[Any] | None, _axis("Days to pick from longer series.", "FIRST:LAST")
    ] = None
    load: Annotated[Factors, _released_name_of("load_scale")] = None
    column: Annotated[ByName, _released_name_of("set")] = None
    date: Annotated[Iterable[Any] | None, _released_name_of("dates")] = None


@dataclass(frozen=True)
class UpgradeOptions(StudyOptions):
    by: Annotated[float, Option("The MVA that each circuit's limit is raised by.", "MVA")] = 50
    _: KW_ONLY
    branch: Annotated[
        Names | None,
        Option(
            "Try only these, by name or FROM-TO. By default, those that bind.",
            "BRANCH",
            typed=list[str],
        ),
    ] = None
    top: Annotated[int, Option("Try at most so many branches.", "N")] = 10


@dataclass(frozen=True)
class HostingOptions(StudyOptions):
    bus: Annotated[Names | None, Option("By default all.", "BUS", typed=list[str])] = None
    _: KW_ONLY
    max_curtailment: Annotated[
        float | str,
        Option(
            "What the farm may add to all curtailment, as a share of its own energy: 0.05 or 5%.",
            "SHARE",
            typed=str,
        ),
    ] = 0.05
    like: Annotated[
        "Like",
        Option(
            "The farm's shape: a plant or a series. By default all wind together.",
            "PLANT|FILE",
            typed=str,
            reads=True,
        ),
    ] = None
    gap: RoughGap = 1e-3


@dataclass(frozen=True)
class ScenarioOptions(Drawing):
    scenarios: Scenarios = 200
    _: KW_ONLY
    keep: Keep = None


@dataclass(frozen=True)
class EvaluateOptions(Drawing, Windows, StudyOptions):
    result: Annotated[
        "Result | TableSource | None",
        Option(
            "A result, its folder or a commitment table. By default the forecast is solved.",
            "[RESULT]",
            typed=Path,
            is_argument=True,
            reads=True,
        ),
    ] = None
    _: KW_ONLY
    scenarios: Scenarios = 200
    gap: RoughGap = 1e-3


@dataclass(frozen=True, kw_only=True)
class PolicyOptions(Cvar, Drawing, StudyOptions):
    scenarios: Scenarios = 200
    keep: Keep = 10
    unseen: Annotated[
        "int | TableSource", _scenarios("The scenarios that all policies are judged on.")
    ] = 50
    wind_reserve: Annotated[
        float, Wind("The further reserve, as a share of the forecast wind.", "SHARE")
    ] = 0.2
    gap: RoughGap = 1e-3
