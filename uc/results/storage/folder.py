"""A result as a folder."""

import json
import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import Findings, InputError, Problem, refuse
from cases.formats.native.folder import read_folder
from cases.parsing.cells import as_flag
from cases.parsing.delimited import read_csv, write_csv
from cases.saving import write_folder
from cases.saving.staging import scratch_for
from cases.saving.workbook_writer import write_sheets
from uc.report.pages.page import Page
from uc.results.storage.destination import (
    CASE_FOLDER,
    REPORT_FILE,
    SUMMARY_FILE,
    WRITER,
    check_folder,
    check_new_file,
    command_of,
    files_in,
    is_workbook,
    locked,
    own_files,
    read_summary,
)

RESULT_FORMAT = 1
_ABOUT_FILES = ("written_by", "files", "case_files", "tables")
_READERS: dict[str, Callable[[str], Any]] = {
    "f": lambda cell: float(cell or "nan"),
    "i": int,
    "b": as_flag,
}


def save_tables(
    out: str | os.PathLike[str],
    case: Case,
    summary: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    page: Page,
) -> None:
    """Replaces the files of an earlier result of the same command, and no others.

    A workbook gets the page's words and the tables.
    """
    folder, command = Path(out).expanduser(), str(command_of(summary))
    with locked(folder):
        if is_workbook(folder):
            save_workbook(folder, tables, page)
            return
        check_folder(folder, command, tables)
        with scratch_for(folder) as scratch:
            staged = scratch / "new"
            write_folder(case, staged / CASE_FOLDER)
            for name, table in tables.items():
                write_csv(table, staged / f"{name}.csv")
            (staged / REPORT_FILE).write_text(page.html(), encoding="utf-8")
            types = {
                name: {key: dtype.kind for key, dtype in table.dtypes.items()}
                for name, table in tables.items()
            }
            files = [path.relative_to(staged).as_posix() for path in sorted(files_in(staged))]
            _write_summary(staged, summary | {"tables": types}, files)
            _swap_in(staged, folder, files, command)


def _write_summary(folder: Path, summary: dict[str, Any], files: list[str]) -> None:
    """With the names of our files, which are all that a later run may replace."""
    listing = {
        "written_by": WRITER,
        "files": sorted({name.partition("/")[0] for name in files}),
        "case_files": sorted({name.partition("/")[2] for name in files} - {""}),
    }
    text = json.dumps(summary | listing, indent=2, allow_nan=False) + "\n"
    write_file(folder / SUMMARY_FILE, lambda file: file.write_text(text, "utf-8"), replace=True)


def mark_unfinished(folder: Path, command: str, files: list[str] | None = None) -> None:
    summary = {"format": RESULT_FORMAT, "command": command, "finished": False}
    _write_summary(folder, summary, files or [])


def _swap_in(staged: Path, folder: Path, files: list[str], command: str) -> None:
    """A failure puts the earlier result back. A power cut leaves a folder marked as unfinished."""
    earlier, aside = own_files(folder), staged.with_name("old")
    for home in (folder, aside):
        (home / CASE_FOLDER).mkdir(parents=True, exist_ok=True)
    with ExitStack() as undo:
        if (folder / SUMMARY_FILE).exists():
            shutil.copy2(folder / SUMMARY_FILE, aside)
            undo.callback((aside / SUMMARY_FILE).replace, folder / SUMMARY_FILE)
        mark_unfinished(folder, command, [*earlier, *files])
        for names, source, target in ((earlier, folder, aside), (files, staged, folder)):
            for name in names:
                (source / name).rename(target / name)
                undo.callback((target / name).rename, source / name)
        (staged / SUMMARY_FILE).replace(folder / SUMMARY_FILE)
        undo.pop_all()


def save_workbook(path: Path, tables: dict[str, pd.DataFrame], page: Page) -> None:
    sheets = {"summary": pd.DataFrame(page.rows(), columns=["item", "value"])} | tables
    write_file(path, lambda file: write_sheets(sheets, file))


def load_tables(
    source: str | os.PathLike[str],
) -> tuple[Case, dict[str, Any], dict[str, pd.DataFrame]]:
    folder = Path(source).expanduser()
    summary = read_summary(folder)
    if summary.get("format", 0) > RESULT_FORMAT:
        raise refuse(folder, "was written by a newer uc-scheduler")
    if summary.get("finished") is False:
        raise refuse(folder, "holds a run that has not finished; run it again to resume")
    types = summary.get("tables", {})
    tables = {
        name: _read_table(folder / f"{Path(name).name}.csv", kinds) for name, kinds in types.items()
    }
    own = {key: value for key, value in summary.items() if key not in _ABOUT_FILES}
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
    if not (replace and destination.is_file()):
        check_new_file(destination)
    with scratch_for(destination) as scratch:
        write(scratch / destination.name)
        (scratch / destination.name).replace(destination)
