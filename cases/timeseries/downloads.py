"""Load and wind as ENTSO-E's Transparency Platform and EIA's Form 930 deliver them."""

import math
import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from itertools import groupby, pairwise
from typing import Any
from zoneinfo import ZoneInfo

from cases.errors import Findings, refuse
from cases.parsing import layout
from cases.parsing.cells import as_text, is_blank
from cases.parsing.quantities import quantity
from cases.parsing.sheets import Row, Sheet, cells_at
from cases.parsing.times import BadTime, read_times, shown, starts_of, usual_step
from cases.timeseries.download_columns import Choice
from cases.timeseries.series import Series, naming_row

_ZONES = {"CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon", "UTC": "UTC"}
_ZONE = re.compile(rf"\(({'|'.join(_ZONES)})(/\w+)?\)$", re.I)
_ENTSOE_TIME = re.compile(r"(time|mtu)\s*(\(.*\))?", re.I)
_ENTSOE_RANGE = re.compile(r"\d\d[./]\d\d[./]\d{4} \d\d:\d\d.* [-\u2013] \d.*")
_EIA_TIME = re.compile(r"timestamp \(hour ending\)|(local|utc) time at end of hour", re.I)
# A column of these sets several series one below the other.
_LABEL = re.compile(r"area|production type|(ba|region) code|balancing authority", re.I)
_GAP = re.compile(r"n/?[ae]|nan|#n/a|null|[-\u2013]?", re.I)
_UNIT = re.compile(r"[(\[]MWh?[)\]]", re.I)
_Key = tuple[datetime, int]  # a time, and how often it has come before


def read_download(sheet: Sheet, choice: Choice, findings: Findings) -> Series | None:
    """The load or the wind in a download; None for any other sheet.

    If its step changes, the longer rows are repeated at the shortest step.
    """
    if not (found := _header(sheet)):
        return None
    (number, titles), body = found
    while body and layout.TOTAL.fullmatch(as_text(next(c for c in body[-1][1] if not is_blank(c)))):
        findings.warn(sheet.source, "this row sums up the others, so it is not used", body.pop()[0])
    measures = [title for title in titles if _UNIT.search(title)]
    stamps = [at for at, title in enumerate(titles) if _EIA_TIME.fullmatch(title)]
    if not (measures and body):
        return None  # only its times are like a download's
    empty = [t for t in measures if all(map(_is_gap, cells_at(body, titles.index(t))))]
    groups = _groups(titles, body)
    timed = {
        # EIA's MWh are those of one hour.
        name.replace("(MWh)", "(MW)"): (
            titles.index(title),
            _eia_times(sheet, titles, stamps, groups[label])
            if stamps
            else _entsoe(sheet, titles, groups[label]),
        )
        for name, (label, title) in choice.series(
            list(groups), choice.measures(measures, empty)
        ).items()
    }
    step = min((length for _, rows in timed.values() for _, length, _ in rows), default=60)
    columns: list[dict[_Key, Any]] = []
    numbers: dict[_Key, int | None] = {}
    for at, own in timed.values():
        columns.append(cells := {})
        for moment, length, row in own:
            for past in range(0, length, step):
                key = moment + timedelta(minutes=past), 0
                while key in cells:  # a repeated time is kept, so that it is reported
                    key = key[0], key[1] + 1
                cells[key] = cells_at([row], at)[0]
                numbers[key] = numbers.get(key, row[0]) if past else row[0]
    keys = sorted(numbers, key=lambda key: key[0])
    if not keys:
        raise refuse(sheet.source, "has no values")
    rows: list[Row] = [(numbers[key], [cells.get(key) for cells in columns]) for key in keys]
    # EIA's values are whole, so a comma in one parts the thousands.
    if stamps and not any("." in str(cell) for _, row in rows for cell in row):
        sheet = replace(sheet, usual_decimal_mark=sheet.usual_decimal_mark or ".")
    return Series(sheet, (number, list(timed)), rows, [moment for moment, _ in keys])


def _groups(titles: list[str], body: list[Row]) -> dict[str, list[Row]]:
    """The series that stand one below the other, by the labels that tell them apart."""
    labels = [at for at, title in enumerate(titles) if _LABEL.fullmatch(title)]
    telling = [at for at in labels if len(set(map(as_text, cells_at(body, at)))) > 1]
    groups = defaultdict(list)
    for row in body:
        label = " ".join(as_text(cells_at([row], at)[0]) for at in telling or labels[-1:])
        groups[label].append(row)
    return groups


def _header(sheet: Sheet) -> tuple[tuple[int | None, list[str]], list[Row]] | None:
    """With the units that a row below it may give."""
    for position, row in enumerate(sheet.rows[: layout.HEADER_SEARCH_ROWS]):
        texts = [(at, _tidy(cell)) for at, cell in enumerate(row[:40]) if isinstance(cell, str)]
        below = [other for other in sheet.rows[position + 1 : position + 5] if any(other)][:2]
        for at, title in texts:
            is_range = (_ENTSOE_RANGE.fullmatch(str(c)) for r in below for c in r[at : at + 1])
            if not (
                _EIA_TIME.fullmatch(title) or (_ENTSOE_TIME.fullmatch(title) and any(is_range))
            ):
                continue
            rest = slice(position + 1, None)
            body = replace(sheet, rows=sheet.rows[rest], row_numbers=sheet.row_numbers[rest])
            titles = ["" if is_blank(cell) else _tidy(cell) for cell in row]
            rows = [item for item in layout.filled_rows(body) if list(item[1]) != list(row)]
            if rows and (joined := _with_units(sheet.source, titles, rows[0])):
                titles, rows = joined, rows[1:]
            return (sheet.row_numbers[position], titles), rows
    return None


def _with_units(source: str, titles: list[str], row: Row) -> list[str] | None:
    """The headings with the units that this row gives them; None if the row holds data."""
    units = ["" if is_blank(cell) else as_text(cell).strip("[]() ") for cell in row[1]]
    if any(unit[:1].isdigit() for unit in units):
        return None
    joined = list(titles)
    for at, (title, unit) in enumerate(zip(titles, units, strict=False)):
        if not quantity(unit):
            continue
        if not _UNIT.search(title):
            joined[at] = f"{title} ({unit})"
        elif not _UNIT.match(f"({unit})"):
            cause = f"gives the unit as {unit}, but the heading says MW"
            raise refuse(source, cause, row[0], title)
    return joined


def _tidy(title: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", as_text(title)).split())


def _is_gap(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and bool(_GAP.fullmatch(cell.strip())))


def _entsoe(sheet: Sheet, titles: list[str], body: list[Row]) -> list[tuple[datetime, int, Row]]:
    """Each row with its start and its minutes, but for the empty hour that spring leaves out."""
    at = next(at for at, title in enumerate(titles) if _ENTSOE_TIME.fullmatch(title))
    named = _ZONE.search(titles[at]) or _ZONE.search(as_text(body[0][1][at]))
    zone = _ZONES[named[1].upper()] if named else None
    with suppress(BadTime):  # it is reported below, with its row
        first, last = read_times(cells_at([body[0], body[-1]], at), zone, day_first=True)
        body = body[::-1] if last < first else body
    with naming_row(sheet, body, titles[at]):
        moments = read_times(cells_at(body, at), zone, day_first=True)
    values = [k for k, title in enumerate(titles) if _UNIT.search(title)]

    def is_skipped(moment: datetime, row: Row) -> bool:
        exists = not zone or moment.astimezone(ZoneInfo(zone)).hour == moment.hour
        return not exists and all(_is_gap(cells_at([row], k)[0]) for k in values)

    def minutes(row: Row) -> int:
        """The hours are left aside, since the clock may change between the two ends."""
        ends = re.findall(r"\d:(\d\d)(?::\d\d)?", str(row[1][at]))
        return (int(ends[-1]) - int(ends[0])) % 60 or 60 if ends else 60

    timed = zip(moments, body, strict=True)
    return [(moment, minutes(row), row) for moment, row in timed if not is_skipped(moment, row)]


def _eia_times(
    sheet: Sheet, titles: list[str], stamps: list[int], body: list[Row]
) -> list[tuple[datetime, int, Row]]:
    """Stamps give the end of the hour, and local ones beside UTC give the offset."""
    ends = {}
    for at in stamps:
        with naming_row(sheet, body, titles[at]):
            ends["utc" in titles[at].lower()] = read_times(cells_at(body, at), None, False)
    local, utc = ends.get(False), ends.get(True)
    if local and utc and not (local[0].tzinfo or utc[0].tzinfo):
        offsets = [here - there for here, there in zip(local, utc, strict=True)]
        if any(abs(offset.total_seconds()) > 14 * 3600 for offset in offsets):
            raise refuse(sheet.source, "its local times and those in UTC are not the same moments")
        local = [m.replace(tzinfo=timezone(d)) for m, d in zip(local, offsets, strict=True)]
    moments = local or [moment.replace(tzinfo=moment.tzinfo or UTC) for moment in utc or ()]
    return [(moment, 60, row) for moment, row in zip(starts_of(moments), body, strict=True)]


def at_own_step(part: Series, findings: Findings) -> Series:
    """A part of a download, with no row repeated more often than the part itself calls for."""
    runs = [list(run) for _, run in groupby(range(len(part.body)), key=lambda k: part.body[k][0])]
    stride, step = math.gcd(*map(len, runs)), usual_step(part.moments) or timedelta()
    for before, after in pairwise(runs):
        if len(before) != len(after):
            old, new, own = (n * step.seconds // 60 for n in (len(before), len(after), stride))
            cause = (
                f"its step changes from {old} to {new} minutes at {shown(part.moments[after[0]])}; "
                f"it is read in steps of {own} minutes, and a longer row holds for each of its own"
            )
            findings.warn(part.sheet.source, cause, part.body[after[0]][0])
            break
    return part.at(range(0, len(part.body), stride))


def without_absent(part: Series, whole: Series, choice: Choice, findings: Findings) -> Series:
    """Without the kinds of plant that the zone does not have, or not yet, unless they are named."""
    titles = part.header[1]
    empty = [t for at, t in enumerate(titles) if all(map(_is_gap, cells_at(whole.body, at)))]
    absent = [
        at
        for at, title in enumerate(titles)
        if not choice.is_named(title) and (title in empty or {*cells_at(part.body, at)} == {"n/e"})
    ]
    if not 0 < len(absent) < len(titles):
        return part
    for at in absent:
        findings.warn(part.sheet.source, "has no value at all, so it is not used", None, titles[at])
    kept = [at for at in range(len(titles)) if at not in absent]
    body: list[Row] = [(number, [row[at] for at in kept]) for number, row in part.body]
    return replace(part, header=(part.header[0], [titles[at] for at in kept]), body=body)


def report_gaps(series: Series, is_whole: bool, choice: Choice, findings: Findings) -> None:
    """One error for each run of periods without a value. `is_whole` if no part was picked."""
    for at, title in enumerate(series.header[1]):
        cells, runs = enumerate(cells_at(series.body, at)), []
        for is_missing, items in groupby(cells, key=lambda item: _is_gap(item[1])):
            runs += [[position for position, _ in items]] * is_missing
        for count, run in enumerate(runs[:10], 1):
            first, last = (shown(series.moments[k]) for k in (run[0], run[-1]))
            when = f"at {first}" if len(run) == 1 else f"from {first} to {last} ({len(run)} rows)"
            cause = f"has no value {when}, and a gap is never filled"
            cause += f"; {len(runs) - 10} more gaps follow" * (count == 10 < len(runs))
            cause += "; --date picks a day" * is_whole
            if len(run) == len(series.body) and len(series.header[1]) > 1:
                cause += choice.way_to_leave_out(title)
            findings.error(series.sheet.source, cause, series.body[run[0]][0], title)
