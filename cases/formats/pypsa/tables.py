"""A PyPSA network's tables, wherever they came from, and their cells as numbers."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cases.errors import Findings, listed, suggestion
from cases.formats.field_table import differs
from cases.formats.pypsa.fields import FIELDS, range_of
from cases.parsing.cells import BadCell, as_flag, as_number, as_text, is_blank
from cases.schema import LARGEST_NUMBER
from cases.schema.fields import UNLIMITED_MW

COMPONENTS = (
    *("buses", "carriers", "generators", "loads", "storage_units", "stores", "links", "lines"),
    *("transformers", "shunt_impedances", "global_constraints", "line_types", "transformer_types"),
    *("processes", "scenarios"),
)
_MAX_SINGLE_WARNINGS = 3
_NO_ORDINARY_NUMBER = re.compile(r"[+-]?(inf|infinity|nan|\d(\.\d+)?e\+?\d+|\d{13,}(\.0)?)", re.I)


def heading(title: str) -> str:
    """An attribute's name, from the heading of a CSV file."""
    return re.sub("[ -]", "_", title.lower())


def scaled(share: np.ndarray, size: np.ndarray) -> np.ndarray:
    """By element and snapshot. As in PyPSA, 0 of an infinite size is 0."""
    return np.where((share == 0) | (size[:, None] == 0), 0.0, share * size[:, None])


def finite_mw(limit_mw: np.ndarray) -> np.ndarray:
    """With the stand-in for no limit. A limit that is merely large stays."""
    return np.where(np.isinf(limit_mw), np.sign(limit_mw) * UNLIMITED_MW, limit_mw)


@dataclass(frozen=True)
class Block:
    """Columns of cells: by attribute with a row per element, or by element and snapshot."""

    source: str
    labels: Sequence[Any]
    columns: Mapping[str, Sequence[Any]]
    row_numbers: Sequence[int | None] | None = None
    decimal_mark: str | None = "."

    def floats(self, column: str, rows: Sequence[int], findings: Findings) -> np.ndarray:
        """NaN for a blank cell, or a bad one."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiub":
            return cells[rows].astype(float)
        values = []
        for k in rows:
            try:
                values.append(_number(cells[k], self.decimal_mark))
            except BadCell as error:
                values.append(math.nan)
                findings.error(self.source, str(error), self.row(k), column)
        return np.array(values, dtype=float)

    def row(self, position: int) -> int | None:
        return self.row_numbers[position] if self.row_numbers else None


def _is_missing(cell: Any) -> bool:
    return is_blank(cell) or cell is pd.NA or cell != cell


def _number(cell: Any, mark: str | None) -> float:
    if _is_missing(cell):
        return math.nan
    if _NO_ORDINARY_NUMBER.fullmatch(str(cell)):
        return float(cell)
    return as_number(cell, mark)


def _out_of_range(attribute: str, values: np.ndarray) -> Iterator[tuple[int, str]]:
    """The first few positions at fault, each with its cause."""
    least, most = range_of(attribute)
    for k in np.flatnonzero((values < least) | (values > most))[:4].tolist():
        end = f"below {least:g}" if values[k] < least else f"above {most:g}"
        yield k, f"is {values[k]:g}, and a value {end} is not modelled"


def _filled(values: np.ndarray, default: float) -> np.ndarray:
    """A limit beyond any number that a case holds is no limit."""
    values = np.where(np.abs(values) > LARGEST_NUMBER, np.copysign(np.inf, values), values)
    return np.where(np.isnan(values), default, values)


@dataclass
class NetworkTables:
    source: str
    name: str
    snapshots: Block  # labelled by time, with the weights as columns
    static: dict[str, Block] = field(default_factory=dict)
    series: dict[str, dict[str, Block]] = field(default_factory=dict)  # by component and attribute

    def names(self, component: str) -> list[str]:
        return list(map(as_text, self.static[component].labels)) if component in self.static else []


class Component:
    """The active elements of one kind in the chosen snapshots. It remembers what was read."""

    def __init__(
        self, tables: NetworkTables, name: str, snapshots: Sequence[int], findings: Findings
    ) -> None:
        self._static = tables.static.get(name) or Block(f"{tables.source} ({name})", [], {})
        self._series, self._snapshots = tables.series.get(name, {}), snapshots
        self._kind, self._findings = name, findings
        self._read: set[str] = set()
        self._read_as_series: set[str] = set()
        self.source, every = self._static.source, tables.names(name)
        self._rows = list(range(len(every)))
        self.names = pd.Index(every, dtype=object)
        self.refuse(self.names.duplicated(), "name", "is a name that is repeated")
        for block in self._series.values():
            if strangers := sorted(block.columns.keys() - set(every)):
                cause = f"{listed(strangers)}: not among the {name}, so the series is not used"
                hint = suggestion(strangers[0], set(every) - block.columns.keys())
                findings.warn(block.source, cause + hint)
        self._rows = np.flatnonzero(self.flags("active", True)).tolist()
        self.names = self.names[self._rows]

    def __len__(self) -> int:
        return len(self._rows)

    def texts(self, attribute: str, default: str = "") -> np.ndarray:
        self._read.add(attribute)
        if (cells := self._static.columns.get(attribute)) is None:
            return np.full(len(self), default, dtype=object)
        found = [default if _is_missing(cells[k]) else as_text(cells[k]) for k in self._rows]
        return np.array(found, dtype=object)

    def flags(self, attribute: str, default: bool = False) -> np.ndarray:
        values = []
        for k, text in zip(self._rows, self.texts(attribute, str(default)), strict=True):
            try:
                values.append(as_flag(text))
            except BadCell as error:
                values.append(default)
                self._findings.error(self.source, str(error), self._static.row(k), attribute)
        return np.array(values, dtype=bool)

    def numbers(self, attribute: str, default: float = 0.0) -> np.ndarray:
        self._read.add(attribute)
        if attribute not in self._static.columns:
            return np.full(len(self), float(default))
        values = self._static.floats(attribute, self._rows, self._findings)
        if attribute in ("p_nom", "e_nom", "constant") and np.isnan(values).any():
            cause = f"is blank for {listed(self.names[np.isnan(values)])}, which is 0 in PyPSA"
            self._findings.warn(self.source, cause, None, attribute)
        for k, cause in _out_of_range(attribute, values):
            self.refuse(np.arange(len(self)) == k, attribute, cause)
        return _filled(values, default)

    def varying(self, attribute: str, default: float = 0.0) -> np.ndarray:
        """With a column per snapshot. A series wins over the static value, as in PyPSA."""
        values = np.outer(self.numbers(attribute, default), np.ones(len(self._snapshots)))
        self._read_as_series.add(attribute)
        for k in np.flatnonzero(self.has_series(attribute)):
            block = self._series[attribute]
            faults = len(self._findings.problems)
            values[k] = block.floats(self.names[k], self._snapshots, self._findings)
            gaps = np.flatnonzero(np.isnan(values[k]))
            if len(gaps) and not math.isnan(default) and faults == len(self._findings.problems):
                cause = f"has no value in {len(gaps)} of the snapshots, and a gap is never filled"
                row = block.row(self._snapshots[gaps[0]])
                self._findings.error(block.source, cause, row, self.names[k])
            for t, cause in _out_of_range(attribute, values[k]):
                row = block.row(self._snapshots[t])
                self._findings.error(block.source, cause, row, self.names[k])
        return _filled(values, default)

    def constant(self, attribute: str, default: float = 0.0) -> np.ndarray:
        """For an attribute that may vary in PyPSA, but not here."""
        values = self.varying(attribute, default)
        first = values[:, :1]
        differs = (values != first) & ~(np.isnan(values) & np.isnan(first))
        self.refuse(differs.any(axis=1), attribute, "changes over time, which is not modelled")
        return first[:, 0]

    def has_series(self, attribute: str) -> np.ndarray:
        block = self._series.get(attribute)
        return self.names.isin(list(block.columns) if block else [])

    def refuse(self, which: np.ndarray, attribute: str, cause: str) -> None:
        """One error for all the elements at fault."""
        self._report(self._findings.error, which, attribute, cause)

    def warn(self, which: np.ndarray, attribute: str, cause: str) -> None:
        self._report(self._findings.warn, which, attribute, cause)

    def _report(
        self, report: Callable[..., None], which: np.ndarray, attribute: str, cause: str
    ) -> None:
        if len(found := np.flatnonzero(which.any(axis=1) if which.ndim > 1 else which)):
            names = listed((f"'{name}'" for name in self.names[found]), 4)
            row = self._static.row(self._rows[found[0]])
            report(self.source, f"{names}: {cause}", row, attribute)

    def attributes(self) -> list[str]:
        return list(dict.fromkeys([*self._static.columns, *self._series]))

    def check_fields(self, also_read: Collection[str] = ()) -> None:
        """Reports the attributes in use that are warned of, refused or not known."""
        columns: dict[str, dict[str, Any]] = {}
        unknown = []
        for attribute in self.attributes():
            if row := FIELDS.row(self._kind, attribute):
                is_settled = row.treatment in ("read", "harmless")
                columns[attribute] = {} if is_settled else self._cells(attribute)
            elif attribute not in also_read and differs(cells := self._cells(attribute), None):
                columns[attribute] = cells
                unknown.append(attribute)
        if len(unknown) > _MAX_SINGLE_WARNINGS:  # a network made from a map has dozens of labels
            cause = f"these attributes are not known, so they are not used: {', '.join(unknown)}"
            self._findings.warn(self.source, cause)
            columns = {name: cells for name, cells in columns.items() if name not in unknown}
        rows = dict(zip(self.names, map(self._static.row, self._rows), strict=True))
        FIELDS.check(self._kind, columns, self.source, self._findings, rows)

    def warn_of_unread_series(self) -> None:
        for attribute in sorted(self._read - self._read_as_series):
            cause = "cannot change over time in PyPSA, so its series is not used"
            self.warn(self.has_series(attribute), attribute, cause)

    def _cells(self, attribute: str) -> dict[str, list[Any]]:
        """By element, its value or its series."""
        static, block = self._static.columns.get(attribute), self._series.get(attribute)
        found = {}
        for name, k in zip(self.names, self._rows, strict=True):
            cells = [] if static is None else [static[k]]
            if block and name in block.columns:
                cells = [block.columns[name][t] for t in self._snapshots]
            found[name] = [cell for cell in cells if str(cell).lower() != "nan"]
        return found
