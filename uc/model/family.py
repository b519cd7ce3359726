"""What a constraint family declares. The search asks this, and keeps no list of features.

docs/architecture.md has the recipe for a new family.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Flag, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cases.case import Case
from cases.content import once_per_case
from uc.lp.program import Program, RowKind
from uc.model.fleet import Unit
from uc.model.formulation import Formulation
from uc.model.reasons import Reason, figure
from uc.options import Options
from uc.schedule import EndState

FIXED = "fixed"
MIN_PRICE = 1e-4  # a smaller shadow price is not listed


class Shortcut(Flag):
    """A way of solving that is right only if every family's rows allow it."""

    NONE = 0
    AGGREGATION = auto()  # identical units become a count: rows read only totals, by `traits`
    LAGRANGIAN = auto()  # the rows get prices: they read only such totals, or `form.switches`
    SYMMETRY = auto()  # identical units at a bus are ordered: swapping their outputs keeps the rows
    WINDOWS = auto()  # the rows hold window by window, given what `Family.for_window` carries
    METAHEURISTICS = auto()  # `methods.metaheuristics.problem` knows the rule
    WIND_REUSE = auto()  # the model is reused for other wind: no row may hold its availability
    FIRST_WINDOW = auto()  # it asks no more than the case, so its infeasibility is the case's

    # What rows allow that treat like units alike and stay within a period, and those that also
    # read only totals.
    BY_PERIOD = SYMMETRY | WINDOWS | FIRST_WINDOW | WIND_REUSE
    BY_TOTALS = BY_PERIOD | AGGREGATION | LAGRANGIAN


@dataclass(frozen=True)
class Coupling:
    """Something in a case that reaches beyond a single unit. By default it allows no shortcut.

    `traits` has an entry for each unit of the case, if the rows tell units apart. Of units with
    equal traits they may read only the totals: how many run, their output, its square, and their
    spare output. `build` then sees one stand-in for them, and must pass over units that
    `form.units` lacks.
    """

    what: str  # as users read it, such as "a loss formula"
    allows: Shortcut = Shortcut.NONE
    traits: Sequence[Hashable] | None = None
    # The shortcuts that need not heed the traits: LAGRANGIAN if a cut generator adds the rows.
    unless: Shortcut = Shortcut.NONE
    reads_spare: ArrayLike = False  # `form.spare_mw`, in all periods or by period
    reads_injections: bool = False  # by bus, so it must be known where load is shed


def missed_rows(form: Formulation, rule: "Rule", missed: dict[Any, float]) -> Iterator[Reason]:
    """The words for a rule that has none of its own."""
    for key, amount in missed.items():
        index = ", ".join(map(str, key if isinstance(key, tuple) else [key]))
        name = rule.name if key is None else f"{rule.name}[{index}]"
        text = f"The constraint {name} cannot be met; it is missed by {figure(amount)} {rule.unit}"
        cause = rule.name if rule.name in form.row_kinds else "custom"
        yield Reason(cause, None, [name], amount, rule.unit, f"{text.rstrip()}.")


@dataclass(frozen=True, eq=False)
class Rule(RowKind):
    """Rows that may give way when the search explains why no schedule exists.

    The rule with the least `slack_cost` per unit gives way first: caps have 0.01, reserve and ramps
    about 1, and demand 100. `explain` gets the amount by which each row was missed, by its key.
    """

    slack_cost: float = 0.01
    explain: Callable[[Formulation, "Rule", dict[Any, float]], Iterable[Reason]] = missed_rows
    unit: str = field(kw_only=True)  # of the rows: "MW", "MWh", or "" if it has no name


@dataclass(frozen=True)
class ShadowPrice:
    """A row of the result's table `limits`: what easing one limit by one unit would save."""

    period: int
    kind: str
    element: str
    outage: str
    shadow_price: float
    unit: str


@dataclass
class Pricing:
    """The duals of a fixed commitment, and the prices that families make of them."""

    program: Program
    duals: np.ndarray
    step_h: float
    lmp: np.ndarray  # by bus and period
    reserve: np.ndarray  # by period
    of_limits: np.ndarray | float = 0.0  # what the rows of cut generators add to `lmp`
    limits: list[ShadowPrice] = field(default_factory=list)

    def add_by_bus(self, factors: np.ndarray, period: int, dual: float) -> None:
        """The dual of a row over `Formulation.injected_mw`, as part of each bus's price."""
        self.of_limits = self.of_limits + np.zeros_like(self.lmp)
        self.of_limits[:, period - 1] += dual * factors

    def of(self, rule: Rule) -> dict[Any, float]:
        """By key, the cost of raising a row's bound; negative at an upper limit.

        For rows in MW it is in $/MWh, at any step length. For others it is in $ per `rule.unit`.
        """
        duals = self.duals / self.step_h if rule.unit == "MW" else self.duals
        return self.program.by_key(rule, duals)


class Injections(NamedTuple):
    """What a family may inject, with a row per element and a column per period."""

    buses: Sequence[str]
    low_mw: np.ndarray
    high_mw: np.ndarray


class NextWindow(NamedTuple):
    """Periods `first` to `last` of the whole `case`, and the state `before` them, if any."""

    case: Case
    first: int
    last: int
    before: EndState | None


class Family:
    """A group of constraints. Only `build` is needed; each default is the safe one."""

    def build(self, form: Formulation) -> None:
        """Add the variables, rows and costs to `form`. The families before it have done so."""
        raise NotImplementedError

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        """How the rows reach beyond single units in this case; nothing if the case has none."""
        yield Coupling(
            f"the constraints {type(self).__name__}", reads_spare=True, reads_injections=True
        )

    def injections(self, case: Case) -> Injections | None:
        """The range of whatever `build` passes to `form.add_supply`."""
        return None

    def price(self, form: Formulation, pricing: Pricing) -> None:
        """Enter the prices of the rows in `pricing`."""

    def for_window(self, window: NextWindow) -> list[dict[str, Any]]:
        """The tables to replace in a window's case. Of several choices, the last asks least.

        A window is a case of its own, whose periods count from 1. A state can reach it only in
        its tables, as `Storage` hands on its levels. Under the key `FIXED`, it may give rows of
        period, unit and on.
        """
        return [{}]


class UnitFamily(Family):
    """Its rows hold one unit each, and the single-unit subproblems know them."""

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        return iter(())


@once_per_case
def _known_couplings(case: Case) -> dict[Hashable, list[Coupling]]:
    return {}


def _couplings(families: Sequence[Family], case: Case, options: Options) -> list[Coupling]:
    known, key = _known_couplings(case), (*families, options)
    if key not in known:
        known[key] = [found for family in families for found in family.couplings(case, options)]
    return known[key]


def empty_formulation(
    families: Sequence[Family], case: Case, options: Options, fleet: list[Unit], presolved: bool
) -> Formulation:
    """Ready to give the families what their couplings say that they read."""
    couplings, spare = _couplings(families, case, options), np.zeros(len(case.periods), dtype=bool)
    for found in couplings:
        spare |= np.asarray(found.reads_spare)
    injections = any(found.reads_injections for found in couplings)
    return Formulation(case, options, fleet, presolved, spare, injections)


def obstacles(
    families: Sequence[Family], case: Case, options: Options, shortcut: Shortcut
) -> list[str]:
    """What in the case rules this shortcut out, in words. Empty if it may be taken."""
    couplings = _couplings(families, case, options)
    return list(dict.fromkeys(found.what for found in couplings if shortcut not in found.allows))


def unit_traits(
    families: Sequence[Family], case: Case, options: Options, shortcut: Shortcut
) -> list[Hashable]:
    """For each unit of the case, all that this shortcut must tell it apart by."""
    couplings = _couplings(families, case, options)
    told = [c.traits for c in couplings if c.traits is not None and shortcut not in c.unless]
    return list(zip(*told, strict=True)) or [()] * len(case.units)


def other_injections(families: Iterable[Family], case: Case) -> list[Injections]:
    """Of everything but units and shed load."""
    return [found for family in families if (found := family.injections(case))]
