"""The finished parts of a long run, from which it resumes.

Each is kept under a digest of its input and with the program's version, so none is ever stale.
"""

import hashlib
import json
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cases.case import Case
from cases.content import once_per_case
from cases.saving import filled_tables
from uc.options import Options
from uc.results.storage.destination import Output, earlier_summary, is_workbook
from uc.results.storage.folder import mark_unfinished, write_file


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:24]


def fingerprint(case: Case, options: Options) -> str:
    return digest([_case_digest(case), asdict(options)])


@once_per_case
def _case_digest(case: Case) -> str:
    return digest([case.settings, {name: t.to_csv() for name, t in filled_tables(case).items()}])


@cache
def program_version() -> str:
    """The release, and a digest that changes with any line of the source, or with HiGHS."""
    root = Path(__file__).parents[3]
    files = (file for name in ("uc", "network", "cases") for file in (root / name).rglob("*.py"))
    source = sorted(file.read_text(encoding="utf-8") for file in files)
    return f"{version('uc-scheduler')}+{digest([source, version('highspy')])[:12]}"


class SavedParts:
    """JSON files in one subfolder of a result. With no folder, or a workbook, nothing is kept."""

    fingerprint = staticmethod(fingerprint)

    def __init__(self, out: Output | None, name: str) -> None:
        self._out, self.folder = out, out.path / name if out and not is_workbook(out.path) else None

    def keys(self) -> set[str]:
        return {path.stem for path in self.folder.glob("*.json")} if self.folder else set()

    def load(self, key: str, *entries: str) -> dict[str, Any] | None:
        """None if it is absent or damaged, or another version of the program made it."""
        if self.folder is None:
            return None
        try:
            part = json.loads((self.folder / f"{key}.json").read_text(encoding="utf-8"))
            is_current = part["version"] == program_version()
            return {entry: part[entry] for entry in entries} if is_current else None
        except (KeyError, OSError, TypeError, ValueError):
            return None

    def claim(self) -> None:
        """Mark the folder as ours, so that a rerun may write to it. An earlier result stays."""
        if self._out and self.folder and not earlier_summary(self._out.path):
            mark_unfinished(self._out.path, self._out.command)

    def keep(self, key: str, part: dict[str, Any]) -> None:
        """A part that another machine made brings its own `version`."""
        if self.folder:
            self.claim()
            text = json.dumps({"version": program_version()} | part)
            path = self.folder / f"{key}.json"
            write_file(path, lambda file: file.write_text(text, encoding="utf-8"), replace=True)
