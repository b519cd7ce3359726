"""Cost against losses or an emission, by the epsilon-constraint method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.errors import refuse
from uc.options import Options
from uc.results.result import Result
from uc.run import run
from uc.search.bounds import Bound, Scope, status_of


def trade_off(
    case: Case, options: Options, points: int, progress: Callable[[Result], None] = lambda _: None
) -> pd.DataFrame:
    """From the least of `options.minimize` to the least cost, in equal steps.

    If either end has no schedule, its one row holds the reason.
    """
    against, by_cost = options.minimize, replace(options, minimize="cost")
    if against == "cost":
        raise refuse("against", "must be loss or a pollutant")
    if not 2 <= points <= 1000:
        raise refuse("points", f"{points} must be between 2 and 1000")

    def solve(case: Case, options: Options) -> Result:
        progress(result := run(case, options))
        if result.summary["stopped_by"] == "interrupt":
            raise KeyboardInterrupt
        return result

    def capped(cap: float) -> Result:
        if against == "loss":
            return solve(case.replace(loss_cap_mwh=cap), by_cost)
        return solve(case.with_pollutant(against, cap_total=cap), by_cost)

    ends = []
    for aim in (by_cost, options):
        ends.append(solve(case, aim))
        if ends[-1].cost is None:
            return _table([_row(ends[-1], against, None)])
    cheapest, cleanest = ends
    least, most = sorted(_amount(end, against) for end in ends)
    caps = np.linspace(least, most, points).tolist()
    # Many schedules may share the least amount. A cap a hair above it finds the cheapest of them.
    tied = capped(least + 1e-6 * abs(least) + 1e-5)
    assert cleanest.cost is not None
    is_cheaper = tied.cost is not None and tied.cost < cleanest.cost - 1e-3 * abs(cleanest.cost)
    first = tied if is_cheaper else cleanest
    rows = [_row(first, against, caps[0]), *(_row(capped(cap), against, cap) for cap in caps[1:-1])]
    if first is cleanest:  # its own bound is on the amount, not on the cost
        bound = -math.inf if tied.bound is None else tied.bound
        scope = Scope(tied.summary["bound_holds_for"])
        proof = status_of(cleanest.cost, Bound(bound, scope), options.gap)
        rows[0] |= {key: proof[key] for key in ("status", "bound", "gap")}
        proved = rows[0]["status"] == "optimal"
        rows[0]["reason"] = "" if proved else "Solved for the least amount, not for cost."
    return _table([*rows, _row(cheapest, against, caps[-1])])


def _amount(result: Result, against: str) -> float:
    summary = result.summary
    return summary["energy_mwh"]["loss"] if against == "loss" else summary["emissions"][against]


def _row(result: Result, against: str, cap: float | None) -> dict[str, Any]:
    name = "loss_mwh" if against == "loss" else f"emission_{against}"
    return {
        "cap": cap,
        name: None if result.cost is None else _amount(result, against),
        **{key: result.summary[key] for key in ("cost", "bound", "gap", "status", "secure")},
        "reason": result.reasons[0]["message"] if result.reasons else "",
    }


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="point"))
