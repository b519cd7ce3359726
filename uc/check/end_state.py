"""What a checked schedule hands on to the periods after one of its own."""

import numpy as np

from cases.arrays.operating import budget_spans
from cases.arrays.reserves import reserve_market
from cases.case import Case
from cases.content import has_rows
from uc.check.devices.storage import store_flows
from uc.check.fuel import budget_use
from uc.check.history import History
from uc.check.reserves import share_out
from uc.check.units import reserve_mw
from uc.schedule import EndState, Schedule

_FOR_EVER_H = 1e9


def end_state(case: Case, schedule: Schedule, period: int) -> EndState:
    t, history = period - 1, History(case, schedule)
    on, switched = schedule.on[:, t], history.starts[:, t] | history.stops[:, t]
    for_h = np.minimum(np.where(switched, 0, history.elapsed_h[:, t]) + case.step_h, _FOR_EVER_H)
    return EndState(
        status_h=np.where(on, for_h, -for_h),
        p_mw=np.where(on, schedule.p_mw[:, t], np.nan),
        planned_on=schedule.on[:, period:],
        must_not_stop=_counted_on(case, schedule, t),
        level_mwh=store_flows(case, schedule.device_mw).level_mwh[:, t],
        budget_used=_budget_used(case, schedule, period),
        awards_mw=_awards_mw(case, schedule, t),
    )


def _counted_on(case: Case, schedule: Schedule, t: int) -> np.ndarray:
    """A stop would cap, in hindsight, the reserve that a unit held in the period before."""
    units, spare_mw = case.units, reserve_mw(case, schedule)[:, t]
    available_mw = schedule.p_mw[:, t] + spare_mw
    lost_mw = np.fmax(available_mw - units.shutdown_limit_mw.to_numpy(), 0) * schedule.on[:, t]
    needed_mw = case.demand.reserve_mw.iloc[t]
    if case.settings["reserve_covers_largest_unit"]:
        needed_mw = max(needed_mw, available_mw.max())
    at_risk_mw = np.minimum(lost_mw, spare_mw)
    is_simple = case.reserves.empty and case.trajectories.empty and not units.loss_covered.any()
    is_enough = is_simple and spare_mw.sum() - at_risk_mw.sum() >= needed_mw - 1e-6
    return (at_risk_mw > 1e-6) & (
        not (is_enough or case.settings["reserve_ignores_shutdown_limit"])
    )


def _budget_used(case: Case, schedule: Schedule, period: int) -> np.ndarray:
    if not has_rows(case, "budgets"):
        return np.zeros(0)
    by_budget = zip(budget_spans(case).itertuples(), budget_use(case, schedule), strict=True)
    return np.array(
        [
            b.used + use[b.first_period - 1 : min(period, b.last_period)].sum()
            for b, use in by_budget
        ]
    )


def _awards_mw(case: Case, schedule: Schedule, t: int) -> np.ndarray | None:
    if not (market := reserve_market(case)) or not market.has("ramp_rule", "shared").any():
        return None
    is_on = [g >= len(schedule.on) or schedule.on[g, t] for g in market.provider]
    return share_out(case, schedule).awards_mw[:, t] * is_on
