"""Load and wind as ENTSO-E's Transparency Platform and EIA's Form 930 deliver them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timezone
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from cases import layout
from cases.cells import as_text, is_blank
from cases.errors import Findings, refuse
from cases.series import Series, bad_time
from cases.sheets import Row, Sheet, cells_at
from cases.times import BadTime, read_times, shown, starts_of
from cases.validate.structure import listed

_ZONES = {"CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon", "UTC": "UTC"}
_ZONE = re.compile(rf"\(({'|'.join(_ZONES)})(/\w+)?\)$", re.I)
_ENTSOE_TIME = re.compile(r"(time|mtu)\s*(\(.*\))?", re.I)
_ENTSOE_RANGE = re.compile(r"\d\d[./]\d\d[./]\d{4} \d\d:\d\d.* [-\u2013] \d.*")
_EIA_TIME = re.compile(r"timestamp \(hour ending\)|(local|utc) time at end of hour", re.I)
# A column of these sets several series one below the other.
_LABEL = re.compile(r"area|production type|(ba|region) code|balancing authority", re.I)
_GAP = re.compile(r"n/?[ae]|nan|#n/a|null|[-\u2013]?", re.I)
_FORECAST = re.compile(r"forecast|day.ahead", re.I)
_DERIVED = re.compile(r"imputed|adjusted", re.I)
_UNIT = re.compile(r"[(\[]MWh?[)\]]", re.I)
_WIND = re.compile(r"wind( o(n|ff)shore)?", re.I)


def read_download(
    sheet: Sheet, is_load: bool, is_named: Callable[[str], bool], findings: Findings
) -> Series | None:
    """The load or the wind in a download; None for any other sheet.

    The forecast is preferred, unless the user names other columns, as `is_named(heading)` tells.
    """
    if not (found := _header(sheet)):
        return None
    (number, titles), body = found
    while body and layout.TOTAL.fullmatch(as_text(next(c for c in body[-1][1] if not is_blank(c)))):
        findings.warn(sheet.source, "this row sums up the others, so it is not used", body.pop()[0])
    measures = [at for at, title in enumerate(titles) if _UNIT.search(title)]
    stamps = [at for at, title in enumerate(titles) if _EIA_TIME.fullmatch(title)]
    if not (measures and body):
        return None  # only its times are like a download's
    labels = [at for at, title in enumerate(titles) if _LABEL.fullmatch(title)]
    labels = [at for at in labels if len(set(map(as_text, cells_at(body, at)))) > 1]
    chosen = _choose(sheet.source, titles, measures, is_load, is_named, body, findings)
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in body:
        groups[" ".join(as_text(cells_at([row], at)[0]) for at in labels)].append(row)
    if labels:
        kept = _choose_groups(sheet.source, list(groups), len(chosen), is_load, is_named)
        groups = {label: groups[label] for label in kept}
    columns: dict[str, dict[tuple[datetime, int], Any]] = {}
    numbers: dict[tuple[datetime, int], int | None] = {}
    for label, rows in groups.items():
        timed = _eia_times(sheet, titles, stamps, rows) if stamps else _entsoe(sheet, titles, rows)
        for at, title in chosen.items():
            cells = columns[f"{label} (MW)" if labels else title] = {}
            for moment, row in timed:
                key = moment, 0
                while key in cells:  # a repeated time is kept, so that it is reported
                    key = moment, key[1] + 1
                cells[key], numbers[key] = cells_at([row], at)[0], numbers.get(key, row[0])
    keys = sorted(numbers, key=lambda key: key[0])
    rows = [(numbers[key], [cells.get(key) for cells in columns.values()]) for key in keys]
    if stamps:  # EIA's values are whole, so a comma in one parts the thousands
        sheet = replace(sheet, usual_decimal_mark=sheet.usual_decimal_mark or _mark_of(rows))
    return Series(sheet, (number, list(columns)), rows, [moment for moment, _ in keys])


def _mark_of(rows: Sequence[Row]) -> str | None:
    return None if any("." in str(cell) for _, row in rows for cell in row) else "."


def _header(sheet: Sheet) -> tuple[tuple[int | None, list[str]], list[Row]] | None:
    for position, row in enumerate(sheet.rows[: layout.HEADER_SEARCH_ROWS]):
        texts = [(at, _tidy(cell)) for at, cell in enumerate(row[:12]) if isinstance(cell, str)]
        below = [other for other in sheet.rows[position + 1 : position + 4] if any(other)][:1]
        if any(
            _EIA_TIME.fullmatch(title)
            or (
                _ENTSOE_TIME.fullmatch(title)
                and any(_ENTSOE_RANGE.fullmatch(str(c)) for r in below for c in r[at : at + 1])
            )
            for at, title in texts
        ):
            rest = slice(position + 1, None)
            body = replace(sheet, rows=sheet.rows[rest], row_numbers=sheet.row_numbers[rest])
            titles = ["" if is_blank(cell) else _tidy(cell) for cell in row]
            rows = [item for item in layout.filled_rows(body) if list(item[1]) != list(row)]
            return (sheet.row_numbers[position], titles), rows
    return None


def _tidy(title: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", as_text(title)).split())


def is_gap(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and bool(_GAP.fullmatch(cell.strip())))


def _choose(
    source: str,
    titles: list[str],
    measures: list[int],
    is_load: bool,
    is_named: Callable[[str], bool],
    body: list[Row],
    findings: Findings,
) -> dict[int, str]:
    """The columns to read, each under the heading by which the user can name it."""
    # EIA's MWh are those of one hour.
    headings = {at: re.sub(r"\(MWh\)", "(MW)", titles[at]) for at in measures}
    short = {at: f"{found[0]} (MW)" for at in measures if (found := _WIND.search(titles[at]))}
    if named := {at: headings[at] for at in measures if is_named(titles[at])}:
        exact = {at: name for at, name in named.items() if not _DERIVED.search(name)}
        return exact or named
    kinds: dict[str, list[int]] = defaultdict(list)
    for at in measures:
        if is_load and re.search("load|demand", titles[at], re.I):
            kinds["demand (MW)"].append(at)
        elif not is_load and at in short and not all(map(is_gap, cells_at(body, at))):
            kinds[short[at]].append(at)
    if not (is_load or short) and not any(re.search("load|demand", t, re.I) for t in titles):
        kinds["wind (MW)"] = measures  # the file's name, or a label, says what they are
    if not kinds:
        cause = f"is a download with no {'load' if is_load else 'wind'} in it"
        raise refuse(source, f"{cause}; it has {listed(_quoted(titles, measures), 6)}")
    if any(map(is_named, kinds)):
        kinds = {name: options for name, options in kinds.items() if is_named(name)}
    chosen = {}
    for name, options in kinds.items():
        plain = [at for at in options if not _DERIVED.search(titles[at])] or options
        best = [at for at in plain if _FORECAST.search(titles[at])] or plain
        line = f"--columns '{{}}={'demand_mw' if is_load else 'PLANT'}'"
        if len(best) > 1 and (is_load or _FORECAST.search(titles[best[0]])):
            cause = f"holds several series alike, {listed(_quoted(titles, best), 4)}; choose one"
            raise refuse(source, f"{cause} with {line.format(titles[best[0]])}")
        chosen[best[0]] = name
        if rest := [at for at in options if at != best[0]]:
            cause = f"is the column that is used; for another, give {line.format(titles[rest[0]])}"
            findings.warn(source, cause, column=titles[best[0]])
    return chosen


def _quoted(titles: Sequence[str], positions: Sequence[int]) -> list[str]:
    return [f"'{titles[at]}'" for at in positions]


def _choose_groups(
    source: str, labels: list[str], measures: int, is_load: bool, is_named: Callable[[str], bool]
) -> list[str]:
    kept = list(filter(is_named, labels))
    if not (kept or is_load):
        kept = list(filter(_WIND.fullmatch, labels))
    if not kept or measures > 1:
        cause = f"holds several series one below the other: {listed(labels)}. Choose one"
        ours = "demand_mw" if is_load else "PLANT"
        raise refuse(source, f"{cause} with --columns '{labels[0]}={ours}'")
    return kept


def _entsoe(sheet: Sheet, titles: list[str], body: list[Row]) -> list[tuple[datetime, Row]]:
    """Without the empty rows that older files have for the hour that spring leaves out."""
    at = next(at for at, title in enumerate(titles) if _ENTSOE_TIME.fullmatch(title))
    named = _ZONE.search(titles[at]) or _ZONE.search(as_text(body[0][1][at]))
    zone = _ZONES[named[1].upper()] if named else None
    try:
        first, last = read_times(cells_at([body[0], body[-1]], at), zone, day_first=True)
        body = body[::-1] if last < first else body
    except BadTime:
        pass  # reported below, with its row
    try:
        moments = read_times(cells_at(body, at), zone, day_first=True)
    except BadTime as error:
        raise bad_time(sheet, body, error, titles[at]) from None
    values = [k for k, title in enumerate(titles) if _UNIT.search(title)]

    def is_skipped(moment: datetime, row: Row) -> bool:
        exists = not zone or moment.astimezone(ZoneInfo(zone)).hour == moment.hour
        return not exists and all(is_gap(cells_at([row], k)[0]) for k in values)

    return [pair for pair in zip(moments, body, strict=True) if not is_skipped(*pair)]


def _eia_times(
    sheet: Sheet, titles: list[str], stamps: list[int], body: list[Row]
) -> list[tuple[datetime, Row]]:
    """Stamps give the end of the hour, and local ones beside UTC give the offset."""
    ends = {}
    for at in stamps:
        try:
            ends["utc" in titles[at].lower()] = read_times(cells_at(body, at), None, False)
        except BadTime as error:
            raise bad_time(sheet, body, error, titles[at]) from None
    local, utc = ends.get(False), ends.get(True)
    if local and utc and not (local[0].tzinfo or utc[0].tzinfo):
        offsets = [here - there for here, there in zip(local, utc, strict=True)]
        if any(abs(offset.total_seconds()) > 14 * 3600 for offset in offsets):
            raise refuse(sheet.source, "its local times and those in UTC are not the same moments")
        local = [m.replace(tzinfo=timezone(d)) for m, d in zip(local, offsets, strict=True)]
    moments = local or [moment.replace(tzinfo=moment.tzinfo or UTC) for moment in utc or ()]
    return list(zip(starts_of(moments), body, strict=True))


def report_gaps(series: Series, is_whole: bool, findings: Findings) -> None:
    """One error for each run of periods without a value. `is_whole` if no part was picked."""
    for at, title in enumerate(series.header[1]):
        cells, runs = enumerate(cells_at(series.body, at)), []
        for is_missing, items in groupby(cells, key=lambda item: is_gap(item[1])):
            runs += [[position for position, _ in items]] * is_missing
        for count, run in enumerate(runs[:10], 1):
            first, last = (shown(series.moments[k]) for k in (run[0], run[-1]))
            when = f"at {first}" if len(run) == 1 else f"from {first} to {last} ({len(run)} rows)"
            cause = f"has no value {when}, and a gap is never filled"
            cause += f"; {len(runs) - 10} more gaps follow" * (count == 10 < len(runs))
            cause += "; --date picks a day" * is_whole
            findings.error(series.sheet.source, cause, series.body[run[0]][0], title)
