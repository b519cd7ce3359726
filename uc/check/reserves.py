"""Whether a schedule leaves room for every reserve, and the cheapest way to hold them."""

from dataclasses import dataclass

import numpy as np

from cases.arrays.reserves import ReserveMarket, plain_reserves, reserve_market
from cases.case import Case
from uc.check.awards import Awards
from uc.check.linear import LinearProblem
from uc.check.units import reserve_mw
from uc.check.violation import BALANCE_TOLERANCE_MW, Violation, excesses
from uc.schedule import Schedule

_TIE_COST = 1e-6  # $/MWh, so that no more is held than is needed


@dataclass(frozen=True)
class Reserves:
    """Arrays have a row per requirement, the system's first, and a column per period."""

    names: list[str]
    required_mw: np.ndarray
    short_mw: np.ndarray
    shortfall_cost: np.ndarray  # $/MWh, in one column; NaN where a shortfall is forbidden
    market: ReserveMarket | None
    awards_mw: np.ndarray  # by offer of the market

    def shortfalls(self, priced: bool) -> list[Violation]:
        found = excesses(
            "reserve",
            self.names,
            self.short_mw * (np.isnan(self.shortfall_cost) != priced),
            "reserve ({name}) is {held} MW, {amount} short of the {required} MW required",
            tolerance=1e-4 if priced else BALANCE_TOLERANCE_MW,
            held=self.required_mw - self.short_mw,
            required=self.required_mw,
        )
        return list(found)


def share_out(case: Case, schedule: Schedule) -> Reserves:
    """Firm requirements are served first. A schedule states no awards, so they are found here."""
    (plain, plain_mw), market = plain_reserves(case), reserve_market(case)
    names, spare_mw = ["system", *plain.index], reserve_mw(case, schedule)
    required_mw = np.vstack([case.demand.reserve_mw, plain_mw])
    if case.settings["reserve_covers_trajectories"]:
        required_mw[0] += (schedule.p_mw * ~schedule.on).sum(axis=0) * (required_mw[0] > 0)
    prices = [case.settings["reserve_shortfall_cost"] or np.nan, *plain.shortfall_cost]
    if market:
        names, prices = [*names, *market.reserves.index], [*prices, *market.reserves.shortfall_cost]
        required_mw = np.vstack([required_mw, market.required_mw])
    short_mw, awards_mw = _allocated(
        case, schedule, market, spare_mw, required_mw, np.array(prices)
    )
    short_mw[short_mw < 1e-5] = 0
    return Reserves(names, required_mw, short_mw, np.array(prices)[:, None], market, awards_mw)


def _allocated(
    case: Case,
    schedule: Schedule,
    market: ReserveMarket | None,
    spare_mw: np.ndarray,
    required_mw: np.ndarray,
    prices: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The shortfalls and the awards."""
    no_awards = required_mw[:0]
    if len(required_mw) == 1:
        return np.maximum(required_mw - spare_mw.sum(axis=0), 0), no_awards
    unit, reserve, max_mw = _plain_holders(case)
    if not market and _is_ample(spare_mw, required_mw, unit, reserve, max_mw):
        return np.zeros_like(required_mw), no_awards

    problem, dearest = (
        LinearProblem(),
        np.nansum(prices) + (market.cost.max(initial=0) if market else 0),
    )
    firm = 1000 * (dearest + 1) if market else 10 * dearest + 1
    short = problem.variables(
        required_mw, np.nan_to_num(prices, nan=firm)[:, None] + 10 * _TIE_COST
    )
    plain = problem.variables(np.fmin(max_mw[:, None], required_mw[reserve]))
    includes = np.eye(len(prices), dtype=bool)
    if market:
        includes[-len(market.reserves) :, -len(market.reserves) :] = market.includes
    met, spare = problem.rows(-(includes @ required_mw)), problem.rows(spare_mw)
    problem.add(met[np.nonzero(includes)[0]], short[np.nonzero(includes)[1]], -1)
    problem.add(met[reserve], plain, -1)
    problem.add(spare[unit], plain)
    if not market:
        return problem.solve()[short], no_awards

    awards, (counting, offer) = Awards(problem, case, schedule, market), np.nonzero(market.counts)
    awards.hold(spare, plain, unit)
    problem.add(met[counting - len(market.reserves)], awards.mw[offer], -1)
    if (whole := problem.is_whole).any():
        problem.lower[whole] = problem.upper[whole] = problem.solve()[whole].round()
        problem.is_whole = np.zeros_like(whole)
    problem.cost[awards.mw] += _TIE_COST
    x = problem.solve()
    return x[short], x[awards.mw].clip(0)


def _plain_holders(case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of a unit and a reserve without a product, and the most that it holds, if any."""
    units, further = case.units, plain_reserves(case)[0]
    eligible = case.reserve_units[case.reserve_units.reserve.isin(further.index)]
    unit = np.concatenate([np.arange(len(units)), units.index.get_indexer(eligible.unit)])
    reserve = np.concatenate(
        [np.zeros(len(units), int), 1 + further.index.get_indexer(eligible.reserve)]
    )
    minutes = np.append(np.nan, further.response_minutes)[reserve]
    return unit, reserve, units.ramp_up_mw_per_h.to_numpy()[unit] / 60 * minutes


def _is_ample(
    spare_mw: np.ndarray,
    required_mw: np.ndarray,
    unit: np.ndarray,
    reserve: np.ndarray,
    max_mw: np.ndarray,
) -> bool:
    """Whether all are met if each in turn, the system's last, takes a share of what is left."""
    left_mw = spare_mw.copy()
    for k in reversed(range(len(required_mw))):
        units = unit[reserve == k]
        offered_mw = np.fmin(left_mw[units], max_mw[reserve == k, None])
        if ((total_mw := offered_mw.sum(axis=0)) < required_mw[k] - 5e-6).any():
            return False
        left_mw[units] -= offered_mw * np.minimum(required_mw[k] / np.maximum(total_mw, 1e-9), 1)
    return True
