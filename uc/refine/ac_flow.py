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
from uc.program import ABSENT, Program, Solution, values
from uc.refine.ac_equations import SCALE, AcColumns, AcEquations
from uc.refine.base import Refiner, some

FAMILY = "ac_plane"
SUPPORT_TOLERANCE_MVA = 1e-3
_NEGLIGIBLE_SLOPE = 1e-6
# Times the dearest MW. A low penalty keeps Ipopt precise; it rises only if it gets paid.
_PENALTIES = (50, 2_000, 100_000)


@dataclass
class _Plane:
    """normal @ (injections, overloads) >= level, where the largest entry of the normal is 1."""

    normal: np.ndarray
    level: float
    periods: set[int]  # those that have it as a row
    shared: bool


@dataclass(frozen=True)
class AcState:
    """An optimal power flow, with the period last. Worths are its duals, in $ per period."""

    voltage_pu: np.ndarray
    support: np.ndarray  # MW, then Mvar, that each bus lacks
    forbidden_overload_mva: np.ndarray
    bus_worth: np.ndarray  # of an MW, then of an Mvar
    limit_worth: np.ndarray
    voltage_worth: np.ndarray  # per pu: positive at the lower limit, negative at the upper

    @property
    def help_mva(self) -> float:
        return float(np.abs(self.support).sum() + self.forbidden_overload_mva.sum())

    @property
    def needs_help(self) -> bool:
        worst = max(np.abs(self.support).max(), self.forbidden_overload_mva.max(initial=0))
        return bool(worst > SUPPORT_TOLERANCE_MVA)


class AcFlow(Refiner):
    state: AcState  # of the latest exact dispatch
    _columns: AcColumns

    def __init__(self, form: Formulation, program: Program) -> None:
        assert form.grid is not None
        self.grid, self.program = form.grid, program
        families = form.model.injection_mw, form.model.injection_mvar
        injection = np.array([program.grid_of(f, form.buses, form.periods) for f in families])
        overload = program.grid_of(form.model.overload_mw, form.grid.branches, form.periods)
        self.equations = AcEquations(
            form.grid, energised_buses(form.case, form.grid), injection, overload
        )
        self._terms = np.vstack([*injection, overload])
        self._price = form.dearest_mw
        self._penalties = [factor * self._price for factor in _PENALTIES]
        # Planes hold only locally, so they may give way rather than prove a case infeasible.
        self._shortfall = program.add_columns(len(form.periods), self._penalties[0])
        self._planes: list[_Plane] = []
        self._accepted = np.zeros((len(self._terms), 0))  # points that the grid has taken
        self._start: tuple[np.ndarray, np.ndarray] | None = None
        if (self.grid.r_pu >= 0).all() and (self.grid.shunt_mw >= 0).all():
            loss = program.columns(form.model.loss_mw.values())
            program.add_rows(FAMILY, loss[:, None], 1, lower=0, approximate=True)

    def gives_way(self, x: np.ndarray) -> bool:
        return bool(x[self._shortfall].max() > SUPPORT_TOLERANCE_MVA)

    def raise_penalty(self) -> bool:
        """False if it is already at its highest."""
        if len(self._penalties) == 1:
            return False
        del self._penalties[0]
        self.program.cost[self._shortfall] = self._penalties[0]
        return True

    def state_exactly(self, exact: Program, x: np.ndarray) -> None:
        self._columns = self.equations.add_polar(exact, self._penalties[0])

    def guess(self, x: np.ndarray) -> None:
        x[self._columns.voltage], x[self._columns.angle] = self._start or (SCALE, 0)

    def learn(self, exact: Program, solution: Solution) -> list[str]:
        assert solution.duals is not None and solution.bound_duals is not None
        x, columns, equations = solution.x, self._columns, self.equations
        self._start = x[columns.voltage], x[columns.angle]
        state = self.state = AcState(
            x[columns.voltage] / SCALE,
            x[columns.support[:, 0]] - x[columns.support[:, 1]],
            x[columns.overload] * (equations.priced_overload == ABSENT),
            *equations.duals(exact, solution.duals),
            solution.bound_duals[columns.voltage] * SCALE,
        )
        taken = np.vstack([*(x[equations.injection] + state.support), x[columns.overload]])
        worth = np.vstack([*state.bus_worth, state.limit_worth])
        self._accepted = np.hstack([self._accepted, taken])

        rows = []
        for t in range(taken.shape[1]):
            if (size := np.abs(worth[:, t]).max()) > 1e-7 * self._price:
                normal = worth[:, t] / size
                normal[np.abs(normal) < _NEGLIGIBLE_SLOPE] = 0
                # A grid that is asked to burn power is at its least convex.
                shared = state.bus_worth[0, :, t].mean() > -1e-3 * size
                self._planes.append(_Plane(normal, normal @ taken[:, t], {t}, shared))
                rows.append((normal, self._planes[-1].level, t))
        self._add(rows)
        return self._describe(state)

    def refine(self, x: np.ndarray, tolerance: float) -> list[str]:
        """Give each period the known plane that it violates most."""
        planes = [plane for plane in self._planes if plane.shared]
        if not planes:
            return []
        normals = np.array([plane.normal for plane in planes])
        # Lowered where needed, so that no point which the grid has taken is cut off.
        levels = (normals @ self._accepted).min(axis=1)
        missing_mw = levels[:, None] - normals @ values(x, self._terms) - x[self._shortfall]
        rows = []
        for t in range(len(self._shortfall)):
            worst = int(missing_mw[:, t].argmax())
            matters = missing_mw[worst, t] * self._price > tolerance / len(self._shortfall)
            if matters and t not in planes[worst].periods:
                planes[worst].periods.add(t)
                rows.append((normals[worst], levels[worst], t))
        self._add(rows)
        return ["AC losses"] if rows else []

    def _add(self, rows: list[tuple[np.ndarray, float, int]]) -> None:
        if rows:
            normals, levels, periods = map(np.array, zip(*rows, strict=True))
            self.program.add_rows(
                FAMILY,
                np.column_stack([self._terms[:, periods].T, self._shortfall[periods]]),
                np.column_stack([normals, np.ones(len(rows))]),
                lower=levels,
                approximate=True,
            )

    def _describe(self, state: AcState) -> list[str]:
        found = []
        for text, amounts in zip(("power", "voltage support"), np.abs(state.support), strict=True):
            worst = amounts.max(axis=1)
            buses = np.argsort(-worst)[: (worst > SUPPORT_TOLERANCE_MVA).sum()]
            if len(buses):
                periods = (amounts > SUPPORT_TOLERANCE_MVA).any(axis=0).sum()
                where = some("bus", "buses", list(self.grid.buses[buses]))
                found.append(
                    f"{text} lacking at {where} in {periods} of {amounts.shape[1]} periods"
                )
        if len(branches := np.nonzero(state.forbidden_overload_mva > SUPPORT_TOLERANCE_MVA)[0]):
            found.append(
                "overload on " + some("branch", "branches", list(map(self.grid.label, branches)))
            )
        return found or ["AC losses"]
