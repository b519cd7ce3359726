"""What a sweep varies."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from cases.case import Case
from cases.edits.additions import Like, times, wind_farms
from cases.errors import refuse, suggestion
from cases.loading import load
from cases.parsing.cells import BadCell, as_number, as_text
from cases.schema.fields import SYSTEM_BUS, TABLES

DATE = "date"
# As on other commands: farms are added before wind is scaled, and a named limit overrides a factor.
_ORDER = (
    *(DATE, "wind_files", "add_wind", "wind", "add_storage", "load", "reserve"),
    *("limit_scale", "limit", "emission_price", "column"),
)


@dataclass(frozen=True)
class Axis:
    kind: str
    columns: tuple[str, ...]  # in the table. With several, each value is a tuple
    values: list[Any]
    apply: Callable[..., Case]

    @property
    def descends(self) -> bool:
        """Whether higher values are solved first, as they tend to be easier. It proves nothing."""
        return self.kind in ("limit", "limit_scale", "add_wind")

    def cells(self, value: Any) -> dict[str, Any]:
        return dict(zip(self.columns, value if len(self.columns) > 1 else [value], strict=True))


def varied(case: Case, axes: list[Axis], values: Iterable[Any]) -> Case:
    """The case at one point. The order of the axes makes no difference."""
    own = case
    for axis, value in sorted(
        zip(axes, values, strict=True), key=lambda p: _ORDER.index(p[0].kind)
    ):
        case = (
            axis.apply(case, value, wind_farms(own))
            if axis.kind == "wind"
            else axis.apply(case, value)
        )
    return case


def make_axes(like: Mapping[Any, Like] | None = None, **given: Any) -> list[Axis]:
    """`like` has the shape of each added farm, by bus."""
    axes = []
    for kind, values in given.items():
        if values is None:
            continue
        if kind == DATE:
            axes.append(
                Axis(kind, (DATE,), [str(day)[:10] for day in values], lambda case, _: case)
            )
        elif kind == "wind_files":
            axes += [
                Axis(kind, (f"added_farms{k if k > 1 else ''}",), [path], _add_farms)
                for k, path in enumerate(values, 1)
            ]
        elif kind in _SCALED:
            name = kind if kind == "limit_scale" else f"{kind}_scale"
            axes.append(Axis(kind, (name,), _numbers(kind, values), _SCALED[kind]))
        elif isinstance(values, Mapping):
            axes += [
                _named(kind, name, items, (like or {}).get(name)) for name, items in values.items()
            ]
        else:
            raise refuse(kind, "needs a name with its values, as in {'14-16': [500, 300]}")
    if not axes or not all(axis.values for axis in axes):
        raise refuse(
            "sweep", "needs something to vary, such as --limit 14-16=500:200:-50 or --wind 0:2:0.5"
        )
    return axes


def _named(kind: str, key: Any, items: Any, like: Like) -> Axis:
    name = SYSTEM_BUS if key is None else as_text(key)
    if kind == "add_storage":
        return _stores(name, items)
    pattern, apply = _NAMED[kind]
    shaped = {"like": like} if kind == "add_wind" else {}
    return Axis(
        kind, (pattern.format(name),), _numbers(kind, items), partial(apply, name, **shaped)
    )


def _stores(bus: str, items: Any) -> Axis:
    sizes = [_numbers("add_storage", item) for item in items] if isinstance(items, Iterable) else []
    if not sizes or any(len(size) not in (2, 3) for size in sizes):
        raise refuse("add_storage", "needs MW and MWh for each point, as in {14: [(100, 400)]}")
    count = max(map(len, sizes))
    columns = tuple(f"add_storage_{bus}_{part}" for part in ("mw", "mwh", "efficiency")[:count])
    values = [(*size, 1.0)[:count] for size in sizes]
    return Axis(
        "add_storage", columns, values, lambda case, size: case.with_added_storage(bus, *size)
    )


def _add_farms(case: Case, path: str) -> Case:
    return load(case, add_wind=path)


def _numbers(name: str, values: Iterable[Any]) -> list[float]:
    try:
        return [as_number(value) for value in values]
    except (BadCell, TypeError) as error:
        raise refuse(name, f"needs a list of numbers: {error}") from None


def _scale_reserve(case: Case, factor: float) -> Case:
    if not (case.demand.reserve_mw.any() or len(case.reserves)):
        raise refuse(case.name, "requires no reserve, so there is none to scale")
    return case._changed(
        f"reserve times {factor:g}",
        demand=times(case.demand, ["reserve_mw"], factor),
        reserves=times(case.reserves, ["required_mw"], factor),
        reserve_periods=times(case.reserve_periods, ["required_mw"], factor),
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
    return case._changed(f"{target} = {value:g}", **{name: table})


_SCALED: dict[str, Callable[..., Case]] = {
    "limit_scale": Case.with_limit_scale,
    "wind": Case.with_wind_scale,
    "load": Case.with_load_scale,
    "reserve": _scale_reserve,
}
_NAMED: dict[str, tuple[str, Callable[..., Case]]] = {
    "add_wind": ("add_wind_{}_mw", lambda bus, case, mw, like: case.with_added_wind(bus, mw, like)),
    "limit": ("limit_{}_mva", lambda branch, case, mva: case.with_limit(branch, mva)),
    "emission_price": (
        "price_{}",
        lambda name, case, price: case.with_pollutant(
            name, price=price, price_penalty_factor=False
        ),
    ),
    "column": ("{}", _set_column),
}
