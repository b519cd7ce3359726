"""Lay a user's own tables over a case, such as a network file."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from cases.case import Case
from cases.combining.new_demand import demand_parts
from cases.content import lacks_costs
from cases.edits import source_name
from cases.errors import Findings, listed, refuse, suggestion
from cases.formats.foreign import refuse_foreign_bytes, refuse_foreign_text
from cases.formats.native.workbook import read_sheets, tables_of
from cases.parsing.column_map import Rule, Rules
from cases.parsing.delimited import split_csv
from cases.parsing.headings import read_heading
from cases.parsing.names import spelt_as, squash
from cases.parsing.sheets import Parsed, Sheet
from cases.parsing.tables import parse_table
from cases.parsing.text import decode, read_bytes
from cases.schema.fields import AVAILABILITY, DEMAND, RENEWABLES, TABLES, UNITS
from cases.timeseries.alignment import in_periods_of
from cases.timeseries.preparing import prepared_beside
from cases.validate.plausibility import looks_per_unit

TableSource: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def combine(case: Case, given: dict[str, TableSource]) -> Case:
    """`given` may hold demand, units, renewables and availability."""
    findings = case._findings()
    parts: dict[str, Any] = {}
    for table, source in given.items():
        parts |= read_tables(table, source, findings)
    parts = prepared_beside(case, parts, findings)
    if "units" in given:
        sheet = parts.pop("units")
        parts = _unit_tables(case, sheet, findings) | parts
        if gone := [
            name for name, part in parts.items() if part is None and len(getattr(case, name))
        ]:
            cause = f"replaces the fleet, and so the case's {', '.join(gone)} no longer apply"
            findings.warn(sheet.source, cause)
    if "demand" in given:
        parts |= demand_parts(case, parts.pop("demand"), parts, findings)
    if "availability" in given and "renewables" not in parts:
        parts |= _wind_tables(case, parts["availability"], findings)
        lost = _lost_plants(case, parts["availability"], findings)
        for name in ("reserve_offers", "reserve_offer_periods", "reserve_units"):
            if name not in parts and (rows := getattr(case, name)).unit.isin(lost).any():
                parts[name] = rows[~rows.unit.isin(lost)]
    findings.raise_if_any()
    options = {"availability": "wind"}
    changes = [f"--{options.get(name, name)} {source_name(part)}" for name, part in given.items()]
    return case._replaced(parts, findings, changes)


def with_farms_of(case: Case, source: TableSource) -> Case:
    """The case's own plants stay, and each column of the table becomes a further one."""
    findings = case._findings()
    sheet = read_tables("availability", source, findings)["availability"]
    sheet = prepared_beside(case, {"availability": sheet}, findings)["availability"]
    parts = _wind_tables(case, sheet, findings)
    series = in_periods_of(case, parts["availability"], findings)
    known, frame = case.renewables, series.frame
    for title in frame.columns[1:]:
        if spelt_as(title, known.index):
            cause = "is a plant of the case already; rename the column, or give it as --wind"
            findings.error(sheet.source, cause, column=title)
    if not findings.problems and sorted(frame.period) != list(case.periods):
        cause = f"needs each of the case's {len(case.periods)} periods once"
        findings.error(sheet.source, cause, column="period")
    findings.raise_if_any()
    added = parse_table(RENEWABLES, parts["renewables"], findings).frame
    parts = {
        "renewables": [*known.reset_index().to_dict("records"), *added.to_dict("records")],
        "availability": case.availability.join(frame.set_index("period"), how="outer"),
    }
    return case._replaced(parts, findings, [f"--add-wind {source_name(source)}"])


def _lost_plants(case: Case, series: Parsed, findings: Findings) -> pd.Index:
    """Warns first of all, since a user who meant to add a farm would draw the wrong conclusion."""
    known = case.renewables
    kept = [spelt_as(title, known.index) for title in series.frame.columns[1:]]
    if len(lost := known.drop(list(filter(None, kept)))):
        way = "To add its farms to those of the case, give it as --add-wind."
        if any(kept):
            way = "To keep a plant, give it a column; --add-wind adds a file of new farms."
        findings.warnings.insert(
            0,
            f"{series.source}: {way} As --wind it replaces them, so the case's "
            f"{listed(lost.index)} ({lost.capacity_mw.sum():,g} MW) "
            f"{'are' if len(lost) > 1 else 'is'} left out",
        )
    return lost.index


def read_tables(table: str, source: TableSource, findings: Findings) -> dict[str, Sheet]:
    """A workbook may bring further tables along, on sheets that bear their names."""
    if isinstance(source, pd.DataFrame):
        return {table: Sheet.from_frame(table, source, TABLES[table])}
    path = Path(source).expanduser()
    data = read_bytes(path)
    refuse_foreign_bytes(path, data)
    if not data.startswith(b"PK"):
        text = decode(data, str(path), findings)
        refuse_foreign_text(path, text)
        if re.match(r'\s*(\[\s*)?\{\s*"', text):
            raise refuse(path, "is JSON, but a table is read from a CSV file or a workbook")
        return {table: split_csv(text, str(path))}
    sheets = read_sheets(data, str(path), findings)
    if not sheets:
        raise refuse(path, "is empty; no header row found")
    main = sheets.pop(max(sheets, key=lambda title: squash(title) == table))  # or else the first
    return tables_of(sheets, findings) | {table: main}


def _unbound(case: Case) -> dict[str, Any]:
    """The interfaces that do not read the output of anything. The others go with the fleet."""
    bound = case.interface_units.interface
    names = "interfaces", "interface_branches", "interface_periods"
    tables = {name: TABLES[name].unlabelled(getattr(case, name)) for name in names if len(bound)}
    kept = {name: rows[~rows.interface.isin(bound)] for name, rows in tables.items()}
    return {name: rows if len(rows) else None for name, rows in kept.items()}


def _unit_tables(case: Case, sheet: Sheet, findings: Findings) -> dict[str, Any]:
    """A complete table replaces the fleet. One without output limits or buses adds to its units."""
    optional = [replace(field, required=False, default=None) for field in UNITS.fields[1:]]
    partial = replace(UNITS, fields=(UNITS.fields[0], *optional))
    needed = {"p_min_mw", "p_max_mw", *["bus"] * bool(len(case.buses))}
    if needed <= parse_table(partial, sheet, Findings()).given:
        dependent = [name for name, table in TABLES.items() if "unit" in table.key]
        of_the_fleet = "pollutants", "budgets", "budget_periods"
        findings.earlier_doubts = {}  # they were about another fleet
        return dict.fromkeys([*dependent, *of_the_fleet]) | _unbound(case) | {"units": sheet}

    parsed = parse_table(partial, sheet, findings)
    if parsed.readable and not (len(parsed.frame) and parsed.given - {"unit"}):
        cause = "changes nothing; it needs rows, and a column beside the unit"
        findings.heading_error(sheet.source, cause)
    units, changes = case.units.astype(object), parsed.frame
    if lacks_costs(case):
        units["cost_linear"] = None  # so that a unit which the table passes over is named
    for position, row in enumerate(changes.to_dict("records")):
        name = row.pop("unit")
        if name not in units.index or name in changes.unit[:position].to_numpy():
            cause = (
                f"'{name}' is repeated"
                if name in units.index
                else f"'{name}' is not among the case's units ({listed(units.index)})"
                f"{suggestion(name, units.index) or '.'} "
                f"A new fleet needs the columns {', '.join(sorted(needed))}"
            )
            findings.heading_error(parsed.source, cause, parsed.row_numbers[position], "unit")
            continue
        for column, value in row.items():
            if not (pd.isna(value) or value == ""):
                units.loc[name, column] = value
    return {"units": Sheet.from_frame(f"{case.name} with {sheet.source}", units, UNITS)}


def _wind_tables(case: Case, sheet: Sheet, findings: Findings) -> dict[str, Any]:
    """Each column is a plant of the case, or a new one at the bus that its name gives."""
    known = case.renewables
    parsed = parse_table(AVAILABILITY, sheet, findings, owners=known.capacity_mw.to_dict())
    frame, rows = parsed.frame, []
    if parsed.readable and (frame.empty or len(frame.columns) < 2):
        findings.error(sheet.source, "needs rows, and a column of MW for at least one plant")
    findings.raise_if_any()
    for title in frame.columns[1:]:
        if name := spelt_as(title, known.index):
            rows.append({"plant": name, **known.loc[name]})
        elif read_heading(DEMAND, title):
            findings.warn(sheet.source, "is a load, not a plant, so it is not used", column=title)
            frame = frame.drop(columns=title)
        else:
            rows.append(_new_plant(case, title, parsed, findings))
    energies = tuple(name for name in parsed.energies if name in frame)
    return {
        "renewables": Sheet.from_frame(sheet.source, pd.DataFrame(rows), RENEWABLES),
        "availability": replace(parsed, frame=frame, energies=energies),
    }


def _new_plant(case: Case, name: str, parsed: Parsed, findings: Findings) -> dict[str, Any]:
    buses, series_mw, source = case.buses.index, parsed.frame[name].to_numpy(), parsed.source
    ending = re.search(r"(?:@\s*(.+)|(\d+))$", name)
    at_name = spelt_as(name, buses)
    bus = at_name or (ending and spelt_as(ending[1] or ending[2], buses))
    if len(buses) and not bus:
        given, place = case._options or Rules(), next(iter(case.renewables.index), buses[0])
        old = [rule for rule in given.rules if rule.ours == name]
        new = [Rule(rule.theirs, place) for rule in old] or [Rule(name, place)]
        cause = (
            "names no plant or bus; call it as its bus is called, or list it in --renewables. "
            f"{given.line(new, old)} renames it"
        )
        findings.error(source, cause, column=name)
    elif len(buses) and not at_name and "@" not in name:
        findings.warn(source, f"plant '{name}' is placed at bus {bus}, after its name")
    if name in parsed.energies:
        findings.error(
            source, "is a new plant in MWh; give it in MW, or list it in --renewables", column=name
        )
    elif looks_per_unit(series_mw, case.demand.demand_mw.max() / 4):
        cause = (
            "every value lies in 0..1. They are read as MW; if they are per unit, give the "
            f"capacity in --renewables and call the column '{name} (pu)'"
        )
        findings.warn(source, cause, column=name)
    return {"plant": name, "bus": bus or None, "capacity_mw": float(series_mw.max())}
