"""Write a case in the format that the destination's name asks for."""

import os
from pathlib import Path

from cases.case import Case
from cases.errors import refuse
from cases.formats.folder import write_folder
from cases.formats.whole_json import write_whole_json
from cases.formats.workbook import write_workbook
from cases.staging import scratch_for, visible_entries

_WRITERS = {".xlsx": write_workbook, ".json": write_whole_json}
_NOT_WRITTEN = (".m", ".mat", ".csv", ".xls", ".gz", ".toml")


def save_case(case: Case, destination: Path) -> None:
    suffix = destination.suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise refuse(destination, "cannot be written; choose .xlsx, .json or a folder")
    is_empty_folder = (
        suffix not in _WRITERS and destination.is_dir() and not visible_entries(destination)
    )
    if os.path.lexists(destination) and not is_empty_folder:
        raise refuse(destination, "already exists; choose a new name")
    with scratch_for(destination) as scratch:
        staged = scratch / (destination.name or "case")
        _WRITERS.get(suffix, write_folder)(case, staged)
        for part in visible_entries(staged) if is_empty_folder else [staged]:
            part.rename(destination / part.name if is_empty_folder else destination)
