"""The tables of reserves, interfaces and budgets, for the cases that have them."""

import numpy as np
import pandas as pd

from cases.arrays.operating import budget_spans, providers
from cases.arrays.profiles import profile
from cases.case import Case
from cases.content import has_rows
from uc.check import CheckedSchedule
from uc.check.fuel import budget_use
from uc.results.tables.schedule import long_table
from uc.search.pricing import Prices


def operating_tables(
    case: Case, checked: CheckedSchedule, prices: Prices
) -> dict[str, pd.DataFrame]:
    periods = len(case.periods)
    tables = _reserves(case, checked, prices) if len(case.reserves) else {}
    if flows := checked.interfaces:
        limits, ac = flows.limits, checked.schedule.v_set_pu is not None
        tables["interfaces"] = long_table(
            "interface",
            limits.names,
            periods,
            p_mw=flows.mw,
            **({"ac_p_mw": flows.true_mw} if ac else {}),
            min_mw=limits.min_mw,
            max_mw=limits.max_mw,
            shadow_price=_shadow_prices(prices, "interface", limits.names, periods),
        ).replace([np.inf, -np.inf], np.nan)
    if has_rows(case, "budgets"):
        budgets = budget_spans(case)
        used, t = budget_use(case, checked.schedule), np.array(case.periods)
        in_span = (t >= budgets[["first_period"]].to_numpy()) & (
            t <= budgets[["last_period"]].to_numpy()
        )
        tables["budgets"] = long_table(
            "budget",
            budgets.index,
            periods,
            counts=budgets[["counts"]].to_numpy(),
            used=used,
            max_per_period=profile(case, "budgets", "max_per_period"),
            used_so_far=budgets[["used"]].to_numpy() + (used * in_span).cumsum(axis=1),
            max_total=budgets[["max_total"]].to_numpy(),
        )
    return tables


def _shadow_prices(prices: Prices, kind: str, names: list[str], periods: int) -> np.ndarray:
    found = np.full((len(names), periods), np.nan if np.isnan(prices.total).all() else 0.0)
    for limit in prices.limits:
        if limit.kind == kind:
            found[names.index(limit.element), limit.period - 1] += limit.shadow_price
    return found


def _reserves(case: Case, checked: CheckedSchedule, prices: Prices) -> dict[str, pd.DataFrame]:
    """A product's clearing price includes those of the lesser ones that it stands in for."""
    found, periods = checked.reserves, len(case.periods)
    names, market, tables = found.names[1:], found.market, {}
    price = _shadow_prices(prices, "reserve", names, periods)
    if market:
        duals, first = price[-len(market.reserves) :].copy(), len(names) - len(market.reserves)
        price[first:] = market.includes.T @ duals
        awards = long_table(
            "unit",
            providers(case).index[market.provider],
            periods,
            product=market.products.index.to_numpy()[market.product, None],
            award_mw=found.awards_mw,
            price=market.counts.T @ duals,
            cost=checked.costs.reserve,
        )
        tables["reserve_awards"] = awards[awards.award_mw > 1e-6].round(6).reset_index(drop=True)
    product = case.reserves["product"][names].to_numpy()[:, None]
    columns = {"required_mw": found.required_mw[1:], "short_mw": found.short_mw[1:], "price": price}
    return {"reserves": long_table("reserve", names, periods, product=product, **columns)} | tables
