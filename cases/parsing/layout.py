"""Find a table among its titles, units row and totals."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from cases.errors import Findings
from cases.parsing.cells import BadCell, as_number, as_text, is_blank
from cases.parsing.headings import read_heading
from cases.parsing.quantities import quantity
from cases.parsing.sheets import Row, Sheet
from cases.parsing.time_columns import is_period_title, looks_like_time
from cases.schema import Table

TOTAL = re.compile(
    r"(grand |daily |day )?(totals?|sums?|summe|gesamt|somme)\b.{0,12}|[\u2211\u03c3]", re.I
)
_STATISTIC = re.compile(r"(average|avg|mean|max(imum)?|min(imum)?|peak)\b.{0,12}", re.I)
HEADER_SEARCH_ROWS = 30
_WORD = re.compile(r"(?<!\d)[^\W\d]")
_NO_UNIT = re.compile(r"[(\[]?[-\u2013\u2014]*[)\]]?")
_OTHER_UNIT = re.compile(r"(?<![\w/])(kWh?|GWh?|p\.u\.|per[ -]unit)(?!\w)")


def filled_rows(sheet: Sheet) -> list[Row]:
    rows = zip(sheet.row_numbers, sheet.rows, strict=True)
    return [(number, row) for number, row in rows if not all(map(is_blank, row))]


def header_and_body(table: Table, sheet: Sheet, findings: Findings) -> tuple[Row, list[Row]] | None:
    """The header with the units below it, and the rows of data. None if there is no header."""
    filled = filled_rows(sheet)
    if (start := header_position(table, filled)) is None:
        return None
    _warn_of_unit_in_title(sheet.source, filled[:start], findings)
    number, header = filled[start]
    body = [item for item in filled[start + 1 :] if list(item[1]) != list(header)]
    if body and (joined := _with_units_row(table, header, body[0][1])):
        header, body = joined, body[1:]
    return (number, header), _without_totals(table, sheet.source, body, findings)


def header_position(table: Table, rows: Sequence[Row]) -> int | None:
    """The first of the rows that name most fields; anything above it is a title."""
    top = [row for _, row in rows[:HEADER_SEARCH_ROWS]]

    def score(position: int) -> tuple[int, bool]:
        names = [cell for cell in top[position] if not is_blank(cell)]
        texts = [as_text(name) for name in names if isinstance(name, str) and _WORD.search(name)]
        known = {column.field.name for text in texts if (column := read_heading(table, text))}
        if "period" in table.key and not any(map(looks_like_time, top[position][:1])):
            above_times = position + 1 < len(top) and any(
                map(looks_like_time, top[position + 1][:1])
            )
            if any(map(is_period_title, texts)) or (above_times and not known):
                known.add("period")
        return len(known), len(names) > 1

    scores = [score(position) for position in range(len(top))]
    return scores.index(max(scores)) if scores and max(scores)[0] else None


def _warn_of_unit_in_title(source: str, titles: Sequence[Row], findings: Findings) -> None:
    for number, row in titles:
        if found := _OTHER_UNIT.search(" ".join(map(str, row))):
            cause = f"the title mentions {found[1]}, but only a unit in a column's heading is read"
            findings.warn(source, cause, number)


def _with_units_row(table: Table, header: Sequence[Any], row: Sequence[Any]) -> list[Any] | None:
    """The header with the units that this row gives it; None if the row holds data."""
    texts = ["" if is_blank(cell) else as_text(cell) for cell in row]
    units = ["" if _NO_UNIT.fullmatch(text) else text.strip("[] ") for text in texts]
    units = [unit[1:-1] if re.fullmatch(r"\(.*\)", unit) else unit for unit in units]
    if any(_number(unit) is not None or looks_like_time(unit) for unit in units):
        return None
    joined, has_unit = list(header), False
    for at, (title, unit) in enumerate(zip(header, units, strict=False)):
        if not unit or is_blank(title):
            continue
        column = read_heading(table, as_text(title))
        is_period = "period" in table.key and is_period_title(as_text(title))
        field = column.field if column else table.wide
        if is_period or (field and field.kind == "number"):
            has_unit |= quantity(unit) is not None
            if not (column and column.unit == unit):
                joined[at] = f"{as_text(title)} ({unit})"
    return joined if has_unit or not any(units) else None


def _without_totals(table: Table, source: str, body: list[Row], findings: Findings) -> list[Row]:
    """Without the sums and means that a spreadsheet has below its rows."""
    end = len(body)
    while end > 1 and _is_total(table, body[end - 1][1], body[: end - 1]):
        end -= 1
    for number, _ in body[end:]:
        findings.warn(source, "this row sums up the others, so it is not used", number)
    return body[:end]


def _is_total(table: Table, row: Sequence[Any], above: list[Row]) -> bool:
    label = as_text(next(cell for cell in row if not is_blank(cell)))
    if table.key == ("period",):
        return bool(TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label))
    if table.name == "units" or not TOTAL.fullmatch(label):
        return False  # a plant may be called so, and validation asks about it
    rows = [other for _, other in above]
    return len(rows) > 1 and any(
        _number(cell) and is_sum([cell], [[other[at]] for other in rows if at < len(other)])
        for at, cell in enumerate(row)
    )


def is_sum(totals: Sequence[Any], parts: Sequence[Sequence[Any]]) -> bool:
    """Whether each total is the sum of the cells in its place in `parts`, up to rounding."""
    sums = (sum(_number(cell) or 0 for cell in cells) for cells in zip(*parts, strict=True))
    return bool(parts) and all(
        abs((_number(total) or 0) - found) <= 0.51 + 1e-3 * abs(found)
        for total, found in zip(totals, sums, strict=True)
    )


def _number(cell: Any) -> float | None:
    with suppress(BadCell):
        return as_number(cell)
    return None


def ragged_rows(
    source: str, header: Sequence[Any], body: Sequence[Row], findings: Findings
) -> set[int]:
    """Report values that stand under no heading. Returns the positions of those rows."""
    # A nameless first column is the row index that pandas and R write.
    nameless = [at for at, cell in enumerate(header) if is_blank(cell) and at > 0]
    ragged = set()
    for position, (number, row) in enumerate(body):
        extra = [row[at] for at in nameless if at < len(row)] + list(row[len(header) :])
        if stray := [cell for cell in extra if not is_blank(cell)]:
            cause = f"'{stray[0]}' stands under no heading; is there a separator too many?"
            findings.error(source, cause, number)
            ragged.add(position)
    return ragged


def is_prose(cells: list[Any]) -> bool:
    """Whether a column holds only words, as notes do. A marker such as NaN or #N/A is no note."""
    filled = [cell for cell in cells[:200] if not is_blank(cell)]
    words = (
        isinstance(cell, str) and re.match(r"(?!nan|inf|null|none)[^\W\d]{2}", cell, re.I)
        for cell in filled
    )
    return bool(filled) and all(words)


def holds_numbers(cells: list[Any]) -> bool:
    return any(_number(cell) is not None for cell in cells[:20])
