"""What differs between two cases, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cases.content import CaseContent
from cases.errors import listed
from cases.labels import branch_labels
from cases.schema import Table
from cases.schema.fields import TABLES

_MAX_NAMED = 3
_ONLY_LABELS = ("format", "name", "source")
_SIZES = {"capacity_mw": "MW", "p_max_mw": "MW", "discharge_mw": "MW", "energy_mwh": "MWh"}


def case_differences(before: CaseContent, after: CaseContent) -> list[str]:
    """One phrase for each setting, for the rows that came or went, and for each changed column."""
    found = [
        f"{name} from {shown(old)} to {shown(after.settings[name])}"
        for name, old in before.settings.items()
        if old != after.settings[name] and name not in _ONLY_LABELS
    ]
    for table in TABLES.values():
        found += _in_table(table, before, after)
    return found


def shown(value: Any) -> str:
    if value is None or value == "" or pd.isna(value):
        return "none"
    if isinstance(value, bool | np.bool_):
        return "on" if value else "off"
    return f"{value:,.8g}" if isinstance(value, float) else str(value)


def _in_table(table: Table, before: CaseContent, after: CaseContent) -> Iterator[str]:
    old, new = (getattr(case, table.name) for case in (before, after))
    if old.equals(new) or (table.name == "availability" and (old.empty or new.empty)):
        return  # plants that come or go are named with their own table
    if table.index is None:
        old, new = (frame.set_index(list(table.key)) for frame in (old, new))
    for verb, case, rows in (
        ("removed", before, old[~old.index.isin(new.index)]),
        ("added", after, new[~new.index.isin(old.index)]),
    ):
        if len(rows):
            yield f"{_rows(table, case, rows)} {verb}"
    kept = old.index[old.index.isin(new.index)]
    if table.wide and table.name != "availability":
        columns = old.columns.union(new.columns, sort=False)
        old, new = (frame.reindex(columns=columns, fill_value=0.0) for frame in (old, new))
    columns = old.columns.intersection(new.columns, sort=False)
    old, new = old.loc[kept, columns], new.loc[kept, columns]
    differs = (old != new) & ~(old.isna() & new.isna())
    changed = list(differs.columns[differs.any()])
    if table.wide and changed:
        factor = _factor(old[changed].to_numpy(float), new[changed].to_numpy(float))
        yield f"{table.name} of {listed(changed, _MAX_NAMED)} {factor}"
        return
    for column in changed:
        at = differs[column].to_numpy()
        yield _column(table, after, column, old[column][at], new[column][at])


def _name(table: Table, case: CaseContent, key: Any) -> str:
    if table.index is None:
        return ", ".join(f"{column} {part}" for column, part in zip(table.key, key, strict=True))
    return f"{table.index} {branch_labels(case)[key] if table.name == 'branches' else key}"


def _rows(table: Table, case: CaseContent, rows: pd.DataFrame) -> str:
    if table.index in (None, "period") or len(rows) > 2 * _MAX_NAMED:
        return f"{len(rows)} row{'s' * (len(rows) > 1)} of {table.name}"
    parts = []
    for key, row in rows.iterrows():
        sizes = [f"{shown(row[name])} {unit}" for name, unit in _SIZES.items() if name in row]
        where = f" at bus {row.bus}" if row.get("bus") else ""
        parts.append(_name(table, case, key) + f" ({', '.join(sizes)}{where})" * bool(sizes))
    return ", ".join(parts)


def _column(table: Table, case: CaseContent, column: str, old: pd.Series, new: pd.Series) -> str:
    factor = _factor(old.to_numpy(), new.to_numpy()) if old.dtype.kind == "f" else "changed"
    if len(old) > _MAX_NAMED or (len(old) > 1 and table.index == "period"):
        return f"{column} {factor} in {len(old)} rows of {table.name}"
    return f"{column} of " + ", ".join(
        f"{_name(table, case, key)} from {shown(a)} to {shown(b)}"
        for key, a, b in zip(old.index, old, new, strict=True)
    )


def _factor(old: np.ndarray, new: np.ndarray) -> str:
    """The one factor that explains every value, if there is one."""
    factor = new.sum() / old.sum() if old.sum() else np.nan
    return f"times {factor:.6g}" if np.allclose(old * factor, new, 1e-9, 1e-9) else "changed"
