"""A result in plain sentences."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from operator import itemgetter
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import listed
from cases.labels import branch_labels, runs
from uc.content import ResultContent

_STOPS = {
    "time_limit": "The time limit was reached",
    "interrupt": "The run was interrupted",
    "no_progress": "The search could get no further",
    "fault": "An internal fault ended the search; please report it",
    "effort": "The usual effort for an AC proof was spent; with --time-limit it goes on",
    "dead_end": "Earlier windows led to a state that cannot be continued; try a longer window",
}
_UNITS = {unit.lower(): unit for unit in ("MW", "MWh", "MVA", "Mvar")}
_ZERO_IS_NEWS = ("saving", "capacity_mw")
_CHECKED_ON = {
    "none": "It passed the checker; the grid was not considered.",
    "dc": "It passed the checker, with pandapower's DC power flow in every period.",
    "ac": "It passed the checker, with pandapower's AC power flow in every period.",
}


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{100 * share:.3g}%" if share >= 1e-6 else "<0.0001%"


def filled_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table.notna() & (table.astype(str) != "")).any()]


def telling_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that are empty or, apart from the first, all zero."""
    table = filled_columns(table)
    zero = [n for n in table.columns[1:] if table[n].dtype.kind in "fi" and not table[n].any()]
    return table.drop(columns=[name for name in zero if name not in _ZERO_IS_NEWS])


def dollars(amount: float) -> str:
    return f"{'-' * (round(amount) < 0)}${abs(amount):,.0f}"


def base_in_words(base: dict[str, Any], opening: str) -> str:
    """The solve that a study measures against."""
    doubt = "" if base["secure"] else " That is NOT SECURE; costs and savings include penalties."
    return f"{opening}, the case costs ${base['cost']:,.2f}, gap {percent(base['gap'])}.{doubt}"


def at_most(parts: list[str], most: int) -> str:
    return "; ".join(parts[:most]) + f"; and {len(parts) - most} more" * (len(parts) > most)


def heading(column: str) -> list[str]:
    """Its words, with units as they are written."""
    return [_UNITS.get(word, word) for word in column.split("_")]


def cell_text(column: str, cell: object) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if not isinstance(cell, float):
        return str(cell)
    if column in ("gap", "wind_share", "curtailed_share"):
        return percent(cell) if cell or column == "gap" else "0%"
    if column in ("cost", "bound", "published", "ours"):
        return f"{cell:,.3f}"
    return f"{cell + 0.0:,.{1 if abs(cell) >= 100 else 3}f}".rstrip("0").rstrip(".")


def headline(result: ResultContent) -> list[str]:
    """The answer first, then whatever qualifies it."""
    summary = result.summary
    stop = _STOPS.get(summary["stopped_by"] or "", "")
    if result.status == "infeasible":
        return ["No schedule exists."]
    if result.cost is None:
        aim = summary["options"]["minimize"]
        least = "" if result.bound is None else f" None has a {aim} below {result.bound:,.2f}."
        return [f"No secure schedule was found. {stop}.{least}"]
    # Earlier releases stored an AC bound that rested on local cuts.
    is_local = summary["network"] == "ac" and not (summary.get("bound_holds_for") or "").startswith(
        "case"
    )
    scope = " of the last linear model of the AC grid" * is_local
    proof = "no bound was proved" if result.gap is None else f"gap {percent(result.gap)}"
    if result.gap is not None:
        proof += f" to the bound{scope}, {result.bound:,.2f}"
    kind = "Optimal schedule" if result.status == "optimal" else "Schedule not proved optimal"
    aim = summary["options"]["minimize"]
    least = "" if aim == "cost" else f"{aim} {summary['objective']:,.3f}, "
    cost, wind = f"cost ${result.cost:,.2f}", summary.get("scenarios")
    if wind:
        cost = f"expected {cost} over {wind['count']} scenario" + "s" * (wind["count"] > 1)
        least = f"with CVaR {summary['objective']:,.2f}, " if wind["cvar_weight"] else ""
    if "windows" in summary and not stop:
        kind, proof = (
            f"Schedule joined from {summary['windows']} windows",
            "with no bound as a whole",
        )
    lines = [f"{kind}: {least}{proof}; {cost}." if least else f"{kind}: {cost}, {proof}."]
    if wind:
        lines.append(f"Tables and charts show scenario {wind['shown']}, the most central one.")
    if stop:
        lines[0] = f"{stop}. {lines[0]}"
    if result.gap is not None and (summary.get("bound_holds_for") or "").startswith("case, "):
        lines.append(f"The bound holds for the {summary['bound_holds_for']}.")
    lines += _after_outages(summary)
    if result.secure:
        return [*lines, _CHECKED_ON[summary["network"]]]
    if wind:
        return [*_scenario_shortfalls(result.scenarios), *lines]
    return [*shortfalls(summary, result.case), *lines]


def _after_outages(summary: Mapping[str, Any]) -> list[str]:
    """What the AC grid does not survive, and what it costs that it survives the rest."""
    security, lines = summary["security"], []
    given_up = security.get("given_up_in_ac", {})
    for why in dict.fromkeys(given_up.values()):
        names = [name for name in given_up if given_up[name] == why]
        lines.append(f"NOT SECURE IN AC after the outage of {listed(names)}, {why}.")
    if broken := [name for name in security.get("broken_in_ac", []) if name not in given_up]:
        lines.append(
            f"NOT SECURE IN AC after {len(broken)} outage{'s' * (len(broken) > 1)}: the AC flow "
            f"breaks a limit without {listed(broken, 3)}. --n-1 holds DC flows; --n-1-ac these too."
        )
    if (cost := summary.get("security_cost")) is not None:
        plain, sign = summary["without_outages"], "$" * (summary["options"]["minimize"] == "cost")
        share = f" ({percent(cost / abs(plain))})" if cost and plain else ""
        lines.append(
            f"Security against outages costs {sign}{cost:,.2f}{share}, beyond {sign}{plain:,.2f} "
            "without any."
            + " The bound leaves out the AC outages."
            * (summary["status"] != "optimal")
        )
    return lines


def _scenario_shortfalls(scenarios: pd.DataFrame) -> list[str]:
    return [
        f"NOT SECURE: in scenario {row.scenario} (probability {row.probability:.3g}), "
        + (
            f"{row.shed_mwh:,.2f} MWh of load is shed."
            if row.shed_mwh > 1e-4
            else "reserve is short, a branch is overloaded or power is dumped."
        )
        for row in scenarios[~scenarios.secure].itertuples()
    ]


def shortfalls(summary: Mapping[str, Any], case: Case) -> list[str]:
    lines, step_h, labels = [], case.step_h, branch_labels(case)
    for bus, rows in _grouped(summary["shed"], "bus"):
        where = "" if summary["network"] == "none" else f" at bus {bus}"
        lines.append(
            f"NOT SECURE: {sum(row['shed_mw'] for row in rows) * step_h:,.2f} MWh of load is shed"
            f"{where}, {_when(rows)}."
        )
    for (branch, rule), rows in _grouped(summary["overloads"], "element", "rule"):
        what = f"branch {labels[branch]}" if branch in labels else f"interface {branch}"
        lines.append(
            f"NOT SECURE: {what} is overloaded by up to "
            f"{max(row['amount'] for row in rows):,.2f} "
            f"{rows[0]['unit']}{' after an outage' * (rule == 'outage_limit')}, {_when(rows)}."
        )
    for name, rows in _grouped(summary["reserve_shortfalls"], "element"):
        lines.append(
            f"NOT SECURE: reserve ({name}) is up to {max(row['amount'] for row in rows):,.2f} MW "
            f"short, {_when(rows)}."
        )
    for name, rows in _grouped(summary.get("surpluses", ()), "element"):
        lines.append(
            f"NOT SECURE: {sum(row['amount'] for row in rows) * step_h:,.2f} MWh of surplus power "
            f"is dumped ({name}), {_when(rows)}."
        )
    return lines


def _grouped(rows: Iterable[dict[str, Any]], *keys: str) -> list[tuple[Any, list[dict[str, Any]]]]:
    key = itemgetter(*keys)
    return [(name, list(group)) for name, group in groupby(sorted(rows, key=key), key)]


def _when(rows: list[dict[str, Any]]) -> str:
    periods = {row["period"] for row in rows}
    return f"in period{'s' * (len(periods) > 1)} {runs(periods)}"


def scope(security: dict[str, Any]) -> list[tuple[str, str]]:
    """What was enforced, what was only reported, and what was left out."""
    labels = {"enforced": "Enforced", "reported": "Only reported", "not_covered": "Not covered"}
    return [(label, listed(security[key], 9)) for key, label in labels.items() if security[key]]
