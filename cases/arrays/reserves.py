"""Reserve products as arrays: who offers what, and what counts for each requirement."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cases.arrays.operating import providers
from cases.arrays.profiles import fast_starters, overridden, profile, unit_profiles
from cases.case import Case
from cases.content import has_rows, once_per_case

_TERMS = ["max_mw", "offline_mw", "cost"]


@dataclass(frozen=True)
class ReserveMarket:
    """Arrays have a row per offer or per requirement, and a column per period.

    A requirement is met if the awards that it `counts`, with the shortfalls of all that it
    `includes`, reach the sum of those requirements.
    """

    products: pd.DataFrame
    better: np.ndarray  # by product: itself, and all products that stand in for it
    offers: pd.DataFrame  # as in `reserve_offers`, with those that are implied
    product: np.ndarray  # of each offer
    provider: np.ndarray  # of each offer, as in `providers`
    running_mw: np.ndarray  # most, with the better products; infinite if only the range limits it
    offline_mw: np.ndarray
    cost: np.ndarray
    initial_mw: np.ndarray
    reserves: pd.DataFrame  # the requirements that have a product
    required_mw: np.ndarray
    includes: np.ndarray  # by requirement: itself, and those for better products in its zone
    counts: np.ndarray  # by requirement and offer

    def has(self, column: str, value: str) -> np.ndarray:
        """By offer, whether its product has this value."""
        return (self.products[column] == value).to_numpy()[self.product]

    def of_product(self, column: str) -> np.ndarray:
        return self.products[column].to_numpy(float)[self.product]


@once_per_case
def plain_reserves(case: Case) -> tuple[pd.DataFrame, np.ndarray]:
    """The further spinning reserves without a product, and their requirements by period."""
    reserves = case.reserves
    is_plain = (reserves["product"] == "").to_numpy()
    return reserves[is_plain], profile(case, "reserves", "required_mw")[is_plain]


@once_per_case
def reserve_market(case: Case) -> ReserveMarket | None:
    """None if no product is required."""
    if not has_rows(case, "reserve_products"):
        return None
    reserves, products, buses = case.reserves, case.reserve_products, providers(case)
    if not (chosen := (reserves["product"] != "").to_numpy()).any():
        return None
    reserves, better = reserves[chosen], _better(products)
    offers = _offers(case, products.loc[reserves["product"].unique()])
    product = products.index.get_indexer(offers["product"])
    provider = buses.index.get_indexer(offers.unit)
    running_mw, offline_mw, cost = (_by_period(case, offers, name) for name in _TERMS)

    units, of_unit = case.units, provider < len(case.units)
    rows, is_up = provider[of_unit], (products.direction == "up").to_numpy()[product[of_unit]]
    ramp_mw = np.where(
        is_up, *(units[f"ramp_{way}_mw_per_h"].to_numpy()[rows] for way in ("up", "down"))
    )
    reach_mw = ramp_mw * products.response_minutes.to_numpy()[product[of_unit]] / 60
    running_mw[of_unit] = np.fmin(running_mw[of_unit], reach_mw[:, None])
    limits = unit_profiles(case)
    can_start = units.in_service.to_numpy()[:, None] & (limits.p_max_mw >= limits.p_min_mw)
    if not case.settings["reserve_ignores_availability"]:
        standby = overridden(case, np.zeros(len(units)), case.unit_periods, units.index, "standby")
        can_start &= (limits.fixed != 0) | (standby == 1)
    offline_mw[of_unit] = np.minimum(
        offline_mw[of_unit], (limits.p_max_mw.clip(0) * can_start)[rows]
    )

    inside = _inside(case, reserves, buses)
    wanted = products.index.get_indexer(reserves["product"])
    is_same_zone = (inside[:, None] == inside[None]).all(axis=2)
    includes = is_same_zone & better[np.ix_(wanted, wanted)]
    counts = inside[:, provider] & (includes @ (wanted[:, None] == product))
    return ReserveMarket(
        products,
        better,
        offers,
        product,
        provider,
        np.nan_to_num(running_mw, nan=np.inf, posinf=np.inf),
        offline_mw,
        cost,
        offers.initial_mw.to_numpy(float),
        reserves,
        profile(case, "reserves", "required_mw")[chosen],
        includes,
        counts,
    )


def _better(products: pd.DataFrame) -> np.ndarray:
    found = np.eye(len(products), dtype=bool)
    lesser = products.index.get_indexer(products.stands_in_for)
    for k, reached in enumerate(lesser):
        while reached >= 0:
            found[reached, k], reached = True, lesser[reached]
    return found


def _offers(case: Case, products: pd.DataFrame) -> pd.DataFrame:
    """For these products. One without any offer gets those of all units."""
    offers, units = case.reserve_offers, case.units
    rows = offers[offers["product"].isin(products.index)].to_dict("records")
    from_off_mw = np.fmin(units.p_max_mw, units.startup_limit_mw).clip(0) * fast_starters(case)
    for name, kind in products.kind.drop(offers["product"], errors="ignore").items():
        offline_mw = from_off_mw * (kind == "non_spinning")
        rows += [
            {"product": name, "unit": g, "offline_mw": mw, "cost": 0}
            for g, mw in offline_mw.items()
        ]
    return pd.DataFrame(rows, columns=offers.columns)


def _by_period(case: Case, offers: pd.DataFrame, column: str) -> np.ndarray:
    values = np.outer(offers[column].to_numpy(float), np.ones(len(case.periods)))
    changes = case.reserve_offer_periods
    if len(changes) and len(changes := changes.dropna(subset=column)):
        known, changed = (
            pd.MultiIndex.from_frame(t[["product", "unit"]]) for t in (offers, changes)
        )
        at = known.get_indexer(changed)
        values[at[at >= 0], changes.period[at >= 0] - 1] = changes[column][at >= 0]
    return values


def _inside(case: Case, reserves: pd.DataFrame, buses: pd.Series) -> np.ndarray:
    """By requirement and provider."""
    listed = case.reserve_units.groupby("reserve").unit.agg(list)
    zones = buses.map(case.buses.reserve_zone)
    return np.array(
        [
            buses.index.isin(listed[name]) if name in listed else (zones == zone) | (not zone)
            for name, zone in reserves.reserve_zone.items()
        ]
    )
