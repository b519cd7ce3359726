"""Emissions, from the true curves, and their caps."""

from collections.abc import Iterator

import numpy as np

from cases.case import Case
from cases.content import rows_of
from uc.check.violation import Violation, excesses
from uc.schedule import Schedule, column

_RELATIVE_TOLERANCE = 1e-6


def emission_per_h(case: Case, pollutant: str, p_mw: np.ndarray) -> np.ndarray:
    table = case.emissions
    curves = (
        table[table.pollutant == pollutant]
        .set_index("unit")
        .reindex(case.units.index, fill_value=0)
    )
    return (
        column(curves, "fixed")
        + column(curves, "linear") * p_mw
        + column(curves, "quadratic") * p_mw**2
    )


def emitted(case: Case, schedule: Schedule) -> dict[str, np.ndarray]:
    """The mass of each pollutant, by unit and period."""
    return {
        name: emission_per_h(case, name, schedule.p_mw) * schedule.on * case.step_h
        for name in dict.fromkeys(curve.pollutant for curve in rows_of(case, "emissions"))
    }


def check_emissions(case: Case, schedule: Schedule) -> Iterator[Violation]:
    masses = emitted(case, schedule)
    for rule in rows_of(case, "pollutants"):
        mass = masses[rule.Index].sum(axis=0, keepdims=True)
        yield from excesses(
            "emission_cap",
            [rule.Index],
            mass - rule.cap_per_period,
            "emissions of {name} are {amount} above their cap of {cap}",
            "mass units",
            _RELATIVE_TOLERANCE * (abs(rule.cap_per_period) + 100),
            cap=rule.cap_per_period,
        )
        over = float(mass.sum() - rule.cap_total)
        if over > _RELATIVE_TOLERANCE * (abs(rule.cap_total) + 100):
            text = (
                f"Emissions of {rule.Index} are {over:.7g} above their cap of {rule.cap_total:.7g}."
            )
            yield Violation("emission_cap", rule.Index, None, over, "mass units", text)
