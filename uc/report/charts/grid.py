"""Charts of the grid: loadings, congestion, prices and voltages."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays.profiles import ratings_mva
from cases.edits import find_branches
from cases.edits.additions import find_bus
from cases.labels import branch_labels
from cases.parsing.cells import as_text
from cases.schema.fields import SYSTEM_BUS
from uc.content import ResultContent
from uc.report.charts import style
from uc.report.charts.style import (
    Chart,
    by_period,
    chart,
    dashed,
    heatmap,
    label,
    line,
    numbers,
    over_time,
    ranking,
    top_columns,
)


def loading_percent(result: ResultContent) -> pd.DataFrame:
    table = result.branches.pivot(index="period", columns="branch", values="loading_percent")
    return table[result.case.branches.index]


def loading(result: ResultContent) -> Chart | None:
    if result.branches.empty or (table := loading_percent(result).dropna(axis=1, how="all")).empty:
        return None
    table, title = top_columns(table, table.max(), "Branch", "most loaded")
    table.columns = branch_labels(result.case)[table.columns]
    return heatmap(
        table, result.case.step_h, title, "% of limit", style.TOWARDS_LIMIT, zmin=0, zmax=100
    )


def loading_of(result: ResultContent, names: Sequence[object]) -> Chart | None:
    """The flow of each of these branches against its limit."""
    case, rows = result.case, result.branches
    if rows.empty:
        return None
    labels, traces = branch_labels(case), []
    chosen = [branch for name in names for branch in find_branches(case, as_text(name))]
    for branch, colour in zip(dict.fromkeys(chosen), itertools.cycle(style.PALETTE)):
        traces += flow_and_limit(rows[rows.branch == branch], labels[branch], colour)
    unit = "MVA" if result.summary["network"] == "ac" else "MW"
    return over_time(traces, case, f"Flow ({unit})", yaxis={"rangemode": "tozero"})


def flow_and_limit(rows: pd.DataFrame, name: str, colour: str) -> list[dict[str, Any]]:
    """Of one branch, in either direction."""
    traces = [line(name, rows.period, rows.mva, line={"color": colour})]
    if rows.limit_mva.notna().any():
        traces.append(dashed(f"limit, {name}", rows.period, rows.limit_mva, colour, width=1.5))
    return traces


def congestion_totals(result: ResultContent) -> pd.DataFrame:
    """A row for each branch that binds, before or after an outage; the dearest first."""
    summary, case, limits = result.summary, result.case, result.limits
    before, after = summary["binding_branches"], summary["binding_after_outage"]
    names = list(before | after)
    periods = [sorted({*before.get(name, ()), *after.get(name, ())}) for name in names]
    worth = limits[limits.kind == "flow"].groupby("element").shadow_price.sum() * case.step_h
    totals = pd.DataFrame(
        {
            "branch": branch_labels(case)[names],
            "limit_mva": case.branches.limit_mva[names],
            "hours_at_limit": [len(found) * case.step_h for found in periods],
            "periods": pd.Series(periods, names, object),
            "worth_per_mw": worth.reindex(names, fill_value=0.0),
            "congestion_rent": _rents(result).reindex(names, fill_value=0.0),
        },
        names,
    )
    return totals.sort_values("worth_per_mw", ascending=False, kind="stable")


def _rents(result: ResultContent) -> pd.Series:
    """By branch: the shadow price of each of its binding limits, times the flow that it holds."""
    case, limits = result.case, result.limits.query("kind == 'flow'")
    if limits.empty:
        return pd.Series(dtype=float)
    cells = case.branches.index.get_indexer(limits.element), limits.period.to_numpy() - 1
    before_mva, after_mva = ratings_mva(case)
    over_mva = np.zeros_like(before_mva)
    for found in result.summary["overloads"]:
        if found["rule"] in ("branch_limit", "outage_limit"):
            cell = case.branches.index.get_loc(found["element"]), found["period"] - 1
            over_mva[cell] = max(over_mva[cell], found["amount"])
    held_mva = np.where(limits.outage == "", before_mva[cells], after_mva[cells]) + over_mva[cells]
    return (limits.shadow_price * held_mva * case.step_h).groupby(limits.element).sum()


def congestion(result: ResultContent) -> Chart | None:
    totals = congestion_totals(result).query("worth_per_mw > 0.005").head(style.MAX_ROWS)
    if totals.empty:
        return None
    title = "Worth of one MW more ($)"
    return ranking(totals.branch, {"worth": totals.worth_per_mw}, title, "Branch")


def prices_at(result: ResultContent, names: Sequence[object]) -> Chart | None:
    return _at_buses(result, result.prices, names, "Price ($/MWh)", 2)


def voltages_at(result: ResultContent, names: Sequence[object]) -> Chart | None:
    return _at_buses(result, result.voltages, names, "Voltage (pu)", 4)


def _at_buses(
    result: ResultContent, table: pd.DataFrame, names: Sequence[object], title: str, decimals: int
) -> Chart | None:
    buses = [find_bus(result.case, name) or SYSTEM_BUS for name in names]
    if table.isna().all(axis=None) or not set(buses) <= set(table.columns):
        return None
    return by_period(table[buses].add_prefix("bus "), result.case, title, decimals)


def prices(result: ResultContent) -> Chart | None:
    if result.summary["price_range"] is None:
        return None
    table, periods = result.prices, result.periods
    traces = [line("load-weighted", table.index, periods.price, line={"color": style.BLUE})]
    if (table.max(axis=1) - table.min(axis=1)).max() > 0.005:
        traces = [*_band(table, "lowest to highest bus"), *traces]
    if periods.reserve_price.max() > 0.005:
        traces.append(
            line("reserve", table.index, periods.reserve_price, line={"color": style.ORANGE})
        )
    return over_time(traces, result.case, "Price ($/MWh)", showlegend=True)


def bus_prices(result: ResultContent) -> Chart | None:
    table = result.prices
    if table.shape[1] < 2 or result.summary["price_range"] is None:
        return None
    unusual = table.sub(table.median(axis=1), axis=0).abs().max()
    table, title = top_columns(table, unusual, "Bus", "most unusual")
    return heatmap(table, result.case.step_h, title, "$/MWh", "Cividis")


def _band(table: pd.DataFrame, name: str) -> list[dict[str, Any]]:
    edge = {"mode": "lines", "line": {"color": style.SKY, "width": 1}}
    filled = {"fill": "tonexty", "fillcolor": "rgba(86,180,233,0.25)"}
    return [
        line(name, table.index, table.min(axis=1), showlegend=False) | edge,
        line(name, table.index, table.max(axis=1)) | filled | edge,
    ]


def voltages(result: ResultContent) -> Chart | None:
    table = result.voltages.dropna(axis=1)
    if table.empty:
        return None
    buses = result.case.buses.loc[table.columns]
    margin = np.fmin(table.min() - buses.v_min_pu, buses.v_max_pu - table.max()).fillna(1)
    table, title = top_columns(table, -margin, "Bus", "nearest to a limit")
    names, buses = list(map(label, table.columns)), buses.loc[table.columns]
    spread = {
        "type": "data",
        "array": numbers(table.max() - table.mean(), 4),
        "arrayminus": numbers(table.mean() - table.min(), 4),
        "width": 3,
    }
    name = "mean and range over the horizon"
    traces = [
        line(name, names, table.mean(), 4, mode="markers", error_y=spread),
        dashed("limits", names, buses.v_min_pu, style.RED, 4) | {"showlegend": True},
        dashed("limits", names, buses.v_max_pu, style.RED, 4) | {"showlegend": False},
    ]
    return chart(traces, title, "Voltage (pu)", xaxis={"type": "category", "showgrid": False})
