"""The AC power flow of some periods, as rows of the exact dispatch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from network.dc import idle_angles_rad
from network.periods import ByPeriod
from uc.cuts.ac.linking import Linking, with_band
from uc.lp.program import ABSENT, Definition, Program, RowKind, SolverPoint, values

_BALANCE, _LIMIT, _ANGLE = map(RowKind, ("ac_balance", "ac_limit", "ac_angle"))
# Voltages and angles are held in hundredths, so that all variables have a size like MW.
_SCALE = 100.0
SLACK_TOLERANCE_MVA = 1e-3


@dataclass(frozen=True)
class AcState(ByPeriod):
    """An optimal power flow, with the period last. Its duals are in $ per period."""

    voltage_pu: np.ndarray
    angle_rad: np.ndarray
    steps: np.ndarray  # by control
    injection: np.ndarray  # MW, then Mvar, that each bus gives
    slack: np.ndarray  # MW, then Mvar, that each bus lacks
    loading: np.ndarray  # of each branch, as a share of its limit
    overload_mva: np.ndarray
    forbidden_overload_mva: np.ndarray
    bus_dual: np.ndarray  # of an MW, then of an Mvar
    end_dual: np.ndarray  # of an MVA of limit, at the from-ends and at the to-ends
    voltage_dual: np.ndarray  # per pu: positive at the lower limit, negative at the upper

    @property
    def limit_dual(self) -> np.ndarray:
        return self.end_dual.sum(axis=0)

    @property
    def complex_pu(self) -> np.ndarray:
        return self.voltage_pu * np.exp(1j * self.angle_rad)

    @property
    def slack_by_period_mva(self) -> np.ndarray:
        return np.abs(self.slack).sum(axis=(0, 1)) + self.forbidden_overload_mva.sum(axis=0)

    @property
    def taken(self) -> np.ndarray:
        """What the grid took, in the order of `Linking.terms`."""
        return np.vstack([*(self.injection + self.slack), self.overload_mva])

    @property
    def lacking(self) -> np.ndarray:
        """By period, whether it needs slack."""
        amounts = np.vstack([*np.abs(self.slack), self.forbidden_overload_mva])
        return amounts.max(axis=0) > SLACK_TOLERANCE_MVA


class PowerFlow:
    """Adds itself to a program. Any bus may take power from nowhere, at the `penalty`."""

    def __init__(
        self,
        exact: Program,
        linking: Linking,
        steps: np.ndarray,
        watched: np.ndarray,
        penalty: float,
    ) -> None:
        """`steps` are the controls' columns. Only the `watched` branches get their limits."""
        grid, live, shape = with_band(linking.grid), linking.live, linking.injection.shape[1:]
        self._linking, self._steps, self._watched = linking, steps, watched & linking.limited
        low, high = (_SCALE * np.where(live, v, 1)[:, None] for v in (grid.v_min_pu, grid.v_max_pu))
        self._voltage = exact.add_columns(shape, lower=low, upper=high)
        self._angle = exact.add_columns(shape, lower=-np.inf)
        exact.fix(self._angle[grid.references], 0)
        exact.fix(self._angle[~live], 0)
        self._slack = linking.add_slack(exact, penalty)
        self._overload = linking.add_overloads(exact, penalty, watched)
        self._zero = exact.add_columns(1, upper=0)[0]

        self._flows = self._define(exact, _flows, 4, linking.used)
        excess = self._define(exact, _excesses, 2, self._watched, self._overload)
        self._first_row = exact.row_count
        self._add_balances(exact)
        exact.add_rows(_LIMIT, excess.reshape(-1, 1), 1, upper=0)
        bounded = linking.used & (np.isfinite(grid.angle_min_rad) | np.isfinite(grid.angle_max_rad))
        ends = [self._angle[buses[bounded]].ravel() for buses in (grid.from_bus, grid.to_bus)]
        low, high = (
            _SCALE * np.where(linking.is_in, rad[:, None], free)[bounded].ravel()
            for rad, free in ((grid.angle_min_rad, -np.inf), (grid.angle_max_rad, np.inf))
        )
        exact.add_rows(_ANGLE, np.column_stack(ends), [1, -1], low, high)

    def _define(
        self, exact: Program, function: Any, outputs: int, chosen: np.ndarray, *more: np.ndarray
    ) -> np.ndarray:
        """The function's outputs for the chosen branches: [output, branch, period]."""
        grid, periods = self._linking.grid, self._voltage.shape[1]
        controls, step = grid.controls, np.full((len(chosen), periods), self._zero)
        step[controls.tap_branch] = controls.split(self._steps)[1]
        tap, per_step = grid.tap.astype(float), np.zeros(len(chosen))
        tap[controls.tap_branch], per_step[controls.tap_branch] = (
            controls.tap_min,
            controls.tap_step,
        )
        ends = grid.from_bus, grid.to_bus
        inputs = [*self._voltage[[*ends]], *self._angle[[*ends]], step, *more]
        series = grid.base_mva / (grid.r_pu + 1j * grid.x_pu)
        constants = [
            *(series.real, series.imag, grid.base_mva * grid.b_pu / 2, tap, per_step),
            *(grid.shift_rad, np.nan_to_num(grid.limit_mva, posinf=1.0)),
            *np.nan_to_num(1 / grid.rated_pu),
            np.isnan(grid.rated_pu[0]),
        ]
        columns = exact.add_columns((outputs, chosen.sum(), periods))
        if chosen.any():
            by_cell = np.repeat(np.array(constants).T[chosen], periods, axis=0)
            by_cell[:, :3] *= self._linking.is_in[chosen].reshape(-1, 1)  # the admittances
            exact.definitions.append(
                Definition(
                    columns.reshape(outputs, -1).T,
                    np.array(inputs)[:, chosen].reshape(len(inputs), -1).T,
                    by_cell,
                    function,
                )
            )
        return columns

    def _add_balances(self, exact: Program) -> None:
        linking, grid, controls = self._linking, self._linking.grid, self._linking.grid.controls
        fixed = np.flatnonzero((grid.shunt_mw != 0) | (grid.shunt_mvar != 0))
        at = np.r_[fixed, controls.shunt_bus]
        drawn = exact.add_columns((len(at), self._voltage.shape[1]))  # steps times squared voltage
        if len(at):
            steps = np.vstack(
                [np.full_like(drawn[: len(fixed)], self._zero), controls.split(self._steps)[0]]
            )
            is_fixed = np.repeat(np.arange(len(at)) < len(fixed), drawn.shape[1])[:, None] * 1.0
            inputs = np.column_stack([self._voltage[at].ravel(), steps.ravel()])
            exact.definitions.append(Definition(drawn.reshape(-1, 1), inputs, is_fixed, _shunt))
        shunts = (
            np.r_[grid.shunt_mw[fixed], controls.step_mw],
            -np.r_[grid.shunt_mvar[fixed], controls.step_mvar],
        )
        rows = np.arange(self._voltage.size).reshape(self._voltage.shape)
        for kind, shunt in enumerate(shunts):
            terms = [
                (rows, linking.injection[kind], 1.0),
                (rows, self._slack[kind, 0], 1.0),
                (rows, self._slack[kind, 1], -1.0),
                (rows[at], drawn, -shunt[:, None] / _SCALE),
                (rows[grid.from_bus[linking.used]], self._flows[kind], -1.0),
                (rows[grid.to_bus[linking.used]], self._flows[2 + kind], -1.0),
            ]
            row, column, factor = (
                np.concatenate(
                    [np.broadcast_to(term[part], term[0].shape).ravel() for term in terms]
                )
                for part in range(3)
            )
            matrix = sparse.csr_matrix((factor, (row, column)), (rows.size, len(exact.cost)))
            leeway = np.repeat(np.where(linking.live, 0, np.inf), self._voltage.shape[1])
            exact.add_matrix(_BALANCE, matrix, -leeway, leeway)

    def guess(self, x: np.ndarray, voltage_pu: np.ndarray) -> None:
        """Angles are taken near those of the idle grid, since phase shifts can add up to a turn."""
        idle_rad = idle_angles_rad(self._linking.grid)[:, None]
        x[self._voltage] = _SCALE * np.abs(voltage_pu)
        x[self._angle] = _SCALE * (idle_rad + np.angle(voltage_pu * np.exp(-1j * idle_rad)))

    def state(self, solution: SolverPoint) -> AcState:
        assert solution.duals is not None and solution.bound_duals is not None
        x, linking, duals = solution.x, self._linking, solution.duals[self._first_row :]
        end_mva, end_dual = (np.zeros((2, *linking.overload.shape)) for _ in range(2))
        end_mva[:, linking.used] = np.hypot(x[self._flows[::2]], x[self._flows[1::2]])
        of_buses, duals = np.split(duals, [linking.injection.size])
        end_dual[:, self._watched] = -duals[: end_dual[:, self._watched].size].reshape(
            2, -1, end_dual.shape[-1]
        )
        voltage_pu, overload_mva = x[self._voltage] / _SCALE, values(x, self._overload)
        return AcState(
            voltage_pu=voltage_pu,
            angle_rad=x[self._angle] / _SCALE,
            steps=x[self._steps],
            injection=x[linking.injection],
            slack=x[self._slack[:, 0]] - x[self._slack[:, 1]],
            loading=linking.grid.loads_mva(end_mva, voltage_pu).max(axis=0)
            / linking.grid.limit_mva[:, None],
            overload_mva=overload_mva,
            forbidden_overload_mva=overload_mva * (linking.overload == ABSENT),
            bus_dual=of_buses.reshape(linking.injection.shape),
            end_dual=end_dual,
            voltage_dual=solution.bound_duals[self._voltage] * _SCALE,
        )


def _shunt(x: Any, constants: Any) -> list[Any]:
    return [(constants[0] + x[1]) * x[0] ** 2 / _SCALE]


def _flows(x: Any, constants: Any) -> list[Any]:
    """MW and Mvar into the from-end, and into the to-end."""
    g, b, charging, tap, per_step, shift = (constants[k] for k in range(6))
    v_from, v_to = x[0] / _SCALE / (tap + per_step * x[4]), x[1] / _SCALE
    across = (x[2] - x[3]) / _SCALE - shift
    real, imaginary = v_from * v_to * across.cos(), v_from * v_to * across.sin()
    return [
        g * (v_from**2 - real) - b * imaginary,
        b * real - (b + charging) * v_from**2 - g * imaginary,
        g * (v_to**2 - real) + b * imaginary,
        b * real - (b + charging) * v_to**2 + g * imaginary,
    ]


def _excesses(x: Any, constants: Any) -> list[Any]:
    """Of each end. On the limit, it changes as the MVA does."""
    flows, allowed, found = _flows(x, constants), constants[6] + x[5], []
    for end in range(2):
        per_unit = constants[9] + constants[7 + end] * x[end] / _SCALE  # 1, or |V| over rated
        squared = (flows[2 * end] ** 2 + flows[2 * end + 1] ** 2) / per_unit**2
        found.append((squared / allowed - allowed) / 2)
    return found
