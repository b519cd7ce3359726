"""Finished parts of a long run. Each is kept under a digest of its input, so none is ever stale."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cases.case import Case
from cases.saving import filled_tables
from uc.options import Options
from uc.results.store import (
    RESULT_FORMAT,
    check_destination,
    is_result_folder,
    is_workbook,
    save_tables,
    write_file,
)


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:24]


def fingerprint(case: Case, options: Options) -> str:
    tables = {name: table.to_csv() for name, table in filled_tables(case).items()}
    return digest([case.settings, tables, asdict(options)])


def claim(folder: Path, case: Case) -> None:
    """Mark a folder as ours, so that a rerun may write to it. An earlier result stays for now."""
    check_destination(folder)
    if not is_result_folder(folder):
        summary = {"format": RESULT_FORMAT, "case": case.name, "finished": False}
        save_tables(folder, case, summary, {})


class SavedParts:
    """JSON files in one subfolder of a result. With no folder, or a workbook, nothing is kept."""

    fingerprint = staticmethod(fingerprint)

    def __init__(self, folder: Path | None, name: str) -> None:
        self.folder = folder / name if folder and not is_workbook(folder) else None

    def keys(self) -> set[str]:
        return {path.stem for path in self.folder.glob("*.json")} if self.folder else set()

    def load(self, key: str, *entries: str) -> dict[str, Any] | None:
        """None if it is absent or damaged."""
        if self.folder is None:
            return None
        try:
            part = json.loads((self.folder / f"{key}.json").read_text(encoding="utf-8"))
            return {entry: part[entry] for entry in entries}
        except (KeyError, OSError, TypeError, ValueError):
            return None

    def keep(self, key: str, part: dict[str, Any]) -> None:
        if self.folder:
            write_file(
                self.folder / f"{key}.json",
                lambda file: file.write_text(json.dumps(part), encoding="utf-8"),
                replace=True,
            )
