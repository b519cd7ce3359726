"""Solve a grid of variants of one case.

Points are sorted, loosest first, and each starts from one fixed earlier point. The table therefore
depends neither on the order asked nor on which worker finishes first.
"""

import itertools
import math
import os
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import refuse
from uc.options import Options
from uc.results.saved_parts import SavedParts, fingerprint
from uc.results.store import RESULT_FORMAT, check_destination, save_tables
from uc.studies.axes import DATE, Axis
from uc.studies.points import Point, solve_point
from uc.studies.workers import executor

_MOST_POINTS = 10_000
_FIGURES = (
    *("status", "secure", "cost", "bound", "gap", "curtailed_mwh", "wind_share", "starts"),
    *("loss_mwh", "shed_mwh", "congested_hours", "congestion_rent", "average_price"),
)


def run_sweep(
    case_on: Callable[[str | None], Case],
    axes: list[Axis],
    settings: dict[str, Any],
    workers: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    notify: Callable[[str], None] = lambda text: None,
) -> pd.DataFrame:
    if (count := math.prod(len(axis.values) for axis in axes)) > _MOST_POINTS:
        raise refuse("sweep", f"has more than {_MOST_POINTS:,} points")
    with executor(workers, cluster, count) as (pool, slots):  # workers start while cases are made
        sweep = _Sweep(
            cache(case_on), axes, settings, None if out is None else Path(out).expanduser()
        )
        sweep.resume(notify)
        progress(len(sweep.done), len(sweep.cases))
        sweep.solve(pool, slots, progress)
        sweep.pass_cheaper_schedules_on(pool)
    table = sweep.table()
    if sweep.folder:
        from uc.report.pages import study_page

        sweep.save({"sweep": table}, study_page(sweep.base, table))
    return table


class _Sweep:
    def __init__(
        self,
        case_on: Callable[[str | None], Case],
        axes: list[Axis],
        settings: dict[str, Any],
        folder: Path | None,
    ) -> None:
        self.axes, self.folder, self.saved = axes, folder, SavedParts(folder, "points")
        self.asked = list(itertools.product(*(axis.values for axis in axes)))
        self.points = sorted(set(self.asked), key=self._rank)
        self.cases = []
        for values in self.points:
            case = self.base = case_on(
                dict(zip((a.name for a in axes), values, strict=True)).get(DATE)
            )
            for axis, value in zip(axes, values, strict=True):
                case = axis.apply(case, value)
            self.cases.append(case)
        self.options = Options.for_case(self.base, **settings)
        self.keys = [fingerprint(case, self.options) for case in self.cases]
        self.done: dict[int, Point] = {}

    def _rank(self, values: tuple[Any, ...]) -> tuple[list[Any], list[float]]:
        pairs = list(zip(self.axes, values, strict=True))
        return [v for axis, v in pairs if not axis.loosens], [
            -v for axis, v in pairs if axis.loosens
        ]

    def _relaxes(self, looser: int, tighter: int) -> bool:
        (same, limits), (other, tighter_limits) = (
            self._rank(self.points[k]) for k in (looser, tighter)
        )
        return same == other and all(a <= b for a, b in zip(limits, tighter_limits, strict=True))

    def save(self, tables: dict[str, pd.DataFrame], report_html: str | None = None) -> None:
        assert self.folder is not None
        axes = {axis.name: axis.values for axis in self.axes}
        summary = {
            "format": RESULT_FORMAT,
            "case": self.base.name,
            "axes": axes,
            "options": asdict(self.options),
        }
        save_tables(
            self.folder, self.base, summary | {"finished": bool(tables)}, tables, report_html
        )

    def resume(self, notify: Callable[[str], None]) -> None:
        if self.folder is None:
            return
        check_destination(self.folder)
        for k, key in enumerate(self.keys):
            if point := self.saved.load(key, "row", "on", "limits"):
                self.done[k] = point
        if stale := len(self.saved.keys() - set(self.keys)):
            notify(f"The case, options or values have changed: {stale} saved points do not apply.")
        if self.done:
            notify(f"Resuming: {len(self.done)} of {len(self.keys)} points are already solved.")
        if len(self.done) < len(self.keys):
            self.save({})

    def _keep(self, k: int, point: Point) -> None:
        self.done[k] = point
        if point["row"]["status"] != "fault":
            self.saved.keep(self.keys[k], point)

    def _parent(self, k: int) -> int | None:
        """k with its lowest set bit cleared: a neighbour, in a tree that soon has many branches.

        The far half of a long sweep does not wait for the first point.
        """
        is_far = k >= max(4, len(self.points) / 2) and not k & (k - 1)
        return None if k == 0 or is_far else k & (k - 1)

    def solve(self, pool: Executor, slots: int, progress: Callable[[int, int], None]) -> None:
        waiting = [k for k in reversed(range(len(self.cases))) if k not in self.done]
        running: dict[Future[Point], int] = {}
        while waiting or running:
            ready = [k for k in waiting if self._parent(k) is None or self._parent(k) in self.done]
            for k in ready[: slots - len(running)]:  # the tightest first, since they take longest
                waiting.remove(k)
                near, bound = [], None
                if (parent := self._parent(k)) is not None:
                    near = [self.done[parent]]
                    if self._relaxes(parent, k):
                        bound = near[0]["row"].get("bound")
                running[pool.submit(solve_point, self.cases[k], self.options, near, bound)] = k
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                self._keep(running.pop(future), future.result())
                progress(len(self.done), len(self.cases))

    def pass_cheaper_schedules_on(self, pool: Executor) -> None:
        """Within the gap, a tighter point may be cheaper. Its schedule suits the looser too."""

        def cost(k: int) -> float:
            found = self.done[k]["row"].get("cost")
            return math.inf if found is None else found

        if not any(axis.loosens for axis in self.axes):
            return
        for k in reversed(range(len(self.points))):
            tighter = min((j for j in range(k, len(self.points)) if self._relaxes(k, j)), key=cost)
            if cost(tighter) < cost(k) - 1e-9 * min(abs(cost(k)), 1e12):
                bound = self.done[k]["row"].get("bound")
                point = pool.submit(
                    solve_point, self.cases[k], self.options, [self.done[tighter]], bound
                ).result()
                if point["row"].get("cost") is not None and point["row"]["cost"] < cost(k):
                    self._keep(k, point)

    def table(self) -> pd.DataFrame:
        names, rows = (
            [axis.name for axis in self.axes],
            {p: self.done[k]["row"] for k, p in enumerate(self.points)},
        )
        emissions = [f"emission_{name}" for name in self.base.emissions.pollutant.unique()]
        figures = pd.DataFrame(
            [rows[values] for values in self.asked], columns=[*_FIGURES, *emissions, "reason"]
        )
        numeric = figures.columns.difference(["status", "secure", "reason"])
        figures[numeric] = (
            figures[numeric].astype(float).round(dict.fromkeys(numeric.drop("gap"), 4))
        )
        return pd.concat([pd.DataFrame(self.asked, columns=names), figures], axis=1)
