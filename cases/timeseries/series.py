"""A table of values over time whose times have been read, so that a part of it can be taken."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from cases.errors import Findings, refuse
from cases.parsing import layout
from cases.parsing.cells import BadCell, as_number, as_text, is_blank
from cases.parsing.headings import read_heading
from cases.parsing.names import squash
from cases.parsing.sheets import Row, Sheet, cells_at
from cases.parsing.time_columns import HOUR as HOUR_TITLE
from cases.parsing.time_columns import find_time_columns
from cases.parsing.times import (
    AmbiguousDate,
    BadTime,
    has_date,
    read_times,
    shown,
    starts_of,
    usual_step,
)
from cases.schema import Table
from cases.timeseries.spans import HOUR, Span, counted_from_start


@dataclass(frozen=True)
class Series:
    sheet: Sheet  # that it came from
    header: Row  # without the columns of time, like `body`
    body: list[Row]
    moments: list[datetime]
    counter: str = ""  # the heading of the period numbers, if there are no times
    in_utc: bool = False

    def as_sheet(self) -> Sheet:
        title, first = "timestamp" + " (UTC)" * self.in_utc, min(self.moments)
        cells: list[Any] = self.moments
        if self.counter and not has_date(first):
            title, step = self.counter, usual_step(self.moments) or HOUR
            cells = [round((moment - first) / step) + 1 for moment in self.moments]
        rows = [[cell, *row] for cell, (_, row) in zip(cells, self.body, strict=True)]
        numbers = [number for number, _ in (self.header, *self.body)]
        return replace(self.sheet, rows=[[title, *self.header[1]], *rows], row_numbers=numbers)

    def at(self, positions: Sequence[int]) -> "Series":
        body, moments = [self.body[k] for k in positions], [self.moments[k] for k in positions]
        return replace(self, body=body, moments=moments)

    def place_of(self, part: "Series") -> tuple[int, slice]:
        """The number of rows, and where in the order of time those of a part of them stand."""
        order = sorted(range(len(self.moments)), key=self.moments.__getitem__)
        rank = next(rank for rank, k in enumerate(order) if self.body[k] is part.body[0])
        return len(order), slice(rank, rank + len(part.body))

    def in_span(self, span: Span, zone: str | None, findings: Findings) -> "Series":
        """The day is that of `zone`, if the series has UTC offsets and the zone is given."""
        source = self.sheet.source
        moments = span.dated(self.moments, source)
        if has_date(moments[0]) and not has_date(self.moments[0]):
            findings.warn(source, f"has no dates, so it is taken to begin at {shown(min(moments))}")
        if zone and moments[0].tzinfo:
            local = ZoneInfo(zone)
            moments = [datetime.fromisoformat(m.astimezone(local).isoformat()) for m in moments]
        return replace(self, moments=moments).at(span.positions(moments, source))

    def during(self, horizon: Sequence[datetime], step: timedelta) -> "Series":
        """The rows that reach into these periods."""
        moments, start, end = self.moments, min(horizon), max(horizon) + step
        if (start.tzinfo is None) != (moments[0].tzinfo is None):
            start, end, *moments = (m.replace(tzinfo=None) for m in (start, end, *moments))
        near = [moment for moment in moments if abs(moment - start) < 24 * HOUR]
        own_step = usual_step(near) or step
        inside = [k for k, moment in enumerate(moments) if start - own_step < moment < end]
        if not inside:
            cause = (
                f"none of its times is in demand's horizon, {shown(start)} to {shown(end)}; it "
                f"runs from {shown(min(moments))} to {shown(max(moments))}"
            )
            raise refuse(self.sheet.source, cause)
        return self.at(inside)


@contextmanager
def naming_row(sheet: Sheet, body: Sequence[Row], column: str) -> Iterator[None]:
    """Turns a time that cannot be read into an error with its place."""
    try:
        yield
    except BadTime as error:
        raise refuse(sheet.source, str(error), body[error.position][0], column) from None


def series_of(
    table: Table,
    sheet: Sheet,
    span: Span | None,
    zone: str | None,
    step: timedelta,
    findings: Findings,
) -> Series | None:
    """None if the sheet can be read as it is, or if that will show its fault better.

    `step` is that of periods that have only numbers.
    """
    if not (found := layout.header_and_body(table, sheet, findings)) or not found[1]:
        return None
    (number, header), body = found
    titles = {at: as_text(cell) for at, cell in enumerate(header) if not is_blank(cell)}
    fields = {at: read_heading(table, title) for at, title in titles.items()}
    others = [at for at, c in fields.items() if c and c.field.name not in ("period", "timestamp")]
    when, counter = find_time_columns(titles, body, others, or_ends=True), ""
    if not (span or when.are_ends):
        return None
    if when.times is not None:
        with naming_row(sheet, body, "timestamp"):
            moments = _moments(when.times, zone and ("UTC" if when.in_utc else zone), span)
        moments = starts_of(moments) if when.are_ends else moments
    elif when.counter is not None:
        counter = titles.get(when.counter, "period")
        try:
            numbers = [as_number(cell) for cell in cells_at(body, when.counter)]
            moments = counted_from_start(
                numbers, HOUR if HOUR_TITLE.fullmatch(squash(counter)) else step
            )
        except (BadCell, OverflowError):
            return None
    else:
        return None

    def values(row: Sequence[Any]) -> list[Any]:
        return [cell for at, cell in enumerate(row) if at not in when.used]

    rows: list[Row] = [(at, values(row)) for at, row in body]
    return Series(sheet, (number, values(header)), rows, moments, counter, when.in_utc)


def _moments(cells: list[Any], zone: str | None, span: Span | None) -> list[datetime]:
    """The date that was asked for can settle day against month."""
    try:
        return read_times(cells, zone)
    except AmbiguousDate as error:
        day = span.start.date() if span and span.start else None
        for reading in error.readings:
            if day in {moment.date() for moment in reading}:
                return reading
        raise
