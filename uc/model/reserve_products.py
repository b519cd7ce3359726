"""Requirements for reserve products. `awards` has what each provider can hold, x.

sum(x) + sum(shortfall) >= sum(required)      over a product and those that stand in for it
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import quicksum

from cases.arrays.profiles import unit_profiles
from cases.arrays.reserves import ReserveMarket, reserve_market
from cases.case import Case
from uc.model.awards import Awards
from uc.model.family import (
    MIN_PRICE,
    Coupling,
    Family,
    NextWindow,
    Pricing,
    Rule,
    ShadowPrice,
    Shortcut,
)
from uc.model.formulation import Formulation
from uc.model.reasons import Reason, figure, imbalance
from uc.options import Options

_WHAT = "reserve products"
_POOL_RATIO = 1.3  # units whose figures are this close share a pool, at the most generous of them


def _explain(form: Formulation, rule: Rule, missed: dict[Any, float]) -> Iterator[Reason]:
    for (name, required_mw, t), amount in missed.items():
        text = (
            f"reserve {name} requires {figure(required_mw)} MW, but only "
            f"{figure(max(required_mw - amount, 0))} MW can be held"
        )
        yield imbalance("reserve", t, [name], amount, text)


REQUIRED = Rule("product_required", 0.9, _explain, unit="MW")


class ReserveProducts(Family):
    def build(self, form: Formulation) -> None:
        if (market := reserve_market(form.case)) is None:
            return
        rows, short = form.constraints(REQUIRED), form.variables("product_shortfall_mw")
        form.is_loose |= form.is_pooled
        awards, reserves = Awards(form, market), market.reserves
        offers = [np.flatnonzero(counted).tolist() for counted in market.counts]
        for t in form.periods:
            required_mw, missing = market.required_mw[:, t - 1], {}
            for k, (name, price) in enumerate(reserves.shortfall_cost.items()):
                if required_mw[k] and not math.isnan(price):
                    missing[k] = short[name, t]
                    missing[k].setub(required_mw[k])
                    form.costs.append(form.step_h * price * missing[k])
            for k in np.flatnonzero(required_mw).tolist():
                held = [mw for offer in offers[k] for mw in awards.mw.get((offer, t), ())]
                held += [mw for j, mw in missing.items() if market.includes[k, j]]
                key = reserves.index[k], float(required_mw[k]), t
                rows[key] = quicksum([form.nothing, *held]) >= float(
                    market.includes[k] @ required_mw
                )

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if (market := reserve_market(case)) is None:
            return
        units, allows = case.units, Shortcut.BY_TOTALS & ~Shortcut.SYMMETRY
        if (
            (market.provider >= len(units)) & (market.provider < len(units) + len(case.renewables))
        ).any():
            allows &= ~Shortcut.WIND_REUSE
        yield Coupling(
            _WHAT, allows, _pools(case, market), reads_spare=market.required_mw.any(axis=0)
        )
        names = units.index.where(np.isin(np.arange(len(units)), market.provider), "")
        # Pools only bound the awards, so they need not tell the providers apart.
        yield Coupling(_WHAT, allows, names.tolist(), unless=Shortcut.LAGRANGIAN)

    def price(self, form: Formulation, pricing: Pricing) -> None:
        pricing.limits += [
            ShadowPrice(t, "reserve", name, "", dual, "$/MWh")
            for (name, _, t), dual in pricing.of(REQUIRED).items()
            if dual > MIN_PRICE
        ]

    def for_window(self, window: NextWindow) -> list[dict[str, Any]]:
        """The awards of the last kept period, which a shared ramp must still allow for."""
        market, before = reserve_market(window.case), window.before
        if not (market and before) or before.awards_mw is None:
            return [{}]
        return [{"reserve_offers": market.offers.assign(initial_mw=before.awards_mw)}]


def _pools(case: Case, market: ReserveMarket) -> list[tuple[Any, ...]]:
    def size(values: np.ndarray) -> list[float]:
        return np.round(np.log1p(values.clip(0, 1e9).mean(axis=1)) / np.log(_POOL_RATIO)).tolist()

    limits = unit_profiles(case)
    traits: list[list[Any]] = [[] for _ in case.units.index]
    terms = zip(*map(size, (market.running_mw, market.offline_mw, 10 * market.cost)), strict=True)
    for g, product, counted, own in zip(
        market.provider, market.product, market.counts.T, terms, strict=True
    ):
        if g < len(traits):
            traits[g].append((product, counted.tobytes(), own))
    ranges = zip(size(limits.p_min_mw), size(limits.p_max_mw), strict=True)
    return [(*sorted(own), sizes) if own else () for own, sizes in zip(traits, ranges, strict=True)]
