"""What is minimised: cost, losses or one pollutant."""

from pyomo.core import Objective, quicksum

from uc.model.formulation import Formulation
from uc.model.losses import lost_mwh


def add_objective(form: Formulation) -> None:
    aim, case = form.options.minimize, form.case
    if aim == "cost":
        total = quicksum(form.costs)
        slopes = [
            abs(piece.slope(piece.high_mw))
            for unit in form.fleet
            for pieces in unit.curves
            for piece in pieces
        ]
        slopes += [1.0, (case.settings["lost_load_cost"] or 0) / 5]
    elif aim == "loss":
        total, slopes = lost_mwh(form), [1.0]
    else:
        total = quicksum(form.emitted[aim].values())
        curves = case.emissions.join(case.units.p_max_mw, on="unit").query("pollutant == @aim")
        slopes = [1e-3, *(curves.linear + 2 * curves.quadratic * curves.p_max_mw).abs()]
    form.model.objective = Objective(expr=total)
    form.dearest_mw = form.step_h * max(slopes)
