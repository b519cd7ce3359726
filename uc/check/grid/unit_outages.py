"""Whether the other units can replace one that trips, within the emergency limits."""

from collections.abc import Iterator

import numpy as np

from cases.case import Case
from network.dc import DcNetwork
from uc.check.grid import Replay
from uc.check.linear import LinearProblem
from uc.check.units import reserve_mw
from uc.check.violation import BALANCE_TOLERANCE_MW, Violation, excesses
from uc.schedule import Schedule

_RULE = "unit_outage"


def check_unit_outages(
    case: Case, schedule: Schedule, replay: Replay | None
) -> Iterator[Violation]:
    """Running units of the same island raise their output, and nothing else moves."""
    units = case.units
    if not len(lost := np.flatnonzero(units.loss_covered)):
        return
    spare_mw, p_mw = reserve_mw(case, schedule), (schedule.p_mw * schedule.on).clip(0)
    bus = replay.grid.buses.get_indexer(units.bus) if replay else None
    island = replay.day.island[bus] if replay else np.zeros(p_mw.shape)
    helps_mw = spare_mw * (island[lost, None] == island)  # by lost unit, unit and period
    helps_mw[np.arange(len(lost)), lost] = 0
    names, text = (
        list(units.index[lost]),
        "if unit {name} trips, the others' reserve is {amount} short of its {p} MW",
    )
    short_mw = p_mw[lost] - helps_mw.sum(axis=1)
    yield from excesses(_RULE, names, short_mw, text, tolerance=BALANCE_TOLERANCE_MW, p=p_mw[lost])
    if replay is None:
        return
    injection_mw = replay.loading.generation_mw - replay.loading.load_mw
    for grid, periods in replay.day.groups():
        network = DcNetwork(grid)
        per_mw = network.flow_changes(grid.gather(units.bus, np.eye(len(units))))
        for t, flow_mw in zip(periods, network.flows_mw(injection_mw[:, periods]).T, strict=True):
            for k in np.flatnonzero(short_mw[:, t] <= BALANCE_TOLERANCE_MW):
                lost_mw = min(p_mw[lost[k], t], helps_mw[k, :, t].sum())
                excess_mw, branch = _min_overload(
                    flow_mw - lost_mw * per_mw[:, lost[k]],
                    replay.day.emergency_limit_mva[:, t],
                    per_mw,
                    helps_mw[k, :, t],
                    lost_mw,
                )
                if excess_mw > BALANCE_TOLERANCE_MW:
                    text = (
                        f"Period {t + 1}: if unit {names[k]} trips, the others' reserve cannot be "
                        f"delivered; branch {grid.label(branch)} would be {excess_mw:.4g} MW above "
                        "its emergency limit."
                    )
                    yield Violation(
                        "delivery", grid.branches[branch], int(t) + 1, excess_mw, "MW", text
                    )


def _min_overload(
    flow_mw: np.ndarray,
    limit_mw: np.ndarray,
    per_mw: np.ndarray,
    spare_mw: np.ndarray,
    lost_mw: float,
) -> tuple[float, int]:
    """Over all ways to make up `lost_mw`: the least worst overload, and its branch."""
    raised_mw, min_mw = spare_mw * lost_mw / max(spare_mw.sum(), 1e-12), 0.0
    watched = np.zeros(len(flow_mw), dtype=bool)
    while len(flow_mw):
        excess_mw = np.abs(flow_mw + per_mw @ raised_mw) - limit_mw
        if not (new := ~watched & (excess_mw > min_mw + 1e-3)).any():
            return max(float(excess_mw.max()), 0), int(excess_mw.argmax())
        watched |= new
        problem = LinearProblem()
        raised, worst = problem.variables(spare_mw), problem.variables(np.full(1, np.inf), 1)
        for sign in (1, -1):
            rows = problem.rows((limit_mw - sign * flow_mw)[watched])
            problem.add(rows[:, None], raised, sign * per_mw[watched])
            problem.add(rows, worst, -1)
            problem.add(problem.rows(np.full(1, sign * lost_mw + 1e-7)), raised, sign)
        x = problem.solve()
        raised_mw, min_mw = x[raised], x[worst][0]
    return 0.0, 0
