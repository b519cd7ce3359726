"""The report of one solve."""

from dataclasses import replace

import pandas as pd

from cases.labels import branch_labels, runs
from uc.content import ResultContent
from uc.report.charts.grid import congestion_totals
from uc.report.pages.page import MAX_ROWS, Page, Tone
from uc.report.plots import CHARTS
from uc.report.text.facts import facts
from uc.report.text.words import headline

_MAX_LIMITS = 20


def result_words(result: ResultContent) -> Page:
    """The page without its charts and tables."""
    summary = result.summary
    found = [item["message"] for item in (*summary["reasons"], *summary["violations"])]
    tone: Tone = "bad" if not result.secure else "good" if result.status == "optimal" else "fair"
    return Page(result.case.name, headline(result), tone, found, summary["warnings"], facts(result))


def result_page(result: ResultContent) -> Page:
    drawn = {} if result.cost is None else {title: draw(result) for title, draw in CHARTS.values()}
    tables = {"Scenarios": result.scenarios}
    if result.cost is not None:
        tables["Congestion by branch"] = _congestion(result)
        tables["Binding limits, dearest first"] = _dearest_limits(result)
    if len(outages := result.outages):
        worst = outages.sort_values("amount", ascending=False).drop_duplicates(["outage", "rule"])
        title = "AC flows after outages: the worst of each kind (not enforced)"
        tables[title] = worst[["outage", "message"]].sort_index()
    columns = ["round", "found", "changed", "stage", "seconds", "cost", "bound", "gap"]
    tables["What each round found and changed"] = result.rounds[columns]
    charts = {title: chart for title, chart in drawn.items() if chart}
    words = result_words(result)
    return replace(words, details=words.details[:MAX_ROWS], charts=charts, tables=tables)


def _congestion(result: ResultContent) -> pd.DataFrame:
    totals = congestion_totals(result)
    totals["periods"] = totals.periods.map(runs)
    rent = result.summary["congestion_rent"]
    if rent is not None and abs(rest := rent - totals.congestion_rent.sum()) >= 0.5:
        other = {
            "branch": "Other limits, and phase shifters",
            "periods": "",
            "congestion_rent": rest,
        }
        totals = pd.DataFrame([*totals.to_dict("records"), other], columns=totals.columns)
    return totals.rename(
        columns={"worth_per_mw": "worth_of_1_MW_more_($)", "congestion_rent": "congestion_rent_($)"}
    )


def _dearest_limits(result: ResultContent) -> pd.DataFrame:
    limits, labels = result.limits, branch_labels(result.case)
    limits = limits[~limits.kind.isin(["v_min", "v_max"]) & (limits.shadow_price > 0)]
    limits = limits.nlargest(_MAX_LIMITS, "shadow_price")
    named = (
        limits.element.map(labels)
        .where(limits.kind.isin(["flow", "angle", "unit_outage"]))
        .fillna(limits.element)
    )
    return limits.assign(
        element=named,
        outage=limits.outage.mask(limits.kind == "unit_outage", "unit " + limits.outage),
    )
