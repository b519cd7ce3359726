"""Teach the linear model the AC grid, one supporting plane at a time.

The grid accepts some set of bus injections (MW and Mvar). At an optimal power flow, the duals of
the bus balances are the normal of a plane that touches that set. One such plane prices losses,
branch limits and voltage together; through the units' reactive ranges, it also says which of them
must run. The set is the same in every period, so a plane found in one serves the others.
"""

from dataclasses import dataclass

import numpy as np

from network.grid import energised_buses
from uc.model.formulation import Formulation
from uc.program import Program, Solution
from uc.refine.ac_equations import SCALE, AcColumns, add_power_flow
from uc.refine.base import Refiner, some

SUPPORT_TOLERANCE_MVA = 1e-3
_NEGLIGIBLE_SLOPE = 1e-6


@dataclass
class _Plane:
    """normal @ injections >= level, where the largest entry of the normal is 1."""

    normal: np.ndarray
    level: float
    periods: set[int]  # those that have it as a row
    shared: bool


class AcFlow(Refiner):
    columns: AcColumns  # of the latest exact dispatch

    def __init__(self, form: Formulation, program: Program) -> None:
        assert form.grid is not None
        self.grid, self.program = form.grid, program
        self.live = energised_buses(form.case, form.grid)
        families = form.model.injection_mw, form.model.injection_mvar
        self.injection = np.array([program.grid_of(f, form.buses, form.periods) for f in families])
        self.by_period = self.injection.reshape(-1, len(form.periods))
        self.price = _dearest_mw(form, program)
        self.penalty = 50 * self.price
        # Planes hold only locally, so they may give way rather than prove a case infeasible.
        self.shortfall = program.add_columns(len(form.periods), self.penalty)
        self.planes: list[_Plane] = []
        self.accepted = np.zeros((len(self.by_period), 0))  # injections that the grid has taken
        self.start: tuple[np.ndarray, np.ndarray] | None = None
        if (self.grid.r_pu >= 0).all() and (self.grid.shunt_mw >= 0).all():
            loss = program.columns(form.model.loss_mw.values())
            program.add_rows("ac_plane", loss[:, None], 1, lower=0, approximate=True)

    def state_exactly(self, exact: Program, x: np.ndarray) -> None:
        self.columns = add_power_flow(exact, self.grid, self.live, self.injection, self.penalty)

    def guess(self, x: np.ndarray) -> None:
        x[self.columns.voltage], x[self.columns.angle] = self.start or (SCALE, 0)

    def voltages_pu(self, x: np.ndarray) -> np.ndarray:
        return x[self.columns.voltage] / SCALE

    def learn(self, exact: Program, solution: Solution) -> list[str]:
        assert solution.duals is not None
        x, columns = solution.x, self.columns
        self.start = x[columns.voltage], x[columns.angle]
        support = x[columns.support[:, 0]] - x[columns.support[:, 1]]
        overload = x[columns.overload]
        taken = (x[self.injection] + support).reshape(self.by_period.shape)
        spans = [span for family in ("ac_mw", "ac_mvar") for _, span in exact.spans(family)]
        duals = np.concatenate([solution.duals[span] for span in spans]).reshape(taken.shape)
        within_limits = overload.max(axis=0, initial=0) < SUPPORT_TOLERANCE_MVA
        self.accepted = np.hstack([self.accepted, taken[:, within_limits]])

        rows = []
        for t in range(taken.shape[1]):
            if (size := np.abs(duals[:, t]).max()) > 1e-7 * self.price:
                normal = duals[:, t] / size
                normal[np.abs(normal) < _NEGLIGIBLE_SLOPE] = 0
                level = normal @ taken[:, t] + self.penalty * overload[:, t].sum() / size
                # A grid that is asked to burn power is at its least convex.
                shared = duals[: len(self.live), t].sum() > -1e-3 * size * len(self.live)
                self.planes.append(_Plane(normal, level, {t}, shared))
                rows.append((self.planes[-1].normal, level, t))
        self._add(rows)
        return self._describe(support, overload)

    def refine(self, x: np.ndarray, tolerance: float) -> list[str]:
        """Give each period the known plane that it violates most."""
        planes = [plane for plane in self.planes if plane.shared]
        if not planes:
            return []
        normals = np.array([plane.normal for plane in planes])
        # Lowered where needed, so that no injection which the grid has taken is cut off.
        lowest = (normals @ self.accepted).min(axis=1, initial=np.inf)
        levels = np.minimum([plane.level for plane in planes], lowest)
        missing_mw = levels[:, None] - normals @ x[self.by_period] - x[self.shortfall]
        rows = []
        for t in range(len(self.shortfall)):
            worst = int(missing_mw[:, t].argmax())
            matters = missing_mw[worst, t] * self.price > tolerance / len(self.shortfall)
            if matters and t not in planes[worst].periods:
                planes[worst].periods.add(t)
                rows.append((normals[worst], levels[worst], t))
        self._add(rows)
        return ["AC losses and limits"] if rows else []

    def _add(self, rows: list[tuple[np.ndarray, float, int]]) -> None:
        if rows:
            normals, levels, periods = map(np.array, zip(*rows, strict=True))
            self.program.add_rows(
                "ac_plane",
                np.column_stack([self.by_period[:, periods].T, self.shortfall[periods]]),
                np.column_stack([normals, np.ones(len(rows))]),
                lower=levels,
                approximate=True,
            )

    def _describe(self, support: np.ndarray, overload: np.ndarray) -> list[str]:
        found = []
        for text, amounts in zip(("power", "voltage support"), np.abs(support), strict=True):
            worst = amounts.max(axis=1)
            buses = np.argsort(-worst)[: (worst > SUPPORT_TOLERANCE_MVA).sum()]
            if len(buses):
                periods = (amounts > SUPPORT_TOLERANCE_MVA).any(axis=0).sum()
                where = some("bus", "buses", list(self.grid.buses[buses]))
                found.append(
                    f"{text} lacking at {where} in {periods} of {amounts.shape[1]} periods"
                )
        if len(branches := np.nonzero(overload > SUPPORT_TOLERANCE_MVA)[0]):
            labels = [self.grid.label(k) for k in branches]
            found.append("overload on " + some("branch", "branches", labels))
        return found or ["AC losses"]


def _dearest_mw(form: Formulation, program: Program) -> float:
    """About the most that one more MW in one period can cost."""
    slopes = (abs(piece.slope(piece.high_mw)) for unit in form.fleet for piece in unit.pieces)
    lost_load = form.case.settings["lost_load_cost"] or 0
    return form.step_h * max(1.0, *slopes, lost_load / 5)
