"""Grid physics straight from a case's tables, with dense textbook formulas."""

import numpy as np
from scipy.optimize import linprog


def branch_terms(case):
    position = {bus: k for k, bus in enumerate(case.buses.index)}
    for row in case.branches.itertuples():
        series = row.in_service / complex(row.r_pu, row.x_pu)
        shunt, ratio = (
            row.in_service * 0.5j * row.b_pu,
            row.tap * np.exp(1j * np.radians(row.shift_deg)),
        )
        block = [
            [(series + shunt) / abs(ratio) ** 2, -series / np.conj(ratio)],
            [-series / ratio, series + shunt],
        ]
        yield row, [position[row.from_bus], position[row.to_bus]], np.array(block)


def admittance(case):
    buses = case.buses
    matrix = np.diag((buses.shunt_mw + 1j * buses.shunt_mvar) / case.settings["base_mva"])
    for _, ends, block in branch_terms(case):
        matrix[np.ix_(ends, ends)] += block
    return matrix


def dc_terms(case):
    """Flows in MW are `per_angle @ angles + offset`; `incidence.T @ flows` leaves each bus."""
    incidence = np.zeros((len(case.branches), len(case.buses)))
    for k, (_, ends, _) in enumerate(branch_terms(case)):
        incidence[k, ends] = 1, -1
    branches = case.branches
    weight = (
        branches.in_service * case.settings["base_mva"] / branches.x_pu / branches.tap
    ).to_numpy()
    return (
        incidence,
        weight[:, None] * incidence,
        -weight * np.radians(branches.shift_deg.to_numpy()),
    )


def dc_flows(case, injection_mw):
    incidence, per_angle, offset = dc_terms(case)
    drawn = injection_mw - case.buses.shunt_mw.to_numpy() - incidence.T @ offset
    return per_angle @ np.linalg.lstsq(incidence.T @ per_angle, drawn, rcond=None)[0] + offset


def dc_optimum(case, period=1):
    """An LP over outputs and angles, for linear costs and every unit on."""
    units, buses = case.units, case.buses
    incidence, per_angle, offset = dc_terms(case)
    at_bus = (buses.index.to_numpy()[:, None] == units.bus.to_numpy()).astype(float)
    load = buses.load_mw * case.demand.demand_mw[period] / buses.load_mw.sum() + buses.shunt_mw
    limit = case.branches.limit_mva.fillna(1e9).to_numpy()
    flows = np.hstack([np.zeros((len(limit), len(units))), per_angle])
    found = linprog(
        np.concatenate([units.cost_linear, np.zeros(len(buses))]),
        np.vstack([flows, -flows]),
        np.concatenate([limit - offset, limit + offset]),
        np.hstack([at_bus, -incidence.T @ per_angle]),
        load + incidence.T @ offset,
        [*zip(units.p_min_mw, units.p_max_mw, strict=True), *[(None, None)] * len(buses)],
    )
    return found.fun + units.cost_fixed.sum() if found.status == 0 else None


def ac_mismatch_mva(result, period):
    """Kirchhoff's law at every bus, from the result's own tables."""
    case = result.case
    buses = result.buses.query("period == @period").set_index("bus")
    units = result.schedule.query("period == @period").groupby("bus")[["p_mw", "q_mvar"]].sum()
    units = units.reindex(buses.index, fill_value=0)
    voltage = (buses.v_pu * np.exp(1j * np.radians(buses.angle_deg))).to_numpy()
    scale = case.demand.demand_mw[period] / case.buses.load_mw.sum()
    net = units.p_mw + 1j * units.q_mvar - scale * (case.buses.load_mw + 1j * case.buses.load_mvar)
    return np.abs(voltage * np.conj(admittance(case) @ voltage) * case.settings["base_mva"] - net)
