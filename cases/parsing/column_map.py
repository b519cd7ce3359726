"""Read a user's own headings as ours: `--columns THEIRS=OURS,...`.

THEIRS is a heading, or a sum of products of headings and numbers. `column_guess` finds such rules.
"""

import math
import re
import shlex
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from cases.errors import Findings, Problem, refuse, suggestion
from cases.parsing import layout
from cases.parsing.cells import BadCell, Percent, as_number, as_text, is_blank
from cases.parsing.headings import read_heading
from cases.parsing.names import squash, without_unit
from cases.parsing.quantities import bracketed, quantity, rounded, stems_and_units, without_brackets
from cases.parsing.sheets import Row, Sheet, cells_at
from cases.schema import Table
from cases.schema.fields import TABLES

ROW_NUMBER = "#"  # and "#2" is the second column
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)(e-?\d+)?", re.IGNORECASE)
FUEL = re.compile(r"(?i)(?<![a-z])(mmbtu|mbtu|btu|gj|mj|kj)(?![a-z])")
_IN_GJ = {"mmbtu": 1.055056, "mbtu": 1.055056, "btu": 1.055056e-6, "gj": 1, "mj": 1e-3, "kj": 1e-6}
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_TAIL = re.compile(r"[(\[]|[/-] \w+\|")
_MEGA = {"power", "reactive", "apparent"}


class Rule(NamedTuple):
    theirs: str
    ours: str  # empty to leave the column out


def parse_rules(given: str | Mapping[str, str] | None, source: str = "--columns") -> list[Rule]:
    if isinstance(given, Mapping):
        return [Rule(as_text(theirs), as_text(ours or "")) for theirs, ours in given.items()]
    text = "" if given is None else as_text(given).strip(", ")
    if not re.fullmatch(r"([^=]+=[^,=]*(,|$))*", text):
        raise refuse(source, f"'{text}' is not of the form THEIRS=OURS,THEIRS=OURS")
    pairs = re.findall(r"([^=]+)=([^,=]*)(?:,|$)", text)
    return [Rule(theirs.strip(), ours.strip()) for theirs, ours in pairs]


def as_option(rules: Iterable[Rule]) -> str:
    return "--columns " + shlex.quote(",".join(f"{theirs}={ours}" for theirs, ours in rules))


@dataclass
class Rules:
    """Those of the option and of the case, and what has come of them so far."""

    rules: Sequence[Rule] = ()
    used: set[Rule] = field(default_factory=set, kw_only=True)
    headings: set[str] = field(default_factory=set, kw_only=True)
    _of_case: set[Rule] = field(default_factory=set, kw_only=True)

    def add_settings(self, rules: Sequence[Rule]) -> None:
        """A case's own rules give way to those of the option, and need not apply to anything."""
        taken = {rule.ours for rule in self.rules if rule.ours}
        own = [rule for rule in rules if rule.ours not in taken and rule not in self.rules]
        self.rules = [*self.rules, *own]
        self._of_case.update(own)

    def line(self, more: Iterable[Rule], without: Collection[Rule] = ()) -> str:
        """The option to give in place of the present one."""
        more = list(more)
        targets = {rule.ours for rule in more if rule.ours}
        failed = {rule for rule in self.rules if rule.ours in targets} - self.used
        kept = (rule for rule in self.rules if rule not in {*self._of_case, *without, *failed})
        return as_option(dict.fromkeys([*kept, *more]))

    def unused(self, only_explained: bool = False) -> list[Problem]:
        """The rules that applied to nothing; with `only_explained`, those with a likely cause."""
        problems, titles = [], sorted(self.headings)
        for rule in (r for r in self.rules if r not in self.used and r not in self._of_case):
            found = {name: [titles[at] for at in matching(name, titles)] for name in parts_of(rule)}
            found.pop(rule.theirs if len(found) > 1 and not found[rule.theirs] else "", None)
            name = next((name for name in found if len(found[name]) != 1), None)
            if name is None:
                cause = f"'{rule.ours}' is no column of the table that has '{rule.theirs}'"
                fields = {f.name for table in TABLES.values() for f in table.fields} - {rule.ours}
                hint = suggestion(rule.ours, fields)
            elif found[name]:
                cause, hint = f"'{name}' fits several columns: ", ", ".join(found[name])
            else:
                cause, hint = f"no table has the column '{name}'", suggestion(name, titles)
            if hint or not only_explained:
                problems.append(Problem("--columns", cause + hint))
        return problems


def parts_of(rule: Rule) -> list[str]:
    """Whatever in the rule may be a heading."""
    parts = map(str.strip, re.split(r"[*+](?=.)", rule.theirs))
    return list(dict.fromkeys([rule.theirs, *(p for p in parts if not _NUMBER.fullmatch(p))]))


def matching(name: str, titles: Sequence[str]) -> list[int]:
    """The headings that fit a name best. It may differ from one in case, spacing and unit, and
    stop before a bracket or a bidding zone, but whatever else it says must be there."""

    def plain(text: str) -> str:
        return squash(re.sub(r"\+$", "plus", text))

    def bare(text: str) -> str:
        return plain(_BRACKET.sub(lambda found: "" if _is_unit(found[1]) else found[0], text))

    def starts(title: str) -> set[str]:
        return {bare(title[: cut.start()]) for cut in _TAIL.finditer(title)}

    for key in (str, plain, bare):
        if (wanted := key(name)) and (at := [k for k, t in enumerate(titles) if key(t) == wanted]):
            return at
    return [at for at, title in enumerate(titles) if wanted and wanted in starts(title)]


def position_of(name: str, titles: Sequence[str]) -> int | None:
    """Of the one heading that is meant."""
    if name not in titles and (numbered := re.fullmatch(rf"{ROW_NUMBER}([1-9]\d{{0,4}})", name)):
        return int(numbered[1]) - 1 if int(numbered[1]) <= len(titles) else None
    return found[0] if len(found := matching(name, titles)) == 1 else None


def name_of(at: int, titles: Sequence[str]) -> str:
    """How a rule can name this column, whatever signs its heading holds."""
    name = re.sub(r"[=*+]", " ", re.sub(r"\+$", " plus", titles[at])).strip(", ")
    is_clear = not _NUMBER.fullmatch(name) and position_of(name, titles) == at
    return name if is_clear else f"{ROW_NUMBER}{at + 1}"


def _terms(theirs: str, titles: Sequence[str]) -> list[list[int | float]] | None:
    """Sums of products, with a position for each heading and a float for each number."""
    if theirs in titles or not re.search(r"[*+].", theirs):
        at = position_of(theirs, titles)
        return (
            [[at]] if at is not None else [[float(theirs)]] if _NUMBER.fullmatch(theirs) else None
        )
    terms: list[list[int | float]] = []
    for term in theirs.split("+"):
        terms.append([])
        for name in map(str.strip, term.split("*")):
            found = float(name) if _NUMBER.fullmatch(name) else position_of(name, titles)
            if found is None:
                return None
            terms[-1].append(found)
    return terms


def fits(rule: Rule, table: Table, takes_any_name: bool) -> bool:
    if not rule.ours or read_heading(table, rule.ours):
        return True
    fields = {f.name for other in TABLES.values() for f in other.fields}
    return takes_any_name and without_brackets(rule.ours) not in fields


class Headed:
    """A sheet, split at the row that holds its headings."""

    def __init__(self, sheet: Sheet, position: int, filled: list[Row]) -> None:
        self.sheet, self.above, self.body = sheet, filled[:position], filled[position + 1 :]
        self.number, header = filled[position]
        self.titles = ["" if is_blank(cell) else as_text(cell) for cell in header]
        self.body = [row for row in self.body if list(row[1]) != list(header)]
        self._units: Sequence[Any] = ()
        below = [as_text(c).strip("[]() ") for _, row in self.body[:1] for c in row if c]
        if any(map(_is_unit, below)) and not any(map(_NUMBER.fullmatch, below)):
            self._units = self.body.pop(0)[1]

    @classmethod
    def of(cls, table: Table, sheet: Sheet, rules: Sequence[Rule]) -> "Headed | None":
        filled = layout.filled_rows(sheet)
        top = [
            [as_text(c) for c in row if isinstance(c, str)]
            for _, row in filled[: layout.HEADER_SEARCH_ROWS]
        ]
        named = [rule for rule in rules if not _NUMBER.fullmatch(rule.theirs.lstrip("#"))]
        scores = [sum(_terms(rule.theirs, titles) is not None for rule in named) for titles in top]
        position = scores.index(max(scores)) if any(scores) else None
        position = layout.header_position(table, filled) if position is None else position
        if position is None:
            position = next((k for k, titles in enumerate(top) if len(titles) > 1), None)
        return None if position is None else cls(sheet, position, filled)

    def unit(self, at: int) -> str:
        """As the heading, or the row below it, states it."""
        title = self.titles[at]
        below = as_text(self._units[at] or "").strip("[]() ") if at < len(self._units) else ""
        found = [below, *(text for _, text in bracketed(title))]
        found += [f"$/{per}" for per in re.findall(r"(?i)(?:cost|price)[ _]per[ _](.+)", title)]
        found += [title[m.end() :] for m in re.finditer(r"[\s_]+(in[\s_]+)?|(?=[$%])", title)]
        found += [unit for _, unit in stems_and_units(title)]
        return next(filter(_is_unit, found), "")

    @cached_property
    def _mark(self) -> str | None:
        return self.sheet.decimal_mark(cell for _, row in self.body for cell in row)

    def numbers(self, at: int, findings: Findings | None = None) -> list[float]:
        """NaN for a cell that is blank, or bad. A percentage is a share."""
        cells, values = cells_at(self.body, at), []
        for (number, _), cell in zip(self.body, cells, strict=True):
            text = cell.strip("$€£ ") if isinstance(cell, str) else cell
            is_percent = isinstance(text, str) and text.endswith("%")
            text = text[:-1] if is_percent else text
            try:
                value = math.nan if is_blank(cell) else as_number(text, self._mark)
            except BadCell as error:
                value = math.nan
                if findings:
                    findings.error(self.sheet.source, str(error), number, self.titles[at])
            values.append(value / 100 if is_percent else value)
        return values

    def applies(self, rule: Rule, table: Table) -> bool:
        """A rule that names no heading is one for the units."""
        terms = [[1.0]] if rule.theirs == ROW_NUMBER else _terms(rule.theirs, self.titles)
        has_heading = bool(_positions(terms)) and not re.fullmatch(r"#\d+", rule.theirs)
        return bool(terms) and (table.name == "units" or has_heading)

    def parts(self, rule: Rule) -> list[int]:
        return _positions(_terms(rule.theirs, self.titles))

    def mapped(self, table: Table, rules: Sequence[Rule], findings: Findings) -> Sheet:
        """The rules must apply. Their columns win over any other for the same field."""
        new: list[tuple[str, list[Any]]] = []
        renamed, factors = set(), set()
        for rule in rules:
            terms = _terms(rule.theirs, self.titles)
            if terms is None:
                new.append((rule.ours, [str(k) for k in range(1, len(self.body) + 1)]))
            elif len(terms) == len(terms[0]) == 1 and isinstance(at := terms[0][0], int):
                renamed.add(at)
                new += [(self._title(table, rule, at), cells_at(self.body, at))] * bool(rule.ours)
            else:
                factors |= set(_positions(terms))
                new.append((rule.ours, self._computed(terms, findings)))
        targets = {_field(table, title) or title for title, _ in new}
        kept = []
        for at, title in enumerate(self.titles):
            own = _field(table, title)
            if at in renamed or (at in factors and (not own or own in targets)):
                continue
            if (own or title) in targets:
                cause = "is not used, since --columns gives another in its place"
                findings.warn(self.sheet.source, cause, self.number, title)
            else:
                kept.append(at)
        header = [self._with_unit_below(at) for at in kept] + [title for title, _ in new]
        columns = [cells_at(self.body, at) for at in kept] + [cells for _, cells in new]
        rows = [
            [*(cells[k] for cells in columns), *row[len(self.titles) :]]
            for k, (_, row) in enumerate(self.body)
        ]
        numbers = [*(n for n, _ in self.above), self.number, *(n for n, _ in self.body)]
        return replace(
            self.sheet, rows=[*(row for _, row in self.above), header, *rows], row_numbers=numbers
        )

    def _with_unit_below(self, at: int) -> str:
        title, unit = self.titles[at], self.unit(at) if self._units else ""
        return f"{title} ({unit})" if unit and unit not in title else title

    def _title(self, table: Table, rule: Rule, at: int) -> str:
        """Their unit comes along, unless the rule states one."""
        column, unit = read_heading(table, rule.ours), self.unit(at)
        if not unit or without_brackets(rule.ours) != rule.ours:
            return rule.ours
        if column is None:
            return f"{rule.ours} ({unit})"
        is_plain = column.field.kind != "number" or column.unit
        return rule.ours if is_plain else f"{without_unit(column.field.name)} ({unit})"

    def _computed(self, terms: list[list[int | float]], findings: Findings) -> list[Any]:
        """In MW, hours and money. A product is blank where its first factor is."""
        source, totals = self.sheet.source, [math.nan] * len(self.body)
        for term in terms:
            positions = _positions([term])
            columns = [self.numbers(at, findings) for at in positions]
            scale = math.prod(part for part in term if isinstance(part, float))
            scale *= _scale([self._heading_unit(at) for at in positions])
            for k, (number, row) in enumerate(self.body):
                values = [column[k] for column in columns]
                if values and math.isnan(values[0]):
                    continue
                product = 0.0 if 0 in values else scale * math.prod(values)
                totals[k] = product + (0 if math.isnan(totals[k]) else totals[k])
                for at in positions if math.isnan(product) else ():
                    if is_blank(cells_at([(number, row)], at)[0]):
                        cause = f"is blank, but '{self.titles[positions[0]]}' is multiplied by it"
                        findings.error(source, cause, number, self.titles[at])
        return [None if math.isnan(total) else rounded(total) for total in totals]

    def _heading_unit(self, at: int) -> str:
        """None for percentages that the cells state themselves."""
        shown = (isinstance(c, Percent) or "%" in str(c) for c in cells_at(self.body, at))
        return "" if any(shown) else self.unit(at)


def _positions(terms: list[list[int | float]] | None) -> list[int]:
    return [part for term in terms or () for part in term if isinstance(part, int)]


def _field(table: Table, title: str) -> str | None:
    return column.field.name if (column := read_heading(table, title)) else None


def _is_unit(text: str) -> bool:
    return quantity(FUEL.sub("1", text)) is not None


def _scale(units: Sequence[str]) -> float:
    """What turns a product of values in these units into MW, hours and money.

    Where only one factor names the fuel's unit, the other is taken per MMBtu or per GJ.
    """
    scale, fuels = 1.0, Counter[str]()
    for unit in filter(None, units):
        found = quantity(FUEL.sub("1", unit))
        assert found
        scale *= found.size / math.prod(1e6**n for name, n in found.dimensions if name in _MEGA)
        for named in FUEL.finditer(unit):
            is_divisor = re.search(r"/|per", unit[: named.start()], re.IGNORECASE)
            fuels[named[1].lower()] += -1 if is_divisor else 1
    for fuel, power in fuels.items():
        usual = 1 if not fuels.total() else _IN_GJ["mmbtu" if "btu" in fuel else "gj"]
        scale *= (_IN_GJ[fuel] / usual) ** power
    return scale
