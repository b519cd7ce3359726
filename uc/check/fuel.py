"""What units burn, and the budgets of energy, fuel and starts."""

from collections.abc import Iterator

import numpy as np

from cases.arrays.operating import BUDGET_UNITS, budget_spans, fuel_curves, startup_fuels
from cases.arrays.profiles import profile
from cases.case import Case
from cases.content import has_rows
from uc.check.history import History
from uc.check.violation import TOLERANCE_H, Violation, excesses
from uc.schedule import Schedule

_TOLERANCE = 0.01


def fuel_per_h(case: Case, p_mw: np.ndarray) -> np.ndarray:
    """By unit and period, if it ran at that output."""
    fuel, names = np.zeros(p_mw.shape), case.units.index
    for name, points in fuel_curves(case).items():
        unit = names.get_loc(name)
        fuel[unit] = np.interp(p_mw[unit], *points)
    return fuel


def fuel_burnt(case: Case, schedule: Schedule) -> np.ndarray:
    """By unit and period, starts included."""
    history, names = History(case, schedule), case.units.index
    for_start = np.zeros(schedule.on.shape)
    for name, steps in startup_fuels(case).items():
        unit = names.get_loc(name)
        for after_h, fuel in steps:
            for_start[unit, history.elapsed_h[unit] >= after_h - TOLERANCE_H] = fuel
    return fuel_per_h(case, schedule.p_mw) * schedule.on * case.step_h + for_start * history.starts


def budget_use(case: Case, schedule: Schedule) -> np.ndarray:
    """By budget and period."""
    used = {
        "energy": schedule.p_mw * schedule.on * case.step_h,
        "fuel": fuel_burnt(case, schedule),
        "starts": History(case, schedule).starts,
    }
    names, budgets = case.units.index, budget_spans(case).itertuples()
    return np.array(
        [used[b.counts][names.get_indexer(b.units)].sum(axis=0) for b in budgets], float
    )


def check_budgets(case: Case, schedule: Schedule) -> Iterator[Violation]:
    if not has_rows(case, "budgets"):
        return
    limits = profile(case, "budgets", "max_per_period")
    for budget, used, most in zip(
        budget_spans(case).itertuples(), budget_use(case, schedule), limits, strict=True
    ):
        name, unit = budget.Index, BUDGET_UNITS[budget.counts]
        text = "budget {name} is exceeded by {amount}; its limit for the period is {most}"
        yield from excesses(
            "budget", [name], (used - most)[None], text, unit, _TOLERANCE, most=most
        )
        total = budget.used + used[budget.first_period - 1 : budget.last_period].sum()
        for excess, side, limit in (
            (total - budget.max_total, "above its maximum", budget.max_total),
            (budget.min_total - total, "below its minimum", budget.min_total),
        ):
            if excess > _TOLERANCE:
                text = (
                    f"Over periods {budget.first_period}-{budget.last_period}, budget {name} comes "
                    f"to {total:.6g} {unit}, {excess:.6g} {side} of {limit:g}."
                )
                yield Violation("budget", name, None, float(excess), unit, text)
