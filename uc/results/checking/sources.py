"""A schedule from a result, a folder, a file or a table."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import Findings, InputError, Problem, refuse
from cases.loading import load
from cases.parsing.delimited import read_csv
from cases.parsing.sheets import Sheet
from uc.check.reading import SCHEDULE, TABLES, sheets_of
from uc.results.result import Result
from uc.results.storage.destination import earlier_summary


def find_schedule(
    source: Result | pd.DataFrame | str | os.PathLike[str], findings: Findings
) -> tuple[dict[str, Sheet], dict[str, Any]]:
    """The sheets for `read_schedule`, and what the summary claims."""
    if isinstance(source, pd.DataFrame):
        return {SCHEDULE.name: Sheet.from_frame("schedule", source, SCHEDULE)}, {}
    if isinstance(source, Result):
        if source.cost is None:
            raise refuse("result", f"holds no schedule; its status is {source.status}")
        return sheets_of(source.tables), dict(source.summary)
    path = Path(source).expanduser()
    file = path / "schedule.csv" if path.is_dir() else path
    if file.name != "schedule.csv" or not (claims := earlier_summary(file.parent)):
        return {SCHEDULE.name: read_csv(file, findings)}, {}
    if claims.get("cost") is None:
        raise refuse(path, f"holds no schedule; its status is {claims.get('status')}")
    if not path.is_dir():
        del claims["cost"]  # the file alone was asked about, and may have been edited on purpose
    names = [table.name for table in TABLES if table.name in claims.get("tables", ["schedule"])]
    return {name: read_csv(file.parent / f"{name}.csv", findings) for name in names}, claims


def folder_of(source: Any) -> Path:
    """That of a stored result, which may be named by its schedule."""
    path = Path(source).expanduser()
    return path.parent if path.name == "schedule.csv" else path


def missing_changes(case: Case, source: object) -> Problem | None:
    """A warning if `source` is a result that was solved with changes which `case` lacks."""
    folder = folder_of(source) if isinstance(source, str | os.PathLike) else None
    if isinstance(source, Result):
        claims, saved = dict[str, Any](source.summary), "result.case"
    elif folder and (claims := earlier_summary(folder)):
        saved = str(folder / "case")
    else:
        return None
    missing = [change for change in claims.get("changes", ()) if change not in case.changes]
    if not missing or case == (source.case if isinstance(source, Result) else load(saved)):
        return None
    cause = (
        f"was solved with {', '.join(dict.fromkeys(missing))}, which is not applied "
        f"here; repeat that, or give {saved} as the case"
    )
    return Problem(str(folder or "result"), cause)


@contextmanager
def explained_by(warning: Problem | None) -> Iterator[None]:
    """Puts the warning before the faults that it is the likely cause of."""
    try:
        yield
    except InputError as error:
        causes = [warning] if warning else []
        raise InputError(*causes, *error.problems) from None
