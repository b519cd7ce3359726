"""The Pyomo formulation of the unit commitment (SCUC), a file per constraint family.

Each file states its rows with these symbols, for one unit in period t:

    u, v, w   on, start and stop                 C        p_max - p_min
    a         output above the minimum           SU, SD   start-up and shut-down limit above it
    r         reserve                            RU, RD   ramps per period

Numbers such as "PGLib-UC (12)" are equations of MODEL.pdf in that benchmark library, which states
the formulation of Morales-España, Latorre and Ramos (2013).
"""

from collections.abc import Callable, Sequence

from pyomo.common.gc_manager import PauseGC

from cases.case import Case
from uc.lp.compile import compile_model
from uc.lp.program import Program, RowKind
from uc.model.balance import Balance
from uc.model.budgets import Budgets
from uc.model.capacity import add_capacity_cuts
from uc.model.commitment import Commitment
from uc.model.devices import Devices
from uc.model.emissions import Emissions
from uc.model.family import (
    Family,
    Rule,
    Shortcut,
    empty_formulation,
    obstacles,
    other_injections,
    unit_traits,
)
from uc.model.fleet import Unit, build_fleet
from uc.model.formulation import Formulation
from uc.model.interfaces import CutOffParts, Interfaces
from uc.model.losses import Losses
from uc.model.objective import add_objective
from uc.model.output import Output
from uc.model.ramping import Ramping
from uc.model.reactive import ReactiveSupply
from uc.model.renewables import Renewables
from uc.model.reserve import Reserve
from uc.model.reserve_products import ReserveProducts
from uc.model.running_cost import RunningCost
from uc.model.squares import add_tangents
from uc.model.startup_cost import StartupCost
from uc.model.storage import Storage
from uc.model.switching_minima import SwitchingMinima
from uc.model.symmetry import RunningCounts, order_identical_units
from uc.model.trajectories import Trajectories
from uc.model.unit_outages import UnitOutages
from uc.options import Options

# In the order in which they are built. Whatever injects power comes before the balance.
FAMILIES: tuple[Family, ...] = (
    Commitment(),
    RunningCounts(),
    Output(),
    Ramping(),
    SwitchingMinima(),
    RunningCost(),
    StartupCost(),
    Renewables(),
    Devices(),
    Storage(),
    Trajectories(),
    Balance(),
    CutOffParts(),
    Interfaces(),
    ReserveProducts(),
    Reserve(),
    UnitOutages(),
    Budgets(),
    ReactiveSupply(),
    Losses(),
    Emissions(),
)


def formulate(
    case: Case,
    options: Options,
    families: Sequence[Family] = FAMILIES,
    fleet: list[Unit] | None = None,
    presolved: bool = True,
    between_steps: Callable[[], None] = lambda: None,
) -> Formulation:
    """The model of a case, without the rows that cuts add later.

    `fleet` stands in for the case's own units, aggregated or with states fixed. A `presolved` model
    leaves out what fixed states settle, and gets rows that only help the search; it cannot be
    customized or relaxed.
    """
    form = empty_formulation(families, case, options, fleet or build_fleet(case), presolved)
    with PauseGC():
        for family in families:
            between_steps()
            _build(family, form)
        if presolved:
            if not obstacles(families, case, options, Shortcut.SYMMETRY):
                order_identical_units(form, unit_traits(families, case, options, Shortcut.SYMMETRY))
            add_capacity_cuts(form, other_injections(families, case))
        add_tangents(form)
        add_objective(form)
    return form


def to_program(form: Formulation, between_steps: Callable[[], None] = lambda: None) -> Program:
    """The model as arrays. A constraint that no family declared is a rule of the user's own."""

    def kind_of(name: str) -> RowKind:
        between_steps()
        return form.row_kinds.get(name) or Rule(name, unit="")

    return compile_model(form.model, kind_of)


def _build(family: Family, form: Formulation) -> None:
    before = form.supply_terms
    family.build(form)
    is_known = isinstance(family, Output | Balance) or family.injections(form.case)
    if form.supply_terms > before and not is_known:  # cuts and direct checks would be wrong
        raise TypeError(f"{type(family).__name__} supplies power, so it must declare `injections`")
