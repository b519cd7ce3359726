"""Prices as tables, and what each unit earns at them."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from cases.arrays.reserves import plain_reserves
from cases.case import Case
from cases.content import has_rows
from uc.check import CheckedSchedule
from uc.model.family import ShadowPrice
from uc.options import Options
from uc.search.pricing import Prices


def meaningful_prices(
    case: Case, options: Options, checked: CheckedSchedule, prices: Prices | None
) -> tuple[str | None, Prices]:
    """What a reader must know about the prices, if anything, and those that mean something."""
    unknown = Prices.unknown(checked.schedule.shed_mw.shape)
    if prices is None:
        return "none, since this method finds no marginal costs", unknown
    if options.minimize != "cost":
        return f"in {options.minimize} per MWh, not in dollars, so nothing is settled", prices
    segments, running = case.cost_segments, checked.schedule.on.any(axis=1)
    rippled = set(
        segments.unit[segments.valve_amplitude * segments.valve_frequency_rad_per_mw != 0]
    )
    units = case.units[running & (case.units.p_max_mw > case.units.p_min_mw)]
    if (
        rippled & set(units.index)
        or (units.valve_amplitude * units.valve_frequency_rad_per_mw).any()
    ):
        return (
            "none, since valve points make the cost of one more MW jump and turn negative",
            unknown,
        )
    return None, prices


def add_prices(case: Case, tables: dict[str, pd.DataFrame], prices: Prices) -> None:
    """Adds price columns to the tables of a schedule, and the tables `limits` and `settlement`."""
    buses, branches, periods = tables["buses"], tables["branches"], tables["periods"]
    parts = {
        "": prices.total,
        "_energy": prices.energy,
        "_congestion": prices.congestion,
        "_loss": prices.loss,
    }
    for position, (suffix, values) in enumerate(parts.items(), 2):
        buses.insert(position, f"price{suffix}", np.round(values.ravel("F"), 9) + 0.0)
    load_mw = buses.load_mw.to_numpy().reshape(prices.total.shape, order="F").clip(0) + 1e-12
    priced = ~np.isnan(prices.total)
    weights = np.where(priced | ~priced.any(axis=0), load_mw, 0)
    average = np.average(np.where(weights > 0, prices.total, 0), axis=0, weights=weights)
    periods["price"] = np.round(average, 9)
    periods["system_lambda"] = np.round(prices.energy[priced.any(axis=1).argmax()], 9)
    periods["reserve_price"] = np.round(prices.reserve, 9)

    limits = tables["limits"] = pd.DataFrame(
        map(asdict, prices.limits), columns=[field.name for field in fields(ShadowPrice)]
    ).astype({"period": int, "shadow_price": float})
    by_branch = limits[limits.kind == "flow"].groupby(["period", "element"]).shadow_price.sum()
    keys = pd.MultiIndex.from_frame(branches[["period", "branch"]])
    branches["shadow_price"] = by_branch.reindex(keys, fill_value=0.0).to_numpy()
    if not priced.any():
        branches["shadow_price"] = np.nan

    def at_bus(table: pd.DataFrame, bus: str, values: np.ndarray) -> np.ndarray:
        rows = case.buses.index.get_indexer(table[bus]) if len(values) > 1 else 0
        return values[rows, table.period - 1]

    spread = at_bus(branches, "to_bus", prices.congestion) - at_bus(
        branches, "from_bus", prices.congestion
    )
    branches["congestion_rent"] = np.round(spread * branches.p_mw * case.step_h, 6) + 0.0
    schedule = tables["schedule"]
    if priced.any():
        price = np.nan_to_num(at_bus(schedule, "bus", prices.total))  # a dead bus sells nothing
        tables["settlement"] = _settle(case, schedule, price, prices, tables.get("reserve_awards"))


def _settle(
    case: Case,
    schedule: pd.DataFrame,
    price: np.ndarray,
    prices: Prices,
    awards: pd.DataFrame | None,
) -> pd.DataFrame:
    """A make-whole payment covers a unit's loss over the whole horizon."""
    keys = pd.MultiIndex.from_frame(schedule[["period", "unit"]])
    reserve_price = np.maximum(prices.reserve[schedule.period - 1], 0)
    if has_rows(case, "reserve_units"):
        plain = plain_reserves(case)[0].index
        rows = [
            (k.element, k.period, k.shadow_price)
            for k in prices.limits
            if k.kind == "reserve" and k.element in plain
        ]
        further = case.reserve_units.merge(
            pd.DataFrame(rows, columns=["reserve", "period", "price"])
        )
        best = further.groupby(["period", "unit"]).price.max().reindex(keys, fill_value=0)
        reserve_price = np.maximum(reserve_price, best.to_numpy(float))
    energy_mwh, spare_mw = schedule.p_mw * case.step_h, schedule.reserve_mw
    earned = offered = 0.0
    if awards is not None:
        awards = awards.assign(
            earned=awards.price * awards.award_mw * case.step_h,
            up_mw=awards.award_mw
            * (awards["product"].map(case.reserve_products.direction) == "up"),
        )
        totals = awards.groupby(["period", "unit"])[["earned", "cost", "up_mw"]].sum()
        earned, offered, up_mw = totals.reindex(keys, fill_value=0.0).to_numpy().T
        spare_mw = (spare_mw - up_mw).clip(lower=0)
    table = (
        pd.DataFrame(
            {
                "unit": schedule.unit,
                "energy_mwh": energy_mwh,
                "energy_revenue": price * energy_mwh,
                "reserve_revenue": reserve_price * spare_mw * case.step_h + earned,
                "cost": schedule.filter(regex="_cost$").sum(axis=1) + offered,
            }
        )
        .groupby("unit", sort=False, as_index=False)
        .sum()
    )
    table.insert(4, "revenue", table.energy_revenue + table.reserve_revenue)
    table["make_whole"] = (
        (table.cost - table.revenue).clip(lower=0).where(table.unit.isin(case.units.index), 0)
    )
    return table.round(6)
