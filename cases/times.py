"""Read a column of timestamps."""

import re
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from cases.cells import as_text

_CLOCK = r"(?:[ T,]+(\d{1,2})[:.](\d{2})(?::(\d{2}))?\s*([AP]M)?)?"
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([./-])(\d{{1,2}})\2(\d{{4}}|\d{{2}}){_CLOCK}", re.IGNORECASE)
_YEAR_FIRST = re.compile(rf"(\d{{4}})([./-])(\d{{1,2}})\2(\d{{1,2}}){_CLOCK}", re.IGNORECASE)
_CLOCK_ALONE = re.compile(r"\d{1,2}:\d{2}(:\d{2})?\s*([AP]M)?", re.IGNORECASE)
_NO_DATE = "1900-01-01"


class BadTime(ValueError):
    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def read_times(cells: list[Any], timezone: str | None) -> list[datetime]:
    """Whether 01/02/2024 is in January or February is settled by the rest of the column."""
    readings, failure = [], None
    for day_first in (True, False):
        try:
            readings.append(
                [_read(position, cell, day_first) for position, cell in enumerate(cells)]
            )
        except BadTime as error:
            failure = max(failure or error, error, key=lambda found: found.position)
    if failure and not readings:
        raise failure
    if len({moment.tzinfo is None for moment in readings[0]}) > 1:
        raise BadTime(0, "some times have a UTC offset and some do not")
    readings.sort(key=_longest_gap)
    if readings[0] != readings[-1] and _longest_gap(readings[0]) == _longest_gap(readings[-1]):
        raise BadTime(0, f"in '{cells[0]}', day and month could be either way; write YYYY-MM-DD")
    return _in_zone(readings[0], timezone) if timezone else readings[0]


def shown(moment: datetime) -> str:
    text = moment.isoformat(timespec="seconds" if moment.second else "minutes")
    return text.removeprefix(_NO_DATE + "T")


def _longest_gap(moments: list[datetime]) -> timedelta:
    return max((b - a for a, b in pairwise(sorted(moments))), default=timedelta())


def _read(position: int, cell: Any, day_first: bool) -> datetime:
    if isinstance(cell, datetime) and cell == cell:
        rounded = datetime.fromisoformat(cell.isoformat()) + timedelta(milliseconds=500)
        return rounded.replace(microsecond=0)  # a spreadsheet's times are fractions of a day
    text = cell.isoformat() if isinstance(cell, date | time) else as_text(cell or "")
    text = f"{_NO_DATE} {text}" if _CLOCK_ALONE.fullmatch(text) else text
    try:
        if found := _YEAR_FIRST.fullmatch(text):
            year, month, day = found[1], found[3], found[4]
        elif found := _YEAR_LAST.fullmatch(text):
            day, month = (
                (found[1], found[3]) if day_first or found[2] == "." else (found[3], found[1])
            )
            year = found[4] if len(found[4]) == 4 else f"20{found[4]}"
        else:
            return datetime.fromisoformat(re.sub(r"\s*UTC$", "Z", text))
        hour, minute, second = (int(part or 0) for part in found.group(5, 6, 7))
        hour = hour % 12 + 12 * (found[8].upper() == "PM") if found[8] else hour
        clock = timedelta(hours=hour, minutes=minute, seconds=second)
        if clock > timedelta(days=1) or minute > 59:
            raise ValueError
        return datetime(int(year), int(month), int(day)) + clock
    except (ValueError, OverflowError):
        raise BadTime(position, f"'{text}' is not a time such as 2024-03-31 14:00") from None


def _in_zone(moments: list[datetime], timezone: str) -> list[datetime]:
    """With fixed offsets. A time that the clock shows twice is the later one when it recurs."""
    try:
        zone = ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise BadTime(0, f"the setting timezone, '{timezone}', is not known") from None
    local, latest = [], datetime.min
    for moment in moments:
        if moment.tzinfo is None:
            fold, latest = int(moment <= latest), max(latest, moment)
            moment = datetime.fromisoformat(moment.replace(tzinfo=zone, fold=fold).isoformat())
        local.append(moment)
    return local
