"""Hold the case that was read against the power flow that a solved file has saved."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cases.case import Case
from cases.formats.psse.grid import SWING_BUS, Grid

TOLERANCE_PU, TOLERANCE_DEG = 0.005, 0.5
_MAX_ITERATIONS = 15


def admittance_pu(case: Case) -> sparse.csr_array:
    """The bus admittance matrix, with switched shunts on their given steps."""
    buses, shunts, rows = case.buses, case.shunts, case.branches[case.branches.in_service]
    start, end, at = map(buses.index.get_indexer, (rows.from_bus, rows.to_bus, shunts.bus))
    series = 1 / (rows.r_pu + 1j * rows.x_pu.where(rows.x_pu.abs() >= 1e-9, 1e-6)).to_numpy()
    ratio = (rows.tap * np.exp(1j * np.radians(rows.shift_deg))).to_numpy()
    own, each = series + 0.5j * rows.b_pu.to_numpy(), np.arange(len(buses))
    fixed_mva = buses.shunt_mw + buses.iron_loss_mw + 1j * buses.shunt_mvar
    switched_mva = shunts.step * (shunts.step_mw + 1j * shunts.step_mvar)
    entries = [
        (own / abs(ratio) ** 2, start, start),
        (-series / ratio.conj(), start, end),
        (-series / ratio, end, start),
        (own, end, end),
        (fixed_mva / case.settings["base_mva"], each, each),
        (switched_mva / case.settings["base_mva"], at, at),
    ]
    values, *places = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values.astype(complex), tuple(places)), shape=(len(buses),) * 2)


def saved_voltages_differ(grid: Grid, case: Case) -> str | None:
    """How the case's power flow at the recorded outputs misses them. None for an unsolved file."""
    live = [bus for number, bus in grid.buses.items() if grid.is_energised(number)]
    if len({bus["VA"] for bus in live}) < 2 or min(bus["VM"] for bus in live) <= 0:
        return None
    names, count, matrix = [*grid.buses, *grid.stars], len(grid.buses), admittance_pu(case)
    saved = np.array(
        [bus["VM"] * np.exp(1j * np.radians(bus["VA"])) for bus in grid.buses.values()]
    )
    is_swing = np.zeros(len(names), bool)
    is_swing[:count] = [bus["IDE"] == SWING_BUS for bus in grid.buses.values()]
    _, island = connected_components(abs(matrix), directed=False)
    free_angle = np.isin(island, island[is_swing]) & ~is_swing
    free_size = free_angle & [name not in grid.regulated for name in names]
    net_mva = np.array([grid.injection_mva[name] - grid.load_mva[name] for name in names])
    with np.errstate(all="ignore"):
        # A star point's own saved voltage is often stale, but follows from those around it.
        stars = -(matrix[count:, :count] @ saved) / matrix.diagonal()[count:]
        start = np.concatenate([saved, stars])
        start[~np.isfinite(start) | (start == 0)] = 1
        solved = _power_flow(matrix, start, net_mva / grid.base_mva, free_angle, free_size)
    if solved is None:
        return "it does not converge"
    off_pu = abs(abs(solved) - abs(start))[:count]
    off_deg = abs(np.angle(solved / start, deg=True))[:count]
    if off_pu.max() <= TOLERANCE_PU and off_deg.max() <= TOLERANCE_DEG:
        return None
    return (
        f"they differ by up to {off_pu.max():.3f} pu (bus {names[off_pu.argmax()]}) and "
        f"{off_deg.max():.1f} degrees (bus {names[off_deg.argmax()]})"
    )


def _power_flow(
    matrix: sparse.csr_array,
    voltage: np.ndarray,
    injection_pu: np.ndarray,
    free_angle: np.ndarray,
    free_size: np.ndarray,
) -> np.ndarray | None:
    """Newton's method in polar form. None if it does not converge."""
    free = np.flatnonzero(np.concatenate([free_angle, free_size]))
    for _ in range(_MAX_ITERATIONS):
        power = voltage * (matrix @ voltage).conj()
        mismatch = np.concatenate([(power - injection_pu).real, (power - injection_pu).imag])[free]
        if np.all(abs(mismatch) < 1e-6):
            return voltage
        at_bus, diagonal = sparse.diags_array(power), sparse.diags_array(voltage)
        coupling = diagonal @ (matrix @ diagonal).conj()
        slopes = sparse.hstack([1j * (at_bus - coupling), at_bus + coupling])  # by angle, log size
        jacobian = sparse.vstack([slopes.real, slopes.imag], format="csr")[free][:, free]
        step = np.zeros(2 * len(voltage))
        try:
            step[free] = splu(jacobian.tocsc()).solve(-mismatch)
        except RuntimeError:  # singular
            break
        voltage = voltage * np.exp(1j * step[: len(voltage)]) * (1 + step[len(voltage) :])
    return None
