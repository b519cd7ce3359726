"""Read a column of timestamps."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from cases.parsing.cells import as_text

_CLOCK = r"(?:[ T,]+(\d{1,2})[:.](\d{2})(?::(\d{2}))?\s*([AP]M)?)?"
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([./-])(\d{{1,2}})\2(\d{{4}}|\d{{2}}){_CLOCK}", re.IGNORECASE)
_YEAR_FIRST = re.compile(rf"(\d{{4}})([./-])(\d{{1,2}})\2(\d{{1,2}}){_CLOCK}", re.IGNORECASE)
_CLOCK_ALONE = re.compile(r"\d{1,2}(:\d{2}){1,2}(\s*[AP]M)?|\d{1,2}\s*[AP]M", re.IGNORECASE)
_RANGE = re.compile(
    r"(.*\d:\d\d\S*(?: \(\w+\))?)\s+(?:-|\u2013|to)\s+.*\d:\d\d.*|(\d?\d:\d\d)[-\u2013]\d?\d:\d\d"
)
# Hours east of UTC. The American names count only after an American date: CST is China's too.
_EUROPEAN_ZONES = {
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
}
_AMERICAN_ZONES = {"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7}
_AMERICAN_ZONES |= {"PST": -8}
_NAMED_ZONE = re.compile(r"(\d+[./-]\d+[./-]\d+\W.*?)\s+\(?([A-Z]{3,4})\)?")
MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
NO_DATE = datetime(1900, 1, 1)  # the day of a time that was given without one


class BadTime(ValueError):
    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


class AmbiguousDate(BadTime):
    """Day and month could be either way. Both `readings` have the same step."""

    def __init__(self, cell: Any, readings: list[list[datetime]]) -> None:
        super().__init__(0, f"in '{cell}', day and month could be either way; write YYYY-MM-DD")
        self.readings = readings


@dataclass(frozen=True)
class Offset:
    """A date and a time of day that stood in separate columns."""

    day: Any
    clock: Any

    def __str__(self) -> str:
        return str(self.day)


def read_times(cells: list[Any], zone: str | None, day_first: bool | None = None) -> list[datetime]:
    """Unless `day_first` says, the rest of the column settles the month of 01/02/2024."""
    readings, failure = [], None
    for order in (True, False) if day_first is None else (day_first,):
        try:
            moments = [_read(position, cell, order) for position, cell in enumerate(cells)]
            if len({moment.tzinfo is None for moment in moments}) > 1:
                if not zone or day_first is None:
                    raise BadTime(0, "some times have a UTC offset and some do not")
                moments = _in_zone(moments, zone)  # a download names it only in a doubled hour
            readings.append(_past_midnight(moments))
        except BadTime as error:
            failure = max(failure or error, error, key=lambda found: found.position)
    if failure and not readings:
        raise failure
    readings.sort(key=_longest_gap)
    ambiguous = readings[0] != readings[-1] and len(set(map(_longest_gap, readings))) == 1
    if zone:
        readings = [_in_zone(moments, zone) for moments in readings]
    if ambiguous:
        raise AmbiguousDate(cells[0], readings)
    return readings[0]


def starts_of(ends: Sequence[datetime]) -> list[datetime]:
    """The starts of the periods that end at these times, each on the clock that then held."""
    step, same = usual_step(ends) or timedelta(hours=1), {end: end for end in ends}
    return [same.get(end - step, end - step) for end in ends]


def has_date(moment: datetime) -> bool:
    return moment.year > NO_DATE.year


def shown(moment: datetime) -> str:
    text = moment.isoformat(timespec="seconds" if moment.second else "minutes")
    return text if has_date(moment) else text.partition("T")[2]


def usual_step(moments: Sequence[datetime]) -> timedelta | None:
    """The commonest gap between neighbours in time; None for a single time."""
    gaps = Counter(b - a for a, b in pairwise(sorted(set(moments))))
    return min(gaps, key=lambda gap: (-gaps[gap], gap), default=None)


def _longest_gap(moments: list[datetime]) -> timedelta:
    return max((b - a for a, b in pairwise(sorted(moments))), default=timedelta())


def _past_midnight(moments: list[datetime]) -> list[datetime]:
    """Times of day that run on evenly past midnight belong to the next day."""
    if not moments or any(map(has_date, moments)):
        return moments
    running, days = moments[:1], 0
    for before, after in pairwise(moments):
        days += after < before
        running.append(after + timedelta(days=days))
    gaps = {b - a for a, b in pairwise(running)} - {timedelta()}
    return running if len(gaps) == 1 and gaps.pop() <= _longest_gap(moments) else moments


def _read(position: int, cell: Any, day_first: bool) -> datetime:
    if isinstance(cell, Offset):
        day, clock = (_read(position, part, day_first) for part in (cell.day, cell.clock))
        return (day + (clock.replace(tzinfo=None) - NO_DATE)).replace(
            tzinfo=day.tzinfo or clock.tzinfo
        )
    if isinstance(cell, time):
        cell = datetime.combine(NO_DATE, cell)
    elif isinstance(cell, timedelta):
        cell = NO_DATE + cell
    if isinstance(cell, datetime) and cell == cell:
        rounded = datetime.fromisoformat(cell.isoformat()) + timedelta(milliseconds=500)
        return rounded.replace(microsecond=0)  # a spreadsheet's times are fractions of a day
    written = cell.isoformat() if isinstance(cell, date) else as_text(cell or "")
    span = _RANGE.fullmatch(written)
    try:
        return _from_text((span[1] or span[2]) if span else written, day_first)
    except (ValueError, OverflowError):
        raise BadTime(position, f"'{written}' is not a time such as 2024-03-31 14:00") from None


def _from_text(text: str, day_first: bool) -> datetime:
    text = re.sub(r"(?i)([ap])\.m\.?", r"\1m", text)
    if named := _NAMED_ZONE.fullmatch(text):
        is_american = named[2] in _AMERICAN_ZONES and bool(re.match(r"\d\d?/", text))
        east_h = (_AMERICAN_ZONES if is_american else _EUROPEAN_ZONES).get(named[2])
        if east_h is not None:
            moment = _from_text(named[1], day_first and not is_american)
            if moment.tzinfo is None:
                return moment.replace(tzinfo=timezone(timedelta(hours=east_h)))
    text = re.sub(r"(?i)(\d[ ,]+\d\d?)(\s*[AP]M)$", r"\1:00\2", text)
    if _CLOCK_ALONE.fullmatch(text):
        text = f"{NO_DATE.date()} " + re.sub(r"^(\d+)(\s*[^\d:])", r"\1:00\2", text)
    elif re.fullmatch(r"\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)", text):
        text = f"{NO_DATE.date()}T{text}"
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = found[1], found[3], found[4]
    elif found := _YEAR_LAST.fullmatch(text):
        day, month = (found[1], found[3]) if day_first or found[2] == "." else (found[3], found[1])
        year = found[4] if len(found[4]) == 4 else f"20{found[4]}"
    elif re.search(MONTH_NAME, text, re.IGNORECASE):
        return _with_month_name(text)
    else:
        return datetime.fromisoformat(re.sub(r"\s*(UTC|GMT)$", "Z", text))
    hour, minute, second = (int(part or 0) for part in found.group(5, 6, 7))
    hour = hour % 12 + 12 * (found[8].upper() == "PM") if found[8] else hour
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if clock > timedelta(days=1) or minute > 59:
        raise ValueError
    return datetime(int(year), int(month), int(day)) + clock


def _with_month_name(text: str) -> datetime:
    """dateutil fills in what is missing and drops an unknown zone; neither may pass."""
    from dateutil.parser import parse

    def no_named_zone(name: str | None, offset_s: int | None) -> int | None:
        if name and offset_s is None:
            raise ValueError(name)
        return offset_s

    text, ends_day = re.subn(r"\b24:00", "00:00", text)
    first, second = (
        parse(text, default=default, dayfirst=True, tzinfos=no_named_zone)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
    )
    if first != second:
        raise ValueError(text)
    return datetime.fromisoformat(first.isoformat()) + timedelta(days=ends_day)


def _in_zone(moments: list[datetime], name: str) -> list[datetime]:
    """With fixed offsets. A time that the clock shows twice is the later one when it recurs."""
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise BadTime(0, f"the setting timezone, '{name}', is not known") from None
    local, latest = [], datetime.min
    for moment in moments:
        if moment.tzinfo is None:
            fold, latest = int(moment <= latest), max(latest, moment)
            moment = datetime.fromisoformat(moment.replace(tzinfo=zone, fold=fold).isoformat())
        local.append(moment)
    return local
