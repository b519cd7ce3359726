"""Where a run may write. That is decided before any work, and the folder is locked meanwhile."""

import errno
import json
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import locket

from cases.errors import Findings, InputError, refuse
from cases.parsing.text import read_text
from cases.saving import SETTINGS_FILE
from cases.saving.staging import LOCK_FILE, visible_entries
from cases.schema.fields import TABLES

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
CASE_FOLDER = "case"
POINTS, WINDOWS = "points", "windows"  # the folders of saved parts
WRITER = "uc-scheduler"
_CASE_FILES = [SETTINGS_FILE, *(f"{name}.csv" for name in TABLES)]
_REPLAYS = "statistics replays scenario_wind"
# For each command: the first of these keys that its summary has, and the tables that it may write.
_COMMANDS = {
    "solve": (
        "status",
        "rounds schedule branches buses periods limits settlement outages outage_set_points "
        "controls reserves reserve_awards interfaces budgets runs convergence scenarios "
        "scenario_wind scenario_schedule scenario_buses scenario_branches scenario_periods",
    ),
    "sweep": ("axes", "sweep"),
    "upgrades": ("by_mva", "upgrades"),
    "hosting": ("max_curtailment", "hosting"),
    "pareto": ("against", "pareto"),
    "policies": ("wind_reserve", _REPLAYS),
    "evaluate": ("policies", _REPLAYS),
    "compare": ("cost_change", "units branches buses periods"),
}
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP)  # as on some clusters' file systems
_locked: ContextVar[tuple[Path, ...]] = ContextVar("locked", default=())


@dataclass(frozen=True)
class Output:
    """A folder or workbook that is reserved for this command."""

    path: Path
    command: str


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY_FILE
    if folder.is_file():
        raise refuse(folder, "is a file, but only a folder from --out can be read as a result")
    try:
        summary = json.loads(read_text(path, Findings()))
    except (json.JSONDecodeError, RecursionError) as error:
        raise refuse(path, f"is not valid JSON: {error}") from None
    if not isinstance(summary, dict) or summary.get("written_by") != WRITER:
        raise refuse(path, f"was not written by {WRITER}")
    return summary


def earlier_summary(folder: Path) -> dict[str, Any]:
    """Empty if the folder holds nothing of ours."""
    try:
        return read_summary(folder)
    except InputError:
        return {}


def is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx" and not out.is_dir()


def command_of(summary: dict[str, Any]) -> str | None:
    """The one that wrote this summary. That of an unfinished run names it."""
    marked = (command for command, (key, _) in _COMMANDS.items() if key in summary)
    return summary.get("command") or next(marked, None)


def own_files(folder: Path) -> list[str]:
    """Those that an earlier run wrote and that are still there, as paths within the folder."""
    summary = earlier_summary(folder)
    names = [name for name in summary.get("files", []) if name != CASE_FOLDER]
    if CASE_FOLDER in summary.get("files", []):  # earlier releases did not list its files
        names += [f"{CASE_FOLDER}/{name}" for name in summary.get("case_files", _CASE_FILES)]
    present = {path.relative_to(folder).as_posix() for path in files_in(folder)}
    return sorted(present.intersection(names))


def files_in(folder: Path) -> list[Path]:
    return [
        path for path in (*folder.glob("*"), *folder.glob(f"{CASE_FOLDER}/*")) if path.is_file()
    ]


def check_new_file(path: Path) -> None:
    if os.path.lexists(path):
        raise refuse(path, "already exists; choose a new name")
    _check_writable(path)


def _check_writable(path: Path) -> None:
    existing = next(one for one in (path, *path.absolute().parents) if os.path.lexists(one))
    if not existing.is_dir():
        raise refuse(existing, "is not a folder; choose a folder for the result")
    if not os.access(existing, os.R_OK | os.W_OK):
        raise refuse(existing, "cannot be written: permission denied")


def check_folder(folder: Path, command: str, tables: Iterable[str]) -> None:
    """It must be empty or hold a result of this command, and none of the user's be in the way."""
    earlier = earlier_summary(folder)
    if not earlier and visible_entries(folder):
        raise refuse(folder, "is not empty and holds no earlier result; choose a new folder")
    if (other := command_of(earlier)) not in (None, command):
        raise refuse(folder, f"holds a result of uc {other}; choose another for uc {command}")
    names = [REPORT_FILE, *(f"{name}.csv" for name in tables)]
    names += [f"{CASE_FOLDER}/{name}" for name in _CASE_FILES]
    own = own_files(folder)
    foreign = [name for name in names if name not in own]
    foreign += [name for name in (CASE_FOLDER, POINTS, WINDOWS) if not (folder / name).is_dir()]
    foreign += [CASE_FOLDER] * (folder / CASE_FOLDER).is_symlink()
    for name in foreign:
        if os.path.lexists(folder / name):
            raise refuse(folder / name, "is not part of the earlier result; move it away first")
    if (folder / CASE_FOLDER).exists():
        _check_writable(folder / CASE_FOLDER)


@contextmanager
def reserved(
    out: str | os.PathLike[str] | None, command: str, *inputs: object
) -> Iterator[Output | None]:
    """Around all the work of a command that writes to `out`. Inputs that are paths are spared."""
    if out is None:
        yield None
        return
    path = Path(out).expanduser()
    for given in (Path(one).expanduser() for one in inputs if isinstance(one, str | os.PathLike)):
        if given.exists() and given.resolve().is_relative_to(path.resolve()):
            raise refuse(path, f"holds the input, {given}; choose another folder for the result")
    with locked(path):
        if not is_workbook(path):
            check_folder(path, command, _COMMANDS[command][1].split())
        if command != "solve" and earlier_summary(path).get("tables"):
            logging.getLogger("uc").warning(
                "%s holds an earlier result of uc %s, which this one will replace.", path, command
            )
        yield Output(path, command)


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Against any other run. The system lifts the lock of a run that is killed."""
    (check_new_file if is_workbook(out) else _check_writable)(out)
    real = out.resolve()
    if real in _locked.get():
        yield
        return
    file = real.with_name(f".{real.name}{LOCK_FILE}") if is_workbook(out) else real / LOCK_FILE
    with ExitStack() as undo:
        try:
            for new in reversed([folder for folder in file.parents if not folder.exists()]):
                new.mkdir(exist_ok=True)
                undo.callback(_remove_if_empty, new)
            undo.enter_context(locket.lock_file(file, timeout=0))
        except locket.LockError:
            raise refuse(out, "is in use by another run; wait for it, or choose another") from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise refuse(out, f"cannot be written: {error.strerror}") from None
        undo.callback(_remove_if_empty, file)
        undo.callback(_locked.reset, _locked.set((*_locked.get(), real)))
        yield


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        path.rmdir() if path.is_dir() else path.unlink()
