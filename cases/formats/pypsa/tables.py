"""A PyPSA network's tables, wherever they came from, and their cells as numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cases.cells import BadCell, as_flag, as_number, as_text, is_blank
from cases.errors import Findings
from cases.validate.structure import listed

COMPONENTS = (
    *("buses", "carriers", "generators", "loads", "storage_units", "stores", "links", "lines"),
    *("transformers", "shunt_impedances", "global_constraints", "line_types", "transformer_types"),
    *("processes", "scenarios"),
)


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
    if str(cell).lower().lstrip("+-") in ("inf", "infinity", "nan"):
        return float(cell)
    return as_number(cell, mark)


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
        self._findings, self._read = findings, set[str]()
        self.source, every = self._static.source, tables.names(name)
        self._rows = list(range(len(every)))
        self.names = pd.Index(every, dtype=object)
        self.refuse(self.names.duplicated(), "name", "is a name that is repeated")
        for block in self._series.values():
            if strangers := block.columns.keys() - set(every):
                findings.error(block.source, f"{listed(sorted(strangers))}: not among the {name}")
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
        if attribute in ("p_nom", "e_nom") and np.isnan(values).any():
            cause = f"is blank for {listed(self.names[np.isnan(values)])}, which is 0 in PyPSA"
            self._findings.warn(self.source, cause, None, attribute)
        return np.where(np.isnan(values), default, values)

    def varying(self, attribute: str, default: float = 0.0) -> np.ndarray:
        """With a column per snapshot. A series wins over the static value, as in PyPSA."""
        values = np.outer(self.numbers(attribute, default), np.ones(len(self._snapshots)))
        block = self._series.get(attribute)
        for k in np.flatnonzero(self.has_series(attribute)) if block else ():
            assert block
            faults = len(self._findings.problems)
            values[k] = block.floats(self.names[k], self._snapshots, self._findings)
            gaps = np.flatnonzero(np.isnan(values[k]))
            if len(gaps) and not math.isnan(default) and faults == len(self._findings.problems):
                cause = f"has no value in {len(gaps)} of the snapshots, and a gap is never filled"
                row = block.row(self._snapshots[gaps[0]])
                self._findings.error(block.source, cause, row, self.names[k])
        return values if math.isnan(default) else np.where(np.isnan(values), default, values)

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
        if len(found := np.flatnonzero(which.any(axis=1) if which.ndim > 1 else which)):
            names = listed((f"'{name}'" for name in self.names[found]), 4)
            row = self._static.row(self._rows[found[0]])
            self._findings.error(self.source, f"{names}: {cause}", row, attribute)

    def refuse_unless(self, attribute: str, usual: float, what: str) -> None:
        """Where a feature that is not modelled is in use."""
        values = self.varying(attribute, usual)
        in_use = ~np.isnan(values) if math.isnan(usual) else values != usual
        self.refuse(in_use, attribute, f"{what} is not modelled")

    def attributes(self) -> list[str]:
        """Those that hold some value."""
        columns = self._static.columns.items()
        static = [name for name, cells in columns if not all(map(_is_missing, cells))]
        return list(dict.fromkeys([*static, *(n for n, b in self._series.items() if b.columns)]))

    def unread(self) -> list[str]:
        return [name for name in self.attributes() if name not in self._read]
