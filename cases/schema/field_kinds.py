"""Short ways to state a column or a table, and the columns that many tables share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cases.schema import Field, Table

PROVIDERS = "units, renewables or storage"  # a column may refer to any of these


def number(name: str, unit: str, meaning: str, default: float | None = None, **more: Any) -> Field:
    return Field(name, "number", unit, meaning, default, **more)


def amount(name: str, unit: str, meaning: str, default: float | None = None, **more: Any) -> Field:
    """A number that cannot be negative."""
    return number(name, unit, meaning, default, at_least=0, **more)


def flag(name: str, meaning: str, default: bool | None, **more: Any) -> Field:
    return Field(name, "flag", "", meaning, default, **more)


def text(name: str, meaning: str, **more: Any) -> Field:
    return Field(name, "text", "", meaning, **more)


def identifier(name: str, *aliases: str) -> Field:
    return text(name, "Its name, unique", required=True, aliases=("id", "name", *aliases))


def link(name: str, table: str, meaning: str, required: bool = True, **more: Any) -> Field:
    return text(name, meaning, required=required, refers_to=table, **more)


# fmt: off
PERIOD = Field("period", "integer", "", "Counts from 1", required=True, at_least=1,
               aliases=("t", "hour", "step"))
UNIT = link("unit", "units", "The unit", aliases=("generator", "gen"))
BUS = link("bus", "buses", "Where it connects; needed if the case has buses", required=False,
           aliases=("node", "bus_id"))
# fmt: on


def by_period(name: str, table: Table, columns: Sequence[str], since: int = 1) -> Table:
    """A table that replaces some columns of another in chosen periods."""
    key = table.key[0]
    varying = (
        replace(field, default=None, required=False, meaning=f"As in `{table.name}`")
        for field in table.fields
        if field.name in columns
    )
    fields = (link(key, table.name, "Its name", since=since), PERIOD, *varying)
    return Table(name, f"Values of `{table.name}` that differ by period", (key, "period"), fields)
