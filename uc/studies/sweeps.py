"""Solve a grid of variants of one case.

Points are sorted, loosest first, and each starts from one fixed earlier point. The table therefore
depends neither on the order asked nor on which worker finishes first.
"""

import itertools
import math
import os
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import refuse
from uc.options import Options
from uc.report.sweep import sweep_page
from uc.results.saved_parts import SavedParts, fingerprint
from uc.results.store import check_destination, save_tables
from uc.studies.axes import DATE, Axis, varied
from uc.studies.point_results import PointResults
from uc.studies.points import Point, solve_point, take_result
from uc.studies.runner import study_summary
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
    return sweep.finish()


class _Sweep:
    def __init__(
        self,
        case_on: Callable[[str | None], Case],
        axes: list[Axis],
        settings: dict[str, Any],
        folder: Path | None,
    ) -> None:
        self.axes, self.folder, self.saved = axes, folder, SavedParts(folder, "points")
        self.results = PointResults(folder)
        self.asked = list(itertools.product(*(axis.values for axis in axes)))
        self.points = sorted(set(self.asked), key=self._rank)
        self.cases = []
        for values in self.points:
            self.base = case_on(self._cells(values).get(DATE))
            self.cases.append(varied(self.base, axes, values))
        self.options = Options.for_case(self.base, **settings)
        self.keys = [fingerprint(case, self.options) for case in self.cases]
        self.done: dict[int, Point] = {}

    def _cells(self, values: tuple[Any, ...]) -> dict[str, Any]:
        pairs = zip(self.axes, values, strict=True)
        return {name: cell for axis, value in pairs for name, cell in axis.cells(value).items()}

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

    def _summary(self, finished: bool) -> dict[str, Any]:
        axes = {
            name: [axis.cells(value)[name] for value in axis.values]
            for axis in self.axes
            for name in axis.columns
        }
        return study_summary(self.base, self.options) | {"axes": axes, "finished": finished}

    def finish(self) -> pd.DataFrame:
        table = self.table()
        if self.folder:
            key_of = dict(zip(self.points, self.keys, strict=True))
            keys = [key_of[values] for values in self.asked]
            paths = self.results.name({key: str(keys.index(key) + 1) for key in keys})
            summary = self._summary(True) | {"results": [paths.get(key, "") for key in keys]}
            page = sweep_page(summary, table)
            save_tables(self.folder, self.base, summary, {"sweep": table}, page)
        return table

    def resume(self, notify: Callable[[str], None]) -> None:
        if self.folder is None:
            return
        check_destination(self.folder)
        for k, key in enumerate(self.keys):
            if (point := self.saved.load(key, "row", "on", "limits")) and not self.results.lacks(
                key
            ):
                self.done[k] = point
        if stale := len(self.saved.keys() - set(self.keys)):
            notify(f"The case, options or values have changed: {stale} saved points do not apply.")
        if self.done:
            notify(f"Resuming: {len(self.done)} of {len(self.keys)} points are already solved.")
        if len(self.done) < len(self.keys):
            save_tables(self.folder, self.base, self._summary(False), {})

    def _keep(self, k: int, point: Point) -> None:
        self.done[k] = point
        if result := take_result(point, self.cases[k]):
            self.results.keep(self.keys[k], result)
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
        rows = {values: self.done[k]["row"] for k, values in enumerate(self.points)}
        emissions = [f"emission_{name}" for name in self.base.emissions.pollutant.unique()]
        figures = pd.DataFrame(
            [rows[values] for values in self.asked],
            columns=[*_FIGURES, *emissions, "reason", "binding_branches"],
        ).fillna({"binding_branches": ""})
        numeric = figures.columns.difference(["status", "secure", "reason", "binding_branches"])
        figures[numeric] = (
            figures[numeric].astype(float).round(dict.fromkeys(numeric.drop("gap"), 4))
        )
        return pd.concat([pd.DataFrame(map(self._cells, self.asked)), figures], axis=1)
