"""Replays and policies, in sentences and charts."""

from typing import Any

import pandas as pd

from cases.case import Case
from uc.content import ResultContent
from uc.report.charts import style
from uc.report.charts.style import Chart, chart, label, line, over_time
from uc.report.pages.page import Page
from uc.report.text.facts import setting
from uc.report.text.words import dollars

_POLICIES = {
    "given": "The commitment",
    "forecast": "Forecast only",
    "reserve": "Forecast with wind reserve",
    "stochastic": "Stochastic",
    "perfect": "Perfect foresight",
}
_MEASURES = {
    "cost": "Cost ($)",
    "shed_mwh": "Shed load (MWh)",
    "curtailed_mwh": "Curtailed energy (MWh)",
}
_MAX_LINES = 40


def _mean(figures: dict[str, Any]) -> str:
    if figures["ci_low"] is None:
        return dollars(figures["mean"])
    interval = f"{dollars(figures['ci_low'])} to {dollars(figures['ci_high'])}"
    return f"{dollars(figures['mean'])} on average (95% interval {interval})"


def _finding(summary: dict[str, Any]) -> str:
    count = summary["scenarios"]
    over = f"Over {count} wind scenario{'s' * (count > 1)}"
    policies = {name: found for name, found in summary["policies"].items() if "cost" in found}
    real = {name: found for name, found in policies.items() if name != "perfect"}
    if not real:
        return f"{over}, no commitment has a schedule."
    best = min(real, key=lambda name: (real[name]["no_schedule"], real[name]["cost"]["mean"]))
    found = real[best]
    cost = dollars(found["cost"]["mean"]) + " on average" * (count > 1)
    odds = found["shed_probability"]
    shed = "sheds load" + f" with probability {odds:.1%}" * (count > 1) if odds else "sheds no load"
    shed += f" where it has a schedule, but has none in {found['no_schedule']}" * bool(
        found["no_schedule"]
    )
    if len(policies) == 1:
        return f"{over}, the commitment costs {cost} and {shed}."
    if len({(round(f["cost"]["mean"]), f["no_schedule"]) for f in real.values()}) == 1 < len(real):
        return f"{over}, no policy does better than another: each costs {cost} and {shed}."
    text = f'{over}, the policy "{_POLICIES[best]}" is the cheapest, at {cost}, and {shed}.'
    if saving := found.get("saving"):
        is_sure = saving["ci_low"] is not None and saving["ci_low"] > 0
        text += f" It saves {dollars(saving['mean'])} on the forecast's commitment"
        text += "." if is_sure else ", which may be chance."
    return text


def telling_statistics(figures: pd.DataFrame) -> pd.DataFrame:
    """Without the measures that are zero in every replay."""
    return figures[figures.most.abs() + figures.least.abs() > 0] if len(figures) else figures


def wind_study_page(summary: dict[str, Any], tables: dict[str, pd.DataFrame], case: Case) -> Page:
    replays = tables["replays"]
    unsafe = replays.cost.isna().any() or replays.shed_mwh.any()
    return Page(
        case.name,
        sentences(summary, replays),
        "bad" if unsafe else "good" if replays.secure.all() else "fair",
        warnings=summary["warnings"],
        facts=setting(summary),
        charts=wind_study_charts(tables, case),
        tables={"Distributions": telling_statistics(tables["statistics"]), "All replays": replays},
    )


def sentences(summary: dict[str, Any], replays: pd.DataFrame) -> list[str]:
    count = summary["scenarios"]
    lines = [_finding(summary)]
    if len(failed := replays[replays.cost.isna()]):
        lines.append(
            f"NO SCHEDULE in {failed.scenario.nunique()} of them, which the figures leave out. "
            f"Scenario {failed.scenario.iloc[0]}: {failed.reason.iloc[0]}"
        )
    if above := int((replays.gap > summary["options"]["gap"] + 1e-8).sum()):
        lines.append(f"{above} replays stopped above the gap.")
    for policy, found in summary["policies"].items():
        if "cost" not in found:
            continue
        text = f"{_POLICIES[policy]}{':' * (policy != 'given')} costs {_mean(found['cost'])}"
        if found["planned_cost"] is not None:
            text += f", against {dollars(found['planned_cost'])} planned"
        if "saving" in found:
            text += f"; saves {_mean(found['saving'])}"
        text += f". {found['curtailed_mwh']['mean']:,.1f} MWh are curtailed."
        if found["shed_probability"]:
            odds = f" on average, with probability {found['shed_probability']:.1%}" * (count > 1)
            text += f" NOT SECURE: {found['shed_mwh']['mean']:,.2f} MWh of load is shed{odds}."
        else:
            text += " No load is shed."
        if short_mwh := found["reserve_short_mwh"]["mean"]:
            text += f" Reserve is {short_mwh:,.2f} MWh short{' on average' * (count > 1)}."
        lines.append(text)
    if overloaded := int((replays.cost.notna() & (replays.reason != "")).sum()):
        lines.append(
            f"NOT SECURE: a branch is overloaded or power is dumped in {overloaded} replays."
        )
    return lines


def wind_study_charts(tables: dict[str, pd.DataFrame], case: Case) -> dict[str, Chart]:
    charts, figures = {}, telling_statistics(tables["statistics"])
    if len(savings := figures[figures.measure == "saving"]):
        bars = style.bars("saving", savings.policy.map(_POLICIES), savings["mean"], style.BLUE)
        bars["error_y"] = {"array": style.numbers(savings.ci_high - savings["mean"])}
        title = "Mean saving ($), with 95% interval"
        charts["Saving on the forecast's commitment"] = chart([bars], "Policy", title)
    solved = tables["replays"].dropna(subset="cost")
    for measure, title in _MEASURES.items():
        if solved[measure].nunique() > 1:
            traces = [
                _cumulative(_POLICIES[policy], rows, measure)
                for policy, rows in solved.groupby("policy", sort=False)
            ]
            charts[title.split(" (")[0]] = chart(
                traces, title, "Probability of at most this", yaxis={"tickformat": ".0%"}
            )
    return charts | {"Wind scenarios": _fan(case, tables["scenario_wind"])}


def _cumulative(name: str, rows: pd.DataFrame, measure: str) -> dict[str, Any]:
    rows = rows.sort_values(measure)
    return line(
        name, style.numbers(rows[measure]), rows.probability.cumsum(), 4, line={"shape": "hv"}
    )


def scenario_fan(result: ResultContent) -> Chart | None:
    wind = result.tables.get("scenario_wind")
    return None if wind is None else _fan(result.case, wind)


def _fan(case: Case, wind: pd.DataFrame) -> Chart:
    plants = wind.columns.intersection(case.renewables.index)
    thin = {"mode": "lines", "line": {"color": style.GREY, "width": 1}, "legendgroup": "scenarios"}
    groups = list(wind.groupby("scenario", sort=False))
    named = "scenarios" if len(groups) <= _MAX_LINES else f"the first {_MAX_LINES} scenarios"
    traces = [
        line(named, rows.period, rows[plants].sum(axis=1), showlegend=not k)
        | thin
        | {"hovertext": label(name)}
        for k, (name, rows) in enumerate(groups[:_MAX_LINES])
    ]
    forecast_mw = case.availability[plants].sum(axis=1)
    traces.append(
        line("forecast", case.periods, forecast_mw, line={"color": style.BLUE, "width": 3})
    )
    return over_time(traces, case, "Available (MW)", yaxis={"rangemode": "tozero"})
