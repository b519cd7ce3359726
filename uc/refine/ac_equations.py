"""The AC power flow of every period, in polar form, as rows of the exact dispatch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from network.grid import Grid
from uc.program import Definition, Program

# Voltages and angles are held in hundredths, so that all variables have a size like MW.
SCALE = 100.0
# The search needs some band where a case gives none.
_LOWEST_PU, _HIGHEST_PU = 0.5, 1.1


@dataclass(frozen=True)
class AcColumns:
    """Arrays of columns, with the period last. Support is power from nowhere, at a penalty."""

    voltage: np.ndarray
    angle: np.ndarray
    support: np.ndarray  # [active or reactive, in or out, bus, period]
    overload: np.ndarray


def voltage_band_pu(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    high = np.where(np.isinf(grid.v_max_pu), np.maximum(_HIGHEST_PU, grid.v_min_pu), grid.v_max_pu)
    return np.where(grid.v_min_pu == 0, np.minimum(_LOWEST_PU, high), grid.v_min_pu), high


def add_power_flow(
    exact: Program, grid: Grid, live: np.ndarray, injection: np.ndarray, penalty: float
) -> AcColumns:
    """`injection` holds the columns of each bus's net MW and Mvar: [2, bus, period]."""
    shape = injection.shape[1:]
    low, high = (SCALE * np.where(live, side, 1)[:, None] for side in voltage_band_pu(grid))
    voltage = exact.add_columns(shape, lower=low, upper=high)
    angle = exact.add_columns(shape, lower=-np.inf)
    exact.fix(angle[grid.references], 0)
    exact.fix(angle[~live], 0)
    support = exact.add_columns((2, 2, *shape), penalty, upper=np.where(live, np.inf, 0)[:, None])

    used = grid.in_service & live[grid.from_bus]
    limited = used & np.isfinite(grid.limit_mva)
    overload = exact.add_columns(
        (len(used), shape[1]), penalty, upper=np.where(limited, np.inf, 0)[:, None]
    )
    columns = AcColumns(voltage, angle, support, overload)
    squared = exact.add_columns(shape)
    exact.definitions.append(
        Definition(
            squared.reshape(-1, 1),
            voltage.reshape(-1, 1),
            np.zeros((voltage.size, 0)),
            lambda v, _: [(v[0] / SCALE) ** 2],
        )
    )
    flows = _define_flows(exact, grid, np.flatnonzero(used), columns)
    exact.add_rows("ac_limit", flows[4:, limited[used]].reshape(-1, 1), 1, upper=0)

    rows = np.arange(voltage.size).reshape(shape)
    for kind, (family, shunt) in enumerate(
        (("ac_mw", grid.shunt_mw), ("ac_mvar", -grid.shunt_mvar))
    ):
        terms = [
            (rows, injection[kind], 1.0),
            (rows, support[kind, 0], 1.0),
            (rows, support[kind, 1], -1.0),
            (rows, squared, -(shunt * live)[:, None]),
            (rows[grid.from_bus[used]], flows[kind], -1.0),
            (rows[grid.to_bus[used]], flows[2 + kind], -1.0),
        ]
        at, of, by = (
            np.concatenate([np.broadcast_to(term[part], term[0].shape).ravel() for term in terms])
            for part in range(3)
        )
        matrix = sparse.csr_matrix((by, (at, of)), shape=(rows.size, len(exact.cost)))
        leeway = np.repeat(np.where(live, 0, np.inf), shape[1])
        exact.add_matrix(family, matrix, -leeway, leeway)
    return columns


def _define_flows(exact: Program, grid: Grid, branches: np.ndarray, ac: AcColumns) -> np.ndarray:
    """Columns for MW and Mvar at the from-end, the same at the to-end, and each end's excess."""
    periods = ac.voltage.shape[1]
    flows = exact.add_columns((6, len(branches), periods))
    if len(branches):
        start, end = grid.from_bus[branches], grid.to_bus[branches]
        inputs = ac.voltage[start], ac.voltage[end], ac.angle[start], ac.angle[end]
        admittances = np.array(grid.branch_admittances())[:, branches] * grid.base_mva
        limit_mva = np.nan_to_num(grid.limit_mva[branches], posinf=1.0)
        constants = np.vstack([admittances.real, admittances.imag, limit_mva]).T
        exact.definitions.append(
            Definition(
                flows.reshape(6, -1).T,
                np.array([*inputs, ac.overload[branches]]).reshape(5, -1).T,
                np.repeat(constants, periods, axis=0),
                _polar_flows,
            )
        )
    return flows


def _polar_flows(x: Any, constants: Any) -> list[Any]:
    v_from, v_to, across = x[0] / SCALE, x[1] / SCALE, (x[2] - x[3]) / SCALE
    real, imaginary = v_from * v_to * across.cos(), v_from * v_to * across.sin()
    return _end_flows(v_from**2, v_to**2, real, imaginary, x[4], constants)


def _end_flows(
    w_from: Any, w_to: Any, real: Any, imaginary: Any, overload: Any, constants: Any
) -> list[Any]:
    """From the squared voltages and the product of one end's voltage with the other's conjugate."""
    g_ff, g_ft, g_tf, g_tt, b_ff, b_ft, b_tf, b_tt, limit = (constants[k] for k in range(9))
    p_from = g_ff * w_from + g_ft * real + b_ft * imaginary
    q_from = -b_ff * w_from - b_ft * real + g_ft * imaginary
    p_to = g_tt * w_to + g_tf * real - b_tf * imaginary
    q_to = -b_tt * w_to - b_tf * real - g_tf * imaginary
    excess = [
        (p**2 + q**2 - (limit + overload) ** 2) / (2 * limit)  # near the limit, this is in MVA
        for p, q in ((p_from, q_from), (p_to, q_to))
    ]
    return [p_from, q_from, p_to, q_to, *excess]
