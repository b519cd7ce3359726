"""A RAW file's records on their way into a case."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from cases.errors import InputError, listed, refuse
from cases.formats.builder import Builder
from cases.formats.field_table import by_field
from cases.formats.psse.fields import FIELDS
from cases.formats.psse.records import Record, Sections

LOAD_BUS, SWING_BUS, ISOLATED_BUS = 1, 3, 4

Bus = int | str  # the star point of a transformer has a name


class Grid:
    def __init__(self, records: Sections, built: Builder) -> None:
        self.records, self.built, self.header = records, built, records["header"][0]
        self.base_mva: float = self.header["SBASE"]
        if self.base_mva <= 0:
            raise self.fault(self.header, "SBASE", "must be above 0")
        self.buses: dict[Bus, Record] = {int(bus["I"]): bus for bus in records["bus"]}
        self.stars: list[str] = []
        self.load_mva: dict[Bus, complex] = defaultdict(complex)
        self.shunt_mva: dict[Bus, complex] = defaultdict(complex)
        self.iron_loss_mw: dict[Bus, float] = defaultdict(float)
        # The saved operating point: what machines and links inject, and where they hold voltage.
        self.injection_mva: dict[Bus, complex] = defaultdict(complex)
        self.regulated: set[Bus] = set()
        self._remarks: dict[str, list[object]] = defaultdict(list)
        self._names = Counter[tuple[str, str]]()
        self._in_use: dict[str, list[tuple[str, Record]]] = defaultdict(list)
        self.use("", self.header)

    def is_energised(self, *buses: Bus) -> bool:
        return all(self.buses[bus]["IDE"] != ISOLATED_BUS for bus in buses if bus in self.buses)

    def in_service(self, kind: str) -> Iterator[Record]:
        """Those of a kind of equipment at a single bus."""
        for record in self.records[kind]:
            if record.get("STAT", 1) and self.is_energised(record["I"]):
                self.use(f"{record['I']}_{record.get('ID', 1)}", record)
                yield record

    def use(self, name: str, record: Record) -> None:
        """Has `report` hold this record against the table of fields."""
        for line in (record, *record.parts):
            self._in_use[line.kind].append((name, line))

    def add(self, table: str, key: str, name: str, **columns: Any) -> None:
        """A row whose name is made unique."""
        self._names[table, name] += 1
        count = self._names[table, name]
        self.built.add(table, **{key: name if count == 1 else f"{name} ({count})"}, **columns)

    def remark(self, cause: str, name: object) -> None:
        """One warning for each cause will name all that it applies to."""
        self._remarks[cause].append(name)

    def fault(self, record: Record, column: str, cause: str) -> InputError:
        return refuse(self.built.source, cause, record.row, column)

    def report(self) -> None:
        for cause, names in self._remarks.items():
            self.built.warn(f"{cause}: {listed(dict.fromkeys(names))}")
        source, findings = self.built.source, self.built.findings
        for kind, named in self._in_use.items():
            # Windings share their transformer's name, and one's zero must not hide another's value.
            given = ((name, {k: v for k, v in line.items() if _is_set(v)}) for name, line in named)
            rows = {name: line.row for name, line in reversed(named)}
            FIELDS.check(kind, by_field(given), source, findings, rows)
        findings.raise_if_any()


def _is_set(value: Any) -> bool:
    return any(value) if isinstance(value, list) else bool(value)
