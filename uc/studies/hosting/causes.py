"""Why wind is curtailed."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from cases.case import Case
from cases.labels import branch_labels
from cases.schema.fields import TABLES
from network.dc import DcNetwork
from network.grid import Grid
from network.outages import Outages
from uc.options import Options
from uc.results.result import Result
from uc.studies.hosting.sizing import Trial
from uc.studies.runner import Plan

_MINIMUM_OUTPUT, _DEMAND = "minimum output", "demand"
_MIN_MW, _MIN_SPREAD = 1e-3, 0.05  # $/MWh


def measure(bus: str | None, result: Result) -> dict[str, Any]:
    """By period, the curtailment and what holds back more from this bus."""
    periods = result.periods.set_index("period")
    causes = {
        t: _MINIMUM_OUTPUT if mw > _MIN_MW else _DEMAND for t, mw in periods.thermal_mw.items()
    }
    if bus is not None and result.summary["network"] != "none":
        causes |= _blocking_branches(bus, result)
    return {"curtailed_mw": periods.curtailed_mw.tolist(), "causes": list(causes.values())}


def _blocking_branches(bus: str, result: Result) -> dict[int, str]:
    """In each period, the branch that does most to keep this bus's price below the highest."""
    case, prices, limits = result.case, result.prices, result.limits
    limits = limits[limits.kind == "flow"]
    if limits.empty:
        return {}
    network, labels = DcNetwork(grid := Grid.of(case)), branch_labels(case)
    outages = Outages(case, network) if limits.outage.any() else None
    by_name = {outage.name: outage for outage in outages.covered} if outages else {}
    flows_mw, found = result.flows.to_numpy(), {}
    for t, rows in limits.groupby("period"):
        dearest = prices.loc[t].fillna(-np.inf).idxmax()
        if not prices.loc[t, dearest] - prices.loc[t, bus] > _MIN_SPREAD:
            continue
        sent = grid.gather([bus, dearest], np.array([[1.0], [-1.0]]))
        both = np.column_stack([flows_mw[t - 1], network.flow_changes(sent)])
        shares: Counter[str] = Counter()
        for row in rows.itertuples():
            k = grid.branches.get_loc(row.element)
            flow_mw, per_mw = both[k]
            if outages and (outage := by_name.get(row.outage)):
                flow_mw, per_mw = both[k] + outages.factors(outage)[k] @ both[outage.branches]
            shares[row.element] += row.shadow_price * per_mw * np.sign(flow_mw)
        name, share = shares.most_common(1)[0]
        if share > _MIN_SPREAD:
            found[t] = f"branch {labels[name]}"
    return found


def limiting_cause(trial: Trial, options: Options) -> Plan[str]:
    """The cause of most of the curtailment.

    Prices cannot show why units are kept running. Reserve or voltage is the cause if a solve
    without it avoids half of the curtailment that the farm adds.
    """
    figures, job = trial.point["figures"], replace(trial.job, options=options, near=[trial.point])
    weights: Counter[str] = Counter()
    for cause, mw in zip(figures["causes"], trial.added_mw.clip(0), strict=True):
        weights[cause] += mw
    if (cause := weights.most_common(1)[0][0]) != _MINIMUM_OUTPUT:
        return cause
    tests = {}
    if options.network == "ac":
        tests["voltage"] = replace(job, case=_without_voltage_limits(job.case), near=())
    if (eased := _without_reserve(job.case)) != job.case:
        tests["reserve"] = replace(job, case=eased)
    for name, test in tests.items():
        if found := (yield test).get("figures"):
            avoided_mw = sum(figures["curtailed_mw"]) - sum(found["curtailed_mw"])
            if avoided_mw > trial.added_mw.sum() / 2:
                return name
    return cause


def _without_voltage_limits(case: Case) -> Case:
    """A band so wide that it hardly binds. Losses stay, as they would not in DC."""
    buses = case.buses.drop(columns=["emergency_v_min_pu", "emergency_v_max_pu"])
    low, high = np.fmin(buses.v_min_pu, 0.8), np.fmax(buses.v_max_pu, 1.2)
    return case.replace(buses=buses.assign(v_min_pu=low, v_max_pu=high))


def _without_reserve(case: Case) -> Case:
    return case.replace(
        demand=case.demand.assign(reserve_mw=0.0),
        reserve_covers_largest_unit=False,
        units=case.units.assign(loss_covered=False),
        **dict.fromkeys((name for name in TABLES if name.startswith("reserve")), None),
    )
