"""Write a case in the format that the destination's name asks for."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from cases.content import CaseContent, lacks_costs
from cases.errors import refuse
from cases.parsing.delimited import write_csv
from cases.saving.staging import LOCK_FILE, scratch_for, visible_entries
from cases.saving.workbook_writer import write_sheets
from cases.schema.fields import POLYNOMIAL_COST, TABLES

SETTINGS_FILE = "case.toml"
_NOT_WRITTEN = (".m", ".mat", ".csv", ".xls", ".gz", ".toml")


def save_case(case: CaseContent, destination: Path) -> None:
    writers = {".xlsx": write_workbook, ".json": write_whole_json}
    suffix = destination.suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise refuse(destination, "cannot be written; choose .xlsx, .json or a folder")
    if os.path.lexists(destination / LOCK_FILE):
        raise refuse(destination, "is the folder of a run; choose a new name")
    is_empty_folder = (
        suffix not in writers and destination.is_dir() and not visible_entries(destination)
    )
    if os.path.lexists(destination) and not is_empty_folder:
        raise refuse(destination, "already exists; choose a new name")
    with scratch_for(destination) as scratch:
        staged = scratch / (destination.name or "case")
        writers.get(suffix, write_folder)(case, staged)
        for part in visible_entries(staged) if is_empty_folder else [staged]:
            part.rename(destination / part.name if is_empty_folder else destination)


def filled_tables(case: CaseContent) -> dict[str, pd.DataFrame]:
    """The tables that have rows, without the columns that hold only their default."""
    tables = {}
    for name, table in TABLES.items():
        frame = getattr(case, name)
        if len(frame):
            frame = table.unlabelled(frame)
            unused = [
                field.name
                for field in table.fields
                if not field.required and field.is_default(frame[field.name])
            ]
            is_free = name == "units" and all(field.name in unused for field in POLYNOMIAL_COST)
            if is_free and case.cost_points.empty and case.cost_segments.empty:
                unused = [n for n in unused if n != "cost_linear" or lacks_costs(case)]
            tables[name] = frame.drop(columns=unused)
    return tables


def filled_settings(case: CaseContent) -> dict[str, Any]:
    return {name: value for name, value in case.settings.items() if value is not None}


def write_folder(case: CaseContent, folder: Path) -> None:
    """Write into a folder that is new or empty."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SETTINGS_FILE).write_text(tomli_w.dumps(filled_settings(case)), encoding="utf-8")
    for name, frame in filled_tables(case).items():
        write_csv(frame, folder / f"{name}.csv")


def write_whole_json(case: CaseContent, path: Path) -> None:
    """One row to a line, with blank cells left out."""

    def line(row: dict[str, Any]) -> str:
        cells = {key: cell for key, cell in row.items() if cell == cell and cell != ""}
        return "    " + json.dumps(cells, ensure_ascii=False)

    parts = [
        f'  "{key}": {json.dumps(value, ensure_ascii=False)}'
        for key, value in filled_settings(case).items()
    ]
    for name, frame in filled_tables(case).items():
        parts.append(f'  "{name}": [\n' + ",\n".join(map(line, frame.to_dict("records"))) + "\n  ]")
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


def write_workbook(case: CaseContent, path: Path) -> None:
    settings = pd.DataFrame(
        filled_settings(case).items(), columns=["setting", "value"], dtype=object
    )
    write_sheets({"case": settings} | filled_tables(case), path)
