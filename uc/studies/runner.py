"""Run studies in which each solve depends on the ones before it, with resuming and in parallel."""

import json
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from cases.case import Case
from uc.lp.errors import SolverFault
from uc.options import Options
from uc.report.page import Page
from uc.results.result import Result
from uc.results.saved_parts import SavedParts, claim, digest, fingerprint
from uc.results.solving import as_solved
from uc.results.store import RESULT_FORMAT, save_tables
from uc.studies.no_commitment import NoCommitment
from uc.studies.point_results import FOLDER, PointResults
from uc.studies.points import Point, solve_point, take_result
from uc.studies.workers import Venue, executor

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Job:
    """A solve. Its point gets the entry "figures" from `measure`, if it has a schedule."""

    case: Case
    options: Options
    measure: Callable[[Result], dict[str, Any]]
    near: Sequence[Point] = ()  # to start from
    bound: float | None = None  # only from a relaxation of this case
    is_shown: bool = False  # its full result is saved too


Plan: TypeAlias = Generator[Job, Point, Outcome]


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

    def __init__(
        self, case: Case, options: Options, venue: Venue, pool: Executor, slots: int
    ) -> None:
        self._case, self._venue, self._pool, self._slots = case, venue, pool, slots
        self._study = fingerprint(case, options)
        self._saved = SavedParts(venue.folder, FOLDER)
        self._has_resumed = False
        self.results = PointResults(venue.folder)

    def first(self, job: Job) -> Point:
        """The solve that the study cannot do without."""
        (point,) = self.run([just(job)])
        if point["row"]["status"] == "fault":
            raise SolverFault(point["row"]["reason"])
        if "figures" not in point:
            raise NoCommitment(None, point["failure"])
        return point

    def run(
        self, plans: Sequence[Plan[Outcome]], on_end: Callable[[], None] = lambda: None
    ) -> list[Outcome]:
        """Each plan yields jobs and is sent their points. Earlier plans go first."""
        outcomes: dict[int, Outcome] = {}
        ready: list[tuple[int, Any]] = [(k, None) for k in reversed(range(len(plans)))]
        running: dict[Future[Point], tuple[int, Job, str]] = {}
        while ready or running:
            while ready and len(running) < self._slots:
                k, point = ready.pop()
                try:
                    job = plans[k].send(point)
                except StopIteration as end:
                    outcomes[k] = end.value
                    on_end()
                    continue
                near = [point for point in job.near if point["on"]]
                starts = [point["key"] for point in near]
                key = digest([self._study, fingerprint(job.case, job.options), starts, job.bound])
                if saved := self._load(key, job):
                    ready.append((k, saved))
                    continue
                future = self._pool.submit(solve_point, job.case, job.options, near, job.bound)
                running[future] = k, job, key
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                k, job, key = running.pop(future)
                ready.append((k, self._keep(key, job, future.result())))
        return [outcomes[k] for k in range(len(plans))]

    def _load(self, key: str, job: Job) -> Point | None:
        if job.is_shown and self.results.lacks(key):
            return None
        point = self._saved.load(key, "key", "row", "on", "limits", "figures")
        if point and not self._has_resumed:
            self._has_resumed = True
            self._venue.notify("Resuming: saved solves are not repeated.")
        return point

    def _keep(self, key: str, job: Job, point: Point) -> Point:
        result = take_result(point, job.case)
        point["key"] = key
        if result is None or result.cost is None:
            return point | {"failure": result}
        point["figures"] = job.measure(result)
        if job.is_shown:
            self.results.keep(key, result)
        self._saved.keep(key, point)
        return point

    def finish(
        self, name: str, table: pd.DataFrame, summary: dict[str, Any], page: Page
    ) -> pd.DataFrame:
        """Saves the study if it has a folder. The table carries the summary as its `attrs`."""
        if self._venue.folder:
            save_tables(self._venue.folder, self._case, summary, {name: table}, page)
        table.attrs = json.loads(json.dumps(summary))
        return table


@contextmanager
def running(case: Case, options: Options, venue: Venue, tasks: int) -> Iterator[Runner]:
    as_solved(case, options)  # refuses a case without costs
    with executor(venue.workers, venue.cluster, tasks) as (pool, slots):
        if venue.folder:
            claim(venue.folder, case)
        try:
            yield Runner(case, options, venue, pool, slots)
        except NoCommitment:
            pool.shutdown()  # its workers are idle, and need not be killed
            raise
