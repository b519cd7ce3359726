"""Cut generators hold a candidate against what the linear model leaves out, and add rows."""

from uc.cuts.ac import AcCuts
from uc.cuts.base import CutGenerator
from uc.cuts.delivery import Delivery
from uc.cuts.formula_losses import FormulaLosses
from uc.cuts.line_limits import LineLimits
from uc.cuts.perspective import PerspectiveCuts
from uc.cuts.valve_points import ValvePoints
from uc.lp.program import Program
from uc.lp.solvers import Solvers
from uc.model.formulation import Formulation
from uc.tuning import Tuning


def curve_generators(form: Formulation, program: Program, tuning: Tuning) -> list[CutGenerator]:
    """Those for the model's curved costs and losses. Each may add first rows to `program`."""
    found: list[CutGenerator] = []
    if form.squares:
        found.append(PerspectiveCuts(form, program, tuning))
    if form.valves:
        found.append(ValvePoints(form, program, tuning))
    if form.loss_formula:
        found.append(FormulaLosses(form, program))
    return found


def cut_generators(
    form: Formulation, program: Program, tuning: Tuning, solvers: Solvers
) -> list[CutGenerator]:
    """All that the model needs. Each may add first rows and columns to `program`."""
    found, options = curve_generators(form, program, tuning), form.options
    if options.network == "ac":
        found.append(AcCuts(form, program, tuning, solvers))
    if options.network == "dc" or options.n_1:
        found.append(LineLimits(form, program, tuning))
    if form.grid and form.case.units.loss_covered.any():
        found.append(Delivery(form, program, solvers))
    return found
