"""Marginal losses at an AC operating point."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from network.grid import Grid


def loss_factors(
    grid: Grid, voltage_pu: np.ndarray, held: np.ndarray, steps: np.ndarray | None = None
) -> np.ndarray:
    """MW of further loss per MW of load at each bus (row) and period, fed from its reference bus.

    `voltage_pu` is complex and NaN on dead buses. The `held` buses keep their voltage magnitude;
    the others keep their reactive injection. `steps` are those of the grid's controls.
    """
    from pandapower.pypower.dSbus_dV import dSbus_dV

    admittance = grid.admittance_matrix()
    is_reference = np.isin(np.arange(len(grid.buses)), grid.references)
    factors = np.zeros(voltage_pu.shape)
    for period, (voltage, holds) in enumerate(zip(voltage_pu.T, held.T, strict=True)):
        live = ~np.isnan(voltage)
        unheld_island = ~np.isin(grid.island, grid.island[holds])
        free_angle = live & ~is_reference
        free_magnitude = live & ~holds & ~(is_reference & unheld_island)
        if not free_angle.any():
            continue
        if steps is not None and len(steps):
            admittance = grid.at_steps(steps[:, period]).admittance_matrix()
        by_magnitude, by_angle = dSbus_dV(admittance, np.where(live, voltage, 1))
        slopes = sparse.hstack(
            [by_angle.tocsc()[:, free_angle], by_magnitude.tocsc()[:, free_magnitude]]
        ).tocsr()
        jacobian = sparse.vstack([slopes[free_angle].real, slopes[free_magnitude].imag])
        at_reference = np.asarray(slopes[is_reference & live].real.sum(axis=0)).ravel()
        per_injection = np.atleast_1d(spsolve(jacobian.T.tocsc(), at_reference))
        factors[free_angle, period] = -per_injection[: free_angle.sum()] - 1
    return np.nan_to_num(factors)
