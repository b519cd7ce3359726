"""What is minimised."""

from pyomo.core import Objective, quicksum

from uc.model.formulation import Formulation


def add_objective(form: Formulation) -> None:
    form.model.objective = Objective(expr=quicksum(form.costs))
