"""Refiners hold a candidate against what the linear model leaves out, and add rows."""

from uc.model.formulation import Formulation
from uc.program import Program
from uc.refine.ac_flow import AcFlow
from uc.refine.base import Refiner
from uc.refine.dc_flow import DcFlow
from uc.refine.formula_losses import FormulaLosses
from uc.refine.tangents import Tangents
from uc.refine.valve_points import ValvePoints


def cost_refiners(form: Formulation, program: Program) -> list[Refiner]:
    wanted = (
        (Tangents, form.squares),
        (ValvePoints, form.valves),
        (FormulaLosses, form.loss_formula),
    )
    return [refiner(form, program) for refiner, needed in wanted if needed]


def grid_refiners(form: Formulation, program: Program) -> list[Refiner]:
    options = form.options
    refiners: list[Refiner] = [AcFlow(form, program)] if options.network == "ac" else []
    if options.network == "dc" or options.n_1:
        refiners.append(DcFlow(form, program))
    return refiners
