"""Plants whose available output may be curtailed."""

from cases.profiles import available_mw
from uc.model.formulation import Formulation


def add_renewables(form: Formulation) -> None:
    output = form.variables("renewable_mw")
    profiles = available_mw(form.case).tolist()
    for plant, profile in zip(form.case.renewables.itertuples(), profiles, strict=True):
        for t, offered_mw in zip(form.periods, profile, strict=True):
            used = output[plant.Index, t]
            used.setub(offered_mw)
            form.add_supply(plant.bus, t, used)
            if plant.curtailment_cost:
                form.costs.append(form.step_h * plant.curtailment_cost * (offered_mw - used))
