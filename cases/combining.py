"""Lay a user's own tables over a case, such as a network file."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from cases.case import Case
from cases.cells import is_blank
from cases.edits import with_demand
from cases.errors import Findings, suggestion
from cases.fields import AVAILABILITY, BUS_DEMAND, DEMAND, TABLES, UNITS
from cases.formats.delimited import split_csv
from cases.formats.text import decode, read_bytes
from cases.formats.workbook import read_sheets, tables_of
from cases.tables import Parsed, Sheet, find_field, parse_table, squash

TableSource: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def combine(case: Case, given: dict[str, TableSource]) -> Case:
    """`given` may hold demand, units, renewables and availability."""
    findings = Findings()
    findings.warnings += case.warnings
    parts: dict[str, Any] = {}
    for table, source in given.items():
        parts |= read_tables(table, source, findings)
    if "demand" in given:
        has_reserve = _names_field(parts["demand"], DEMAND.fields[2:3])
        parts = _demand_tables(case, parts, has_reserve, findings)
    if "units" in given:
        parts = _unit_tables(case, parts.pop("units"), findings) | parts
    if "availability" in given and "renewables" not in parts:
        parts["renewables"] = _plants(case, parts["availability"], findings)
    findings.raise_if_any()
    combined = case._replaced(parts, findings)
    if "demand" in given and not has_reserve and case.demand.reserve_mw.any():
        return combined.replace(demand=combined.demand.assign(reserve_mw=case.demand.reserve_mw))
    return combined


def read_tables(table: str, source: TableSource, findings: Findings) -> dict[str, Sheet]:
    """A workbook may bring further tables along, on sheets that bear their names."""
    if isinstance(source, pd.DataFrame):
        return {table: Sheet.from_frame(table, source, TABLES[table])}
    path = Path(source).expanduser()
    data = read_bytes(path)
    if not data.startswith(b"PK"):
        return {table: split_csv(decode(data, str(path), findings), str(path))}
    sheets = read_sheets(data, str(path), findings)
    title = next((title for title in sheets if squash(title) == table), next(iter(sheets), ""))
    main = sheets.pop(title, Sheet(str(path), [], []))
    return tables_of(sheets, findings) | {table: main}


def _names_field(sheet: Sheet, fields: Any) -> bool:
    titles = (
        cell
        for row in sheet.rows[:30]
        for cell in row[:200]
        if isinstance(cell, str) and not is_blank(cell)
    )
    return any(find_field(fields, title) for title in titles)


def _demand_tables(
    case: Case, parts: dict[str, Any], has_reserve: bool, findings: Findings
) -> dict[str, Any]:
    sheet = parts["demand"]
    by_bus = not _names_field(sheet, DEMAND.fields[1:2]) and len(case.buses)
    own = {"bus_demand": sheet, "demand": None} if by_bus else {"bus_demand": None}
    periods = len(parse_table(BUS_DEMAND if by_bus else DEMAND, sheet, Findings()).frame)
    blank = pd.DataFrame(
        {"period": range(1, periods + 1)} | ({"reserve_mw": 0} if has_reserve else {})
    )
    kept = with_demand(case, blank, findings) if periods else {}
    return kept | parts | own


def _unit_tables(case: Case, sheet: Sheet, findings: Findings) -> dict[str, Any]:
    """A complete table replaces the fleet. One without output limits or buses adds to its units."""
    named = [field for field in UNITS.fields[1:] if _names_field(sheet, [field])]
    needed = {"p_min_mw", "p_max_mw", *["bus"] * bool(len(case.buses))}
    if needed <= {field.name for field in named}:
        dependent = [name for name, table in TABLES.items() if "unit" in table.key]
        return dict.fromkeys([*dependent, "pollutants"]) | {"units": sheet}

    optional = [replace(field, required=False, default=None) for field in UNITS.fields[1:]]
    parsed = parse_table(replace(UNITS, fields=(UNITS.fields[0], *optional)), sheet, findings)
    units, changes = case.units.astype(object), parsed.frame
    for position, row in enumerate(changes.to_dict("records")):
        name = row.pop("unit")
        if name not in units.index or name in changes.unit[:position].to_numpy():
            cause = (
                f"'{name}' is repeated"
                if name in units.index
                else f"'{name}' is not among the case's units{suggestion(name, units.index)}; "
                f"a new fleet needs the columns {', '.join(sorted(needed))}"
            )
            findings.error(parsed.source, cause, parsed.row_numbers[position], "unit")
            continue
        for column, value in row.items():
            if not (pd.isna(value) or value == ""):
                units.loc[name, column] = value
    return {"units": Sheet.from_frame(f"{case.name} with {sheet.source}", units, UNITS)}


def _plants(case: Case, sheet: Sheet, findings: Findings) -> Sheet:
    """Each column is a plant of the case, or a new one at the bus that its name gives."""
    parsed: Parsed = parse_table(AVAILABILITY, sheet, Findings())
    known, buses, rows = case.renewables, case.buses.index, []
    for name in parsed.frame.columns[1:]:
        peak_mw = float(parsed.frame[name].fillna(0).max()) if len(parsed.frame) else 0.0
        if name in known.index:
            rows.append({"plant": name, **known.loc[name]})
            continue
        ending = re.search(r"(?:@\s*(.+)|(\d+))$", name)
        bus = name if name in buses else ending and (ending[1] or ending[2])
        if len(buses) and bus not in buses:
            cause = (
                "names no plant or bus; call it as its bus is called, or list it in --renewables"
            )
            findings.error(sheet.source, cause, column=name)
        elif len(buses) and bus != name and "@" not in name:
            findings.warn(sheet.source, f"plant '{name}' is placed at bus {bus}, after its name")
        rows.append({"plant": name, "bus": bus if len(buses) else None, "capacity_mw": peak_mw})
    for name in known.index.difference(parsed.frame.columns):
        findings.warn(
            sheet.source, f"has no column for the case's plant '{name}', which is left out"
        )
    return Sheet.from_records(sheet.source, rows)
