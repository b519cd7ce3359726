"""Refiners hold a candidate against what the linear model leaves out, and add rows."""

from uc.model.formulation import Formulation
from uc.program import Program
from uc.refine.ac_flow import AcFlow
from uc.refine.base import Refiner
from uc.refine.dc_flow import DcFlow
from uc.refine.tangents import Tangents


def cost_refiners(form: Formulation, program: Program) -> list[Refiner]:
    return [Tangents(form, program)] if form.squares else []


def grid_refiners(form: Formulation, program: Program) -> list[Refiner]:
    if form.options.network == "dc":
        return [DcFlow(form, program)]
    return [AcFlow(form, program)] if form.options.network == "ac" else []
