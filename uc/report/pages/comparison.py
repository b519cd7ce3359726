"""The report of a comparison."""

import pandas as pd

from cases.labels import branch_labels
from uc.content import ResultContent
from uc.report.charts import style
from uc.report.charts.grid import congestion_totals, flow_and_limit
from uc.report.charts.style import Chart, bars, heatmap, line, over_time, top_columns
from uc.report.pages.page import Page
from uc.report.text.facts import setting

_MAX_BRANCHES = 6


def comparison_page(
    before: ResultContent, after: ResultContent, tables: dict[str, pd.DataFrame], lines: list[str]
) -> Page:
    differs, cost, *rest = lines
    facts = [
        (f"{side}: {label.lower()}", text)
        for side, result in (("Before", before), ("After", after))
        for label, text in setting(result.summary)
    ]
    periods = tables["periods"]
    unchanged = [name for name in periods.filter(like="_change") if not periods[name].any()]
    stems = tuple(name.removesuffix("change") for name in unchanged)
    return Page(
        f"Comparison: {after.case.name}",
        [f"{differs} {cost}"],
        "good" if before.secure and after.secure else "bad",
        rest,
        facts=facts,
        charts=comparison_charts(before, after, tables),
        tables={"By period": periods.loc[:, ~periods.columns.str.startswith(stems)]}
        if len(stems) < 4
        else {},
    )


def comparison_charts(
    before: ResultContent, after: ResultContent, tables: dict[str, pd.DataFrame]
) -> dict[str, Chart]:
    periods, case = tables["periods"], after.case
    labels = branch_labels(before.case).to_dict() | branch_labels(case).to_dict()
    flow_unit = "MVA" if "ac" in (before.summary["network"], after.summary["network"]) else "MW"
    prices = [line(side, periods.period, periods[f"price_{side}"]) for side in ("before", "after")]
    change = bars("change", periods.period, periods.cost_change, style.BLUE)
    charts = {
        **_flow_charts(before, after, labels, flow_unit),
        "Change in cost": over_time([change], case, "After less before ($)", height=300),
        "Load-weighted price": over_time(prices, case, "Price ($/MWh)", height=300),
    }
    units, branches, buses = tables["units"], tables["branches"], tables["buses"]
    units = units.assign(on_change=units.on_change.mask(units.swap, 0))
    branches = branches.assign(branch=branches.branch.map(labels))
    for name, table, element, column, unit in (
        ("commitment", units, "unit", "on", "+1 on, -1 off"),
        ("output", _without_swaps(units), "unit", "p_mw", "MW"),
        ("flow", branches, "branch", "mva", f"{flow_unit} carried"),
        ("price", buses, "bus", "price", "$/MWh"),
        ("voltage", buses, "bus", "v_pu", "pu"),
    ):
        changes = table.pivot(index="period", columns=element, values=f"{column}_change")
        changes = changes[table[element].unique()]
        changes = changes.loc[:, changes.abs().max() > 1e-4]
        if not changes.empty:
            largest = changes.abs().max()
            changes, rows = top_columns(changes, largest, element.capitalize(), "that change most")
            charts[f"Change in {name}"] = heatmap(
                changes, case.step_h, rows, unit, style.DIVERGING, zmid=0
            )
    return charts


def _without_swaps(units: pd.DataFrame) -> pd.DataFrame:
    """Like units are drawn as one. An added plant's change is its whole output."""
    units = units.assign(p_mw_change=units.p_mw_after.fillna(0) - units.p_mw_before.fillna(0))
    count = units.groupby("like").unit.transform("nunique")
    named = units.unit.where(
        count == 1, units.like + " and " + (count - 1).astype(str) + " like it"
    )
    return (
        units.assign(unit=named)
        .groupby(["period", "unit"], sort=False, as_index=False)
        .p_mw_change.sum()
    )


def _flow_charts(
    before: ResultContent, after: ResultContent, labels: dict[str, str], flow_unit: str
) -> dict[str, Chart]:
    """Of the branches that were changed, and then of those that bind, the dearest first."""
    sides = {"before": before, "after": after}
    old, new = (result.case.branches for result in sides.values())
    both = old.index.intersection(new.index)
    differs = (old.loc[both] != new.loc[both]) & (old.loc[both].notna() | new.loc[both].notna())
    changed = [*both[differs.any(axis=1)], *old.index.symmetric_difference(new.index)]
    totals = pd.concat([congestion_totals(result).worth_per_mw for result in sides.values()])
    binding = list(totals.sort_values(ascending=False, kind="stable").index)
    order = [*changed, *binding] if len(changed) <= _MAX_BRANCHES else [*binding, *changed]
    flows = {side: result.branches for side, result in sides.items()}
    charts = {}
    for branch in list(dict.fromkeys(order))[:_MAX_BRANCHES]:
        traces = []
        for (side, table), colour in zip(flows.items(), (style.BLUE, style.RED), strict=True):
            if len(rows := table[table.branch == branch]):
                traces += flow_and_limit(rows, side, colour)
        if traces:
            y_title, from_zero = f"Flow ({flow_unit})", {"rangemode": "tozero"}
            charts[f"Flow on branch {labels[branch]}"] = over_time(
                traces, after.case, y_title, height=320, yaxis=from_zero
            )
    return charts
