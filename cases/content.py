"""What a case holds. `Case` adds the ways to make, change and save one."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn, TypeVar

import pandas as pd

from cases.schema.table_help import table_help
from cases.validate.costs import NO_COST

Derived = TypeVar("Derived")


def _table(name: str) -> Any:
    """Hands out copies, so that editing one cannot change the case."""
    return property(lambda case: case._tables[name].copy(), doc=table_help(name))


class CaseContent:
    """The tables and settings of a case, which cannot be changed."""

    units = _table("units")
    demand = _table("demand")
    buses = _table("buses")
    branches = _table("branches")
    shunts = _table("shunts")
    renewables = _table("renewables")
    availability = _table("availability")
    startup_costs = _table("startup_costs")
    cost_points = _table("cost_points")
    cost_segments = _table("cost_segments")
    unit_periods = _table("unit_periods")
    contingencies = _table("contingencies")
    zones = _table("zones")
    loss_b = _table("loss_b")
    emissions = _table("emissions")
    pollutants = _table("pollutants")
    bus_demand = _table("bus_demand")
    storage = _table("storage")
    links = _table("links")
    flexible_loads = _table("flexible_loads")
    reserves = _table("reserves")
    reserve_units = _table("reserve_units")
    renewable_periods = _table("renewable_periods")
    storage_periods = _table("storage_periods")
    flexible_load_periods = _table("flexible_load_periods")
    reserve_periods = _table("reserve_periods")
    reserve_products = _table("reserve_products")
    reserve_offers = _table("reserve_offers")
    reserve_offer_periods = _table("reserve_offer_periods")
    offers = _table("offers")
    fuels = _table("fuels")
    unit_fuels = _table("unit_fuels")
    fuel_points = _table("fuel_points")
    interfaces = _table("interfaces")
    interface_branches = _table("interface_branches")
    interface_units = _table("interface_units")
    budgets = _table("budgets")
    budget_units = _table("budget_units")
    trajectories = _table("trajectories")
    branch_periods = _table("branch_periods")
    link_periods = _table("link_periods")
    fuel_periods = _table("fuel_periods")
    interface_periods = _table("interface_periods")
    budget_periods = _table("budget_periods")

    _tables: dict[str, pd.DataFrame]
    _settings: dict[str, Any]
    _warnings: tuple[str, ...]
    _changes: tuple[str, ...] = ()
    _origin: Any = None  # what a reader keeps of another tool's file, to hand a result back in it
    _options: Any = None  # the `ReadOptions` that further files are read with
    _doubts: dict[str, str]  # the warnings that each validation finds afresh, by cause

    def __getstate__(self) -> dict[str, Any]:
        """A copy, or another process, derives what it needs afresh."""
        return {
            name: part for name, part in vars(self).items() if name not in ("_derived", "_origin")
        }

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


def has_rows(case: CaseContent, *tables: str) -> bool:
    """Whether any of these tables has one. It copies nothing, so it is quick."""
    return any(len(case._tables[name]) for name in tables)


def lacks_costs(case: CaseContent) -> str | None:
    """The warning that no unit of the case has a cost, if so."""
    return case._doubts.get(NO_COST)
