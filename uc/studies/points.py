"""One solve of a study: the job that asks for it, and the point that it gives.

A point is plain data, so it can travel and be saved.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.case import Case
from cases.scenarios import with_wind
from network.powerflow import preload
from uc.lp.errors import SolverFault
from uc.options import Options
from uc.report.text.words import headline
from uc.results.result import Result
from uc.results.storage.saved_parts import program_version
from uc.run import run
from uc.search.warm_start import WarmStart
from uc.tuning import Tuning

Point = dict[str, Any]
_ONE_AT_A_TIME = threading.Lock()  # a Dask worker may have threads, and CasADi is not safe on them


@dataclass(frozen=True)
class Job:
    """A solve. Its point gets the entry "figures" from `measure`, if it has a schedule."""

    case: Case
    options: Options
    measure: Callable[[Result], dict[str, Any]]
    near: Sequence[Point] = ()  # to start from
    is_shown: bool = False  # its full result is saved too
    is_needed: bool = False  # without a schedule, its result must say why
    takes_any_start: bool = False  # a saved point serves, whatever it was started from
    wind: tuple[list[str], np.ndarray] | None = None  # plants and their MW, for a replay


def solve_point(job: Job, bound: float) -> Point:
    """`bound` must hold for the job's case. The entry "result" is there only if it is wanted."""
    starts = [np.array([list(map(int, unit)) for unit in p["on"]]) for p in job.near if p["on"]]
    warm_start = WarmStart(
        starts, job.near[0]["cuts"] if job.near else [], bound, Tuning.sweep_effort
    )
    case, forecast, cuts = job.case, None, list[Any]()
    if job.wind:
        case, forecast, warm_start = with_wind(case, *job.wind), case, WarmStart(wants_prices=False)
    with _ONE_AT_A_TIME:
        if job.options.network == "ac":
            preload(beside=False)
        try:
            result = run(
                case, job.options, warm_start=warm_start, forecast=forecast, take_cuts=cuts.extend
            )
        except SolverFault as fault:
            return faulty(str(fault))
        point: Point = {"row": _row(result), "on": [], "cuts": [], "version": program_version()}
        if result.cost is not None:
            point["figures"] = job.measure(result)
    if not job.wind:  # nothing starts from a replay
        on = result.commitment.to_numpy(int).T.tolist()
        point |= {"on": ["".join(map(str, unit)) for unit in on], "cuts": cuts}
    if job.is_shown or job.is_needed:
        point["result"] = result.summary, result.tables
    return point


def faulty(reason: str) -> Point:
    return {"row": {"status": "fault", "secure": False, "reason": reason}, "on": [], "cuts": []}


def cost_of(point: Point) -> float:
    """Infinite without a schedule."""
    return point["row"]["cost"] if "figures" in point else np.inf


def _row(result: Result) -> dict[str, Any]:
    summary = result.summary
    row = {key: summary[key] for key in ("status", "secure", "cost", "bound", "gap")}
    found = sorted(
        [*summary["reasons"], *summary["violations"]], key=lambda k: -abs(k["amount"] or 0)
    )
    worst = (
        [found[0]["message"] + f" (The largest of {len(found)}.)" * (len(found) > 1)]
        if found
        else []
    )
    clean = result.secure and result.status == "optimal"
    return row | {
        "reason": "" if clean else (worst or headline(result))[0],
        "curtailed_mwh": None if result.cost is None else summary["energy_mwh"]["curtailed"],
    }
