"""What a window of a rolling horizon may use of each budget, and what it must."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays.devices import devices
from cases.arrays.operating import budget_spans, fuel_curves
from cases.arrays.profiles import available_mw, firm_mw, profile, unit_profiles
from cases.case import Case
from cases.content import once_per_case


def window_budgets(case: Case, first: int, last: int, used: Sequence[float]) -> list[pd.DataFrame]:
    """The table `budgets` for these periods, in order of preference.

    The first gives the window its share by demand of what is left, as far as that leaves the later
    periods what they need and no more than they can take. The second asks only the latter. The last
    asks only what the units' own limits imply, which every schedule of the whole case keeps.
    """
    budgets, demand_mw = budget_spans(case).assign(used=used), case.demand.demand_mw.to_numpy()
    totals = np.full((3, len(budgets), 2), np.nan)
    spans = np.zeros((len(budgets), 2), dtype=int)
    for k, (budget, (sure, likely)) in enumerate(
        zip(budgets.itertuples(), _ranges(case), strict=True)
    ):
        begin, end = max(budget.first_period, first), min(budget.last_period, last)
        if begin > end:
            continue
        spans[k] = begin - first + 1, end - first + 1
        now, later = slice(begin - 1, end), slice(end, budget.last_period)
        left = np.array([budget.min_total, budget.max_total]) - budget.used
        # The later periods take at most their room off a minimum, and their need off a maximum.
        hard, soft = (left - part[::-1, later].sum(axis=1) for part in (sure, likely))
        weights = demand_mw + 1e-9
        share = weights[now].sum() / weights[begin - 1 : budget.last_period].sum()
        need, room = likely[:, now].sum(axis=1)
        paced = np.array([min(left[0] * share, room), need + (soft[1] - need) * share])
        paced[0] = np.minimum(np.maximum(paced[0], soft[0]), np.nan_to_num(soft[1], nan=np.inf))
        paced[1] = np.minimum(np.fmax(paced[1], paced[0]), soft[1])
        if budget.counts == "starts":
            paced = np.ceil(paced - 1e-9)
        totals[:, k] = budget.used + np.array([paced if share < 1 else soft, soft, hard])
    return list(
        _distinct(budgets.assign(first_period=spans[:, 0], last_period=spans[:, 1]), totals)
    )


def _distinct(budgets: pd.DataFrame, totals: np.ndarray) -> Iterator[pd.DataFrame]:
    """No choice is looser than the last. Where its limits cross, the maximum is kept."""
    lowest, highest = totals[-1].T
    for k, (low, high) in enumerate(totals.transpose(0, 2, 1)):
        if not any(np.allclose(totals[k], other, equal_nan=True) for other in totals[k + 1 :]):
            high = np.minimum(high, highest)
            low = np.maximum(low, lowest)
            low = np.where(low > high, high, low)
            yield budgets.drop(columns="units").assign(min_total=low, max_total=high)


@once_per_case
def _ranges(case: Case) -> list[tuple[np.ndarray, np.ndarray]]:
    """By budget, the least and the most that it uses in each period.

    The first pair follows from its units' limits. The second also heeds the demand and what all
    else can give, but not the grid, losses or shedding.
    """
    limits, others, names = unit_profiles(case), devices(case), case.units.index
    can_run = (limits.fixed != 0) & (limits.p_max_mw >= limits.p_min_mw)
    must_run = (limits.fixed == 1) | limits.must_run
    low_mw = np.where(must_run, limits.p_min_mw, limits.p_min_mw.clip(max=0) * can_run)
    high_mw = np.where(must_run, limits.p_max_mw, limits.p_max_mw.clip(0) * can_run)
    demand = case.demand
    spare_mw = np.vstack([high_mw, available_mw(case), others.high_mw]).sum(axis=0)
    min_mw = np.vstack([low_mw, firm_mw(case), others.low_mw]).sum(axis=0)
    spare_mw -= demand.demand_mw.to_numpy()
    slack_mw = demand.demand_mw.to_numpy() - min_mw

    def of(budget: Any, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = names.get_indexer(budget.units)
        low, high = low_mw[rows].sum(axis=0), high_mw[rows].sum(axis=0)
        sure = case.step_h * np.array([low, high])
        likely = case.step_h * np.clip([high - spare_mw, low + slack_mw], low, high)
        if budget.counts != "energy":  # only a maximum applies
            rate = _min_heat_rate(case, budget.units) if budget.counts == "fuel" else 0.0
            sure, likely = sure.clip(0) * rate, likely.clip(0) * rate
        return np.fmin(sure, most), np.fmin(likely, most)

    caps = profile(case, "budgets", "max_per_period")
    return list(map(of, budget_spans(case).itertuples(), caps))


def _min_heat_rate(case: Case, units: list[str]) -> float:
    """Fuel per MWh. On straight pieces, the least is at one of their ends."""
    curves = fuel_curves(case)
    points = [point for g in units for point in zip(*curves[g], strict=True)]
    return min((fuel / p_mw for p_mw, fuel in points if p_mw > 0), default=0.0)
