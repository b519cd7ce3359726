"""Hold the slow units' commitment against other wind, and dispatch the rest."""

import os
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.errors import refuse
from cases.profiles import available_mw, fast_starters, unit_profiles
from cases.scenarios import Scenarios, with_wind
from uc.lp.errors import SolverFault
from uc.options import Options
from uc.results.saved_parts import SavedParts, digest, fingerprint
from uc.studies.points import ONE_AT_A_TIME

FIGURES = ("cost", "shed_mwh", "curtailed_mwh", "reserve_short_mwh", "starts")
_COLUMNS = ("policy", "scenario", "probability", "status", "secure", *FIGURES, "gap", "reason")
_LOST_LOAD_COST, _SHORTFALL_COST = 5000.0, 1000.0  # $/MWh


def with_shortage_prices(case: Case) -> tuple[Case, list[str]]:
    """When the wind fails, reserve is used first and load is shed last. Both need a price."""
    settings, reserves = case.settings, case.reserves
    changes: dict[str, Any] = {}
    notes = []
    lost_load = settings["lost_load_cost"] or _LOST_LOAD_COST
    shortfall = min(_SHORTFALL_COST, lost_load / 2)
    if settings["lost_load_cost"] is None:
        changes["lost_load_cost"] = lost_load
        notes.append(f"Shed load costs {lost_load:,g} $/MWh here; set lost_load_cost to change it.")
    if settings["reserve_shortfall_cost"] is None and case.demand.reserve_mw.any():
        changes["reserve_shortfall_cost"] = shortfall
    if reserves.shortfall_cost.isna().any():
        changes["reserves"] = reserves.fillna({"shortfall_cost": shortfall})
    if changes.keys() - {"lost_load_cost"}:
        notes.append(f"Missing reserve that has no price costs {shortfall:,g} $/MWh here.")
    return case.replace(**changes), notes


def with_slow_units_held(case: Case, commitment: pd.DataFrame | str | os.PathLike[str]) -> Case:
    fast = case.units.index[fast_starters(case)]
    own, held = case.unit_periods, case.with_commitment(commitment).unit_periods
    rows = [held[~held.unit.isin(fast)], own[own.unit.isin(fast)]]
    case = case.replace(
        unit_periods=[row for part in rows for row in part.to_dict("records")] or None
    )
    profiles = unit_profiles(case)
    free = np.isnan(profiles.fixed) & ~profiles.must_run & ~fast_starters(case)[:, None]
    if free.any():
        unit, t = np.argwhere(free)[0]
        source = "commitment" if isinstance(commitment, pd.DataFrame) else commitment
        cause = f"does not say whether unit {case.units.index[unit]} runs in period {t + 1}"
        raise refuse(source, cause)
    return case


@dataclass(frozen=True)
class Replayer:
    options: Options
    scenarios: Scenarios
    pool: Executor
    slots: int
    saved: SavedParts
    progress: Callable[[int, int], None]

    def replay(self, cases: dict[str, Case]) -> pd.DataFrame:
        """One row for each policy's case in each scenario."""
        scenarios, tasks = self.scenarios, []
        for policy, case in cases.items():
            base = [fingerprint(case, self.options), scenarios.plants]
            tasks += [
                (policy, k, digest([*base, mw.tolist()])) for k, mw in enumerate(scenarios.mw)
            ]
        done = {key: part["row"] for *_, key in tasks if (part := self.saved.load(key, "row"))}
        waiting = {key: (policy, k) for policy, k, key in reversed(tasks) if key not in done}
        total = len(done) + len(waiting)
        running: dict[Future[dict[str, Any]], str] = {}
        while waiting or running:
            while waiting and len(running) < self.slots + (self.slots > 1):  # none stands idle
                key, (policy, k) = waiting.popitem()
                task = cases[policy], self.options, scenarios.plants, scenarios.mw[k]
                running[self.pool.submit(solve_scenario, *task)] = key
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key = running.pop(future)
                done[key] = future.result()
                if done[key]["status"] != "fault":
                    self.saved.keep(key, {"row": done[key]})
                self.progress(len(done), total)
        rows = [
            {"policy": policy, "scenario": scenarios.names[k], **done[key]}
            | {"probability": scenarios.probability[k]}
            for policy, k, key in tasks
        ]
        return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys((*FIGURES, "gap"), float))


def solve_scenario(
    forecast: Case, options: Options, plants: list[str], mw: np.ndarray
) -> dict[str, Any]:
    """Every figure comes from the checked schedule."""
    from uc.check.history import History
    from uc.methods.rolling import solve_in_windows
    from uc.methods.scenario_resolve import solve_for_wind
    from uc.search.bounds import status_of
    from uc.search.context import Context
    from uc.search.hints import Hints

    case = with_wind(forecast, plants, mw)
    with ONE_AT_A_TIME:
        context = Context.start(options)
        try:
            if options.window_h is None:
                answer = solve_for_wind(forecast, case, options, context)
            else:
                hints = Hints(wants_prices=False)
                answer = solve_in_windows(case, options, context, hints)
        except SolverFault as fault:
            return {"status": "fault", "secure": False, "reason": str(fault)}
    proof = status_of(answer.checked.cost if answer.checked else None, answer.bound, options.gap)
    if (checked := answer.checked) is None:
        found = [item.message for item in answer.reasons or answer.violations]
        return {
            "status": proof["status"],
            "secure": False,
            "reason": found[0] if found else f"No schedule was found ({answer.stopped_by}).",
        }
    schedule, step_h = checked.schedule, case.step_h
    shed_mwh = round(float(schedule.shed_mw.sum() * step_h), 4)
    curtailed_mw = (available_mw(case) - schedule.renewable_mw).clip(0)
    return {
        "status": proof["status"],
        "secure": not (shed_mwh or checked.priced),
        "cost": checked.cost,
        "shed_mwh": shed_mwh,
        "curtailed_mwh": round(float(curtailed_mw.sum()) * step_h, 4),
        "reserve_short_mwh": round(sum(found.amount for found in checked.shortfalls) * step_h, 4),
        "starts": int(History(case.units, schedule, step_h).starts.sum()),
        "gap": proof["gap"],
        "reason": next((found.message for found in checked.overloads + checked.surpluses), ""),
    }
