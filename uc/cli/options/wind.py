"""The options that describe uncertain wind."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cases.errors import refuse

if TYPE_CHECKING:
    from cases.case import Case
    from cases.scenarios import Scenarios
    from uc.studies.wind.errors import WindErrors

Source = Annotated[str, typer.Option(metavar="N|FILE", help="So many drawn, or a table of them.")]
Network = Annotated[str | None, typer.Option(metavar="none|dc|ac", help="Default: at most dc.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Seconds for each solve.")]
Seed = Annotated[int, typer.Option(help="For drawing scenarios.")]
Keep = Annotated[int | None, typer.Option(metavar="K", help="Reduce the scenarios to so many.")]
Errors = Annotated[
    str | None,
    typer.Option(
        metavar="NAME=VALUE,...", help="Of drawn wind: spread, persistence, correlation, bias."
    ),
]
History = Annotated[
    tuple[Path, Path] | None,
    typer.Option(metavar="FORECAST ACTUAL", help="Fit the errors to these past series."),
]
CvarWeight = Annotated[float, typer.Option(help="Weight of the dearest scenarios, below 1.")]
CvarLevel = Annotated[float, typer.Option(help="The dearest are those above this quantile.")]


def wind_errors(
    case: "Case", text: str | None, history: tuple[Path, Path] | None, *sources: str | None
) -> "WindErrors":
    from cases.parsing.cells import as_number
    from uc.cli.options.values import assignment, cell
    from uc.studies.wind.errors import WindErrors

    if (text or history) and not any(_is_count(source) for source in sources):
        raise refuse("--errors and --history", "apply only when a number of scenarios is drawn")
    errors = WindErrors.fit(case, *history) if history else WindErrors()
    for part in text.split(",") if text else ():
        name, value = assignment("--errors", part, "NAME=VALUE")
        if name not in vars(errors):
            raise refuse(f"--errors {part}", f"the names are {', '.join(vars(errors))}")
        errors = replace(errors, **{name: cell("--errors", as_number, value)})
    return errors


def scenarios_of(
    case: "Case",
    source: str,
    seed: int,
    errors: "WindErrors",
    keep: int | None = None,
    unseen: bool = False,
) -> "Scenarios":
    from uc.studies.wind.source import scenarios_from

    given = int(source) if _is_count(source) else source
    return scenarios_from(case, given, seed, errors, keep, unseen)


def input_paths(history: tuple[Path, Path] | None, *sources: str | Path | None) -> tuple[Path, ...]:
    files = (Path(source) for source in sources if source and not _is_count(str(source)))
    return (*(history or ()), *files)


def _is_count(source: str | None) -> bool:
    return source is not None and source.removeprefix("-").isdecimal()
