"""Hold the slow units' commitment against other wind, and dispatch the rest."""

import itertools
import os
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays.profiles import fast_starters, unit_profiles
from cases.case import Case
from cases.errors import refuse
from cases.scenarios import Scenarios
from uc.options import Options
from uc.results.result import Result
from uc.studies.points import Job
from uc.studies.runner import Runner, just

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


def replay(
    runner: Runner, cases: dict[str, Case], options: Options, scenarios: Scenarios
) -> pd.DataFrame:
    """One row for each policy's case in each scenario."""
    jobs = [
        Job(case, options, _measure, wind=(scenarios.plants, mw))
        for case in cases.values()
        for mw in scenarios.mw
    ]
    done = itertools.count(1)
    points = runner.run([*map(just, jobs)], lambda: runner.venue.progress(next(done), len(jobs)))
    labels = itertools.product(cases, zip(scenarios.names, scenarios.probability, strict=True))
    rows = [
        {"policy": policy, "scenario": name, "probability": probability}
        | point["row"]
        | point.get("figures", {})
        for (policy, (name, probability)), point in zip(labels, points, strict=True)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys((*FIGURES, "gap"), float))


def _measure(result: Result) -> dict[str, Any]:
    summary = result.summary
    short_mw = sum(found["amount"] for found in summary["reserve_shortfalls"])
    bought = [*summary["overloads"], *summary["surpluses"]]
    return {
        **{f"{name}_mwh": round(summary["energy_mwh"][name], 4) for name in ("shed", "curtailed")},
        "reserve_short_mwh": round(short_mw * result.case.step_h, 4),
        "starts": summary["starts"],
        "reason": bought[0]["message"] if bought else "",
    }
