"""Settle the periods: from timestamps, and from the load by bus if `demand` gives no total."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import pandas as pd

from cases.errors import Findings
from cases.parsing.sheets import Parsed
from cases.parsing.times import AmbiguousDate, BadTime, read_times, shown, usual_step
from cases.schema.fields import DEMAND, TABLES
from cases.timeseries.alignment import in_mw, minutes, with_period_numbers
from cases.timeseries.spans import HOUR

WITHOUT_TOTAL = replace(
    DEMAND,
    required=False,
    fields=tuple(replace(f, required=f.name == "period") for f in DEMAND.fields),
)
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def complete_demand(
    parsed: dict[str, Parsed], settings: dict[str, Any], findings: Findings
) -> None:
    """Number every table's periods and settle the step. Changes `parsed` and `settings`."""
    by_bus = parsed["bus_demand"]
    if len(by_bus.frame) and parsed["demand"].frame.empty:
        frame = by_bus.frame[["period"]].assign(
            demand_mw=float("nan"), reserve_mw=0.0, timestamp=""
        )
        parsed["demand"] = replace(by_bus, frame=frame, energies=())
    demand = parsed["demand"]
    if demand.times is not None or demand.frame.timestamp.any():
        demand = _timed(demand, settings, findings)
    zone, step_minutes = settings["timezone"], settings["step_minutes"]
    demand = parsed["demand"] = in_mw(demand, step_minutes)
    times = demand.frame.sort_values("period").timestamp
    is_sound = len(times) > 0 and not findings.faults_periods(demand.source)
    for name, table in parsed.items():
        if name == "demand" or "period" not in TABLES[name].key or table.frame.empty:
            continue
        if is_sound:
            table = _counted_like(demand, table, findings) if len(TABLES[name].key) > 1 else table
            parsed[name] = with_period_numbers(table, times, zone, findings, step_minutes)
        elif table.times is not None:
            parsed[name] = replace(table, frame=table.frame.assign(period=0), readable=False)
    if len(by_bus.frame) and parsed["bus_demand"].readable:
        parsed["demand"] = _with_totals(demand, parsed["bus_demand"].frame, findings)


def _counted_like(demand: Parsed, table: Parsed, findings: Findings) -> Parsed:
    """A table that lists only some periods cannot show whether it counts from 0 or from 1."""
    if not table.numbered or not table.counter or table.from_zero == demand.from_zero:
        return table
    if table.from_zero:
        if table.frame.period.nunique() != len(demand.frame):
            row = table.row_numbers[int(table.frame.period.argmin())]
            findings.error(table.source, "0 must be at least 1, as in demand", row, "period")
    elif table.counter == demand.counter:
        findings.warn(table.source, "its periods are taken to count from 0, as those of demand do")
        return replace(table, frame=table.frame.assign(period=table.frame.period + 1))
    else:
        findings.warn(table.source, "its periods count from 1, although those of demand begin at 0")
    return table


def _with_totals(demand: Parsed, by_bus: pd.DataFrame, findings: Findings) -> Parsed:
    sums_mw = by_bus.drop_duplicates("period").set_index("period").sum(axis=1, skipna=False)
    total_mw, stated_mw = demand.frame.period.map(sums_mw), demand.frame.demand_mw
    for position in total_mw.index[(total_mw - stated_mw).abs() > 0.01 + 1e-5 * total_mw.abs()]:
        cause = f"{stated_mw[position]:g} is not the sum of bus_demand, {total_mw[position]:g}"
        findings.error(demand.source, cause, demand.row_numbers[position], "demand_mw")
    return replace(demand, frame=demand.frame.assign(demand_mw=total_mw))


def _moments(demand: Parsed, settings: dict[str, Any], findings: Findings) -> list[datetime]:
    """Empty if the times cannot be used. Beside period numbers, the date may be in doubt."""
    cells = list(demand.frame.timestamp if demand.times is None else demand.times)
    order = demand.frame.period.argsort(kind="stable").tolist()  # for times that pass midnight
    zone = settings["timezone"] and ("UTC" if demand.in_utc else settings["timezone"])
    try:
        read = read_times([cells[position] for position in order], zone)
    except BadTime as error:
        row = demand.row_numbers[order[error.position]]
        if not (demand.numbered and isinstance(error, AmbiguousDate)):
            findings.error(demand.source, str(error), row, "timestamp")
            return []
        if step := usual_step(error.readings[0]):
            _take_step(demand, step, settings, findings)
        findings.warn(demand.source, f"{error}. Until then the periods have no date", row)
        return []
    moments = [moment for _, moment in sorted(zip(order, read, strict=True))]
    days = {moment.replace(tzinfo=None) for moment in moments}
    if demand.numbered and len(days) < len(moments) and not any(d.hour or d.minute for d in days):
        return []  # a date that several periods share is a label
    return moments


def _take_step(
    demand: Parsed, step: timedelta, settings: dict[str, Any], findings: Findings
) -> None:
    found, stated = minutes(step), settings["step_minutes"]
    if found > 0 and stated not in (found, 60):
        cause = f"times are {found:g} minutes apart, but step_minutes is {stated:g}"
        findings.error(demand.source, cause, column="timestamp")
    settings["step_minutes"] = found if found > 0 else stated


def _timed(demand: Parsed, settings: dict[str, Any], findings: Findings) -> Parsed:
    """Numbers the periods if need be, tests that they are evenly spaced, and takes the step."""
    moments = _moments(demand, settings, findings)
    if not moments:
        return replace(demand, frame=demand.frame.assign(timestamp=""), times=None)
    frame = demand.frame.assign(timestamp=list(map(shown, moments)))
    if not demand.numbered and len(set(moments)) == len(moments):
        frame["period"] = pd.Series(moments, dtype=object).rank().astype("int64")
    order = frame.sort_values("period").index.tolist()
    gaps = Counter(moments[b] - moments[a] for a, b in pairwise(order))
    if gaps:
        step = min(gaps, key=lambda gap: (gap <= timedelta(), -gaps[gap], gap))
        _take_step(demand, step, settings, findings)
    last_gap = None  # a run of another step is reported once
    for a, b in pairwise(order):
        before, after, row = moments[a], moments[b], demand.row_numbers[b]
        is_known, last_gap = after - before == last_gap, after - before
        if is_known or after - before == step > timedelta():
            continue
        text = f"{shown(after)} follows {shown(before)}"
        if _is_clock_change(before, after, step):
            findings.warn(demand.source, f"{text}; taken as a change of daylight-saving time", row)
        else:
            cause = f"{text}, but times must be evenly spaced, with none missing or repeated"
            findings.error(demand.source, cause, row, "timestamp")
    return replace(demand, frame=frame, times=None)


def _is_clock_change(before: datetime, after: datetime, step: timedelta) -> bool:
    at_night = after.weekday() == 6 and after.hour <= 4 and after.month in _CLOCK_CHANGE_MONTHS
    return at_night and after.tzinfo is None and abs(after - before - step) == HOUR
