"""What is done to a user's sheet before it is parsed: its headings mapped, and its day picked."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from cases.content import CaseContent
from cases.errors import Findings, InputError
from cases.parsing import column_map, layout
from cases.parsing.column_guess import Guess
from cases.parsing.column_map import Headed, Rules
from cases.parsing.sheets import Sheet, is_given
from cases.parsing.time_columns import ENDING
from cases.parsing.times import has_date, read_times, usual_step
from cases.schema import Table
from cases.schema.fields import COST_TABLES, TABLES
from cases.timeseries.download_columns import Choice
from cases.timeseries.downloads import at_own_step, read_download, report_gaps, without_absent
from cases.timeseries.series import Series, series_of
from cases.timeseries.spans import DAY, NotCovered, Span

_SERIES = ("demand", "bus_demand", "availability")
_LONGEST_USUAL = 8 * DAY


@dataclass
class ReadOptions(Rules):
    """The options `columns`, `date` and `hours`, and what has come of them so far."""

    span: Span | None = None
    span_is_optional: bool = False  # another file may be the one that it is meant for
    is_cut: bool = False
    demand_follows: bool = False  # another file gives it, so the case needs none


@dataclass(frozen=True)
class Clock:
    """What is known of a case's periods when a series is read."""

    zone: str | None
    step: timedelta
    horizon: Sequence[datetime] = ()  # empty unless the periods have dates
    # If a part of the demand was picked: how many rows it had, and which of them in time.
    picked: tuple[int, slice] | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any], timestamps: Collection[str] = ()) -> "Clock":
        clock = cls(settings["timezone"], timedelta(minutes=settings["step_minutes"]))
        return clock.at(read_times(list(timestamps), None) if any(timestamps) else [])

    def at(self, moments: Sequence[datetime]) -> "Clock":
        dated = list(filter(has_date, moments))
        return Clock(self.zone, usual_step(moments) or self.step, dated)


def prepared_tables(
    sheets: Mapping[str, Any], options: ReadOptions, clock: Clock, findings: Findings
) -> dict[str, Any]:
    """Whatever is no `Sheet` passes as it is. Demand sets the horizon of the other series."""
    found, guesses = dict(sheets), dict[str, Guess]()
    leader = next((name for name in _SERIES[:2] if is_given(sheets.get(name))), None)
    for name in sorted(sheets, key=lambda name: name != leader):
        if isinstance(sheet := sheets[name], Sheet):
            reading = _Preparation(TABLES[name], sheets, options, findings)
            if name in _SERIES:
                found[name], clock = reading.series(sheet, clock, leads=name == leader)
            else:
                found[name] = reading.mapped(sheet)
            guesses |= {sheet.source: reading.guess} if reading.guess else {}
    # One line serves all tables, since the option is given only once.
    line = options.line(rule for guess in guesses.values() for rule in guess.likely)
    for guess in guesses.values():
        guess.report(line, findings)
    return found


def prepared_case(
    sheets: Mapping[str, Any], options: ReadOptions, clock: Clock, findings: Findings
) -> dict[str, Any]:
    """If more than whole series depends on the periods, the span is left to `cases.cutting`."""
    others = [name for name, table in TABLES.items() if "period" in table.key[1:]]
    if any(is_given(sheets.get(name)) for name in (*others, "budgets", "pollutants")):
        options = replace(options, span=None)
    return prepared_tables(sheets, options, clock, findings)


def prepared_beside(
    case: CaseContent, sheets: Mapping[str, Any], findings: Findings
) -> dict[str, Any]:
    """Sheets that are laid over a case are read with the options that it was loaded with."""
    clock = Clock.of(case.settings, case.demand.timestamp)
    return prepared_tables(sheets, case._options or ReadOptions(), clock, findings)


class _Preparation:
    def __init__(
        self, table: Table, sheets: Mapping[str, Any], options: ReadOptions, findings: Findings
    ) -> None:
        self._table, self._options, self._findings = table, options, findings
        self.guess: Guess | None = None
        self._has_curves = any(is_given(sheets.get(name)) for name in COST_TABLES)
        self._has_followers = isinstance(sheets.get("availability"), Sheet)
        self._rules = [
            rule for rule in options.rules if column_map.fits(rule, table, table.name in _SERIES)
        ]

    def mapped(self, sheet: Sheet) -> Sheet:
        table, options, findings = self._table, self._options, self._findings
        own = {field.name for field in table.fields}
        is_plain = table.wide or not sheet.rows or own.issuperset(map(str, sheet.rows[0]))
        if (is_plain and not options.rules) or not (headed := Headed.of(table, sheet, self._rules)):
            return sheet
        rules = [rule for rule in self._rules if headed.applies(rule, table)]
        options.used.update(rules)
        options.headings.update(filter(None, headed.titles))
        if not table.wide:
            guess = self.guess = Guess(table, headed, rules, self._has_curves)
            rules += guess.sure
        return headed.mapped(table, rules, findings) if rules else sheet

    def series(self, sheet: Sheet, clock: Clock, leads: bool) -> tuple[Sheet, Clock]:
        """And the clock for the next series, which is this one's if it `leads`."""
        table, span, findings = self._table, self._options.span, self._findings
        is_load = table.name != "availability"
        choice = Choice(sheet.source, is_load, self._rules, self._options, findings)
        download = read_download(sheet, choice, findings)
        if not (series := download):
            sheet = self.mapped(sheet)
            top = (c for row in sheet.rows[: layout.HEADER_SEARCH_ROWS] for c in row)
            if span or any(isinstance(cell, str) and ENDING.search(cell) for cell in top):
                series = series_of(table, sheet, span, clock.zone, clock.step, findings)
        if not series:
            is_needed = leads and self._has_followers
            return sheet, clock.at(_own_times(table, sheet, clock)) if is_needed else clock
        part = self._cut(series, clock, leads)
        picked, is_whole = series.place_of(part) if leads else None, part is series
        if download:
            part = without_absent(at_own_step(part, findings), series, choice, findings)
            report_gaps(part, is_whole and _length(part) > DAY, choice, findings)
            findings.raise_if_any()
            if is_whole and leads and _length(part) > _LONGEST_USUAL:
                cause = f"all its {_length(part) / DAY:.0f} days are used; --date picks one"
                findings.warn(sheet.source, cause)
        sheet = self.mapped(part.as_sheet()) if download else part.as_sheet()
        if leads:
            clock = replace(clock.at(part.moments), picked=picked)
        return sheet, clock

    def _cut(self, series: Series, clock: Clock, leads: bool) -> Series:
        options = self._options
        if not leads and clock.horizon and has_date(series.moments[0]):
            return series.during(clock.horizon, clock.step)
        if options.span is None:
            return series
        if clock.picked and clock.picked[0] == len(series.moments):  # row for row with the demand
            order = sorted(range(len(series.moments)), key=series.moments.__getitem__)
            return series.at(order[clock.picked[1]])
        try:
            part = series.in_span(options.span, clock.zone, self._findings)
        except NotCovered:
            # A short series beside the demand is already that of the day.
            if options.span_is_optional if leads else _length(series) <= _LONGEST_USUAL:
                return series
            raise
        options.is_cut |= leads
        return part


def _length(series: Series) -> timedelta:
    return max(series.moments) - min(series.moments)


def _own_times(table: Table, sheet: Sheet, clock: Clock) -> list[datetime]:
    """Of a demand that is used whole. Its faults are reported when it is parsed."""
    try:
        whole = series_of(table, sheet, Span(None, None, None), clock.zone, clock.step, Findings())
    except InputError:
        return []
    return whole.moments if whole and not whole.counter else []
