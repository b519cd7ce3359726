"""The report of a sweep or a trade-off curve."""

import re
from typing import Any

import pandas as pd

from cases.schema.fields import SYSTEM_BUS
from uc.report.charts import style
from uc.report.charts.style import Chart, chart, label, line, marks
from uc.report.pages.page import LINK, MAX_ROWS, Page
from uc.report.text.facts import setting
from uc.report.text.words import cell_text

_TITLES = {
    "cost": "Cost ($)",
    "curtailed_mwh": "Curtailed energy (MWh)",
    "wind_share": "Wind share of demand",
    "starts": "Starts",
    "loss_mwh": "Losses (MWh)",
    "shed_mwh": "Shed load (MWh)",
    "congested_hours": "Congested time (h)",
    "congestion_rent": "Congestion rent ($)",
    "average_price": "Average price ($/MWh)",
}
_OF_THE_GRID = ["congested_hours", "congestion_rent", "binding_branches"]


def title_of(column: str) -> str:
    if column.startswith("limit_") and column.endswith("_mva"):
        return f"Limit of branch {column[6:-4]} (MVA)"
    if added := re.fullmatch(r"add_(wind|storage)_(.+)_(mwh?)", column):
        thing, unit = "farm" if added[1] == "wind" else "store", added[3].replace("mw", "MW")
        return f"Added {thing}{f' at bus {added[2]}' * (added[2] != SYSTEM_BUS)} ({unit})"
    for prefix, pattern in (("emission_", "Emitted {} (mass)"), ("price_", "Price of {} ($/mass)")):
        if column.startswith(prefix):
            return pattern.format(column.removeprefix(prefix))
    if column.endswith("_scale"):
        return f"{column.removesuffix('_scale').capitalize()} (times the case's own)"
    return _TITLES.get(column, column)


def axis_names(table: pd.DataFrame) -> list[str]:
    """A sweep's axes are the columns before `status`. A trade-off's is the one after `cap`."""
    if "cap" in table:
        return [table.columns[table.columns.get_loc("cap") + 1]]
    return list(table.columns[: table.columns.get_loc("status")])


def sweep_charts(table: pd.DataFrame) -> dict[str, Chart]:
    if "cap" in table:
        (amount,) = axis_names(table)
        x = style.numbers(table[amount], 4)
        traces = [
            line("least cost found", x, table.cost),
            marks("bound", x, table.bound, symbol="line-ew-open", size=14),
        ]
        return {"The trade-off": chart(traces, label(title_of(amount)), _TITLES["cost"], 420)}

    along, *others = sorted(axis_names(table), key=lambda name: -table[name].nunique())
    # An axis that moves with the first, as a store's MWh may with its MW, makes no families.
    others = [name for name in others if table.groupby(along)[name].nunique().max() > 1]
    families = list(table.groupby(others)) if others else [((), table)]
    failed = sorted(set(table[along][table.cost.isna()]))
    charts = {}
    for column in (*_TITLES, *table.filter(regex="^emission_")):
        if column != "cost" and table[column].nunique() < 2:
            continue
        traces = []
        for values, rows in families:
            name = ", ".join(
                f"{axis} = {value}" for axis, value in zip(others, values, strict=True)
            )
            rows = rows.sort_values(along)
            traces.append(line(name or "solved", rows[along].tolist(), rows[column], 4))
        if failed and table[column].notna().any():
            y = [table[column].min()] * len(failed)
            traces.append(marks("no schedule", failed, y, 4, symbol="x", color=style.RED, size=10))
        percent = {"tickformat": ".0%"} if column == "wind_share" else {}
        title = title_of(column)
        charts[title.split(" (")[0]] = chart(
            traces, label(title_of(along)), label(title), 320, yaxis=percent
        )
    return charts


def sweep_page(summary: dict[str, Any], table: pd.DataFrame) -> Page:
    solved = table[table.cost.notna()]
    axes = axis_names(table)

    def at(row: pd.Series) -> str:
        return ", ".join(_in_words(axis, cell_text(axis, row[axis])) for axis in axes)

    answer = [
        f"{len(solved)} of {len(table)} points have a schedule, and {table.secure.sum()} are "
        "secure."
    ]
    if len(solved):
        low, high = solved.loc[solved.cost.idxmin()], solved.loc[solved.cost.idxmax()]
        answer.insert(
            0, f"Cost runs from ${low.cost:,.2f} at {at(low)} to ${high.cost:,.2f} at {at(high)}."
        )
    unsound = table[table.reason != ""].head(MAX_ROWS)
    shown = table.drop(columns=["reason", *["secure"] * bool(table.secure.all())])
    grid = shown.columns.intersection(_OF_THE_GRID, sort=False)
    tables = {"All points": shown.drop(columns=grid).assign(**{LINK: summary.get("results")})}
    if "cap" not in table and shown.congested_hours.any():
        tables["Congestion at each point"] = shown[[*axes, *grid]]
    return Page(
        summary["case"],
        answer,
        "good" if table.secure.all() else "fair",
        [f"{at(row)}: {row.reason}" for _, row in unsound.iterrows()],
        summary.get("warnings", []),
        setting(summary),
        sweep_charts(table) if len(solved) else {},
        tables,
    )


def _in_words(axis: str, value: str) -> str:
    if axis.endswith("_scale"):
        return f"{value} times the {axis.removesuffix('_scale')}"
    name, _, unit = title_of(axis).removesuffix(")").rpartition(" (")
    return f"{value} {unit} for the {name[0].lower()}{name[1:]}" if name else f"{unit} {value}"
