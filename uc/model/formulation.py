"""A Pyomo model under construction, and what its constraint families share."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, RangeSet, Set, Var, quicksum

from cases.arrays.profiles import bus_loads, loss_formula
from cases.case import Case
from cases.schema.fields import SYSTEM_BUS
from network.day import GridDay
from network.grid import Grid
from uc.lp.program import RowKind
from uc.model.curves import Piece
from uc.model.fleet import Unit
from uc.options import Options

MAX_LOADS_SHED_SINGLY = 30


@dataclass(frozen=True)
class Square:
    """`value` stands for `of`**2 / `width_mw`, where 0 <= `of` <= `width_mw` * `on`."""

    value: Any
    of: Any
    on: Any
    width_mw: float


@dataclass(frozen=True)
class Valve:
    """`value` stands for the piece's valve-point cost at `fill` MW above its low end."""

    value: Any
    fill: Any
    on: Any
    piece: Piece


def is_known(term: Any) -> bool:
    return isinstance(term, int | float)


@dataclass(frozen=True)
class Terms:
    """What stands for a unit in the rows, by period. If presolved, what is known is a number.

    `on[0]` is the state before the horizon. `available` is output plus reserve, above the minimum.
    """

    on: list[Any]
    start: list[Any] = field(default_factory=lambda: [0])
    stop: list[Any] = field(default_factory=lambda: [0])
    above: list[Any] = field(default_factory=lambda: [0])
    available: list[Any] = field(default_factory=lambda: [0])

    def switches_near(self, t: int, steps_back: int) -> bool:
        near = [*self.start[max(0, t - steps_back) : t + 1], self.stop[t + 1]]
        return not all(is_known(switch) and not switch for switch in near)


class Formulation:
    """A `presolved` one leaves out what fixed states settle, so no limit of it can be lifted.

    A family adds rows with `constraints`, columns with `variables`, terms of the objective to
    `costs`, and power to a bus with `add_supply`.
    """

    def __init__(
        self,
        case: Case,
        options: Options,
        fleet: list[Unit],
        presolved: bool,
        reads_spare: ArrayLike = False,
        reads_injections: bool = False,
    ) -> None:
        """The last two are as in `Coupling`."""
        self.case = case
        self.presolved = presolved
        self.options = options
        self.periods = case.periods
        self.step_h = case.step_h
        self.fleet = fleet
        self.units = {unit.name: unit for unit in fleet}
        self.loss_formula = None if options.network == "ac" else loss_formula(case)
        self.has_losses = options.network == "ac" or self.loss_formula is not None
        self.needs_reserve = np.append(
            False, np.broadcast_to(reads_spare, len(self.periods))
        ).tolist()
        self.grid = None if options.network == "none" else Grid.of(case)
        self.day = None if self.grid is None else GridDay.of(case)
        if self.grid is None:
            self.buses = [SYSTEM_BUS]
            self.load_mw = case.demand.demand_mw.to_numpy()[None, :]
            self.load_mvar = np.zeros_like(self.load_mw)
        else:
            self.buses = list(self.grid.buses)
            self.load_mw, self.load_mvar = bus_loads(case)

        # A compact model has nothing by bus or branch: `cuts.line_limits` adds what it needs.
        self.is_compact = presolved and options.network == "dc"
        self.pools_shedding = (
            self.is_compact
            and case.settings["lost_load_cost"] is not None
            and (self.load_mw > 0).any(axis=1).sum() > MAX_LOADS_SHED_SINGLY
            and not reads_injections
        )

        self.model = ConcreteModel(name=case.name)
        self.model.periods = RangeSet(len(self.periods))
        self.model.units = Set(initialize=[unit.name for unit in self.fleet])
        self.model.buses = Set(initialize=self.buses)

        self.terms: dict[str, Terms] = {}
        # In the Lagrangian relaxation, each unit is a pool, and only its totals exist. A family
        # may then leave rows out or loosen them.
        self.is_pooled = False
        self.is_loose = False  # a family has done so by enough to change which units run
        # What a unit holds for reserves without a product, where products take from it too.
        self.plain_reserve: dict[tuple[str, int], Any] = {}
        self.on_the_way: dict[tuple[str, int], list[Any]] = {}  # output along trajectories
        self.costs: list[Any] = []
        self.supply: dict[tuple[str, int], list[Any]] = defaultdict(list)
        self.squares: dict[tuple[str, int, int], Square] = {}
        self.valves: dict[tuple[str, int, int], Valve] = {}
        self.emitted: dict[str, dict[int, Any]] = {}  # by pollutant and period
        self.first_identical: dict[str, str] = {}  # for units that differ only in name
        self.dearest_mw = self.step_h  # about the most that one MW adds to the objective
        self.row_kinds: dict[str, RowKind] = {}  # by the name of their component
        self.supply_terms = 0
        self.is_balanced = False
        # Continuous variables that the commitment alone decides.
        self.settled_by_commitment: set[str] = set()

    def switches(self, g: str) -> tuple[list[Any], list[Any]]:
        """Starts and stops, indexed by period. In a pooled model, `g` must be a pool of its own."""
        terms, model, was_on = self.terms[g], self.model, self.units[g].was_on
        if not self.is_pooled:
            return terms.start, terms.stop
        start, stop = ([v[g, t] for t in self.periods[1:]] for v in (model.starts, model.stops))
        for variable in (on := terms.on[1], *start, *stop):
            variable.setub(1)
        return [0, on if was_on is False else 0, *start], [0, 1 - on if was_on else 0, *stop]

    def variables(self, name: str, domain: Any = NonNegativeReals) -> Any:
        """A family of variables whose members come into being when first used."""
        self.model.add_component(name, Var(AnyIndex, domain=domain, dense=False))
        return self.model.component(name)

    def constraints(self, kind: RowKind) -> Any:
        """An empty group of rows, to be filled by assignment: `rows[key] = left <= right`."""
        self.model.add_component(kind.name, Constraint(AnyIndex))
        self.row_kinds[kind.name] = kind
        return self.model.component(kind.name)

    def output_mw(self, unit: str, period: int) -> Any:
        """A unit's whole output, as an expression that always holds a variable."""
        on, above = self.model.is_on[unit, period], self.model.above_min_mw[unit, period]
        return self.units[unit].p_min_mw * on + above

    def spare_mw(self, unit: str, period: int) -> Any:
        """What it could add to its output, in a period that `needs_reserve`."""
        return self.terms[unit].available[period] - self.terms[unit].above[period]

    def injected_mw(self, factors: np.ndarray, period: int) -> Any:
        """The buses' supply less their load, each times its factor. For after the balance."""
        terms = [self.nothing]
        for b in np.flatnonzero(np.abs(factors) > 1e-9).tolist():
            key, factor = (self.buses[b], period), float(factors[b])
            if self.is_compact:
                terms += [factor * mw for mw in (*self.supply[key], -self.load_mw[b, period - 1])]
            else:
                terms.append(factor * self.model.injection_mw[key])
        return quicksum(terms)

    @property
    def nothing(self) -> Any:
        """A zero term, which keeps a row that has no variable: Pyomo would refuse it."""
        return 0 * self.model.is_on[self.fleet[0].name, 1]

    def add_supply(self, bus: str, period: int, *mw: Any) -> None:
        """Enter these terms in the bus's balance. The family must declare its `injections`."""
        if self.is_balanced:
            raise TypeError("a family that supplies power must come before `Balance` in FAMILIES")
        self.supply_terms += len(mw)
        self.supply[SYSTEM_BUS if self.grid is None else bus, period].extend(mw)
