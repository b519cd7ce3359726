"""Scenarios from whatever the user gave: a count, a table or a file."""

from dataclasses import replace
from numbers import Integral
from typing import TypeAlias

import numpy as np

from cases.case import Case
from cases.combining import TableSource
from cases.edits import source_name
from cases.errors import refuse
from cases.parsing.cells import as_number
from cases.parsing.limits import check_horizon
from cases.scenarios import Scenarios, read_scenarios, with_followers
from cases.scenarios.reduction import reduced
from uc.options.declaration import whole_number
from uc.studies.wind.errors import WindErrors

ScenarioSource: TypeAlias = int | TableSource
_MAX_SCENARIOS = 5000  # the reduction holds the distance of every pair


def scenarios_from(
    case: Case,
    source: ScenarioSource,
    seed: int = 0,
    errors: WindErrors | None = None,
    keep: int | None = None,
    unseen: bool = False,
) -> Scenarios:
    """`unseen` draws from a stream that planning never uses, whatever the seed."""
    if isinstance(source, int | np.integer):
        count, errors = whole_number("scenarios", source, 1, _MAX_SCENARIOS), errors or WindErrors()
        plants = errors.plants(case)
        check_horizon("scenarios", count * len(plants), len(case.periods))
        random = np.random.default_rng([whole_number("seed", seed, 0, 2**63), unseen])
        names = [f"{'u' if unseen else 's'}{k + 1}" for k in range(count)]
        found = Scenarios(
            names, np.full(count, 1 / count), plants, errors.draw(case, count, random)
        )
        origin = f"{count} drawn with seed {seed}, from Gaussian errors with {errors._in_words()}"
    else:
        found = read_scenarios(case, source)
        origin = f"{len(found.names)} from {source_name(source)}"
        whole_number("the number of scenarios", len(found.names), 1, _MAX_SCENARIOS)
    found = with_followers(case, found)
    if keep is None or whole_number("keep", keep, 1, _MAX_SCENARIOS) >= len(found.names):
        return replace(found, origin=origin)
    return replace(reduced(found, keep), origin=f"{origin}; reduced to {keep}")


def wind_errors(
    case: Case,
    given: WindErrors | str | None,
    history: tuple[TableSource, TableSource] | None,
    *sources: ScenarioSource | None,
) -> WindErrors:
    """As they are given; or the usual or fitted ones, changed by text such as "spread=0.1"."""
    if isinstance(given, WindErrors):
        if history:
            raise refuse("history", "cannot be fitted, since all errors are given")
        return given
    if (given or history) and not any(isinstance(source, Integral) for source in sources):
        raise refuse("--errors and --history", "apply only when a number of scenarios is drawn")
    errors = WindErrors.fit(case, *history) if history else WindErrors()
    for part in given.split(",") if given else ():
        name, _, value = (word.strip() for word in part.partition("="))
        if name not in vars(errors):
            cause = f"write it as NAME=VALUE; the names are {', '.join(vars(errors))}"
            raise refuse(f"--errors {part}", cause)
        try:
            number = as_number(value)
        except ValueError as error:
            raise refuse("--errors", str(error)) from None
        errors = replace(errors, **{name: number})
    return errors
