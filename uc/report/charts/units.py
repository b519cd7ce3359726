"""Charts of what the units and plants do."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from uc.content import ResultContent
from uc.report.charts import style
from uc.report.charts.style import (
    Chart,
    bars,
    by_period,
    chart,
    dashed,
    heatmap,
    line,
    marks,
    over_time,
)

_BLUES = ("#08306b", "#08519c", "#2171b5", "#4292c6", "#6baed6", "#9ecae1")
_PLANT_COLOURS = (style.GREEN, style.YELLOW, style.ORANGE, style.GREY)


def _merit_order(result: ResultContent) -> pd.Series:
    """Each unit's average running cost in $/MWh, cheapest first; NaN if it gave nothing."""
    totals = (
        result.schedule.groupby("unit")[["fuel_cost", "p_mw"]].sum().loc[result.case.units.index]
    )
    energy_mwh = (totals.p_mw * result.case.step_h).where(totals.p_mw > 0)
    return (totals.fuel_cost / energy_mwh).sort_values(kind="stable")


def _groups(result: ResultContent, most: int) -> dict[str, list[str]]:
    """Units by name if they are few, else those that give power in groups of rising cost."""
    merit = _merit_order(result)
    if len(merit) <= most:
        return {name: [name] for name in merit.index}
    merit, groups = merit.dropna(), {}
    for part in np.array_split(np.arange(len(merit)), max(1, min(most, len(merit)))):
        costs = merit.iloc[part]
        if len(costs):
            digits = 1 if merit.max() >= 5 else 3
            name = (
                f"{len(costs)} units, {costs.min():.{digits}f}-{costs.max():.{digits}f} $/MWh"
                if len(costs) > 1
                else costs.index[0]
            )
            while name in groups:
                name += " "
            groups[name] = list(costs.index)
    return groups


def _by_group(table: pd.DataFrame, groups: dict[str, list[str]], how: str) -> pd.DataFrame:
    return pd.DataFrame(
        {name: table[units].agg(how, axis=1) for name, units in groups.items()}, table.index
    )


def generation(result: ResultContent) -> Chart:
    periods, schedule = result.periods, result.schedule
    x, thermal = periods.period, _by_group(result.dispatch, _groups(result, len(_BLUES)), "sum")
    traces = [
        bars(name, x, thermal[name], colour) for name, colour in zip(thermal, _BLUES, strict=False)
    ]
    others = schedule[~schedule.unit.isin(result.case.units.index) & (schedule.kind != "link")]
    for k, (kind, rows) in enumerate(others.groupby("kind", sort=False)):
        colour = style.PINK if kind == "storage" else _PLANT_COLOURS[k % len(_PLANT_COLOURS)]
        traces.append(bars(kind.replace("_", " "), x, rows.groupby("period").p_mw.sum(), colour))
    if periods.shed_mw.any():
        traces.append(bars("shed load", x, periods.shed_mw, style.RED))
    if periods.curtailed_mw.max() > 1e-3:
        hatched = {"shape": "/", "fgcolor": style.GREEN}
        traces.append(bars("curtailed", x, periods.curtailed_mw, "white", pattern=hatched))
    traces.append(
        line(
            "demand", x, periods.demand_mw, line={"color": "black", "width": 2}, marker={"size": 5}
        )
    )
    return over_time(traces, result.case, "MW", height=440, barmode="relative", bargap=0.08)


def commitment(result: ResultContent) -> Chart | None:
    on, step_h = result.commitment, result.case.step_h
    if len(on) == 1 and on.all(axis=None):
        return None
    if on.shape[1] > style.MAX_ROWS:
        share = 100 * _by_group(on, _groups(result, style.MAX_ROWS), "mean")
        return heatmap(
            share, step_h, "Units that give power, by cost", "% on", style.RISING, zmin=0, zmax=100
        )
    for_grid = result.schedule.pivot(index="period", columns="unit", values="for_grid")[on.columns]
    colours = ("#eef1f4", style.BLUE, style.ORANGE)
    scale = [[(k + end) / 3, colour] for k, colour in enumerate(colours) for end in (0, 1)]
    drawn = heatmap(
        on + for_grid,
        step_h,
        "Unit",
        "",
        scale,
        zmin=-0.5,
        zmax=2.5,
        showscale=False,
        hovertemplate="%{y}, period %{x}<extra></extra>",
    )
    names = ["off", "on", "on for the grid"][: 2 + bool(for_grid.any(axis=None))]
    for name, colour in zip(names, colours, strict=False):
        drawn["data"].append(marks(name, [None], [None], color=colour, symbol="square", size=12))
    return drawn


def output(result: ResultContent) -> Chart:
    names = result.case.units.index
    if len(result.case.periods) == 1 and len(names) <= 4 * style.MAX_ROWS:
        given = bars("output", map(style.label, names), result.dispatch.loc[1, names], style.BLUE)
        return chart([given], "Unit", "MW", xaxis={"type": "category", "showgrid": False})
    if len(names) <= style.MAX_ROWS:
        return heatmap(result.dispatch[names], result.case.step_h, "Unit", "MW", style.RISING)
    totals = _by_group(result.dispatch, _groups(result, style.MAX_ROWS), "sum")
    return heatmap(totals, result.case.step_h, "Units that give power, by cost", "MW", style.RISING)


def output_of(result: ResultContent, names: Sequence[object]) -> Chart:
    """Of these units, plants or stores."""
    dispatch = result.dispatch
    return by_period(dispatch[list(names)], result.case, "Output (MW)")


def storage(result: ResultContent) -> Chart | None:
    stores, schedule = result.case.storage, result.schedule
    if stores.empty:
        return None
    level_mwh = schedule.pivot(index="period", columns="unit", values="level_mwh")[stores.index]
    initial_mwh = stores.initial_mwh.mask(stores.cyclic, level_mwh.iloc[-1])
    level_mwh = pd.concat([initial_mwh.to_frame(0).T, level_mwh])
    if len(stores) > len(style.PALETTE):
        level_mwh = level_mwh.sum(axis=1).to_frame(f"all {len(stores)} stores")
    drawn = by_period(level_mwh, result.case, "Level at the period's end (MWh)")
    drawn["layout"]["xaxis"]["range"][0] = -0.5
    drawn["layout"]["yaxis"]["rangemode"] = "tozero"
    return drawn


def cost(result: ResultContent) -> Chart:
    periods = result.periods
    parts = [
        name for name in periods if name.endswith("_cost") and periods[name].abs().max() > 0.005
    ]
    traces = [
        bars(name.removesuffix("_cost").replace("_", " "), periods.period, periods[name], colour)
        for name, colour in zip(parts, cycle(style.PALETTE))
    ]
    return over_time(traces, result.case, "Cost ($)", barmode="relative", showlegend=True)


def wind(result: ResultContent) -> Chart | None:
    plants, schedule = result.case.renewables, result.schedule
    if plants.empty:
        return None
    rows = schedule[schedule.unit.isin(plants.index)]
    is_wind = rows.kind.str.lower().str.contains("wind") | (len(plants) <= 7)
    few = rows.unit[is_wind].nunique() <= 7
    traces = []
    groups = rows.groupby(rows.unit.where(is_wind & few, rows.kind), sort=False)
    for (name, part), colour in zip(groups, cycle(style.PALETTE)):
        totals = part.groupby("period")[["p_mw", "curtailed_mw"]].sum()
        traces.append(line(name, totals.index, totals.p_mw, line={"color": colour}))
        if totals.curtailed_mw.max() > 1e-3:
            dotted = {"mode": "lines", "line": {"color": colour, "dash": "dot"}}
            traces.append(line(f"{name}, available", totals.index, totals.sum(axis=1)) | dotted)
    return over_time(traces, result.case, "MW", yaxis={"rangemode": "tozero"}, showlegend=True)


def rounds(result: ResultContent) -> Chart | None:
    table = result.rounds
    if len(table) < 3 or table.bound.isna().all() or result.summary["bound_holds_for"] is None:
        return None
    traces = [
        line("best checked schedule", table["round"], table.cost),
        line("bound", table["round"], table.bound),
    ]
    return chart(traces, "Round", _objective(result), 300, xaxis={"dtick": 1})


def _objective(result: ResultContent) -> str:
    aim = result.summary["options"]["minimize"]
    return "Cost ($)" if aim == "cost" else style.label(aim)


def convergence(result: ResultContent) -> Chart | None:
    history = result.convergence
    if history.empty:
        return None
    history = history.iloc[np.unique(np.geomspace(1, len(history), 200).astype(int)) - 1]
    found = result.summary["heuristic"]
    traces = [
        line(f"{name} run", history.iteration, history[name])
        for name in ("best", "mean", "worst")[: 3 if found["runs"] > 1 else 1]
    ]
    if found["optimum"] is not None:
        ends = history.iteration.iloc[[0, -1]]
        traces.append(dashed("proven optimum", ends, [found["optimum"]] * 2, "black"))
    return chart(traces, "Iteration", _objective(result), xaxis={"type": "log", "dtick": 1})
