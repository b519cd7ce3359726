"""What the loop searches: a linear model, its refiners, and the way to a checked schedule."""

from dataclasses import dataclass

import numpy as np

from uc.check import Audit, audit, objective_value
from uc.model.formulation import Formulation
from uc.program import Program
from uc.refine import cost_refiners, grid_refiners
from uc.refine.dc_flow import DcFlow
from uc.solve.clock import Clock
from uc.solve.compile import compile_model
from uc.solve.dispatch import Dispatch, Dispatcher


@dataclass(frozen=True)
class Candidate:
    dispatch: Dispatch
    audit: Audit
    objective: float
    by_scenario: tuple["Candidate", ...] = ()


class Problem:
    def __init__(self, form: Formulation, clock: Clock, compiled: Program | None = None) -> None:
        self.form, self.program = form, compiled or compile_model(form.model, form.approximate)
        self.refiners = cost_refiners(form, self.program) + grid_refiners(form, self.program)
        self.flows = next((r for r in self.refiners if isinstance(r, DcFlow)), None)
        self.dispatcher = Dispatcher(form, self.program, self.refiners, clock)
        self.on = self.dispatcher.on
        self.size_mw = np.array([unit.p_min_mw + unit.width_mw for unit in form.fleet])

    def refine(self, x: np.ndarray, tolerance: float) -> list[str]:
        x = self.program.padded(x)
        return [text for refiner in self.refiners for text in refiner.refine(x, tolerance)]

    def choices(self, x: np.ndarray) -> bytes:
        """Equal for two points that have the same dispatch problem."""
        return np.round(x[self.program.integer[: len(x)]]).astype(np.int32).tobytes()

    def commitment(self, x: np.ndarray) -> np.ndarray:
        return self.dispatcher.commitment(x)

    def candidate(self, x: np.ndarray, tolerance: float) -> Candidate | None:
        """The exact dispatch of the choices in `x`, with the checker's findings."""
        if (dispatch := self.dispatcher.dispatch(x, tolerance)) is None:
            return None
        case, options = self.form.case, self.form.options
        checked = audit(case, dispatch.schedule, options)
        return Candidate(dispatch, checked, objective_value(case, checked, options.minimize))
