"""Match a table's rows to the periods of the case, by time wherever it gives times."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cases.content import CaseContent
from cases.errors import Findings
from cases.parsing.sheets import Parsed
from cases.parsing.time_columns import HOUR
from cases.parsing.times import (
    NO_DATE,
    AmbiguousDate,
    BadTime,
    has_date,
    read_times,
    shown,
    usual_step,
)


class _Mismatch(Exception):
    """The table's times do not fit the case's. The second argument is the row at fault, if any."""


def minutes(step: timedelta) -> float:
    return step.total_seconds() / 60


def overlap(starts: np.ndarray, step: float, new_starts: np.ndarray, new_step: float) -> Any:
    """The share of each new period (rows) that each old one (columns) fills, as a sparse matrix.

    `new_starts` must ascend. Starts and steps are in any one unit of time.
    """
    first = np.searchsorted(new_starts + new_step, starts, "right")
    counts = (np.searchsorted(new_starts, starts + step) - first).clip(0)
    old = np.repeat(np.arange(len(starts)), counts)
    new = first[old] + np.arange(len(old)) - np.repeat(np.cumsum(counts) - counts, counts)
    ends = np.minimum(starts[old] + step, new_starts[new] + new_step)
    shares = (ends - np.maximum(starts[old], new_starts[new])) / new_step
    return sparse.csr_matrix((shares, (new, old)), (len(new_starts), len(starts)))


def in_mw(table: Parsed, step_minutes: float) -> Parsed:
    """With the columns that gave MWh per row as mean power."""
    if not table.energies:
        return table
    powers = {name: table.frame[name] * 60 / step_minutes for name in table.energies}
    return replace(table, frame=table.frame.assign(**powers), energies=())


def with_period_numbers(
    table: Parsed,
    times: Sequence[str],
    zone: str | None,
    findings: Findings,
    step_minutes: float = 60,
) -> Parsed:
    """The table by the case's period numbers; rows outside the horizon go, with a warning.

    `times` has the case's timestamp for each period, or "" for each if it has none. A series with
    another step is averaged over each period. A table that does not fit comes back unreadable.
    """
    times, frame, count = list(times), table.frame, len(times)
    by_period = replace(in_mw(table, step_minutes), times=None)
    if table.times is None:
        periods = frame.period.nunique()
        if not (HOUR.fullmatch(table.counter) and periods != count == periods * 60 / step_minutes):
            return by_period
        table = replace(table, times=[NO_DATE + timedelta(hours=p - 1) for p in frame.period])
        times = [""] * count  # numbered hours count from the start of the horizon
    elif table.numbered and not table.is_series:
        return by_period
    step, own_step = timedelta(minutes=step_minutes), None
    try:
        moments, horizon = _moments_and_horizon(table, times, zone, findings)
        own_step = usual_step(moments)
        horizon = horizon or _assumed_horizon(moments, own_step or step, count, step)
        is_offset = own_step == step and all((moment - horizon[0]) % step for moment in moments)
        if table.is_series and own_step and (own_step != step or is_offset):
            return _averaged(table, moments, own_step, horizon, step, findings)
        if table.numbered and not set(horizon) <= set(moments):
            raise _Mismatch("its times are not those of demand")
        return _matched(in_mw(table, step_minutes), moments, horizon, findings)
    except (BadTime, _Mismatch) as error:
        position = error.position if isinstance(error, BadTime) else (*error.args, None)[1]
        row = None if position is None else table.row_numbers[position]
        if table.numbered and own_step in (None, step):
            findings.warn(table.source, f"{error.args[0]}; its period numbers are used", row)
            return by_period
        findings.error(table.source, error.args[0], row, "timestamp")
        return replace(by_period, frame=frame.assign(period=0), readable=False)


def in_periods_of(case: CaseContent, table: Parsed, findings: Findings) -> Parsed:
    """`with_period_numbers` for a table that is read beside a finished `Case`."""
    if table.from_zero and table.frame.period.nunique() != len(case.periods):
        row = table.row_numbers[int(table.frame.period.argmin())]
        findings.error(
            table.source, "0 must be at least 1, unless every period is given", row, "period"
        )
    if table.frame.empty:
        return table
    zone, step_minutes = case.settings["timezone"], case.settings["step_minutes"]
    return with_period_numbers(table, case.demand.timestamp, zone, findings, step_minutes)


def _moments_and_horizon(
    table: Parsed, times: list[str], zone: str | None, findings: Findings
) -> tuple[list[datetime], list[datetime]]:
    """Both so that they can be compared. The horizon is empty if the case has no times."""
    horizon = read_times(times, zone) if any(times) else []
    is_aware = bool(zone or (horizon and horizon[0].tzinfo))
    try:
        moments = read_times(list(table.times or ()), "UTC" if table.in_utc and is_aware else zone)
    except AmbiguousDate as error:
        dated = set(filter(has_date, horizon))
        fitting = [reading for reading in error.readings if not dated or dated & set(reading)]
        if not fitting:
            raise
        moments = fitting[0]  # without a date to match, only the step matters
    if horizon and has_date(horizon[0]) != has_date(moments[0]):
        if has_date(horizon[0]):
            return _on_day_of(horizon[0], moments), horizon
        return moments, _on_day_of(min(moments), horizon)
    if horizon and horizon[0].utcoffset() and moments[0].tzinfo is None:
        findings.warn(table.source, "its times have no UTC offset, and are taken as demand's are")
        return moments, [moment.replace(tzinfo=None) for moment in horizon]
    if horizon and (horizon[0].tzinfo is None) != (moments[0].tzinfo is None):
        raise _Mismatch(
            "only one of this table and demand has UTC offsets; give the setting timezone"
        )
    return moments, horizon


def _on_day_of(moment: datetime, clocks: list[datetime]) -> list[datetime]:
    midnight = moment.replace(hour=0, minute=0, second=0)
    return [midnight + (clock.replace(tzinfo=None) - NO_DATE) for clock in clocks]


def _assumed_horizon(
    moments: list[datetime], own_step: timedelta, count: int, step: timedelta
) -> list[datetime]:
    """A case with no times starts when the table does, if both are equally long."""
    span = max(moments) + own_step - min(moments)
    if span != count * step:
        raise _Mismatch(
            f"its times cover {minutes(span) / 60:g} h in steps of {minutes(own_step):g} minutes, "
            f"but the case has {count} periods of {minutes(step):g} minutes and no times; "
            "to choose among these times, demand needs them too"
        )
    return [min(moments) + k * step for k in range(count)]


def _elements(table: Parsed) -> list[tuple[Any, ...]]:
    """For each row, the unit or scenario that it belongs to, if the table has such."""
    names = table.frame.select_dtypes(exclude=["number", "bool"]).iloc[:, :1]
    return list(map(tuple, names.to_numpy().tolist()))


def _matched(
    table: Parsed, moments: list[datetime], horizon: list[datetime], findings: Findings
) -> Parsed:
    periods_at: dict[datetime, list[int]] = {}
    for period, moment in enumerate(horizon, 1):
        periods_at.setdefault(moment, []).append(period)
    seen: Counter[Any] = Counter()
    periods, kept = [], []
    for position, (moment, element) in enumerate(zip(moments, _elements(table), strict=True)):
        if options := periods_at.get(moment):  # two of them in the hour that autumn repeats
            periods.append(options[min(seen[moment, element], len(options) - 1)])
            seen[moment, element] += 1
            kept.append(position)
        elif horizon[0] < moment < horizon[-1]:
            raise _Mismatch(f"{shown(moment)} is not the start of a period of demand", position)
    if not kept:
        raise _Mismatch(
            f"none of its times is in demand's horizon, {shown(horizon[0])} to {shown(horizon[-1])}"
        )
    _warn_of_unused(table, len(moments) - len(kept), findings)
    frame = table.frame.iloc[kept].assign(period=periods).reset_index(drop=True)
    return Parsed(table.source, frame, [table.row_numbers[position] for position in kept])


def _averaged(
    table: Parsed,
    moments: list[datetime],
    own_step: timedelta,
    horizon: list[datetime],
    step: timedelta,
    findings: Findings,
) -> Parsed:
    """Each row holds for its own step. A period takes the mean of the rows that fill it."""
    if len(set(horizon)) < len(horizon):
        raise _Mismatch("demand repeats an hour, and the steps differ; give the setting timezone")
    starts, new_starts = (
        np.array([minutes(moment - horizon[0]) for moment in part]) for part in (moments, horizon)
    )
    frame = in_mw(table, minutes(own_step)).frame
    series = frame.select_dtypes(float).columns.drop("probability", errors="ignore")
    groups: dict[Any, list[int]] = {}
    for position, element in enumerate(_elements(table)):
        groups.setdefault(element, []).append(position)
    parts, used = [], 0
    for rows in map(np.array, groups.values()):
        shares = overlap(starts[rows], minutes(own_step), new_starts, minutes(step))
        filled = np.asarray(shares.sum(axis=1)).ravel()
        for t in np.flatnonzero(np.abs(filled - 1) > 1e-9):
            fault = "repeats a time in" if filled[t] > 1 else "has no values for all of"
            raise _Mismatch(f"{fault} period {t + 1}, which starts at {shown(horizon[t])}")
        part = frame.iloc[rows[shares.indices[shares.indptr[:-1]]]].copy()
        part[series] = np.round(shares @ frame[series].to_numpy()[rows], 9)
        parts.append(part.assign(period=range(1, len(horizon) + 1)))
        used += len(set(shares.indices))
    cause = (
        f"its rows are {minutes(own_step):g} minutes apart; each period of {minutes(step):g} "
        "minutes takes their mean over its time"
    )
    findings.warn(table.source, cause)
    _warn_of_unused(table, len(moments) - used, findings)
    joined = pd.concat(parts)
    numbers = [table.row_numbers[position] for position in joined.index]
    return Parsed(table.source, joined.reset_index(drop=True), numbers)


def _warn_of_unused(table: Parsed, rows: int, findings: Findings) -> None:
    if rows:
        findings.warn(table.source, f"{rows} rows lie outside demand's horizon and are not used")
