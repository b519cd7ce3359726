"""Tell which field each column holds, and in what unit."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

from cases.errors import Findings, suggestion
from cases.parsing.conversions import Conversion, conversion, refusal
from cases.parsing.names import find_field, resembling, spellings, squash, stems
from cases.parsing.quantities import bracketed, factor, stems_and_units, without_brackets
from cases.schema import Field, Table

_PRICE = r"(variable|energy|fuel|running|operating|production|generation)?(costs?|price)|srmc"
_LOAD = r"(total|system|net|dayahead|forecast(ed)?|actual|electricity|power|hourly)*"
# Looser names, by table and field. Those of costs count only with a unit that tells them apart.
_LOOSE = {
    ("demand", "demand_mw"): rf"{_LOAD}(load|demand|consumption)(forecast|actual|total)?",
    ("demand", "reserve_mw"): r"(spinning|required)*reserves?(requirement|required)?",
    ("units", "cost_fixed"): r"[abc]",
    ("units", "cost_linear"): rf"[abc]|{_PRICE}",
    ("units", "cost_quadratic"): r"[abc]",
}
_MAX_NAMED_SINGLY = 5
_SERIES_SUFFIX = re.compile(r"[kmg]wh?|pu|p\.u\.?|pct|percent|%|cf", re.IGNORECASE)


class _Fit(IntEnum):
    """How surely a heading names a field. Of two columns, the surer one is used."""

    NAME = 0
    CONVERTED = 1
    LOOSE = 2
    REFUSED = 3


@dataclass(frozen=True)
class Column:
    at: int
    title: str
    field: Field
    unit: str = ""  # as written, where it is not simply the field's own
    conversion: Conversion | None = None  # None for the field's own unit
    fit: _Fit = _Fit.NAME

    @property
    def is_refused(self) -> bool:
        return self.fit == _Fit.REFUSED


@lru_cache(4096)
def read_heading(table: Table, title: str, at: int = 0) -> Column | None:
    """The field that a heading names, if any. Its unit may still be one that is refused."""
    if not re.search("[%¢]", title) and (field := find_field(table.fields, title)):
        return Column(at, title, field)
    numbers = [field for field in table.fields if field.kind == "number"]
    found = [
        _in_unit(table, Column(at, title, field, unit), stem)
        for stem, unit in stems_and_units(title)
        for field in numbers
        if squash(stem) in spellings(field)
    ]
    for stem, remark in bracketed(title):
        if field := find_field(table.fields, stem):
            is_harmless = field.kind != "number" or remark in ("", "-")
            fit = _Fit.LOOSE if is_harmless else _Fit.REFUSED
            found.append(Column(at, title, field, "" if is_harmless else remark, fit=fit))
    for field in numbers:
        pattern = _LOOSE.get((table.name, field.name), "(?!)")
        if table.name == "demand" and "%" not in title and re.fullmatch(pattern, squash(title)):
            found.append(Column(at, title, field, fit=_Fit.LOOSE))
        for stem, unit in stems_and_units(title):
            converted = conversion(table, field, unit)
            is_certain = unit != "$" or len(stem) == 1
            if converted and is_certain and re.fullmatch(pattern, squash(stem)):
                found.append(Column(at, title, field, unit, converted, _Fit.LOOSE))
    return min(found, key=lambda column: column.fit, default=None)


def _in_unit(table: Table, column: Column, stem: str) -> Column:
    converted = conversion(table, column.field, column.unit)
    if (table.name, column.field.name, factor(column.unit, "%")) == ("buses", "load_mw", 1):
        converted = Conversion()  # only the proportions count
    has_own_unit = squash(stem) not in stems(column.field) and column.field.unit != "1/h"
    if converted is None or (has_own_unit and converted != Conversion()):
        return replace(column, fit=_Fit.REFUSED)
    return replace(column, conversion=converted, fit=_Fit.CONVERTED)


def _wide_heading(table: Table, title: str, at: int, owners: Collection[str]) -> tuple[str, Column]:
    """A column that is named after a plant or bus, with that name. `owners` are in folded case."""
    assert table.wide
    plain = Column(at, title, table.wide)
    if table.wide.kind != "number" or title.casefold() in owners:
        return title, plain
    for stem, unit in stems_and_units(title):
        converted = conversion(table, table.wide, unit)
        is_bracket = without_brackets(title) != title
        is_other_unit = _SERIES_SUFFIX.fullmatch(unit) and converted != Conversion()
        if stem and (is_bracket or is_other_unit or stem.casefold() in owners):
            fit = _Fit.NAME if converted else _Fit.REFUSED
            return stem, Column(at, title, table.wide, unit, converted, fit)
    stem = title.removesuffix("(-)").strip()
    return stem or title, plain


def match_header(
    table: Table,
    titles: Mapping[int, str],
    owners: Collection[str],
    report: Callable[[str, str], None],
) -> tuple[dict[str, Column], dict[int, str]]:
    """The columns by field or owner, and the headings that mean nothing, by position.

    `report(cause, title)` is called for each heading that cannot be used as it stands.
    """
    columns: dict[str, Column] = {}
    unknown: dict[int, str] = {}
    exact, folded = set(map(squash, titles.values())), {name.casefold() for name in owners}
    read = [(read_heading(table, title, at), at, title) for at, title in titles.items()]
    for column, at, title in sorted(read, key=lambda item: item[0].fit if item[0] else _Fit.NAME):
        is_alias = column is not None and squash(column.field.name) != squash(title)
        if column and is_alias and table.wide and at > 0 and column.field.name != "probability":
            column = None  # a plant may well be called "T"
        if column and is_alias and column.field.kind == "text":
            # "name" beside "unit" is a label, but "Pmax" beside "p_max_mw" is a conflict.
            taken = squash(column.field.name) in exact or column.field.name in columns
            column = None if taken else column
        name = column.field.name if column else title
        if column is None and table.wide:
            name, column = _wide_heading(table, title, at, folded)
        if column is None or (name in columns and columns[name].fit < column.fit):
            unknown[at] = title
        elif name in columns:
            report(f"'{title}' is a second column for {name}", title)
        else:
            columns[name] = column
    by_share = columns.get("load_mw") if table.name == "buses" else None
    if by_share and factor(by_share.unit, "%") and "load_mvar" in columns:
        columns["load_mw"] = replace(by_share, fit=_Fit.REFUSED)  # the Mvar are tied to real MW
    for column in columns.values():
        if column.fit == _Fit.REFUSED:
            report(_why_refused(table, column), column.title)
    return dict(sorted(columns.items(), key=lambda item: item[1].at)), unknown


def _why_refused(table: Table, column: Column) -> str:
    if column.field.kind == "number" and conversion(table, column.field, column.unit):
        return f"names two units; leave out '{column.unit}', or the unit before it"
    return refusal(column.field, column.unit)


def report_headings(
    table: Table,
    source: str,
    row: int | None,
    columns: Mapping[str, Column],
    unknown: Collection[str],
    findings: Findings,
    quiet: bool,
) -> None:
    """Report unknown and missing columns, and a load that was found under a looser name."""
    absent = [field for field in table.fields if field.name not in columns]
    spare = []
    for title in unknown:
        if meant := resembling(title, absent):
            findings.heading_error(source, f"unknown column; did you mean '{meant}'?", row, title)
        elif not quiet:
            spare.append(title)
    if len(spare) > _MAX_NAMED_SINGLY:
        findings.warn(source, f"unknown columns, not used: {', '.join(spare)}", row)
    for title in spare if len(spare) <= _MAX_NAMED_SINGLY else ():
        hint = suggestion(title, (field.name for field in table.fields))
        findings.warn(source, f"unknown column, not used{hint}", row, title)
    for field in absent:
        if field.required:
            cause = f"there is no {field.name} column, and it is required"
            others = ", ".join(f"'{title}'" for title in list(unknown)[:5])
            hint = f"; if one of {others} holds it, rename that or use --columns" if others else ""
            findings.heading_error(source, cause + hint, row, field.name)
    for name, column in columns.items():
        if column.fit == _Fit.LOOSE and table.name == "demand" and column.field.kind == "number":
            unit = column.unit or column.field.unit
            cause = f"there is no {name} column, so this one is read as that, in {unit}"
            findings.warn(source, cause, row, column.title)
