"""Find the columns that say when a row applies: period numbers, times, or both."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from cases.parsing.cells import BadCell, as_number, as_text, decimal_marks, is_blank
from cases.parsing.names import squash
from cases.parsing.quantities import factor, stems_and_units, without_brackets
from cases.parsing.sheets import Row, cells_at
from cases.parsing.times import MONTH_NAME, NO_DATE, Offset

HOUR = re.compile(r"hours?(ending|beginning|ofday)?|hr|he|h|stunde|heure")
_COUNTER = re.compile(rf"(time|settlement|trading)?(period|step|interval)|t|{HOUR.pattern}")
_QUALIFIER = "interval|period|hour|delivery|settlement|trading|local|utc|gmt|start|begin(ning)?"
_TIME = re.compile(
    rf"({_QUALIFIER})*(date|time|datetime|timestamp|snapshot|day)s?({_QUALIFIER}|ofday)*"
)
_END = re.compile(r".*end(ing|time|date)?(utc|local)?|end.*|to|until|bis")
ENDING = re.compile(r"(?i)(?<![a-z])(hour|period|interval)?end(ing|time)?(?![a-z])")
_PARTS = ("year", "month", "day", "minute")
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}|\d{{8}}T\d|\d.*\b{MONTH_NAME}|\b{MONTH_NAME}\W+\d", re.I
)
_CLOCK = re.compile(r"\d:\d\d|\d ?[ap]\.?m\b|\dT\d", re.IGNORECASE)
_EXCEL_DAY_0 = datetime(1899, 12, 30)
_SERIAL_DAYS, _EPOCH_S, _COMPACT_DATES = (20_000, 80_000), (3e8, 5e9), (19_500_101, 21_001_231)


@dataclass(frozen=True)
class TimeColumns:
    used: frozenset[int]  # positions of all columns that belong to it
    counter: int | None  # of the period numbers, if they can stand alone
    times: list[Any] | None
    in_utc: bool = False
    are_ends: bool = False  # the times are those at which the periods end


def _stem(title: str) -> str:
    title = next((stem for stem, unit in stems_and_units(title) if factor(unit, "h")), title)
    return squash(without_brackets(title))


def is_period_title(title: str) -> bool:
    return bool(_COUNTER.fullmatch(_stem(title)) or _TIME.fullmatch(_stem(title)))


def looks_like_time(cell: Any) -> bool:
    if isinstance(cell, date | time | timedelta):
        return True
    return (
        isinstance(cell, str) and len(cell) < 80 and bool(_DATE.search(cell) or _CLOCK.search(cell))
    )


def find_time_columns(
    titles: Mapping[int, str], body: Sequence[Row], reserved: Collection[int], or_ends: bool = False
) -> TimeColumns:
    """`reserved` are the positions of columns that are known to hold something else.

    With `or_ends`, the times at which periods end serve where no column says when they start.
    """
    stems = {at: _stem(title) for at, title in titles.items() if at not in reserved}
    if 0 not in titles:
        stems = {0: ""} | stems  # the nameless index that pandas writes
    named = [at for at, stem in stems.items() if _TIME.fullmatch(stem) or _COUNTER.fullmatch(stem)]
    named.sort(key=lambda at: (stems[at] != "period", not _COUNTER.fullmatch(stems[at])))
    parts = {stem: at for at, stem in stems.items() if stem in _PARTS}
    stamps: dict[int, list[Any]] = {}
    numbers: dict[int, list[Any]] = {}
    ends: dict[int, list[Any]] = {}
    labels = set(parts.values())
    for at in [*named, *(at for at in stems if at not in named)]:
        first = next((cell for cell in cells_at(body[:20], at) if not is_blank(cell)), None)
        if looks_like_time(first) and (at in named or _is_bare(first)):
            labels.add(at)
            says_end = _END.fullmatch(stems[at]) or (or_ends and ENDING.search(titles.get(at, "")))
            (ends if says_end else stamps)[at] = cells_at(body, at)
        elif at in named and at not in parts.values():
            cells = cells_at(body, at)
            if found := _from_numbers(titles[at], stems[at], cells):
                stamps[at] = found
            elif first is not None or not numbers:
                numbers[at] = cells
            labels.add(at)
    if {"year", "month", "day"} <= parts.keys() and parts["day"] not in stamps:
        ymd = zip(*(cells_at(body, parts[part]) for part in _PARTS[:3]), strict=True)
        stamps[parts["day"]] = ["-".join(map(as_text, cells)) for cells in ymd]
    are_ends = or_ends and bool(ends) and not numbers
    if are_ends := are_ends and all(all(map(_is_whole_day, set(c))) for c in stamps.values()):
        stamps |= ends
    counter = next(iter(numbers), None)
    if stamps and counter is not None and all(map(is_blank, numbers[counter])):
        counter = None
    hours = next((at for at in numbers if HOUR.fullmatch(stems[at])), counter)
    minutes = cells_at(body, parts["minute"]) if "minute" in parts else None
    within_day = None if hours is None else _within_day(stems[hours], numbers[hours], minutes)
    times, restarts = _joined(list(stamps.values()), within_day, minutes is not None)
    if restarts and hours == counter:
        counter = None
    in_utc = any(re.search("utc|gmt", titles.get(at, "").lower()) for at in list(stamps)[:1])
    if times is None and counter is None and named:
        counter = named[0]  # so that its cells are reported
    return TimeColumns(frozenset(labels), counter, times, in_utc, are_ends)


def _is_bare(cell: Any) -> bool:
    """A time and nothing else, unlike a note that mentions one."""
    words = re.sub(MONTH_NAME, "", str(cell), flags=re.IGNORECASE)
    return not re.search(r"[^\W\d]{5}", words)


def _values(cells: list[Any]) -> list[float] | None:
    with suppress(BadCell):
        mark = "," if decimal_marks(cells) == {","} else "."
        return [as_number(cell, mark) for cell in cells]
    return None


def _from_numbers(title: str, stem: str, cells: list[Any]) -> list[Any] | None:
    """Times, if these numbers are a spreadsheet's serial days, Unix times or elapsed time."""
    if stem == "period" or not (values := _values(cells)):
        return None
    low, high, whole = min(values), max(values), all(value.is_integer() for value in values)
    if _TIME.fullmatch(stem):
        if _SERIAL_DAYS[0] < low and high < _SERIAL_DAYS[1]:
            return [_EXCEL_DAY_0 + timedelta(minutes=round(day * 1440)) for day in values]
        if whole and _COMPACT_DATES[0] <= low and high <= _COMPACT_DATES[1]:
            return [re.sub(r"(....)(..)(..)", r"\1-\2-\3", as_text(day)) for day in values]
        if _EPOCH_S[0] < low and high < _EPOCH_S[1]:
            return [datetime.fromtimestamp(second, UTC) for second in values]
    unit_h = next(filter(None, (factor(unit, "h") for _, unit in stems_and_units(title))), None)
    unit_h = unit_h or (1 if HOUR.fullmatch(stem) else None)
    if (
        unit_h is None
        and low >= 0
        and high <= 1
        and any(abs(v * 60 % 1 - 0.5) < 0.49 for v in values)
    ):
        unit_h = 24  # a spreadsheet's time of day; as hours these would be no whole minutes
    if unit_h is None or (unit_h == 1 and whole) or low < 0 or high * unit_h > 1e5:
        return None
    return [NO_DATE + timedelta(minutes=round(value * unit_h * 60)) for value in values]


def _within_day(stem: str, cells: list[Any], minutes: list[Any] | None) -> list[timedelta] | None:
    """When in its day each numbered hour or period starts."""
    values, extra = _values(cells), _values(minutes or [0] * len(cells))
    if not values or not extra or min(values) < 0 or max(values) > 288:
        return None
    count = max(values) - min(values) + 1
    step_h = 1.0 if HOUR.fullmatch(stem) else 24 / count if count in (24, 48, 96, 288) else None
    if step_h is None or max(values) * step_h > 25:
        return None
    ending = min(values) == 1 or "end" in stem or stem == "he" or max(values) * step_h >= 24
    first = int(ending and min(values) > 0 and minutes is None)
    return [
        timedelta(hours=(value - first) * step_h, minutes=minute)
        for value, minute in zip(values, extra, strict=True)
    ]


def _joined(
    stamps: list[list[Any]], within_day: list[timedelta] | None, has_minutes: bool
) -> tuple[list[Any] | None, bool]:
    """One time per row, and whether the numbers in `within_day` mean nothing without it."""
    dates = [cells for cells in stamps if all(map(_is_whole_day, set(cells)))]
    clocks = [cells for cells in stamps if cells not in dates and not _has_date(cells[0])]
    if moments := [cells for cells in stamps if cells not in dates and cells not in clocks]:
        return moments[0], False
    if dates and clocks:
        return list(map(Offset, dates[0], clocks[0])), False
    if clocks:
        return clocks[0], False
    days = dates[0] if dates else [NO_DATE] * len(within_day or ()) * has_minutes
    if days and within_day:
        counts_periods = len(set(days)) == 1 and not min(within_day) and not has_minutes
        return list(map(Offset, days, within_day)), not counts_periods
    return days or None, False


def _has_date(cell: Any) -> bool:
    if isinstance(cell, datetime):
        return cell.year > NO_DATE.year
    return isinstance(cell, date) or bool(_DATE.search(str(cell)))


def _is_whole_day(cell: Any) -> bool:
    if isinstance(cell, datetime):
        return _has_date(cell) and cell.time() == time()
    return _has_date(cell) and not _CLOCK.search(re.sub(r"[ T]0?0:00(:00)?$", "", str(cell)))
