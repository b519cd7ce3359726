"""A result in plain sentences."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import pandas as pd

from cases.validate.structure import listed
from uc.report.views import ResultView

_STOPS = {
    "time_limit": "The time limit was reached",
    "interrupt": "The run was interrupted",
    "no_progress": "The search could get no further",
    "effort": "The usual effort for an AC proof was spent; with --time-limit it goes on",
    "dead_end": "Earlier windows led to a state that cannot be continued; try a longer window",
}
_CHECKED_ON = {
    "none": "It passed the checker; the grid was not considered.",
    "dc": "It passed the checker, with pandapower's DC power flow in every period.",
    "ac": "It passed the checker, with pandapower's AC power flow in every period.",
}


def runs(periods: Iterable[int]) -> str:
    """For example "1-4, 9"."""
    parts = []
    for _, group in groupby(enumerate(sorted(set(periods))), key=lambda item: item[1] - item[0]):
        run = [period for _, period in group]
        parts.append(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}")
    return ", ".join(parts)


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{100 * share:.3g}%" if share >= 1e-6 else "<0.0001%"


def filled_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table.notna() & (table.astype(str) != "")).any()]


def cell_text(column: str, cell: object) -> str:
    if pd.isna(cell):
        return ""
    if not isinstance(cell, float):
        return str(cell)
    if column in ("gap", "wind_share"):
        return percent(cell) if cell or column == "gap" else "0%"
    if column in ("cost", "bound", "published", "ours"):
        return f"{cell:,.3f}"
    return f"{cell + 0.0:,.{1 if abs(cell) >= 100 else 3}f}".rstrip("0").rstrip(".")


def headline(result: ResultView) -> list[str]:
    """The answer first, then whatever qualifies it."""
    summary = result.summary
    stop = _STOPS.get(summary["stopped_by"], "")
    if result.status == "infeasible":
        return ["No schedule exists."]
    if result.cost is None:
        return [f"No secure schedule was found. {stop}."]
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
    return [*shortfalls(summary, result.case.step_h), *lines]


def _after_outages(summary: dict[str, Any]) -> list[str]:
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
            else "reserve is short or a branch is overloaded."
        )
        for row in scenarios[~scenarios.secure].itertuples()
    ]


def shortfalls(summary: dict[str, Any], step_h: float) -> list[str]:
    lines = []
    shed = sorted(summary["shed"], key=lambda row: row["bus"])
    for bus, group in groupby(shed, key=lambda row: row["bus"]):
        rows = list(group)
        where = "" if summary["network"] == "none" else f" at bus {bus}"
        lines.append(
            f"NOT SECURE: {sum(row['shed_mw'] for row in rows) * step_h:,.2f} MWh of load is shed"
            f"{where}, in period {runs(row['period'] for row in rows)}."
        )
    overloads = sorted(summary["overloads"], key=lambda row: (row["element"], row["rule"]))
    for (branch, rule), group in groupby(overloads, key=lambda row: (row["element"], row["rule"])):
        rows = list(group)
        lines.append(
            f"NOT SECURE: branch {branch} is overloaded by up to "
            f"{max(row['amount'] for row in rows):,.2f} "
            f"{rows[0]['unit']}{' after an outage' * (rule == 'outage_limit')}, in period "
            f"{runs(row['period'] for row in rows)}."
        )
    missing = sorted(summary["reserve_shortfalls"], key=lambda row: row["element"])
    for name, group in groupby(missing, key=lambda row: row["element"]):
        rows = list(group)
        lines.append(
            f"NOT SECURE: reserve ({name}) is up to {max(row['amount'] for row in rows):,.2f} MW "
            f"short, in period {runs(row['period'] for row in rows)}."
        )
    return lines


def scope(security: dict[str, Any]) -> list[tuple[str, str]]:
    """What was enforced, what was only reported, and what was left out."""
    labels = {"enforced": "Enforced", "reported": "Only reported", "not_covered": "Not covered"}
    return [(label, listed(security[key], 9)) for key, label in labels.items() if security[key]]


def facts(result: ResultView) -> list[tuple[str, str]]:
    """Labelled figures of a result that has a schedule."""
    summary, case = result.summary, result.case
    energy, costs = summary["energy_mwh"], summary["costs"]
    labels = {
        "startup": "starts"
        if "scenarios" in summary
        else f"{summary['starts']} start" + "s" * (summary["starts"] != 1),
        "shutdown": "stops",
        "device": "stores and flexible load",
    }
    split = [
        f"{labels.get(name, name.replace('_', ' '))} {'-' * (cost < 0)}${abs(cost):,.2f}"
        for name, cost in costs.items()
        if cost or name in ("fuel", "startup")
    ]
    rows = [("Cost", " + ".join(split)), ("Demand", f"{energy['demand']:,.1f} MWh")]
    if summary["price_range"]:
        low, high = summary["price_range"]
        prices = f"{summary['average_price']:,.2f} $/MWh on average, from {low:,.2f} to {high:,.2f}"
        label = "System lambda" if summary["network"] == "none" else "Prices"
        rows.append((label, f"{prices}; make-whole ${summary['make_whole']:,.2f}"))
    if note := summary.get("price_note"):
        rows.append(("Prices", note))
    rows += [(f"Emitted: {name}", f"{mass:,.3f}") for name, mass in summary["emissions"].items()]
    if found := summary.get("heuristic"):
        figures = ", ".join(
            f"{key} {found[key]:,.3f}" for key in ("best", "mean", "worst", "spread")
        )
        failed = f"; {found['failed_runs']} failed the checker" * bool(found["failed_runs"])
        rows.append((f"{found['runs']} x {found['method'].upper()}", figures + failed))
        if found["optimum"] is not None:
            rows.append(
                (
                    "Proven optimum",
                    f"{found['optimum']:,.3f}; the best run is {percent(found['distance'])} above "
                    "it",
                )
            )
    if len(plants := case.renewables):
        label = plants.kind.iloc[0].capitalize() if plants.kind.nunique() == 1 else "Renewables"
        rows.append(
            (
                label,
                f"{energy['renewable']:,.1f} MWh used, {energy['curtailed']:,.1f} MWh curtailed",
            )
        )
    if summary["network"] == "ac" or abs(energy["loss"]) > 1e-3:
        rows.append(("Losses", f"{energy['loss']:,.1f} MWh"))
    if summary["network"] != "none":
        branches, units = case.branches, case.units
        ends = branches.from_bus + "-" + branches.to_bus
        rows.append(("Binding branches", _by_element(summary["binding_branches"], ends)))
        if summary["binding_after_outage"]:
            rows.append(("After an outage", _by_element(summary["binding_after_outage"], ends)))
        if summary["voltage_range_pu"]:
            rows.append(("Voltages", "{:.3f} to {:.3f} pu".format(*summary["voltage_range_pu"])))
        # Some runs skip the search for these, so an empty list does not mean that there are none.
        if needed := summary["committed_for_grid"]:
            rows.append(("On for the grid", _by_element(needed, "bus " + units.bus)))
    security = summary["security"]
    rows += scope(security) if summary["options"]["n_1"] or security["not_covered"] else []
    return rows + _how(summary)


def _how(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if "route" not in summary:  # a result that an earlier release stored
        return []
    stages = sorted(summary["stage_seconds"].items(), key=lambda item: -item[1])
    longest = [f"{name} {s:.1f}" for name, s in stages if s >= 0.05 * summary["seconds"]]
    return [
        ("Route", "{method}, since {why}".format(**summary["route"])),
        ("Seconds", ", ".join(longest)),
    ]


def _by_element(periods: dict[str, list[int]], places: Any, most: int = 10) -> str:
    ranked = sorted(periods, key=lambda name: -len(periods[name]))
    parts = [f"{name} ({places[name]}) in {runs(periods[name])}" for name in ranked[:most]]
    if len(ranked) > most:
        parts.append(f"and {len(ranked) - most} more")
    return "; ".join(parts) or "none"
