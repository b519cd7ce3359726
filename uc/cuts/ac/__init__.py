"""Teach the linear model the AC grid, one Benders cut at a time.

The grid accepts some set of bus injections (MW and Mvar). At an optimal power flow, the duals of
the bus balances are the normal of a plane that touches that set. One such cut prices losses,
branch limits and voltage together; through the units' reactive ranges, it also says which of them
must run. The set is the same in all periods with one topology, so a cut found in one serves the
others.

The set is not convex, so such a cut is only local, unless an eigenvalue certifies it. Valid cuts
also come from a convex relaxation of the same optimal power flow.
"""

import time
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from network.certificates import lowest_level
from uc.cuts.ac.contingency.outages import AcOutages
from uc.cuts.ac.linking import Linking, with_band
from uc.cuts.ac.local.cuts import LocalCut, LocalCuts
from uc.cuts.ac.local.flow_guide import FlowGuide
from uc.cuts.ac.nlp.dispatch import AcDay, AcDispatcher, Order
from uc.cuts.ac.nlp.equations import SLACK_TOLERANCE_MVA, AcState
from uc.cuts.ac.nlp.point import AcPoint
from uc.cuts.ac.relaxation import ValidCut
from uc.cuts.ac.relaxation.prover import Prover
from uc.cuts.ac.relaxation.valid_cuts import VALID_CUT
from uc.cuts.base import CutGenerator
from uc.lp.parts import column_periods
from uc.lp.program import Program, SolverPoint
from uc.lp.solvers import Solvers
from uc.model.formulation import Formulation
from uc.tuning import Tuning


class AcCuts(CutGenerator):
    """Each cut has a slack at a penalty, so cuts alone never make the model infeasible."""

    of_network = True
    _day: AcDay  # the latest exact dispatch
    operating_point: AcPoint  # of that dispatch

    def __init__(
        self, form: Formulation, program: Program, tuning: Tuning, solvers: Solvers
    ) -> None:
        self.program, self._tuning, self._solvers = program, tuning, solvers
        self._price, self._penalty_level, self._was_secure = form.dearest_mw, 0, False
        self._dearest_dual = 0.0
        linking = self._linking = Linking.of(form, program, self._penalty)
        grid, periods = linking.grid, len(form.periods)
        self._shortfall = linking.shortfall
        period = column_periods(program, periods)
        is_apart = periods > 1 and len(grid.buses) * periods > tuning.max_bus_periods_at_once
        self._dispatcher = AcDispatcher(linking, period, is_apart, solvers)
        self._local = LocalCuts(program, linking, linking.terms)
        max_new = tuning.max_new_limits_per_period
        self._guide = FlowGuide(program, linking, form.load_mw, max_new) if is_apart else None
        self.prover = Prover(form, program, linking, period, tuning, solvers)
        self._valid = self.prover.valid
        self._outages = AcOutages(form, program, linking, tuning, solvers)
        self._loss = program.columns(form.model.loss_mw.values())
        if (np.r_[grid.r_pu, grid.shunt_mw, grid.controls.step_mw] >= 0).all():
            program.add_rows(VALID_CUT, self._loss[:, None], 1, lower=0)

    @property
    def _penalty(self) -> float:
        return self._price * self._tuning.ac_penalties[self._penalty_level]

    @property
    def _relaxed_penalty(self) -> float:
        """Far above the prices that were seen, a penalty would only cost a relaxation precision."""
        if self._dearest_dual == 0:
            return self._penalty
        return self._penalty * float(np.clip(self._dearest_dual / self._price, 1e-4, 1))

    @property
    def is_costly(self) -> bool:
        """Whether a dispatch takes long, and stays near the point from which it starts."""
        return self._dispatcher.is_apart

    @property
    def assumes_limits(self) -> bool:
        """Whether even the valid cuts hold only within limits that the case does not give."""
        grid = self._linking.grid
        return bool(((grid.v_min_pu == 0) | np.isinf(grid.v_max_pu))[self._linking.live].any())

    @property
    def has_rules_beyond_proof(self) -> bool:
        """Whether it has met rules for which there are no valid cuts, so that a gap must stay."""
        return self._outages.shape_the_dispatch

    def lift(self, program: Program) -> None:
        program.fix(self._loss, 0)

    def saved(self) -> list[list[Any]]:
        return self._valid.saved()

    def restore(self, saved: Sequence[Sequence[Any]]) -> None:
        self._valid.restore(saved)

    def uses_slack(self, x: np.ndarray) -> bool:
        return bool(x[self._shortfall].max() > SLACK_TOLERANCE_MVA)

    def raise_penalty(self) -> bool:
        """Make slack dearer, or else give up an outage that no schedule survives, if any."""
        if self._penalty_level + 1 < len(self._tuning.ac_penalties):
            self._penalty_level += 1
        elif (
            hasattr(self, "_day")
            and not self._was_secure
            and self._outages.give_up_worst(self._day)
        ):
            self._penalty_level = 0
        else:
            return False
        self.program.cost[self._shortfall] = self._penalty
        self.prover.start_afresh()
        return True

    def solve_exactly(
        self, exact: Program, start: np.ndarray, limit_s: float, whole: bool
    ) -> SolverPoint | None:
        """The optimal power flows of a commitment. Taps and shunts are `whole` if asked."""
        order, outages = (
            Order(exact, start, self._penalty, time.time() + limit_s, whole),
            self._outages,
        )
        if (day := outages.secured(self._dispatcher.solve, order)) is None:
            return None
        is_secure = whole and not day.lacking().any()
        set_points = outages.set_points() if is_secure else {}
        self._day, self._was_secure = day, self._was_secure or is_secure
        self.operating_point = AcPoint(
            self._linking, day.state, day.after, set_points, dict(outages.given_up)
        )
        self._dearest_dual = max(
            self._dearest_dual, np.abs(self.operating_point.state.bus_dual).max()
        )
        self._valid.watched = self._valid.watched | self._dispatcher.watched
        return SolverPoint(day.x, exact.objective(day.x))

    def learn(self, exact: Program, solution: SolverPoint) -> list[str]:
        day, running = self._day, solution.x[self._linking.on]
        periods = sorted(day.states.keys() - day.reused)
        cuts, certified = {}, {}
        for t in periods:
            # A cut comes from fractions of steps, unless it is only whole ones that fail.
            is_stuck = day.states[t].lacking[0] and not day.smooth[t].lacking[0]
            if is_stuck and (cut := self._local_cut(day.states[t], t, running[:, t])):
                self._local.hold(cut)
            if (cut := self._local_cut(day.smooth[t], t, running[:, t])) is None:
                continue
            is_small = len(self._linking.live) <= self._tuning.max_buses_to_certify
            if is_small and cut.deepest_cut_mw() < self._precision_mw(t):
                certified[t] = ValidCut(cut.normal, cut.level - cut.deepest_cut_mw())
            else:
                cuts[t] = cut
        self.prover.note_dispatch(solution.x, certified, list(cuts))
        limit_s = self._solvers.clock.search_s
        if self._linking.is_out is None:  # a probe stands for all periods
            self.prover.probing.learn(self.operating_point.state, solution.x, self._valid, limit_s)
        if cuts and not self.is_costly:
            self.prover.add_twins(list(cuts), exact, solution.x, self._relaxed_penalty)
        if periods:
            taken = np.hstack(
                [states[t].taken for states in (day.states, day.smooth) for t in periods]
            )
            at = np.tile(periods, 2)
            self._local.learn(at, taken, running[:, at], list(cuts.values()))
        if self._guide:
            self._guide.learn(self.operating_point.state)
        self._outages.learn(day)
        return self.operating_point.describe()

    def _precision_mw(self, t: int) -> float:
        return self._tuning.certified_share * np.abs(self._day.states[t].injection[0]).sum()

    def _local_cut(self, state: AcState, t: int, running: np.ndarray) -> LocalCut | None:
        duals, grid = (
            np.vstack([*state.bus_dual, state.limit_dual])[:, 0],
            with_band(self._linking.grid_in(t)),
        )
        cut = LocalCut.through(state.taken[:, 0], duals, 1e-7 * self._price, t, running)
        if cut is None:
            return None
        size, level = np.abs(duals).max(), cut.level
        mw, mvar, of_limits = np.split(cut.normal, [len(grid.buses), 2 * len(grid.buses)])
        # A grid that is asked to burn power is at its least convex.
        cut.shared = mw.mean() > -1e-3
        is_priced_current = ~np.isnan(grid.rated_pu[0] + grid.overload_cost)
        if not (grid.controls.names or is_priced_current.any()) and self._linking.live.all():
            prices = mw + 1j * mvar, state.end_dual[..., 0] / size * (of_limits != 0)
            lowest = partial(lowest_level, grid, state.complex_pu[:, 0], *prices)
            cut.deepest_cut_mw = cache(lambda: max(level - lowest(), 0))
        return cut

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        min_mw = self._min_mw(tolerance)
        is_cut = self._valid.borrow(x, min_mw) | self._local.separate(x, min_mw)
        overloads = ["overloads by DC flows"] * bool(self._guide and self._guide.separate(x))
        return ["AC losses"] * is_cut + overloads + self._outages.separate(x, min_mw)

    def add_valid_cuts(
        self, model: Program, solution: SolverPoint, x: np.ndarray, tolerance: float
    ) -> bool:
        """From a convex relaxation, within the bounds and at the duals of an LP of `model`.

        False if none cuts off `x` by more than `tolerance` in the objective.
        """
        min_mw = max(self._min_mw(tolerance), 1e-6)
        return self.prover.add_cuts(model, solution, x, self._relaxed_penalty, min_mw)

    def borrow_valid_cuts(self, x: np.ndarray, tolerance: float) -> bool:
        """As `separate`, but without local cuts."""
        return self._valid.borrow(x, self._min_mw(tolerance))

    def loosen(self, tolerance: float) -> float:
        """Lower the cuts that accepted points break. Returns the most that the bound can fall."""
        min_mw = self._min_mw(tolerance)
        return self._penalty * (self._local.loosen(min_mw) + self._outages.loosen(min_mw))

    def without_doubtful_cuts(self, tolerance: float) -> Program | None:
        """A copy of the model without what its cuts may wrongly remove; None if they all hold."""
        return self._local.without_doubtful(self._min_mw(tolerance))

    def _min_mw(self, tolerance: float) -> float:
        """The error in one period that matters to a tolerance on the whole objective."""
        return tolerance / len(self._shortfall) / self._price
