"""The Pyomo formulation, one module per constraint family. See docs/formulation.md."""

from pyomo.common.gc_manager import PauseGC

from uc.model.balance import add_balance
from uc.model.capacity import add_capacity_cuts
from uc.model.commitment import add_commitment
from uc.model.devices import add_devices
from uc.model.emissions import add_emissions
from uc.model.formulation import Formulation
from uc.model.losses import add_losses
from uc.model.objective import add_objective
from uc.model.output import add_output
from uc.model.ramping import add_ramping
from uc.model.reactive import add_reactive_supply
from uc.model.renewables import add_renewables
from uc.model.reserve import add_reserve
from uc.model.running_cost import add_running_cost
from uc.model.squares import add_tangents
from uc.model.startup_cost import add_startup_cost
from uc.model.symmetry import add_running_counts, order_twins


def formulate(form: Formulation) -> Formulation:
    """Fill an empty formulation. Only a lean one assumes that like units are interchangeable."""
    with PauseGC():
        add_commitment(form)
        add_running_counts(form)
        add_output(form)
        add_ramping(form)
        add_running_cost(form)
        add_startup_cost(form)
        add_renewables(form)
        add_devices(form)
        add_balance(form)
        add_reserve(form)
        if form.options.network == "ac":
            add_reactive_supply(form)
        add_losses(form)
        add_emissions(form)
        if form.lean:
            order_twins(form)
            add_capacity_cuts(form)
        add_tangents(form)
        add_objective(form)
    return form
