"""Prices as tables, and what each unit earns at them."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from cases.case import Case
from uc.solve.prices import Prices, ShadowPrice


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
    periods["price"] = np.round(np.average(prices.total, axis=0, weights=load_mw), 9)
    periods["system_lambda"] = np.round(prices.energy[0], 9)
    periods["reserve_price"] = np.round(prices.reserve, 9)

    limits = tables["limits"] = pd.DataFrame(
        map(asdict, prices.limits), columns=[field.name for field in fields(ShadowPrice)]
    ).astype({"period": int, "shadow_price": float})
    by_branch = limits[limits.kind == "flow"].groupby(["period", "element"]).shadow_price.sum()
    keys = pd.MultiIndex.from_frame(branches[["period", "branch"]])
    branches["shadow_price"] = by_branch.reindex(keys, fill_value=0.0).to_numpy()

    def at_bus(table: pd.DataFrame, bus: str, values: np.ndarray) -> np.ndarray:
        rows = case.buses.index.get_indexer(table[bus]) if len(values) > 1 else 0
        return values[rows, table.period - 1]

    spread = at_bus(branches, "to_bus", prices.congestion) - at_bus(
        branches, "from_bus", prices.congestion
    )
    branches["congestion_rent"] = np.round(spread * branches.p_mw * case.step_h, 6) + 0.0
    schedule = tables["schedule"]
    if not np.isnan(prices.total).any():
        tables["settlement"] = _settle(
            case, schedule, at_bus(schedule, "bus", prices.total), prices
        )


def _settle(case: Case, schedule: pd.DataFrame, price: np.ndarray, prices: Prices) -> pd.DataFrame:
    """A make-whole payment covers a unit's loss over the whole horizon."""
    rows = [(k.element, k.period, k.shadow_price) for k in prices.limits if k.kind == "reserve"]
    further = pd.DataFrame(rows, columns=["reserve", "period", "price"])
    offers = case.reserve_units.merge(further, on="reserve").groupby(["period", "unit"]).price.max()
    best = offers.reindex(pd.MultiIndex.from_frame(schedule[["period", "unit"]]), fill_value=0)
    reserve_price = np.maximum(prices.reserve[schedule.period - 1], best.to_numpy(float))
    energy_mwh = schedule.p_mw * case.step_h
    table = (
        pd.DataFrame(
            {
                "unit": schedule.unit,
                "energy_mwh": energy_mwh,
                "energy_revenue": price * energy_mwh,
                "reserve_revenue": reserve_price * schedule.reserve_mw * case.step_h,
                "cost": schedule.filter(regex="_cost$").sum(axis=1),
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
