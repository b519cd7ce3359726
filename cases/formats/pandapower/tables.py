"""Read cells, rows and names from the tables of a pandapower net."""

from functools import cache
from typing import Any

import pandas as pd


@cache
def empty_net() -> Any:
    """Shared, so copy it before any change. That is ten times faster than creating one."""
    import pandapower as pp

    return pp.create_empty_network()


def value(row: Any, column: str, default: Any = None) -> Any:
    """`default` stands for a blank cell and for a missing column."""
    cell = getattr(row, column, None)
    return default if pd.isna(cell) else cell


def names(table: pd.DataFrame, prefix: str) -> dict[int, str]:
    """A table's own names if they tell its rows apart, else its index after the prefix."""
    own = table["name"].dropna().astype(str).str.strip()
    if len(own) == len(table) and own.is_unique and own.all():
        return own.to_dict()
    return {index: f"{prefix}{index}" for index in table.index}


def active(net: Any, table: str) -> list[Any]:
    """The rows that are in service, at buses that are."""
    frame = net[table]
    on = frame.in_service.astype(bool)
    for column in frame.columns.intersection(["bus", "from_bus", "to_bus"]):
        on &= frame[column].map(net.bus.in_service).astype(bool)
    return list(frame[on].itertuples())


def is_controllable(table: str, row: Any) -> bool:
    return bool(value(row, "controllable", table == "gen"))
