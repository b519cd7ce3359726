"""The report of how much wind each bus can take."""

from typing import Any

import pandas as pd

from cases.case import Case
from cases.schema.fields import SYSTEM_BUS
from uc.report.charts import style
from uc.report.charts.grid_map import bus_map
from uc.report.charts.style import Chart, ranking
from uc.report.pages.page import Page
from uc.report.text.facts import setting
from uc.report.text.words import base_in_words, dollars


def _cause(limited_by: str) -> str:
    return limited_by.replace("minimum output", "the minimum output of running units")


def _place(bus: str) -> str:
    return "the system" if bus == SYSTEM_BUS else f"bus {bus}"


def hosting_sentences(summary: dict[str, Any], table: pd.DataFrame) -> list[str]:
    found = table.dropna(subset="capacity_mw")
    base = base_in_words(summary["base"], "Without a new farm")
    if found.empty:
        return ["No capacity could be found.", base]
    most, least = found.loc[found.capacity_mw.idxmax()], found.loc[found.capacity_mw.idxmin()]
    rule = f"With at most {100 * summary['max_curtailment']:g}% of its energy curtailed"
    text = f"{rule}, {_place(most.bus)} can take a farm of {most.capacity_mw:,.0f} MW"
    if len(found) == 1:
        saves = f" It saves {dollars(most.saving)}." * bool(most.capacity_mw)
        return [f"{text}, limited by {_cause(most.limited_by)}.{saves}", base]
    return [
        f"{text}, the most of {len(found)} buses; it is limited by {_cause(most.limited_by)}.",
        f"Bus {least.bus} takes the least, {least.capacity_mw:,.0f} MW, limited by "
        f"{_cause(least.limited_by)}. Each is for one farm alone, so they do not add up.",
        base,
    ]


def hosting_details(table: pd.DataFrame) -> list[str]:
    return [f"At {_place(row.bus)}: {row.reason}" for row in table.itertuples() if row.reason]


def hosting_table(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.drop(columns=["cost", "gap", "status", "secure", "reason"])
    return shown.round({"saving": 0, "saving_per_mw": 2})


def hosting_charts(table: pd.DataFrame, case: Case | None) -> dict[str, Chart]:
    found = table.dropna(subset="capacity_mw").set_index("bus")
    if found.empty:
        return {}
    charts, notes = {}, "limited by " + found.limited_by
    if case is not None and len(case.branches) and found.index.isin(case.buses.index).all():
        charts["The largest farm at each bus"] = bus_map(case, found.capacity_mw, notes)
    rows = found.nlargest(style.MAX_ROWS, "capacity_mw")
    drawn = ranking(rows.index, {"capacity": rows.capacity_mw}, "Capacity (MW)", "Bus")
    drawn["data"][0] |= {
        "text": list(map(style.label, rows.limited_by)),
        "insidetextanchor": "start",
        "textangle": 0,
    }
    cut = f": the {len(rows)} largest" * (len(rows) < len(found))
    return charts | {f"Capacity and what limits it{cut}": drawn}


def hosting_page(summary: dict[str, Any], table: pd.DataFrame, case: Case) -> Page:
    is_secure = summary["base"]["secure"] and table.secure.all()
    facts = [
        ("Farm shaped like", summary["like"]),
        (
            "Curtailed share",
            "what the farm adds to the curtailment of all plants, over its own energy",
        ),
    ]
    return Page(
        f"Hosting capacity: {summary['case']}",
        hosting_sentences(summary, table),
        "bad" if not is_secure else "fair" if table.reason.any() else "good",
        hosting_details(table),
        summary["warnings"],
        facts + setting(summary),
        hosting_charts(table, case),
        {"By bus (savings in $)": hosting_table(table)},
    )
