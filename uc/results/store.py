"""A result as a folder."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case import Case
from cases.cells import as_flag
from cases.errors import Findings, InputError, Problem, refuse
from cases.formats.delimited import read_csv, write_csv
from cases.formats.folder import read_folder
from cases.formats.text import read_text
from cases.formats.workbook_writer import write_sheets
from cases.saving import write_folder
from cases.staging import scratch_for, visible_entries
from uc.report.page import Page

RESULT_FORMAT = 1
SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
CASE_FOLDER = "case"
_READERS: dict[str, Callable[[str], Any]] = {
    "f": lambda cell: float(cell or "nan"),
    "i": int,
    "b": as_flag,
}
_WRITER = "uc-scheduler"


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY_FILE
    if folder.is_file():
        raise refuse(folder, "is a file, but only a folder from --out can be read as a result")
    try:
        summary = json.loads(read_text(path, Findings()))
    except (json.JSONDecodeError, RecursionError) as error:
        raise refuse(path, f"is not valid JSON: {error}") from None
    if not isinstance(summary, dict) or summary.get("written_by") != _WRITER:
        raise refuse(path, f"was not written by {_WRITER}")
    return summary


def is_result_folder(folder: Path) -> bool:
    try:
        read_summary(folder)
    except InputError:
        return False
    return True


def is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx" and not out.is_dir()


def check_destination(folder: Path, inputs: tuple[Path, ...] = ()) -> None:
    """Only a new workbook, a new or empty folder, or an earlier result is written to."""
    if is_workbook(folder) and os.path.lexists(folder):
        raise refuse(folder, "already exists; choose a new name")
    for path in inputs:
        if path.exists() and path.resolve().is_relative_to(folder.resolve()):
            raise refuse(folder, f"holds the input, {path}; choose another folder for the result")
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise refuse(existing, "is not a folder; choose a folder for the result")
    if not os.access(existing, os.R_OK | os.W_OK):
        raise refuse(existing, "cannot be written: permission denied")
    if existing == folder and visible_entries(folder) and not is_result_folder(folder):
        raise refuse(folder, "is not empty and holds no earlier result; choose a new folder")


def out_folder(out: str | os.PathLike[str] | None, *inputs: object) -> Path | None:
    """The checked folder for a function's argument `out`. Inputs that are paths are protected."""
    if out is None:
        return None
    paths = (Path(given).expanduser() for given in inputs if isinstance(given, str | os.PathLike))
    check_destination(Path(out).expanduser(), tuple(paths))
    return Path(out).expanduser()


def save_tables(
    out: str | os.PathLike[str],
    case: Case,
    summary: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    page: Page | None = None,
) -> None:
    """Replaces an earlier result. Files that the user put beside it stay.

    A workbook gets the page's words and the tables. Without a page, the run is not finished, and no
    workbook is written yet.
    """
    folder = Path(out).expanduser()
    check_destination(folder)
    if is_workbook(folder):
        if page:
            save_workbook(folder, tables, page)
        return
    with scratch_for(folder) as scratch:
        staged = scratch / "new"
        write_folder(case, staged / CASE_FOLDER)
        for name, table in tables.items():
            write_csv(table, staged / f"{name}.csv")
        if page:
            (staged / REPORT_FILE).write_text(page.html(), encoding="utf-8")
        types = {
            name: {key: dtype.kind for key, dtype in table.dtypes.items()}
            for name, table in tables.items()
        }
        files = [path.name for path in visible_entries(staged)]
        summary = summary | {"written_by": _WRITER, "files": files, "tables": types}
        text = json.dumps(summary, indent=2, allow_nan=False)
        (staged / SUMMARY_FILE).write_text(text + "\n", encoding="utf-8")
        if folder.exists():
            _swap_in(staged, folder, files, scratch)
        else:
            staged.rename(folder)


def save_workbook(path: Path, tables: dict[str, pd.DataFrame], page: Page) -> None:
    sheets = {"summary": pd.DataFrame(page.rows(), columns=["item", "value"])} | tables
    write_file(path, lambda file: write_sheets(sheets, file))


def _swap_in(staged: Path, folder: Path, files: list[str], discarded: Path) -> None:
    earlier = read_summary(folder).get("files", []) if is_result_folder(folder) else []
    present = {path.name for path in visible_entries(folder)}
    if foreign := sorted(present.intersection(files).difference(earlier)):
        raise refuse(folder / foreign[0], "is not part of the earlier result; move it away first")
    for name in present.intersection(earlier):
        (folder / name).rename(discarded / name)
    for name in (*files, SUMMARY_FILE):
        (staged / name).replace(folder / name)


def load_tables(
    source: str | os.PathLike[str],
) -> tuple[Case, dict[str, Any], dict[str, pd.DataFrame]]:
    folder = Path(source).expanduser()
    summary = read_summary(folder)
    if summary.get("format", 0) > RESULT_FORMAT:
        raise refuse(folder, "was written by a newer uc-scheduler")
    types = summary.get("tables", {})
    tables = {
        name: _read_table(folder / f"{Path(name).name}.csv", kinds) for name, kinds in types.items()
    }
    own = {
        key: value for key, value in summary.items() if key not in ("written_by", "files", "tables")
    }
    return read_folder(folder / CASE_FOLDER), own, tables


def _read_table(path: Path, kinds: dict[str, str]) -> pd.DataFrame:
    """With the types that the columns had, by NumPy's letters for them."""
    sheet = read_csv(path, Findings())
    header, *rows = [row for row in sheet.rows if any(row)] or [[]]
    columns = {}
    for name, kind in kinds.items():
        if name not in header:
            raise refuse(path, f"the column {name} is missing")
        at, cells = header.index(name), []
        for number, row in enumerate(rows, 2):
            cell = row[at] if at < len(row) else ""
            try:
                cells.append(_READERS.get(kind, str)(cell))
            except ValueError:
                raise InputError(
                    Problem(str(path), f"'{cell}' cannot be read", number, name)
                ) from None
        columns[name] = pd.Series(
            cells, dtype={"f": float, "i": "int64", "b": bool}.get(kind, object)
        )
    return pd.DataFrame(columns)


def write_file(destination: Path, write: Callable[[Path], object], replace: bool = False) -> None:
    if os.path.lexists(destination) and not (replace and destination.is_file()):
        raise refuse(destination, "already exists; choose a new name")
    with scratch_for(destination) as scratch:
        write(scratch / destination.name)
        (scratch / destination.name).replace(destination)
