"""A result as a folder."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import Findings, InputError, refuse
from cases.formats.delimited import write_csv
from cases.formats.folder import write_folder
from cases.formats.text import read_text
from cases.staging import scratch_for, visible_entries

SUMMARY_FILE = "summary.json"
CASE_FOLDER = "case"
_WRITER = "uc-scheduler"


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY_FILE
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


def check_destination(folder: Path, inputs: tuple[Path, ...] = ()) -> None:
    """Only a new folder, an empty one or an earlier result is written to."""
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


def save_tables(
    destination: str | os.PathLike[str],
    case: Case,
    summary: dict[str, Any],
    tables: dict[str, pd.DataFrame],
) -> None:
    """Replaces an earlier result. Files that the user put beside it stay."""
    folder = Path(destination).expanduser()
    check_destination(folder)
    with scratch_for(folder) as scratch:
        staged = scratch / "new"
        write_folder(case, staged / CASE_FOLDER)
        for name, table in tables.items():
            write_csv(table, staged / f"{name}.csv")
        files = [path.name for path in visible_entries(staged)]
        summary = summary | {"written_by": _WRITER, "files": files}
        text = json.dumps(summary, indent=2, allow_nan=False)
        (staged / SUMMARY_FILE).write_text(text + "\n", encoding="utf-8")
        if folder.exists():
            _swap_in(staged, folder, files, scratch)
        else:
            staged.rename(folder)


def _swap_in(staged: Path, folder: Path, files: list[str], discarded: Path) -> None:
    earlier = read_summary(folder).get("files", []) if is_result_folder(folder) else []
    present = {path.name for path in visible_entries(folder)}
    if foreign := sorted(present.intersection(files).difference(earlier)):
        raise refuse(folder / foreign[0], "is not part of the earlier result; move it away first")
    for name in present.intersection(earlier):
        (folder / name).rename(discarded / name)
    for name in (*files, SUMMARY_FILE):
        (staged / name).replace(folder / name)
