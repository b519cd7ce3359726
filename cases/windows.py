"""A part of a case's horizon."""

from typing import Any

from cases.case import Case
from cases.fields import TABLES


def period_tables(case: Case, first: int, last: int) -> dict[str, Any]:
    """The tables that depend on time, cut to these periods and renumbered from 1."""
    tables = {}
    for name, table in TABLES.items():
        if "period" in table.key and len(frame := getattr(case, name)):
            frame = frame.reset_index() if table.index else frame
            frame = frame[frame.period.between(first, last)]
            tables[name] = frame.assign(period=frame.period - first + 1)
    return tables
