"""What the loop searches: a linear model, its cut generators, and the way to a checked schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.case import Case
from cases.errors import refuse
from uc.check import CheckedSchedule, audit, objective_value
from uc.cuts import cut_generators
from uc.cuts.ac import AcCuts
from uc.cuts.base import CutGenerator
from uc.cuts.line_limits import LineLimits
from uc.lp.program import Program
from uc.model import formulate, to_program
from uc.model.fleet import Unit
from uc.model.formulation import Formulation
from uc.options import Options
from uc.search.context import Context
from uc.search.dispatch import Dispatch, Dispatcher


@dataclass(frozen=True)
class CheckedDispatch:
    """One commitment's exact dispatch, with the checker's findings. It may have failed them."""

    dispatch: Dispatch
    checked: CheckedSchedule
    objective: float
    by_scenario: tuple["CheckedDispatch", ...] = ()


class Problem:
    """A point `x` has a value for each column of `program`, or for those that it had then."""

    def __init__(self, form: Formulation, program: Program, context: Context) -> None:
        """`program` is the formulation's, and grows with each cut."""
        self.form, self.program, self.clock = form, program, context.clock
        self.generators: list[CutGenerator] = cut_generators(
            form, program, context.tuning, context.solvers
        )
        self.ac = next((g for g in self.generators if isinstance(g, AcCuts)), None)
        self.line_limits = next((g for g in self.generators if isinstance(g, LineLimits)), None)
        self.dispatcher = Dispatcher(form, program, self.generators, self.ac, context)
        self.on = self.dispatcher.on  # columns, by unit and period
        self.stake = stakes(form.fleet, form.step_h)

    @classmethod
    def of(
        cls, case: Case, options: Options, context: Context, fleet: list[Unit] | None = None
    ) -> "Problem":
        """Build the model, with the user's own constraints, or raise `OutOfTime`."""
        in_time = (lambda: None) if context.take_model else context.clock.require_time
        with context.clock.stage("build"):
            form = formulate(case, options, context.families, fleet, not context.customize, in_time)
            if context.customize:
                objective, stated = form.model.objective, form.model.objective.expr
                context.customize(form.model)
                kept = form.model.component("objective") is objective and objective.active
                if not (kept and objective.expr is stated):
                    cause = "may add constraints and variables, but not change the objective"
                    raise refuse("customize", cause)
            return cls(form, to_program(form, in_time), context)

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        """Let each generator cut off `x`. Returns what they found; nothing if no row was added."""
        with self.clock.stage("cuts"):
            x = self.program.padded(x)
            return [text for cuts in self.generators for text in cuts.separate(x, tolerance)]

    def choices(self, x: np.ndarray) -> bytes:
        """All integers, such as states and cost pieces. They decide the dispatch problem."""
        return np.round(x[self.program.integer[: len(x)]]).astype(np.int32).tobytes()

    def commitment(self, x: np.ndarray) -> np.ndarray:
        """On or off, by unit of the case and period."""
        return self.dispatcher.commitment(x)

    def dispatch_and_check(self, x: np.ndarray, tolerance: float) -> CheckedDispatch | None:
        """For the choices in `x`; None if no dispatch was found. Adds the cuts that it reveals."""
        dispatch = self.dispatcher.dispatch(x, tolerance)
        return self.check(dispatch) if dispatch else None

    def check(self, dispatch: Dispatch) -> CheckedDispatch:
        case, options = self.form.case, self.form.options
        with self.clock.stage("check"):
            checked = audit(case, dispatch.schedule, options)
        return CheckedDispatch(dispatch, checked, objective_value(case, checked, options.minimize))

    def saved_cuts(self) -> list[list[Any]]:
        """For `restore_cuts` on a similar case."""
        return [row for cuts in self.generators for row in cuts.saved()]

    def restore_cuts(self, saved: Sequence[Sequence[Any]]) -> None:
        for cuts in self.generators:
            cuts.restore(saved)


def stakes(fleet: list[Unit], step_h: float) -> np.ndarray:
    return np.array([_stake(unit, step_h) for unit in fleet])


def _stake(unit: Unit, step_h: float) -> float:
    """About what a start and a period at the minimum cost: what a fraction of the unit saves."""
    start = unit.startup_cost(math.inf) + unit.cooling_cost + unit.shutdown_cost
    return start + step_h * abs(unit.pieces[0].cost(unit.p_min_mw)) + 1e-3 * unit.width_mw + 1e-9
