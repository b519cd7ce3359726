"""Pick a day, or some hours, from a longer series: the options `date` and `hours`."""

import calendar
import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from cases.errors import InputError, Problem, refuse
from cases.parsing.times import NO_DATE, has_date, shown, usual_step

DAY, HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)
_MAX_HOURS = 10**5


class NotCovered(InputError):
    """The series does not reach the span. Another of the given files may."""


@dataclass(frozen=True)
class Span:
    start: dt.datetime | None  # on the series' own clock
    day: int | None  # in place of `start`: 1 is the series' first day
    hours: int | None  # None is until the same time on the next day

    @classmethod
    def of(cls, date: str | int | dt.date | None, hours: int | None) -> "Span | None":
        if date is None and hours is None:
            return None
        if hours is not None and not (isinstance(hours, Integral) and 0 < hours <= _MAX_HOURS):
            raise refuse("hours", f"{hours} must be a whole number from 1 to {_MAX_HOURS}")
        text = str(date).strip()
        if date is None or (text.isdecimal() and len(text) < 5 and int(text)):
            return cls(None, None if date is None else int(text), hours)
        try:
            return cls(dt.datetime.fromisoformat(text).replace(tzinfo=None), None, hours)
        except ValueError:
            raise refuse("date", f"'{date}' is not a date such as 2020-07-06") from None

    def dated(self, moments: Sequence[dt.datetime], source: str) -> list[dt.datetime]:
        """A series without dates is of the year that was asked for, if it is just as long."""
        if self.start is None or has_date(moments[0]):
            return list(moments)
        length = max(moments) - min(moments) + (usual_step(moments) or HOUR)
        year = (365 + calendar.isleap(self.start.year)) * DAY
        if length != year:
            cause = (
                f"has no dates, and its {length / HOUR:,g} h are not the {year / HOUR:,g} h of "
                f"{self.start.year}; --date also takes the number of a day, from 1"
            )
            raise NotCovered(Problem(source, cause))
        return [dt.datetime(self.start.year, 1, 1) + (moment - NO_DATE) for moment in moments]

    def positions(self, moments: Sequence[dt.datetime], source: str) -> list[int]:
        """Those of the moments in the span, in the order of time. Both its ends must be there."""
        order = sorted(range(len(moments)), key=moments.__getitem__)
        clock = [moment.replace(tzinfo=None) for moment in moments]
        first, last = clock[order[0]], clock[order[-1]]
        start = self.start or first
        if self.day:
            start = max(first, first.replace(hour=0, minute=0) + (self.day - 1) * DAY)
        if not (first - DAY < start <= last):
            asked = f"day {self.day}" if self.day else shown(start).removesuffix("T00:00")
            covered = f"it runs from {shown(first)} to {shown(last)}"
            if not has_date(first):
                covered = f"it has {len(moments):,} periods"
            raise NotCovered(Problem(source, f"has no {asked}; {covered}"))
        later = [k for k in order if clock[k] >= start]
        if clock[later[0]] != start:
            raise refuse(source, _gap(start, clock[later[0]]))
        day = [k for k in later if clock[k] < start + DAY]
        step = usual_step([moments[k] for k in day]) or usual_step(moments) or HOUR
        if self.hours is None:
            if (end := clock[day[-1]] + step) < start + DAY:
                fault = NotCovered if self.day == 1 else InputError
                raise fault(Problem(source, _gap(end, start + DAY) + "; --hours takes fewer"))
            return day
        count, rest = divmod(self.hours * HOUR, step)
        if rest:
            raise refuse(source, f"its steps of {step / HOUR:g} h do not make up {self.hours} h")
        if len(later) < count:
            cause = f"has {len(later) * step / HOUR:g} h from {shown(start)}, not {self.hours}"
            raise NotCovered(Problem(source, cause))
        return later[:count]


def _gap(start: dt.datetime, end: dt.datetime) -> str:
    return f"has no rows from {shown(start)} until {shown(end)}, and a gap is never filled"


def counted_from_start(numbers: Sequence[float], step: dt.timedelta) -> list[dt.datetime]:
    """Times without a date, for periods that have only numbers."""
    first = min(numbers)
    return [NO_DATE + (number - first) * step for number in numbers]
