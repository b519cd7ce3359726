"""What a case holds. `Case` adds the ways to make, change and save one."""

from collections.abc import Callable
from functools import wraps
from types import MappingProxyType
from typing import Any, NoReturn, TypeVar

import pandas as pd

from cases.schema.fields import DEVICES
from cases.schema.table_help import table_help
from cases.validate import Passed
from cases.validate.costs import NO_COST

Derived = TypeVar("Derived")


class _Table(property):
    """Hands out copies, so that editing one cannot change the case."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name, self.__doc__ = name, table_help(name)

    def __get__(self, case: Any, owner: type | None = None) -> pd.DataFrame:
        return self if case is None else case._tables[self._name].copy()


class CaseContent:
    """The tables and settings of a case, which cannot be changed."""

    units = _Table()
    demand = _Table()
    buses = _Table()
    branches = _Table()
    shunts = _Table()
    renewables = _Table()
    availability = _Table()
    startup_costs = _Table()
    cost_points = _Table()
    cost_segments = _Table()
    unit_periods = _Table()
    contingencies = _Table()
    zones = _Table()
    loss_b = _Table()
    emissions = _Table()
    pollutants = _Table()
    bus_demand = _Table()
    storage = _Table()
    links = _Table()
    flexible_loads = _Table()
    reserves = _Table()
    reserve_units = _Table()
    renewable_periods = _Table()
    storage_periods = _Table()
    flexible_load_periods = _Table()
    reserve_periods = _Table()
    reserve_products = _Table()
    reserve_offers = _Table()
    reserve_offer_periods = _Table()
    offers = _Table()
    fuels = _Table()
    unit_fuels = _Table()
    fuel_points = _Table()
    interfaces = _Table()
    interface_branches = _Table()
    interface_units = _Table()
    budgets = _Table()
    budget_units = _Table()
    trajectories = _Table()
    branch_periods = _Table()
    link_periods = _Table()
    fuel_periods = _Table()
    interface_periods = _Table()
    budget_periods = _Table()

    _tables: dict[str, pd.DataFrame]
    _settings: dict[str, Any]
    _warnings: tuple[str, ...]
    _passed: Passed = MappingProxyType({})  # what its validation need not repeat for an edited copy
    _changes: tuple[str, ...] = ()
    _origin: Any = None  # what a reader keeps of another tool's file, to hand a result back in it
    _options: Any = None  # the `ReadOptions` that further files are read with
    _doubts: dict[str, str]  # the warnings that each validation finds afresh, by cause

    def __getstate__(self) -> dict[str, Any]:
        """A copy, or another process, derives what it needs afresh."""
        dropped = "_derived", "_origin", "_passed"
        return {name: part for name, part in vars(self).items() if name not in dropped}

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of all settings, by name; None where one is blank. See docs/case-format.md.

        Example:
            >>> uc.load("example").settings["base_mva"]
            100.0
        """
        return dict(self._settings)

    @property
    def name(self) -> str:
        """As summaries and reports show it.

        Example:
            >>> uc.load("example").replace(name="Monday").name
            'Monday'
        """
        return self._settings["name"]

    @property
    def step_h(self) -> float:
        """The length of a period, in hours.

        Example:
            >>> uc.load("example").replace(step_minutes=15).step_h
            0.25
        """
        return self._settings["step_minutes"] / 60

    @property
    def periods(self) -> range:
        """The numbers of the periods, from 1.

        Example:
            >>> uc.load("example").periods
            range(1, 7)
        """
        return range(1, len(self._tables["demand"]) + 1)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out, assumed or doubted when the case was read, each with its place.

        Example:
            >>> case = uc.load("example")
            >>> case.replace(demand=case.demand.assign(humidity=80)).warnings
            ('demand, column humidity: unknown column, not used',)
        """
        return self._warnings

    @property
    def changes(self) -> tuple[str, ...]:
        """What was done to the case since it was read, each as the option that does it.

        Example:
            >>> uc.load("example").with_load_scale(1.1).replace(lost_load_cost=900).changes
            ('--load-scale 1.1', 'lost_load_cost = 900')
        """
        return self._changes

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Case cannot be changed; use case.replace({name}=...)")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a Case cannot be changed; use case.replace({name}=None)")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, CaseContent)
            and self._settings == other._settings
            and all(frame.equals(other._tables[name]) for name, frame in self._tables.items())
        )

    def __repr__(self) -> str:
        sizes = (f"{len(self._tables[name])} {name}" for name in ("units", "renewables", "buses"))
        return f"<Case {self.name!r}: {', '.join(sizes)}, {len(self.periods)} periods>"


def once_per_case(derive: Callable[[Any], Derived]) -> Callable[[Any], Derived]:
    """Keeps the outcome with the case, so it must not be changed."""

    @wraps(derive)
    def remembered(case: CaseContent) -> Derived:
        known = vars(case).setdefault("_derived", {})
        if derive not in known:
            known[derive] = derive(case)
        return known[derive]

    return remembered


def shared_table(case: CaseContent, name: str) -> pd.DataFrame:
    """The case's own table, for code that reads it often and never changes it."""
    return case._tables[name]


def rows_of(case: CaseContent, table: str, order: str | None = None) -> list[Any]:
    """As `itertuples` gives them, sorted by the column `order`. Kept, since that is slow."""
    known, frame = vars(case).setdefault("_derived", {}), case._tables[table]
    if (table, order) not in known and len(frame):
        known[table, order] = list((frame.sort_values(order) if order else frame).itertuples())
    return known.get((table, order), [])


def rows_by_unit(case: CaseContent, table: str, order: str | None = None) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for row in rows_of(case, table, order):
        found.setdefault(row.unit, []).append(row)
    return found


def has_rows(case: CaseContent, *tables: str) -> bool:
    """Whether any of these tables has one. It copies nothing, so it is quick."""
    return any(len(case._tables[name]) for name in tables)


def device_names(case: CaseContent) -> list[str]:
    """Of each terminal, as a schedule has them."""
    ends = ((table, end) for table in DEVICES.values() for end in table.terminals.values())
    return [name + end for table, end in ends for name in case._tables[table.name].index]


def lacks_costs(case: CaseContent) -> str | None:
    """The warning that no unit of the case has a cost, if so."""
    return case._doubts.get(NO_COST)
