"""Find a case by bundled name or by path."""

import os
import re
from pathlib import Path

from cases.case import Case
from cases.errors import Findings, refuse, suggestion
from cases.formats import matpower
from cases.formats.folder import SETTINGS_FILE, read_folder
from cases.formats.text import decode, read_bytes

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
        return _read_file(path)
    hint = suggestion(str(source), bundled_names()) or "; `uc cases` lists the bundled ones"
    raise refuse(source, f"is neither a path nor a bundled case{hint}")


def _read_file(path: Path) -> Case:
    findings, data = Findings(), read_bytes(path)
    if data.startswith(b"MATLAB "):
        return matpower.read_mat(data, str(path), path.stem, findings)
    text = decode(data, str(path), findings)
    if re.search(r"\bbaseMVA\s*=", text):
        return matpower.read_m(text, str(path), path.stem, findings)
    raise refuse(path, "is not a MATPOWER case; for CSV tables, give the folder that holds them")
