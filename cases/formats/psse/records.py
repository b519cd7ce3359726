"""Split a RAW file into records. Sections are told by their order; comments count for nothing."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import tee
from typing import Any

from cases.errors import Findings, InputError, Problem, refuse
from cases.formats.psse.fields import FIELDS
from cases.formats.psse.layout import CODES, REVISIONS, Field, fields, sections

# Text ends at a quote before a separator, so a name may hold an apostrophe, doubled or not.
_CELL = re.compile(r"""\s*(?:('(?>''|.)*?'|".*?")(?=[\s,/]|$)\s*,?|([^\s,/]+)\s*,?|,)""")
_DISTINCT_REVISIONS = 30, 33, 35
_LARGEST = 1e30  # as good as infinite, but safe to square


class Record(dict[str, Any]):
    """A line's fields by name, with defaults filled in. `parts` are the record's further lines."""

    def __init__(self, kind: str, row: int) -> None:
        self.kind, self.row = kind, row
        self.parts: list[Record] = []


Sections = dict[str, list[Record]]


def parse(text: str, source: str, findings: Findings) -> Sections:
    """The records of each section, and the file's first line as the section "header"."""
    numbered = enumerate(re.split(r"\r*\n|\r", text.rstrip()), 1)
    lines = [(row, line) for row, line in numbered if not line.lstrip().startswith("@!")]
    parser = _Parser(lines, source, REVISIONS[-1])
    revision = parser.header["REV"]
    if revision in REVISIONS:
        parser = _Parser(lines, source, int(revision)).read()
    else:
        parser = _read_without_revision(lines, source, parser.header)
    findings.warnings += parser.warnings
    return parser.records


def _read_without_revision(lines: list[tuple[int, str]], source: str, header: Record) -> "_Parser":
    """Up to revision 30, the first line need not have one. Only one layout may fit the records."""
    hint = re.search(r"(?i)PSS\S*E\W(\d\d)\b", dict(lines)[header.row])
    named = header["REV"] or (int(hint[1]) if hint else 0)
    if named and named not in REVISIONS:
        cause = f"is a PSS/E RAW file of revision {named:g}, which is not a supported revision"
        raise refuse(source, f"{cause}; save it as one of {REVISIONS[0]} to {REVISIONS[-1]}")
    fitting = []
    for revision in [named] if named else _DISTINCT_REVISIONS:
        with suppress(InputError):
            fitting.append(_Parser(lines, source, revision).read())
    fitting = [parser for parser in fitting if parser.records["generator"]]
    if len(fitting) != 1:
        cause = "is a PSS/E RAW file whose revision cannot be told; write it as the third field"
        raise refuse(source, cause, header.row, "REV")
    cause = f"names no revision, and is read as revision {fitting[0].revision}"
    fitting[0].warnings.insert(0, str(Problem(source, cause)))
    return fitting[0]


def _cells(line: str) -> list[str]:
    """Parted by commas or blanks, up to a slash. Quotes are kept; an empty field is ""."""
    cells, position = [], 0
    while cell := _CELL.match(line, position):
        cells.append(cell[1] or cell[2] or "")
        position = cell.end()
    return cells


@cache
def _used_fields(kind: str, revision: int) -> list[tuple[int, Field]]:
    rows = (
        (k, field, FIELDS.row(kind, field.name)) for k, field in enumerate(fields(kind, revision))
    )
    return [(k, field) for k, field, row in rows if not row or row.treatment != "harmless"]


def _value(cell: str, field: Field) -> float | str | None:
    """Raises `ValueError` with the cause."""
    text = cell.strip("'\"").strip()
    if not text:
        if field.is_required:
            raise ValueError("is missing, and has no default")
        return field.default
    if isinstance(field.default, str):
        return text
    with suppress(ValueError):
        if math.isfinite(number := float(text.upper().replace("D", "E"))):  # as Fortran writes
            return min(max(number, -_LARGEST), _LARGEST) if abs(number) > 1 / _LARGEST else 0.0
    raise ValueError(f'"{text[:40]}" is not a finite number')


class _Parser:
    """Stops at the first fault, since what follows one cannot be placed with certainty."""

    def __init__(self, lines: list[tuple[int, str]], source: str, revision: int) -> None:
        self.revision, self._source, self._lines = revision, source, iter(lines)
        self._buses: set[float] = set()
        self.warnings: list[str] = []
        self.header = self._record("header", *next(self._filled_lines(), (1, [])))
        self.records: Sections = defaultdict(list, header=[self.header])

    def read(self) -> "_Parser":
        for _title in range(2):
            next(self._lines, None)
        order = sections(self.revision)
        for position, kind in enumerate(order):
            end = self._read_section(kind)
            if end == "Q":
                return self
            if end is None:
                if self.records[kind] or position <= order.index("transformer"):
                    raise self._cut_short(kind)
                if {"facts", "switched_shunt"} & set(order[position:]):
                    self._warn(f"ends without a Q, before its {_words(kind)} data")
                return self
        # What follows in revisions 34 and 35 are the nodes and breakers within each bus.
        for row, cells in self._filled_lines() if self.revision < 34 else ():
            if cells[0].upper() == "Q":
                break
            if cells[0] != "0":
                self._warn(f"data after revision {self.revision}'s last section are left out", row)
                break
        return self

    def _read_section(self, kind: str) -> str | None:
        """Returns what ended it: "0", "Q" for the end of all data, or None for that of the file."""
        records = self.records[kind]
        in_settings = kind == "bus" and self.revision >= 34  # not every writer has this section
        for row, cells in self._filled_lines():
            first = cells[0].upper()
            if first == "Q" and not any(cells[1:]):
                return first
            if in_settings and (first == "0" or first[:1].isalpha()):
                in_settings = first != "0"
                continue
            if first == "0":
                return first
            in_settings = False
            records.append(record := self._record(kind, row, cells))
            self._read_parts(record)
        return None

    def _read_parts(self, record: Record) -> None:
        """These lines go by count: one may begin with 0, or be empty if it holds only defaults."""

        def take(kind: str, count: float = 1) -> None:
            for _ in range(int(count)):
                if (line := next(self._lines, None)) is None:
                    raise self._cut_short(record.kind)
                record.parts.append(self._record(kind, line[0], _cells(line[1])))

        match record.kind:
            case "bus":
                if record["I"] in self._buses:
                    raise self._fault(record, "I", f"bus {record['I']:.15g} is repeated")
                self._buses.add(record["I"])
            case "transformer":
                take("impedances")
                take("winding", 3 if record["K"] else 2)
            case "two_terminal_dc":
                take("line_commutated_converter", 2)
            case "vsc_dc":
                take("voltage_source_converter", 2)
            case "multi_terminal_dc":
                take("terminal", record["NCONV"])
                take("dc_bus", record["NDCBS"])
                take("dc_link", record["NDCLN"])
            case "impedance_correction" if self.revision >= 34:
                # Six points fill a line, and a point of zeros ends the table.
                while any((points := [record, *record.parts][-1]["POINTS"])[15:18]):
                    if any(points[18:]) or not self._continues_table():
                        break
                    take("further_points")
            case "gne":
                take("gne_status")
                counts = record["BUSES_AND_COUNTS"][int(record["NTERM"]) :][:3]
                take("gne_values", sum(math.ceil((count or 0) / 10) for count in counts))

    def _continues_table(self) -> bool:
        """A further line has whole points, unlike the section's end or a table with its number."""
        self._lines, ahead = tee(self._lines)
        return len(_cells(next(ahead, (0, ""))[1])) % 3 != 1

    def _filled_lines(self) -> Iterator[tuple[int, list[str]]]:
        while line := next(self._lines, None):
            if any(cells := _cells(line[1])):
                yield line[0], cells

    def _record(self, kind: str, row: int, cells: list[str]) -> Record:
        record, width = Record(kind, row), len(fields(kind, self.revision))
        for position, field in _used_fields(kind, self.revision):
            try:
                value: Any = _value(cells[position] if position < len(cells) else "", field)
            except ValueError as error:
                raise self._fault(record, field.name, str(error)) from None
            if field.is_bus:
                value = abs(value)  # a minus sign marks the metered end
                if value not in self._buses and (value or field.is_required):
                    raise self._fault(record, field.name, f"there is no bus {value:.15g}")
                value = int(value)
            if field.is_list:
                record.setdefault(field.name, []).append(value)
            else:
                record[field.name] = value
        for name, codes in CODES.get(kind, {}).items():
            if record[name] not in codes:
                cause = f"{record[name]:g} is not one of the codes {codes[0]} to {codes[-1]}"
                if record[name]:
                    raise self._fault(record, name, cause)
                record[name] = codes[0]  # some writers put 0 for a blank
                self._warn(f"{cause}, so the default, {codes[0]}, is taken", row, name)
        record.update({f"field {k}": cell for k, cell in enumerate(cells[width:], width + 1)})
        return record

    def _fault(self, record: Record, column: str, cause: str) -> InputError:
        place = f"{_words(record.kind)} data of a PSS/E RAW file"
        place += f" of revision {self.revision}" * (record.kind != "header")
        return refuse(self._source, f"{cause}, in the {place}", record.row, column)

    def _cut_short(self, kind: str) -> InputError:
        cause = f"is a PSS/E RAW file that ends in the middle of its {_words(kind)} data"
        return refuse(self._source, cause)

    def _warn(self, cause: str, row: int | None = None, column: str | None = None) -> None:
        self.warnings.append(str(Problem(self._source, cause, row, column)))


def _words(kind: str) -> str:
    return re.sub(r"\b(dc|vsc|facts|gne)\b", lambda word: word[0].upper(), kind.replace("_", " "))
