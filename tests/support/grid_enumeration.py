"""Small days on a grid, and their optima by trying every commitment.

The units have no minimum times and no ramps, so each period's dispatch stands alone.
"""

import itertools
import math
from functools import cache

import casadi as ca
import numpy as np
from scipy.optimize import linprog

from tests.support import physics
from tests.support.builders import line, make_case, unit

_PAIRS = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2)]


def five_bus_day(seed, demand_mw=(70, 96, 122, 148, 174, 200)):
    """Long, charged lines and narrow voltage bands: the AC grid is far from convex here."""
    rng = np.random.default_rng(seed)
    branches = [
        line(
            f"L{k}",
            f"b{start}",
            f"b{end}",
            round(rng.uniform(50, 130)),
            rng.uniform(0.05, 0.25),
            r_pu=rng.uniform(0.005, 0.04),
            b_pu=rng.uniform(0.05, 0.25),
        )
        for k, (start, end) in enumerate(_PAIRS)
    ]
    buses = {
        "bus": [f"b{b}" for b in range(5)],
        "load_mw": rng.uniform(10, 50, 5),
        "load_mvar": rng.uniform(0, 15, 5),
        "v_min_pu": 0.95,
        "v_max_pu": 1.05,
    }
    units = [
        unit(
            f"G{b}",
            rng.uniform(20, 50),
            rng.uniform(100, 200),
            rng.uniform(20, 40),
            bus=f"b{b}",
            cost_fixed=rng.uniform(100, 450),
            q_min_mvar=rng.uniform(-50, -15),
            q_max_mvar=rng.uniform(30, 80),
        )
        for b in rng.permutation(5)[:4]
    ]
    return make_case(units, list(demand_mw), buses=buses, branches=branches)


def congested_day(seed):
    """Limits that bind after outages, and starts that tie the periods together."""
    case, rng = five_bus_day(seed, [110, 190, 230, 150]), np.random.default_rng(seed)
    return case.replace(
        units=case.units.assign(startup_cost=rng.uniform(0, 600, 4), initial_status_h=-5),
        branches=case.branches.assign(limit_mva=rng.uniform(45, 100, 6)),
    )


def small_ac_day(seed):
    """3 to 5 buses. Seeds take turns at overvoltage under light load, and at congestion."""
    rng, size, is_light = np.random.default_rng([seed, 1]), 3 + seed % 3, seed % 2
    case = five_bus_day(seed, [50, 75, 110] if is_light else [130, 170, 210])
    buses = case.buses.iloc[:size]
    branches = case.branches[case.branches[["from_bus", "to_bus"]].isin(buses.index).all(axis=1)]
    if not is_light:
        branches = branches.assign(limit_mva=rng.uniform(25, 70, len(branches)))
    units = case.units.assign(
        bus=np.resize(rng.permutation(buses.index), 4),
        startup_cost=rng.uniform(0, 400, 4),
        initial_status_h=-5,
    )
    return case.replace(buses=buses, branches=branches, units=units)


def cheapest_path(case, dispatch_cost):
    """Over all commitments. `dispatch_cost(on, demand_mw)` is inf where there is no dispatch."""
    units = case.units
    states = np.array(list(itertools.product([0, 1], repeat=len(units))))
    starts = np.maximum(states[None] - states[:, None], 0) @ units.startup_cost.to_numpy()
    reached = np.where(states.any(axis=1), math.inf, 0)
    for demand_mw in case.demand.demand_mw:
        running = [dispatch_cost(on, demand_mw) + on @ units.cost_fixed for on in states]
        reached = (reached[:, None] + starts).min(axis=0) + running
    return reached.min()


def _at_bus(case):
    return (case.buses.index.to_numpy()[:, None] == case.units.bus.to_numpy()).astype(float)


def secure_dc_optimum(case, n_1=True):
    """Each outage is a DC flow of its own, on the grid without that branch."""
    units, at_bus = case.units, _at_bus(case)
    incidence, per_angle, _ = physics.dc_terms(case)
    factors = []
    for lost in [None, *range(len(incidence) * n_1)]:
        left = per_angle * (np.arange(len(incidence)) != lost)[:, None]
        factors.append(left @ np.linalg.pinv(incidence.T @ left))
    limit_mva = np.tile(case.branches.limit_mva, 2 * len(factors))
    factors = np.vstack([*factors, *(-f for f in factors)])
    share = (case.buses.load_mw / case.buses.load_mw.sum()).to_numpy()

    def dispatch_cost(on, demand_mw):
        found = linprog(
            units.cost_linear,
            factors @ at_bus,
            limit_mva + factors @ share * demand_mw,
            np.ones((1, len(units))),
            [demand_mw],
            list(zip(on * units.p_min_mw, on * units.p_max_mw, strict=True)),
        )
        return found.fun if found.status == 0 else math.inf

    return cheapest_path(case, dispatch_cost)


def ac_optimum(case, starts=1):
    """An optimal power flow in rectangular voltages for every commitment, from several starts."""
    rng = np.random.default_rng(0)
    units, buses, base = case.units, case.buses, case.settings["base_mva"]
    size, count = len(buses), len(units)
    e, f, p, q = (ca.SX.sym("x", n) for n in (size, size, count, count))

    def power(matrix, e, f):
        real, imag = matrix.real @ e - matrix.imag @ f, matrix.real @ f + matrix.imag @ e
        return e * real + f * imag, f * real - e * imag

    leaving = power(physics.admittance(case), e, f)
    rows = [_at_bus(case) @ p - leaving[0], _at_bus(case) @ q - leaving[1], e**2 + f**2, f[0]]
    for _, ends, block in physics.branch_terms(case):
        rows.append(sum(part**2 for part in power(block, e[ends], f[ends])))
    problem = {"x": ca.vertcat(e, f, p, q), "g": ca.vertcat(*rows)}
    problem["f"] = base * ca.dot(units.cost_linear.to_numpy(), p)
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 150}}
    solver = ca.nlpsol("opf", "ipopt", problem, quiet)
    limits = np.repeat(case.branches.limit_mva.to_numpy() / base, 2) ** 2

    @cache
    def least(on, demand_mw):
        load = np.r_[buses.load_mw, buses.load_mvar] * demand_mw / buses.load_mw.sum() / base
        low, high = (
            np.r_[on * units[f"p_{end}_mw"], on * units[f"q_{end}_mvar"]] / base
            for end in ("min", "max")
        )
        if high[:count].sum() < load[:size].sum():
            return math.inf
        costs = []
        for k in range(starts):
            spread = rng.normal(0, 0.1 * bool(k), 2 * size)
            found = solver(
                x0=np.r_[
                    np.r_[np.ones(size), np.zeros(size)] + spread,
                    rng.uniform(low, high) if k else (low + high) / 2,
                ],
                lbx=np.r_[np.full(2 * size, -2), low],
                ubx=np.r_[np.full(2 * size, 2), high],
                lbg=np.r_[load, buses.v_min_pu**2, 0, -limits],
                ubg=np.r_[load, buses.v_max_pu**2, 0, limits],
            )
            costs.append(float(found["f"]) if solver.stats()["success"] else math.inf)
        return min(costs)

    return cheapest_path(case, lambda on, demand_mw: least(tuple(on), demand_mw))
