"""Solve a long horizon window by window, keeping the first part of each."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.edits import period_tables
from cases.errors import refuse
from cases.profiles import unit_profiles
from uc.answer import Answer
from uc.check import audit
from uc.check.devices import storage_level_mwh
from uc.check.history import History
from uc.check.schedule import Schedule
from uc.check.units import reserve_mw
from uc.errors import SolverFault
from uc.options import Options
from uc.solve.clock import Clock
from uc.solve.exact import Customize, Progress, solve_exactly
from uc.solve.prices import Prices

_FOR_EVER_H = 1e9


def solve_in_windows(
    case: Case, options: Options, clock: Clock, progress: Progress, customize: Customize | None
) -> Answer:
    """Each window is solved to the gap. The joined schedule is checked, but has no bound."""
    assert options.window_h is not None
    window = _periods(case, "window", options.window_h)
    step = _periods(case, "step", options.step_h or options.window_h)
    horizon = len(case.periods)
    if window >= horizon:
        return solve_exactly(case, options, clock, progress, customize)
    if case.pollutants.cap_total.notna().any() or case.settings["loss_cap_mwh"] is not None:
        raise refuse("window", "a cap over the whole horizon cannot be kept window by window")

    joined = Answer(summary={"bound_holds_for": None})
    schedules, prices, for_grid = [], [], []
    held_on: list[str] = []
    units, level_mwh, first = case.units, case.storage.initial_mwh, 1
    while first <= horizon:
        last = min(first + window - 1, horizon)
        # Every window aims for the stores' end levels, so that none drains them.
        stores = case.storage.assign(initial_mwh=level_mwh)
        part = case.replace(units=units, storage=stores, **period_tables(case, first, last))
        part = _keep_running(part, held_on)
        answer = solve_exactly(
            part, options, clock.share(-(-(horizon - last) // step) + 1), progress, customize
        )
        joined.rounds += [replace(r, round=len(joined.rounds) + r.round) for r in answer.rounds]
        if answer.checked is None or answer.prices is None or answer.for_grid is None:
            return _failed(answer, joined, first)
        kept = last - first + 1 if last == horizon else step
        schedules.append(_cut(answer.checked.schedule, kept))
        limits = [
            replace(k, period=k.period + first - 1)
            for k in answer.prices.limits
            if k.period <= kept
        ]
        prices.append(replace(_cut(answer.prices, kept), limits=limits))
        for_grid.append(answer.for_grid[:, :kept])
        units, held_on = _carried_over(part, answer.checked.schedule, kept)
        level_mwh = storage_level_mwh(part, answer.checked.schedule)[:, kept - 1].clip(
            0, case.storage.energy_mwh
        )
        joined.stopped_by = joined.stopped_by or answer.stopped_by
        first += kept

    joined.checked = audit(case, Schedule(**_joined(schedules)), options)
    if not joined.checked.ok:
        raise SolverFault(
            f"the checker rejected the joined schedule: {joined.checked.violations[0]}"
        )
    joined.prices, joined.for_grid = Prices(**_joined(prices)), np.hstack(for_grid)
    return joined


def _periods(case: Case, name: str, hours: float) -> int:
    count = hours / case.step_h
    if abs(count - round(count)) > 1e-6 or round(count) < 1:
        raise refuse(
            name, f"{hours:g} h is not a whole number of {60 * case.step_h:g}-minute periods"
        )
    return round(count)


def _cut(data: Any, periods: int) -> Any:
    arrays = {name: value for name, value in vars(data).items() if isinstance(value, np.ndarray)}
    return replace(data, **{name: value[..., :periods].copy() for name, value in arrays.items()})


def _joined(parts: list[Any]) -> dict[str, Any]:
    def join(values: list[Any]) -> Any:
        if isinstance(values[0], list):
            return [item for value in values for item in value]
        return None if values[0] is None else np.concatenate(values, axis=-1)

    return {field.name: join([getattr(p, field.name) for p in parts]) for field in fields(parts[0])}


def _carried_over(part: Case, schedule: Schedule, kept: int) -> tuple[pd.DataFrame, list[str]]:
    """The units' state after the kept periods, and the units that may not stop right then."""
    units, t = part.units, kept - 1
    history, on = History(units, schedule, part.step_h), schedule.on[:, t]
    switched = history.starts[:, t] | history.stops[:, t]
    held_h = np.minimum(np.where(switched, 0, history.elapsed_h[:, t]) + part.step_h, _FOR_EVER_H)
    units["initial_status_h"] = np.where(on, held_h, -held_h)
    units["initial_p_mw"] = np.where(on, schedule.p_mw[:, t], np.nan)

    # A stop would cap, in hindsight, the reserve that the last kept period counted on.
    spare_mw = reserve_mw(part, schedule)[:, t]
    lost_mw = np.fmax(schedule.p_mw[:, t] + spare_mw - units.shutdown_limit_mw.to_numpy(), 0) * on
    needed_mw = part.demand.reserve_mw.iloc[t]
    if part.settings["reserve_covers_largest_unit"]:
        needed_mw = max(needed_mw, (schedule.p_mw[:, t] + spare_mw).max())
    at_risk = np.minimum(lost_mw, spare_mw)
    enough = part.reserves.empty and spare_mw.sum() - at_risk.sum() >= needed_mw - 1e-6
    return units, [] if enough else list(units.index[at_risk > 1e-6])


def _keep_running(part: Case, names: list[str]) -> Case:
    if not names:
        return part
    profiles = unit_profiles(part)
    free = np.isnan(profiles.fixed[:, 0]) & (profiles.p_max_mw >= profiles.p_min_mw)[:, 0]
    allowed = part.units.index[free].intersection(names)
    if allowed.empty:
        return part
    return part.with_commitment(pd.DataFrame({"period": 1, "unit": allowed, "on": True}))


def _failed(answer: Answer, joined: Answer, first: int) -> Answer:
    """Only in the first window does a failure prove the whole case infeasible."""

    def shifted(found: Any) -> Any:
        period = found.period and found.period + first - 1
        text = found.message.replace(f"Period {found.period}:", f"Period {period}:")
        return replace(found, period=period, message=f"{text} (In the window from period {first}.)")

    joined.infeasible = answer.infeasible and first == 1
    joined.stopped_by = None if joined.infeasible else answer.stopped_by or "dead_end"
    joined.reasons = list(map(shifted, answer.reasons))
    joined.violations = tuple(map(shifted, answer.violations))
    return joined
