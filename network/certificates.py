"""How low priced AC injections can go, by one eigenvalue.

Priced injections, squared voltages and linearised branch limits add up to a Hermitian form in the
bus voltages, which is stationary at an optimal power flow. If the form is positive semidefinite,
that point is its global minimum (Lavaei and Low 2012).
"""

import numpy as np
from scipy import sparse

from network.grid import Grid


def lowest_level(
    grid: Grid, voltage_pu: np.ndarray, bus_price: np.ndarray, end_price: np.ndarray
) -> float:
    """No operating point within the grid's limits has priced injections and overloads below this.

    `voltage_pu` is complex, and the level is reached there if the form is semidefinite. `bus_price`
    is per MW plus 1j times that per Mvar. `end_price` is per MVA of limit at each branch's from-end
    and to-end, and an overload has the sum of both. Voltage limits must be finite, controls are
    taken as fixed, and limits on current as firm.
    """
    form = sparse.diags(bus_price) @ grid.admittance_matrix()
    from_from, from_to, to_from, to_to = grid.branch_admittances()
    limit_mva, level = np.nan_to_num(grid.limit_mva, posinf=0), 0.0
    for price, rated_pu, near, far, own, other in (
        (end_price[0], grid.rated_pu[0], grid.from_bus, grid.to_bus, from_from, from_to),
        (end_price[1], grid.rated_pu[1], grid.to_bus, grid.from_bus, to_to, to_from),
    ):
        # A current allows limit |V| / rated, and |V| lies below its tangent in |V|^2.
        is_current, at_pu = ~np.isnan(rated_pu), np.abs(voltage_pu[near])
        price = np.maximum(price, 0) * np.where(is_current, rated_pu / at_pu, 1)
        half_mva = limit_mva / np.where(is_current, rated_pu, np.inf) / 2
        level -= price @ np.where(is_current, half_mva * at_pu, limit_mva)
        power = voltage_pu[near] * np.conj(own * voltage_pu[near] + other * voltage_pu[far])
        along = price * np.exp(1j * np.angle(power))
        entries = np.r_[along * own - price * half_mva / at_pu / grid.base_mva, along * other]
        cells = np.r_[near, near], np.r_[near, far]
        form = form + sparse.csr_matrix((entries, cells), form.shape)
    hermitian = grid.base_mva * (form + form.conj().T).toarray() / 2
    of_voltages = np.real(hermitian @ voltage_pu / voltage_pu)
    lowest = np.linalg.eigvalsh(hermitian - np.diag(of_voltages))[0]
    of_voltages += lowest - 1e-14 * np.abs(hermitian).sum(axis=1).max()  # less its round-off
    squares = np.array([grid.v_min_pu, grid.v_max_pu]) ** 2
    return float(level + (of_voltages * squares).min(axis=0).sum())
