"""One solve of a study. A point is plain data, so it can travel and be saved."""

import threading
from typing import Any

import numpy as np

from cases.case import Case
from cases.validate.structure import listed
from uc.lp.errors import SolverFault
from uc.options import Options
from uc.report.grid_charts import congestion_totals
from uc.report.words import headline
from uc.results.result import Result
from uc.tuning import Tuning

Point = dict[str, Any]
ONE_AT_A_TIME = threading.Lock()  # a Dask worker may have threads, and CasADi is not safe on them


def solve_point(
    case: Case, options: Options, neighbours: list[Point], bound: float | None
) -> Point:
    from uc.methods.deterministic import solve_deterministic
    from uc.results.building import to_result
    from uc.search.context import Context
    from uc.search.hints import Hints

    commitments = [
        np.array([list(map(int, unit)) for unit in near["on"]]) for near in neighbours if near["on"]
    ]
    hints = Hints(
        commitments,
        neighbours[0]["limits"] if neighbours else [],
        -np.inf if bound is None else bound,
        Tuning.sweep_effort,
    )
    with ONE_AT_A_TIME:
        context = Context.start(options)
        try:
            answer = solve_deterministic(case, options, context, hints)
        except SolverFault as fault:
            return {
                "row": {"status": "fault", "secure": False, "reason": str(fault)},
                "on": [],
                "limits": [],
            }
        result = to_result(case, options, answer, context.clock)
    on = answer.checked.schedule.on.astype(int).tolist() if answer.checked else []
    return {
        "row": _row(result),
        "on": ["".join(map(str, unit)) for unit in on],
        "limits": answer.cuts,
        "result": (result.summary, result.tables),
    }


def take_result(point: Point, case: Case) -> Result | None:
    """Takes the full result out of a fresh point. A solve that ended in a fault has none."""
    return Result(case, *point.pop("result")) if "result" in point else None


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
    row["reason"] = "" if clean else (worst or headline(result))[0]
    if result.cost is None:
        return row
    energy, schedule, step_h = summary["energy_mwh"], result.schedule, result.case.step_h
    is_wind = schedule.kind.str.lower().str.contains("wind")
    binding = congestion_totals(result)
    congested = {period for periods in binding.periods for period in periods}
    return row | {
        "curtailed_mwh": energy["curtailed"],
        "wind_share": float(schedule.p_mw[is_wind].sum() * step_h / (energy["demand"] or 1)),
        "starts": summary["starts"],
        "loss_mwh": energy["loss"],
        "shed_mwh": energy["shed"],
        "congested_hours": len(congested) * step_h,
        "congestion_rent": summary["congestion_rent"],
        "binding_branches": listed(list(binding.branch), 5) if len(binding) else "",
        "average_price": summary["average_price"],
        **{f"emission_{name}": mass for name, mass in summary["emissions"].items()},
    }
