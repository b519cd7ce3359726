"""The exact dispatch of one commitment."""

from dataclasses import dataclass

import numpy as np

from cases.arrays.devices import devices
from uc.cuts.ac import AcCuts
from uc.cuts.ac.nlp.point import AcPoint
from uc.cuts.base import CutGenerator
from uc.lp.highs import Highs
from uc.lp.program import Program, SolverPoint, values
from uc.model.aggregation import split_commitment, split_output
from uc.model.formulation import Formulation
from uc.model.trajectories import trajectory_mw
from uc.schedule import Schedule, column
from uc.search.context import Context

_DECIMALS = 7


@dataclass(frozen=True)
class Dispatch:
    """`problem` is the exact one, which `solution` solves. `found` says what cuts it led to."""

    problem: Program
    solution: SolverPoint
    schedule: Schedule
    master_x: np.ndarray  # the point of the linear model that was dispatched
    found: list[str]
    operating_point: AcPoint | None  # on the AC grid


class Dispatcher:
    """Holds a commitment, states the real thing in place of the cuts, and solves for the output."""

    def __init__(
        self,
        form: Formulation,
        program: Program,
        generators: list[CutGenerator],
        ac: AcCuts | None,
        context: Context,
    ) -> None:
        self.program, self.generators, self._ac = program, generators, ac
        self._context, self._case = context, form.case
        model, periods = form.model, form.periods
        units = [unit.name for unit in form.fleet]
        self.on = program.columns_by_period(model.is_on, units, periods)
        self.above = program.columns_by_period(model.above_min_mw, units, periods)
        self.renewable = program.columns_by_period(
            model.renewable_mw, form.case.renewables.index, periods
        )
        self.shed = program.columns_by_period(model.shed_mw, form.buses, periods)
        self.device = program.columns_by_period(model.device_mw, devices(form.case).names, periods)
        self.starts = program.columns_by_period(model.switch_on, units, periods)
        self.fleet, self.step_h = form.fleet, form.step_h
        self.p_min_mw = column(form.case.units, "p_min_mw")
        self.settled = program.columns(
            variable
            for family in sorted(form.settled_by_commitment)
            for variable in model.component(family).values()
        )
        # If nothing is left to choose, the search's own LP is the dispatch, and has a basis.
        self.relaxation: Highs | None = None
        self._had_choices = program.has_choices
        capped = any(block.kind.is_cap for block in program.blocks)
        self._only_costs_are_curved = not (form.has_losses or capped)

    def dispatch(self, x: np.ndarray, tolerance: float, whole: bool = True) -> Dispatch | None:
        """Hold the integers of `x`, rounded if `whole`. None if no dispatch was found."""
        with self._context.clock.stage("dispatch"):
            return self._dispatch(x, tolerance, whole)

    def _dispatch(self, x: np.ndarray, tolerance: float, whole: bool) -> Dispatch | None:
        found: list[str] = []
        while True:
            x = self.program.padded(x)
            x = np.where(self.program.integer & whole, np.round(x), x)
            exact = self.program.copy(keep=lambda block: not block.kind.approximate)
            known_blocks = len(self.program.blocks)
            exact.fix(np.flatnonzero(exact.integer), x[exact.integer])
            for cuts in self.generators:
                cuts.state_exactly(exact, x)
            solution = self._solve(exact, x, whole)
            if solution is None and exact.definitions and self._only_costs_are_curved:
                # Ipopt failed or ran out of time: settle for tangents.
                exact = self.program.with_choices_of(x)
                solution = self._solve(exact, x, whole)
            if solution is None:
                return None
            point = solution.x[: len(x)]
            for cuts in self.generators:
                found += cuts.learn(exact, solution)
                found += cuts.separate(self.program.padded(point), tolerance)
            if all(block.kind.approximate for block in self.program.blocks[known_blocks:]):
                state = self._ac.operating_point if self._ac else None
                return Dispatch(exact, solution, self._schedule(solution.x, state), x, found, state)

    def _solve(self, exact: Program, x: np.ndarray, whole: bool) -> SolverPoint | None:
        solvers = self._context.solvers
        limit_s = max(solvers.clock.left_s, 0) + self._context.tuning.dispatch_overtime_s * max(
            1, len(exact.cost) / 30_000
        )
        if not (exact.definitions or self._ac):
            is_same = not (self._had_choices or self.program.has_choices) and not any(
                block.kind.approximate and block.matrix.shape[0] for block in self.program.blocks
            )
            highs = self.relaxation if is_same and self.relaxation else Highs(exact, solvers)
            return highs.solve_lp(limit_s).solution

        # These rows have nothing to do with output, and would only slow Ipopt down.
        moving = np.ones(len(exact.cost), dtype=bool)
        moving[self.settled] = False
        moving &= ~exact.integer
        # A limit stays even so, since the loads alone may break it.
        exact.blocks = [
            b for b in exact.blocks if b.kind.of_network or moving[b.matrix.indices].any()
        ]
        exact.fix(self.settled, x[self.settled])
        if self._ac:
            return self._ac.solve_exactly(exact, exact.padded(x), limit_s, whole)
        return solvers.ipopt(exact, exact.padded(x), limit_s)

    def commitment(self, x: np.ndarray) -> np.ndarray:
        """By unit of the case. One that the model leaves out is off."""
        running = np.round(x[self.on]).astype(int)
        on = np.zeros((len(self.p_min_mw), running.shape[1]), dtype=bool)
        for unit, counts, starts in zip(self.fleet, running, values(x, self.starts), strict=True):
            on[list(unit.members)] = (
                counts if unit.count == 1 else split_commitment(unit, counts, starts, self.step_h)
            )
        return on

    def running_counts(self, on: np.ndarray) -> np.ndarray:
        return np.array([on[list(unit.members)].sum(axis=0) for unit in self.fleet])

    def _schedule(self, x: np.ndarray, state: AcPoint | None) -> Schedule:
        on = self.commitment(x)
        above_mw = np.zeros(on.shape)
        for unit, total_mw in zip(self.fleet, x[self.above], strict=True):
            rows = list(unit.members)
            above_mw[rows] = total_mw if unit.count == 1 else split_output(unit, on[rows], total_mw)
        pooled_mw = sum(cuts.shed_mw(x) for cuts in self.generators)
        schedule = self.schedule(on, self.p_min_mw + above_mw, x, pooled_mw)
        return state.completed(schedule) if state else schedule

    def schedule(
        self, on: np.ndarray, p_mw: np.ndarray, x: np.ndarray, pooled_mw: np.ndarray | float
    ) -> Schedule:
        """Given the case's units and the load shed from a pool, all else is read from `x`."""

        def tidy(mw: np.ndarray) -> np.ndarray:
            """An interior-point solver stops just short of round numbers."""
            rounded = np.round(mw, 2)
            return np.where(np.abs(mw - rounded) < 1e-6, rounded, np.round(mw, _DECIMALS)) + 0.0

        return Schedule(
            on=on,
            p_mw=tidy(p_mw * on + trajectory_mw(self._case, on)),
            renewable_mw=tidy(values(x, self.renewable)),
            shed_mw=tidy(values(x, self.shed) + pooled_mw),
            device_mw=tidy(values(x, self.device)),
        )
