"""The scheduler of all studies. It spreads their solves over workers, saves and resumes them."""

import heapq
import json
import math
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from cases.case import Case
from cases.loosening import only_loosens
from uc.lp.errors import SolverFault
from uc.options import Options
from uc.report.pages.page import Page
from uc.results.result import Result
from uc.results.storage.destination import POINTS, Output, reserved
from uc.results.storage.folder import RESULT_FORMAT, save_tables
from uc.results.storage.saved_parts import SavedParts, digest, fingerprint
from uc.run import as_solved
from uc.studies.no_commitment import NoCommitment
from uc.studies.point_results import PointResults
from uc.studies.points import Job, Point, faulty, solve_point
from uc.studies.workers import Venue, Workers, workers_at

Outcome = TypeVar("Outcome")
# A plan yields a job and is sent its point; or the number of another plan, and is sent its outcome.
Plan: TypeAlias = Generator[Job | int, Any, Outcome]
_DIED = "Worker after worker died on this solve, as happens when memory runs out."


def study_summary(case: Case, options: Options) -> dict[str, Any]:
    return {
        "format": RESULT_FORMAT,
        "case": case.name,
        "options": asdict(options),
        "changes": list(case.changes),
        "warnings": list(case.warnings),
    }


def roughly(options: Options, gap: float) -> Options:
    """With that gap, unless they ask for no more anyway."""
    return options if options.gap >= gap else replace(options, gap=gap, search_gap=None)


def just(job: Job) -> Plan[Point]:
    return (yield job)


class Runner:
    """A job is saved under a digest of all that it is given, so a rerun retraces the same steps."""

    def __init__(self, venue: Venue, out: Output | None, workers: Workers, basis: str) -> None:
        self.venue, self.out, self._workers, self._basis = venue, out, workers, basis
        self.saved = SavedParts(out, POINTS)
        self.results = PointResults(self.saved.folder)
        self._jobs: dict[str, Job] = {}
        self._points: dict[str, Point] = {}
        self._has_resumed = False

    def first(self, job: Job) -> Point:
        """The solve that the study cannot do without."""
        (point,) = self.run([just(replace(job, is_needed=True))])
        if point["row"]["status"] == "fault":
            raise SolverFault(point["row"]["reason"])
        if "figures" not in point:
            raise NoCommitment(None, point["failure"])
        return point

    def resume(self, jobs: Sequence[Job]) -> None:
        """For a study that knows its jobs beforehand: says how far an earlier run came."""
        self._has_resumed = True
        keys = [self._key(job) for job in jobs]
        found = [key for key, job in zip(keys, jobs, strict=True) if self._known(key, job)]
        if stale := {key.partition("-")[0] for key in self.saved.keys()}.difference(found):  # noqa: SIM118
            self.venue.notify(
                "The case, options, values or program have changed: "
                f"{len(stale)} saved points do not apply."
            )
        if found:
            self.venue.notify(f"Resuming: {len(found)} of {len(jobs)} points are already solved.")

    def run(
        self, plans: Sequence[Plan[Outcome]], on_end: Callable[[], None] = lambda: None
    ) -> list[Outcome]:
        """The outcome of each plan. Earlier plans go first."""
        outcomes: dict[int, Outcome] = {}
        ready: list[tuple[int, Any]] = [(k, None) for k in range(len(plans))]
        waiting: dict[int | str, list[int]] = defaultdict(list)  # for a plan, or for a job's key
        under_way = 0

        def hand_on(awaited: int | str, answer: Any) -> None:
            for k in waiting.pop(awaited, ()):
                heapq.heappush(ready, (k, answer))

        while ready or under_way:
            if not ready or under_way >= self._workers.slots:
                key, point = self._workers.next_done()
                under_way -= 1
                hand_on(key, self._keep(key, point or faulty(_DIED)))
                continue
            k, answer = heapq.heappop(ready)
            try:
                asked = plans[k].send(answer)
            except StopIteration as end:
                outcomes[k] = end.value
                hand_on(k, end.value)
                on_end()
                continue
            if isinstance(asked, int):
                waiting[asked].append(k)
                if asked in outcomes:
                    hand_on(asked, outcomes[asked])
                continue
            waiting[key := self._key(asked)].append(k)
            if point := self._known(key, asked):
                hand_on(key, point)
            elif len(waiting[key]) == 1:
                as_solved(asked.case, asked.options)  # refuses here what a worker would
                self._workers.start(key, partial(solve_point, asked, self._bound_for(asked)))
                under_way += 1
        return [outcomes[k] for k in range(len(plans))]

    def holds_bound_for(self, point: Point, case: Case, options: Options) -> bool:
        """Whether the point's case is a relaxation of this one, under the same rules."""
        solved = self._jobs[point["key"]]
        effort = {name: getattr(options, name) for name in ("gap", "search_gap", "time_limit_s")}
        return only_loosens(case, solved.case) and replace(solved.options, **effort) == options

    def _bound_for(self, job: Job) -> float:
        near = (point for point in job.near if point["row"].get("bound") is not None)
        valid = (point for point in near if self.holds_bound_for(point, job.case, job.options))
        return max((point["row"]["bound"] for point in valid), default=-math.inf)

    def _key(self, job: Job) -> str:
        wind = job.wind and [job.wind[0], job.wind[1].tolist()]
        key = digest([self._basis, fingerprint(job.case, job.options), wind])
        starts = [] if job.takes_any_start else [point["key"] for point in job.near]
        return f"{key}-{digest(starts)[:8]}" if starts else key

    def _known(self, key: str, job: Job) -> Point | None:
        """From this run, or as an earlier one saved it."""
        self._jobs[key] = job
        if job.is_shown and self.results.lacks(key):
            return None
        if key not in self._points and (saved := self.saved.load(key, "point")):
            self._points[key] = saved["point"]
            if not self._has_resumed:
                self._has_resumed = True
                self.venue.notify("Resuming: saved solves are not repeated.")
        point = self._points.get(key)
        return None if point and job.is_needed and "figures" not in point else point

    def _keep(self, key: str, point: Point) -> Point:
        job, point["key"] = self._jobs[key], key
        if point["row"]["status"] == "fault":  # it must not be shown with what an earlier run saved
            self._jobs[f"{key}-fault"] = job
            return point | {"key": f"{key}-fault"}
        result = Result(job.case, *point.pop("result")) if "result" in point else None
        if job.is_needed and "figures" not in point:
            return point | {"failure": result}
        if job.is_shown and result:
            self.saved.claim()
            self.results.keep(key, result)
        self.saved.keep(key, {"version": point.pop("version"), "point": point})
        self._points[key] = point
        return point

    def finish(
        self, case: Case, table: pd.DataFrame, summary: dict[str, Any], page: Page
    ) -> pd.DataFrame:
        """Saves the study if it has a folder. The table carries the summary as its `attrs`."""
        if self.out:
            save_tables(self.out.path, case, summary, {self.out.command: table}, page)
        table.attrs = json.loads(json.dumps(summary))
        return table


@contextmanager
def running(command: str, venue: Venue, tasks: int, basis: str = "") -> Iterator[Runner]:
    """`basis` is a digest of whatever else the jobs' measures depend on."""
    with (
        reserved(venue.out, command, *venue.inputs) as out,
        closing(workers_at(venue, tasks)) as workers,
    ):
        yield Runner(venue, out, workers, basis)
