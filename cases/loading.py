"""Find a case by bundled name or by path."""

import os
from pathlib import Path

from cases.case import Case
from cases.errors import refuse, suggestion
from cases.formats.folder import SETTINGS_FILE, read_folder

BUNDLED = Path(__file__).parent / "data"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob(f"*/{SETTINGS_FILE}"))


def load(source: str | os.PathLike[str] | Case) -> Case:
    """Read a bundled case by name, or any case from a path."""
    if isinstance(source, Case):
        return source
    if isinstance(source, str) and source in bundled_names():
        if (Path(source) / "units.csv").exists():
            case = read_folder(Path(source))
            if case != read_folder(BUNDLED / source):
                cause = f"is both a bundled case and a folder here; write ./{source} for the folder"
                raise refuse(source, cause + ", or rename the folder")
        return read_folder(BUNDLED / source)
    path = Path(source).expanduser()
    if path.is_dir():
        return read_folder(path)
    if path.exists():
        raise refuse(path, "is a file; give the folder that holds units.csv and demand.csv")
    hint = suggestion(str(source), bundled_names()) or "; `uc cases` lists the bundled ones"
    raise refuse(source, f"is neither a path nor a bundled case{hint}")
