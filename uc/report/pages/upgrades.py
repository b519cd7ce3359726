"""The report of a ranking of upgrades."""

from typing import Any

import numpy as np
import pandas as pd

from uc.report.charts import style
from uc.report.charts.style import Chart, numbers, ranking
from uc.report.pages.page import LINK, Page
from uc.report.text.facts import setting
from uc.report.text.words import base_in_words, dollars


def _labels(table: pd.DataFrame) -> pd.Series:
    ends = table.from_bus + "-" + table.to_bus
    return (table.branch + " (" + ends + ")").mask(
        (table.branch == ends) | (ends == "-"), table.branch
    )


def _subjects(table: pd.DataFrame) -> pd.Series:
    return np.where(table.from_bus == "", "Interface ", "Branch ") + _labels(table)


def upgrade_sentences(summary: dict[str, Any], table: pd.DataFrame) -> list[str]:
    more, solved = f"{summary['by_mva']:g} MVA more", table.dropna(subset="saving")
    if len(solved) and (best := solved.iloc[0]).saving >= 0.5:
        share = f" ({best.saving / abs(cost):.2%})" if (cost := summary["base"]["cost"]) else ""
        lines = [
            f"{_subjects(solved).iloc[0]} is the best to upgrade: {more} saves "
            f"{dollars(best.saving)}{share}."
        ]
        if not best.saving_min > 0:
            lines.append("That is within what the gaps leave open; a smaller --gap would tell.")
        elif not (solved.saving_max.iloc[1:] <= best.saving_min).all():
            lines.append(
                "The gaps leave open whether another is better; a smaller --gap would tell."
            )
    elif len(solved) == len(table):
        lines = [f"No branch was found on which {more} saves anything."]
    else:
        lines = ["Not every upgrade could be solved, and no other saves anything."]
    lines.append(base_in_words(summary["base"], "As it is"))
    if count := summary["others"]:
        most = summary["others_save_at_most"]
        proof = (
            "were not tried" if most is None else f"together save at most {dollars(most + 0.499)}"
        )
        lines.append(f"Upgrades of the {count} {'unlisted ' * bool(len(table))}limits {proof}.")
    hidden = solved[(solved.saving_min > 0) & (solved.hours_at_limit == 0)]
    for name in _subjects(hidden):
        lines.append(f"{name} is never full, but its limit rules out a cheaper commitment.")
    return lines


def upgrade_details(table: pd.DataFrame) -> list[str]:
    pairs = zip(_subjects(table), table.reason, strict=True)
    return [f"{name}: {reason}" for name, reason in pairs if reason]


def upgrade_table(table: pd.DataFrame) -> pd.DataFrame:
    savings = table.filter(regex="^saving|estimate").columns
    table = table.round(dict.fromkeys(savings, 0 if table.saving.max() >= 100 else 2))
    return (
        table.assign(branch=_labels(table))
        .drop(columns=["from_bus", "to_bus", "cost", "status", "secure", "reason"])
        .rename(columns={"shadow_price_estimate": "saving_by_shadow_prices"})
    )


def upgrade_charts(table: pd.DataFrame) -> dict[str, Chart]:
    rows = table.dropna(subset="saving").head(style.MAX_ROWS)
    if rows.empty:
        return {}
    series = {"solved again": rows.saving, "by shadow prices": rows.shadow_price_estimate}
    drawn = ranking(_labels(rows), series, "Saving over the horizon ($)", "Branch")
    drawn["data"][0]["error_x"] = {
        "array": numbers(rows.saving_max - rows.saving),
        "arrayminus": numbers(rows.saving - rows.saving_min),
        "color": style.INK,
    }
    return {"Saving by branch, and what the gaps leave open": drawn}


def upgrades_page(summary: dict[str, Any], table: pd.DataFrame) -> Page:
    base = summary["base"]
    is_secure = base["secure"] and table.secure.all()
    is_proved = base["status"] == "optimal" and (table.status == "optimal").all()
    facts = [("Upgrade", f"{summary['by_mva']:g} MVA on each circuit; impedances stay as they are")]
    facts += [("Full result as it is", summary["base_result"])] * bool(summary["base_result"])
    return Page(
        f"Upgrades: {summary['case']}",
        upgrade_sentences(summary, table),
        "bad" if not is_secure else "good" if is_proved else "fair",
        upgrade_details(table),
        summary["warnings"],
        facts + setting(summary),
        upgrade_charts(table),
        {
            "Upgrades, best first (savings in $)": upgrade_table(table).assign(
                **{LINK: summary["results"]}
            )
        },
    )
