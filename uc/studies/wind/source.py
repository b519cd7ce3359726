"""Scenarios from whatever the user gave: a count, a table or a file."""

from dataclasses import replace
from numbers import Integral
from typing import TypeAlias

import numpy as np

from cases.case import Case
from cases.combining import TableSource
from cases.edits import source_name
from cases.errors import refuse
from cases.parsing.limits import check_horizon
from cases.scenarios import Scenarios, read_scenarios, with_followers
from cases.scenarios.reduction import reduced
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
        count, errors = _whole("scenarios", source, 1, _MAX_SCENARIOS), errors or WindErrors()
        plants = errors.plants(case)
        check_horizon("scenarios", count * len(plants), len(case.periods))
        random = np.random.default_rng([_whole("seed", seed, 0, 2**63), unseen])
        names = [f"{'u' if unseen else 's'}{k + 1}" for k in range(count)]
        found = Scenarios(
            names, np.full(count, 1 / count), plants, errors.draw(case, count, random)
        )
        origin = f"{count} drawn with seed {seed}, from Gaussian errors with {errors._in_words()}"
    else:
        found = read_scenarios(case, source)
        origin = f"{len(found.names)} from {source_name(source)}"
        _whole("the number of scenarios", len(found.names), 1, _MAX_SCENARIOS)
    found = with_followers(case, found)
    if keep is None or _whole("keep", keep, 1, _MAX_SCENARIOS) >= len(found.names):
        return replace(found, origin=origin)
    return replace(reduced(found, keep), origin=f"{origin}; reduced to {keep}")


def _whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        raise refuse(name, f"{value} must be a whole number from {least} to {most}")
    return int(value)
