"""Solve a grid of variants of one case.

Points are sorted, and each starts from one fixed earlier point. The table therefore depends neither
on the order asked nor on which worker finishes first.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import listed, refuse
from cases.parsing.limits import MAX_POINTS
from uc.options import Options
from uc.report.charts.grid import congestion_totals
from uc.report.pages.sweep import sweep_page
from uc.results.result import Result
from uc.results.storage.folder import save_tables
from uc.run import as_solved
from uc.studies.axes import DATE, Axis, varied
from uc.studies.points import Job, Point, cost_of
from uc.studies.runner import Plan, Runner, just, running, study_summary
from uc.studies.workers import Venue

_FIGURES = (
    *("status", "secure", "cost", "bound", "gap", "curtailed_mwh", "wind_share", "starts"),
    *("loss_mwh", "shed_mwh", "congested_hours", "congestion_rent", "average_price"),
)


def run_sweep(
    case_on: Callable[[str | None], Case], axes: list[Axis], settings: dict[str, Any], venue: Venue
) -> pd.DataFrame:
    """`settings` are those of `Options.for_case`. Each point's own case decides the rest."""
    if (count := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise refuse("sweep", f"has more than the limit of {MAX_POINTS:,} points")
    asked, case_on = list(itertools.product(*(axis.values for axis in axes))), cache(case_on)
    cells = {values: _cells(axes, values) for values in asked}
    order = sorted(cells, key=lambda values: _rank(axes, values))
    with running("sweep", venue, count) as runner:  # the workers start while the cases are made
        jobs = []
        for values in order:
            base = case_on(cells[values].get(DATE))
            jobs.append(_job(varied(base, axes, values), settings, cells[values]))
        solved = dict(zip(order, _solve(runner, jobs), strict=True))
        keys = [solved[values]["key"] for values in asked]
        paths = runner.results.name({key: str(keys.index(key) + 1) for key in keys})
        summary = study_summary(base, jobs[0].options) | {
            "axes": {
                name: [axis.cells(value)[name] for value in axis.values]
                for axis in axes
                for name in axis.columns
            },
            "finished": True,
            "results": [paths.get(key, "") for key in keys],
        }
        figures = _figures(base, [solved[values] for values in asked])
        table = pd.concat([pd.DataFrame(map(cells.get, asked)), figures], axis=1)
        if runner.out:
            save_tables(
                runner.out.path, base, summary, {"sweep": table}, sweep_page(summary, table)
            )
    return table


def _cells(axes: list[Axis], values: tuple[Any, ...]) -> dict[str, Any]:
    pairs = zip(axes, values, strict=True)
    return {name: cell for axis, value in pairs for name, cell in axis.cells(value).items()}


def _rank(axes: list[Axis], values: tuple[Any, ...]) -> tuple[list[Any], list[float]]:
    pairs = list(zip(axes, values, strict=True))
    return [v for axis, v in pairs if not axis.descends], [-v for axis, v in pairs if axis.descends]


def _job(case: Case, settings: dict[str, Any], cells: dict[str, Any]) -> Job:
    options = Options.for_case(case, **settings)
    as_solved(case, options)  # refuses before any point is solved
    if "n_1" in cells and options.n_1 != case.settings["n_1"]:
        raise refuse("n_1", "can only be varied on a grid, and without an option that decides N-1")
    return Job(case, options, _measure, is_shown=True, takes_any_start=True)


def _solve(runner: Runner, jobs: list[Job]) -> list[Point]:
    last, done = len(jobs) - 1, itertools.count(1)

    def plan(k: int) -> Plan[Point]:
        """Starts from k with its lowest set bit cleared: a neighbour, in a tree of many branches.

        The far half of a long sweep does not wait for the first point.
        """
        is_root = k == 0 or (k >= max(4, len(jobs) / 2) and not k & (k - 1))
        near = [] if is_root else [(yield last - (k & (k - 1)))]
        return (yield replace(jobs[k], near=near))

    runner.resume(jobs)
    runner.venue.progress(0, len(jobs))
    plans = [plan(k) for k in range(last, -1, -1)]  # the tightest first, since they take longest
    points = runner.run(plans, lambda: runner.venue.progress(next(done), len(jobs)))[::-1]
    return _with_cheaper_schedules(runner, jobs, points)


def _with_cheaper_schedules(runner: Runner, jobs: list[Job], points: list[Point]) -> list[Point]:
    """Within the gap, a tighter point may be cheaper. Its schedule suits the looser too."""
    by_cost, again = sorted(range(len(jobs)), key=lambda k: cost_of(points[k])), {}
    for k, point in enumerate(points):
        worth = cost_of(point) - 1e-9 * min(abs(cost_of(point)), 1e12)
        for j in by_cost:
            if cost_of(points[j]) >= worth:
                break
            if runner.holds_bound_for(point, jobs[j].case, jobs[j].options):
                again[k] = just(replace(jobs[k], near=[points[j], point], takes_any_start=False))
                break
    second = dict(zip(again, runner.run(list(again.values())), strict=True))
    return [min(point, second.get(k, point), key=cost_of) for k, point in enumerate(points)]


def _measure(result: Result) -> dict[str, Any]:
    summary, schedule, step_h = result.summary, result.schedule, result.case.step_h
    energy, binding = summary["energy_mwh"], congestion_totals(result)
    is_wind = schedule.kind.str.lower().str.contains("wind")
    return {
        "wind_share": float(schedule.p_mw[is_wind].sum() * step_h / (energy["demand"] or 1)),
        "loss_mwh": energy["loss"],
        "shed_mwh": energy["shed"],
        "congested_hours": len({t for periods in binding.periods for t in periods}) * step_h,
        "binding_branches": listed(list(binding.branch), 5) if len(binding) else "",
        **{key: summary[key] for key in ("starts", "congestion_rent", "average_price")},
        **{f"emission_{name}": mass for name, mass in summary["emissions"].items()},
    }


def _figures(case: Case, points: list[Point]) -> pd.DataFrame:
    emissions = [f"emission_{name}" for name in case.emissions.pollutant.unique()]
    figures = pd.DataFrame(
        [point["row"] | point.get("figures", {}) for point in points],
        columns=[*_FIGURES, *emissions, "reason", "binding_branches"],
    ).fillna({"binding_branches": ""})
    numeric = figures.columns.difference(["status", "secure", "reason", "binding_branches"])
    figures[numeric] = figures[numeric].astype(float).round(dict.fromkeys(numeric.drop("gap"), 4))
    return figures
