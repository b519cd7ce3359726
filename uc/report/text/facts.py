"""The labelled figures under a report's first sentences."""

from collections.abc import Mapping
from typing import Any

from cases.labels import branch_labels, during
from uc.check.devices import device_cost_labels
from uc.content import ResultContent
from uc.report.text.operating import operating_facts
from uc.report.text.words import at_most, percent, scope

Facts = list[tuple[str, str]]
_NETWORKS = {"none": "no network", "dc": "DC network", "ac": "AC network"}
_MAX_NAMED = 10


def how_run(options: Mapping[str, Any]) -> str:
    """The options that decide the answer."""
    outages = " with N-1 in AC" if options.get("n_1_ac") else " with N-1" * options["n_1"]
    parts = [_NETWORKS[options["network"]] + outages]
    if options["method"] == "exact":
        parts.append(f"gap {percent(options['gap']) if options['gap'] else '0'} asked")
    else:
        parts.append(f"{options['method'].upper()} with seed {options['seed']}")
    if options["minimize"] != "cost":
        parts.append(f"least {options['minimize']}")
    if window_h := options["window_h"]:
        parts.append(f"windows of {window_h:g} h, keeping {options['step_h'] or window_h:g} h")
    if options["time_limit_s"]:
        parts.append(f"time limit {options['time_limit_s']:g} s")
    return ", ".join(parts)


def setting(summary: Mapping[str, Any]) -> Facts:
    """What a reader needs to repeat a run or a study. Earlier releases stored less of it."""
    wind = summary.get("scenarios")
    rows = [
        ("Run with", how_run(summary["options"]) if "options" in summary else ""),
        ("Case changed by", ", ".join(dict.fromkeys(summary.get("changes", ())))),
        ("Planned on", summary.get("planning_origin")),
        ("Wind scenarios", (wind if isinstance(wind, dict) else summary).get("origin")),
    ]
    return [(label, text) for label, text in rows if text]


def facts(result: ResultContent) -> Facts:
    summary, case = result.summary, result.case
    if result.cost is None:
        return setting(summary)
    energy, costs = summary["energy_mwh"], summary["costs"]
    devices = device_cost_labels(case) + ["dumped power"] * bool(summary.get("surpluses"))
    labels = {
        "startup": "starts"
        if "scenarios" in summary
        else f"{summary['starts']} start" + "s" * (summary["starts"] != 1),
        "shutdown": "stops",
        "device": ", ".join(devices),
        "reserve": "reserve offers",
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
    rows += _stores(result)
    if summary["network"] == "ac" or abs(energy["loss"]) > 1e-3:
        rows.append(("Losses", f"{energy['loss']:,.1f} MWh"))
    if summary["network"] != "none":
        rows += _grid(result)
    rows += operating_facts(result)
    security = summary["security"]
    rows += scope(security) if summary["options"]["n_1"] or security["not_covered"] else []
    return rows + setting(summary) + _how(summary)


def _stores(result: ResultContent) -> Facts:
    stores, schedule = result.case.storage, result.schedule
    if stores.empty:
        return []
    rows = schedule[schedule.unit.isin(stores.index)]
    mwh, end_mwh = rows.p_mw * result.case.step_h, rows.groupby("unit").level_mwh.last()
    initial_mwh = stores.initial_mwh.mask(stores.cyclic, end_mwh)
    text = (
        f"{abs(mwh[mwh < 0].sum()):,.1f} MWh drawn, {mwh[mwh > 0].sum():,.1f} MWh given; the level "
        f"begins at {initial_mwh.sum():,.1f} MWh and ends at {end_mwh.sum():,.1f}"
    )
    return [("Storage", text)]


def _grid(result: ResultContent) -> Facts:
    summary, case = result.summary, result.case

    def each(periods: dict[str, list[int]], phrase: str, names: Any) -> str:
        ranked = sorted(periods, key=lambda name: -len(periods[name]))
        parts = [f"{names[name]}{phrase} {during(periods[name], case.step_h)}" for name in ranked]
        return at_most(parts, _MAX_NAMED)

    branches, units = "branch " + branch_labels(case, in_words=True), case.units
    full = each(summary["binding_branches"], " is at its limit", branches)
    rows = [("Binding branches", full or "none")]
    if text := each(summary["binding_after_outage"], " would be at its limit", branches):
        rows.append(("After an outage", text))
    if summary["voltage_range_pu"]:
        rows.append(("Voltages", "{:.3f} to {:.3f} pu".format(*summary["voltage_range_pu"])))
    # Some runs skip the search for these, so an empty list does not mean that there are none.
    places = units.index.to_series() + " (bus " + units.bus + ")"
    if text := each(summary["committed_for_grid"], "", places):
        rows.append(("On for the grid", f"{text}. But for the grid's limits, these could be off."))
    return rows


def _how(summary: Mapping[str, Any]) -> Facts:
    if "route" not in summary:  # a result that an earlier release stored
        return []
    stages = sorted(summary["stage_seconds"].items(), key=lambda item: -item[1])
    longest = [f"{name} {s:.1f}" for name, s in stages if s >= 0.05 * summary["seconds"]]
    return [
        ("Route", "{method}, since {why}".format(**summary["route"])),
        ("Seconds", ", ".join(longest)),
    ]
