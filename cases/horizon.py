"""Settle the periods: from timestamps, and from the load by bus if `demand` gives no total."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import pandas as pd

from cases.errors import Findings
from cases.fields import DEMAND
from cases.tables import Parsed
from cases.times import BadTime, read_times, shown

WITHOUT_TOTAL = replace(
    DEMAND,
    required=False,
    fields=tuple(replace(f, required=f.name == "period") for f in DEMAND.fields),
)
_HOUR = timedelta(hours=1)
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def complete_demand(
    parsed: dict[str, Parsed], settings: dict[str, Any], findings: Findings
) -> None:
    by_bus = parsed["bus_demand"]
    if len(by_bus.frame) and parsed["demand"].frame.empty:
        frame = by_bus.frame[["period"]].assign(
            demand_mw=float("nan"), reserve_mw=0.0, timestamp=""
        )
        parsed["demand"] = replace(by_bus, frame=frame)
    demand = parsed["demand"]
    if demand.times is not None or demand.frame.timestamp.any():
        demand = parsed["demand"] = _timed(demand, settings, findings)
    times = demand.frame.sort_values("period").timestamp
    for name, table in parsed.items():
        if table.times is not None:
            parsed[name] = with_period_numbers(table, times, settings["timezone"], findings)
    if len(by_bus.frame):
        parsed["demand"] = _with_totals(demand, parsed["bus_demand"].frame, findings)


def _with_totals(demand: Parsed, by_bus: pd.DataFrame, findings: Findings) -> Parsed:
    sums_mw = by_bus.drop_duplicates("period").set_index("period").sum(axis=1, skipna=False)
    total_mw, stated_mw = demand.frame.period.map(sums_mw), demand.frame.demand_mw
    for position in total_mw.index[(total_mw - stated_mw).abs() > 0.01 + 1e-5 * total_mw.abs()]:
        cause = f"{stated_mw[position]:g} is not the sum of bus_demand, {total_mw[position]:g}"
        findings.error(demand.source, cause, demand.row_numbers[position], "demand_mw")
    return replace(demand, frame=demand.frame.assign(demand_mw=total_mw))


def _moments(
    table: Parsed, cells: Iterable[Any], zone: str | None, findings: Findings
) -> list[datetime]:
    try:
        return read_times(list(cells), zone)
    except BadTime as error:
        findings.error(table.source, str(error), table.row_numbers[error.position], "timestamp")
        return []


def _timed(demand: Parsed, settings: dict[str, Any], findings: Findings) -> Parsed:
    """Numbers the periods if need be, tests that they are evenly spaced, and takes the step."""
    cells = demand.frame.timestamp if demand.times is None else demand.times
    moments = _moments(demand, cells, settings["timezone"], findings)
    if not moments:
        return replace(demand, frame=demand.frame.assign(timestamp=""), times=None)
    frame = demand.frame.assign(timestamp=list(map(shown, moments)))
    if demand.times is not None and len(set(moments)) == len(moments):
        frame["period"] = pd.Series(moments, dtype=object).rank().astype("int64")
    order = frame.sort_values("period").index.tolist()
    gaps = Counter(moments[b] - moments[a] for a, b in pairwise(order))
    if gaps:
        step = min(gaps, key=lambda gap: (gap <= timedelta(), -gaps[gap], gap))
        minutes = step.total_seconds() / 60
        if settings["step_minutes"] not in (minutes, 60):
            cause = (
                f"times are {minutes:g} minutes apart, but step_minutes is "
                f"{settings['step_minutes']:g}"
            )
            findings.error(demand.source, cause, column="timestamp")
        settings["step_minutes"] = minutes if minutes > 0 else settings["step_minutes"]
    for a, b in pairwise(order):
        before, after, row = moments[a], moments[b], demand.row_numbers[b]
        if after - before == step > timedelta():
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
    return at_night and after.tzinfo is None and abs(after - before - step) == _HOUR


def with_period_numbers(
    table: Parsed, times: Sequence[str], zone: str | None, findings: Findings
) -> Parsed:
    """Turns a table's times into the periods that have these `times`; other rows go."""
    if table.times is None:
        return table
    unknown = replace(table, frame=table.frame.assign(period=0), times=None)
    moments = _moments(table, table.times, zone, findings)
    if not any(times):
        findings.error(table.source, "gives times, so demand needs them too", column="timestamp")
    if not (moments and any(times)):
        return unknown
    horizon = read_times(list(times), zone)
    if (horizon[0].tzinfo is None) != (moments[0].tzinfo is None):
        cause = "only one of this table and demand has UTC offsets; give the setting timezone"
        findings.error(table.source, cause, column="timestamp")
        return unknown

    periods_at: dict[datetime, list[int]] = {}
    for period, moment in enumerate(horizon, 1):
        periods_at.setdefault(moment, []).append(period)
    elements = table.frame.select_dtypes(object).iloc[:, :1].to_numpy().tolist()
    seen: Counter[Any] = Counter()
    periods, kept = [], []
    for position, (moment, element) in enumerate(zip(moments, elements, strict=True)):
        if options := periods_at.get(moment):  # two of them in the hour that autumn repeats
            periods.append(options[min(seen[moment, *element], len(options) - 1)])
            seen[moment, *element] += 1
            kept.append(position)
        elif horizon[0] < moment < horizon[-1]:
            cause = f"{shown(moment)} is not the start of a period of demand"
            findings.error(table.source, cause, table.row_numbers[position], "timestamp")
    if not kept:
        findings.error(table.source, "none of its times is in demand's horizon", column="timestamp")
        return unknown
    if outside := len(moments) - len(kept):
        findings.warn(table.source, f"{outside} rows lie outside demand's horizon and are not used")
    frame = table.frame.iloc[kept].assign(period=periods).reset_index(drop=True)
    return Parsed(table.source, frame, [table.row_numbers[position] for position in kept])
