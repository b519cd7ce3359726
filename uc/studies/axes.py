"""What a sweep varies."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from cases.case import Case
from cases.cells import BadCell, as_number
from cases.errors import refuse, suggestion
from cases.fields import TABLES
from cases.scenarios import wind_farms

DATE = "date"


@dataclass(frozen=True)
class Axis:
    name: str  # its column in the table
    values: list[Any]
    apply: Callable[[Case, Any], Case]
    loosens: bool = False  # a higher value only relaxes the case


def make_axes(**given: Iterable[Any] | Mapping[str, Iterable[Any]] | None) -> list[Axis]:
    axes = []
    for kind, values in given.items():
        if values is None:
            continue
        if kind == DATE:
            axes.append(Axis(DATE, [str(day)[:10] for day in values], lambda case, _: case))
        elif kind in _SCALED:
            name = kind if kind == "limit_scale" else f"{kind}_scale"
            axes.append(Axis(name, _numbers(kind, values), _SCALED[kind], kind == "limit_scale"))
        elif isinstance(values, Mapping):
            pattern, apply = _NAMED[kind]
            axes += [
                Axis(
                    pattern.format(name),
                    _numbers(kind, items),
                    partial(apply, str(name)),
                    kind == "limit",
                )
                for name, items in values.items()
            ]
        else:
            raise refuse(kind, "needs a name with its values, as in {'14-16': [500, 300]}")
    if not axes or not all(axis.values for axis in axes):
        raise refuse(
            "sweep", "needs something to vary, such as --limit 14-16=500:200:-50 or --wind 0:2:0.5"
        )
    return axes


def _numbers(name: str, values: Iterable[Any]) -> list[float]:
    try:
        return [as_number(value) for value in values]
    except (BadCell, TypeError) as error:
        raise refuse(name, f"needs a list of numbers: {error}") from None


def _times(
    table: pd.DataFrame, columns: Iterable[str], factor: float, rows: Any = slice(None)
) -> pd.DataFrame:
    table.loc[rows, list(columns)] *= factor
    return table


def _scale_limits(case: Case, factor: float) -> Case:
    return case.replace(
        branches=_times(case.branches, ["limit_mva", "emergency_limit_mva"], factor)
    )


def _scale_wind(case: Case, factor: float) -> Case:
    plants, changes = case.renewables, case.renewable_periods
    farms = wind_farms(case)
    return case.replace(
        renewables=_times(plants, ["capacity_mw", "p_min_mw"], factor, farms),
        availability=_times(case.availability, farms, factor),
        renewable_periods=_times(changes, ["p_min_mw"], factor, changes.plant.isin(farms)),
    )


def _scale_load(case: Case, factor: float) -> Case:
    by_bus = case.bus_demand * factor if len(case.bus_demand) else None
    return case.replace(demand=_times(case.demand, ["demand_mw"], factor), bus_demand=by_bus)


def _scale_reserve(case: Case, factor: float) -> Case:
    if not (case.demand.reserve_mw.any() or len(case.reserves)):
        raise refuse(case.name, "requires no reserve, so there is none to scale")
    return case.replace(
        demand=_times(case.demand, ["reserve_mw"], factor),
        reserves=_times(case.reserves, ["required_mw"], factor),
        reserve_periods=_times(case.reserve_periods, ["required_mw"], factor),
    )


def _set_column(target: str, case: Case, value: float) -> Case:
    if target in case.settings:
        return case.replace(**{target: value})
    parts = re.fullmatch(r"(\w+)\.(.+?)(?:\[(.+)\])?", target)
    if not parts or parts[1] not in TABLES:
        raise refuse(target, "is not a setting, TABLE.COLUMN or TABLE.COLUMN[NAME]")
    name, column, element = parts.groups()
    table = getattr(case, name)
    if column not in table:
        raise refuse(target, f"{name} has no such column{suggestion(column, table.columns)}")
    names = (table.index if TABLES[name].index else table[TABLES[name].key[0]]).astype(str)
    rows = (names == element) | (element is None)
    if not rows.any():
        raise refuse(target, f"{name} has no such row{suggestion(element or '', names)}")
    table[column] = table[column].astype(object).mask(rows, value)
    return case.replace(**{name: table})


_SCALED = {
    "limit_scale": _scale_limits,
    "wind": _scale_wind,
    "load": _scale_load,
    "reserve": _scale_reserve,
}
_NAMED: dict[str, tuple[str, Callable[[str, Case, float], Case]]] = {
    "limit": ("limit_{}_mva", lambda branch, case, mva: case.with_limit(branch, mva)),
    "emission_price": (
        "price_{}",
        lambda name, case, price: case.with_pollutant(
            name, price=price, price_penalty_factor=False
        ),
    ),
    "column": ("{}", _set_column),
}
