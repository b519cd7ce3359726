"""Unit commitment by enumeration, written from the manual's rules and nothing else."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog, minimize

from tests.support.builders import make_case, wind


def random_problem(seed):
    rng = np.random.default_rng(seed)
    count, periods = [(2, 6), (3, 4), (4, 3), (3, 5), (4, 6), (1, 6)][seed % 6]
    step_h = [0.25, 1, 2][seed // 6 % 3]
    large = count * periods > 15

    def maybe(value, chance=0.5):
        return value if rng.random() < chance else None

    units, steps = [], []
    for k in range(count):
        p_min = float(rng.choice([0, 10, 25]))
        p_max = p_min + float(
            rng.choice([0, 40, 60, 80], p=[0.1 * (p_min > 0), 0.3, 0.3, 0.4 - 0.1 * (p_min > 0)])
        )
        status_h = maybe(rng.choice([-4, -1.5, 0.5, 1, 3, 5]) * step_h, 0.85)
        units.append(
            {
                "unit": f"U{k}",
                "p_min_mw": p_min,
                "p_max_mw": p_max,
                "cost_fixed": rng.uniform(0, 300),
                "cost_linear": rng.uniform(10, 30),
                "cost_quadratic": maybe(rng.uniform(0.01, 0.2), 0.7) or 0,
                "startup_cost": rng.uniform(0, 60),
                "startup_cooling_cost": maybe(rng.uniform(0, 200)) or 0,
                "startup_cooling_h": rng.uniform(0.5, 4) * step_h,
                "shutdown_cost": maybe(rng.uniform(0, 50)) or 0,
                "min_up_h": rng.choice([2, 2.5, 9] if large else [0, 1, 1, 1.5, 3, 9]) * step_h,
                "min_down_h": rng.choice([2, 3] if large else [0, 1, 1, 2, 2.2]) * step_h,
                "ramp_up_mw_per_h": maybe(rng.uniform(20, 50) / step_h),
                "ramp_down_mw_per_h": maybe(rng.uniform(20, 50) / step_h),
                "startup_limit_mw": maybe(p_min + rng.uniform(0, 50), 0.4),
                "shutdown_limit_mw": maybe(p_min + rng.uniform(0, 50), 0.4),
                "initial_status_h": status_h,
                "initial_p_mw": maybe(rng.uniform(p_min, p_max)) if (status_h or 0) > 0 else None,
                "must_run": rng.random() < 0.08,
            }
        )
        if rng.random() < 0.5:
            steps += [(f"U{k}", 2 * step_h, 90), (f"U{k}", 3.5 * step_h, 200)]
    capacity = sum(unit["p_max_mw"] for unit in units)
    demand = capacity * np.clip(0.45 + np.cumsum(rng.normal(0, 0.14, periods)), 0.12, 0.85)
    return {
        "units": units,
        "steps": steps,
        "step_h": step_h,
        "demand": demand,
        "reserve": demand * rng.choice([0, 0.1, 0.2]),
        "wind": rng.uniform(0, 0.25 * capacity, periods),
        "curtailment_cost": float(rng.choice([0, 15])),
    }


def as_case(problem):
    return make_case(
        problem["units"],
        problem["demand"],
        problem["reserve"],
        step_minutes=60 * problem["step_h"],
        startup_costs=[
            dict(zip(("unit", "after_off_h", "cost"), s, strict=True)) for s in problem["steps"]
        ],
        **wind(problem["wind"], curtailment_cost=problem["curtailment_cost"]),
    )


def switching_cost(unit, pattern, problem):
    """None if the unit may not follow this pattern."""
    status_h = unit["initial_status_h"]
    state, held_h = (pattern[0], math.inf) if status_h is None else (status_h > 0, abs(status_h))
    if unit["must_run"] and not all(pattern):
        return None
    if not pattern[0] and (unit["initial_p_mw"] or 0) > (unit["shutdown_limit_mw"] or math.inf):
        return None
    cost = 0
    for on in pattern:
        if on != state:
            if held_h < unit["min_up_h" if state else "min_down_h"] - 1e-9:
                return None
            if on:
                reached = [
                    c
                    for name, h, c in problem["steps"]
                    if name == unit["unit"] and held_h >= h - 1e-9
                ]
                cost += reached[-1] if reached else unit["startup_cost"]
                cost += unit["startup_cooling_cost"] * (
                    1 - math.exp(-held_h / unit["startup_cooling_h"])
                )
            else:
                cost += unit["shutdown_cost"]
            state, held_h = on, 0
        held_h += problem["step_h"]
    return cost


def dispatch_cost(problem, on, periods, linked):
    """Variables: output and reach of each running unit, then wind. `linked` adds the ramps."""
    units, step_h = problem["units"], problem["step_h"]
    running = [(g, t) for g in range(len(units)) for t in periods if on[g][t]]
    at = {key: k for k, key in enumerate(running)}
    n = len(running)
    size = 2 * n + len(periods)
    linear, quadratic, constant = np.zeros(size), np.zeros(size), 0
    bounds = [(units[g]["p_min_mw"], units[g]["p_max_mw"]) for g, _ in running] * 2
    bounds += [(0, problem["wind"][t]) for t in periods]
    rows, sides = [], []

    def at_most(side, *terms):
        if side is not None:
            rows.append(np.zeros(size))
            sides.append(side)
            for column, factor in terms:
                rows[-1][column] += factor

    for (g, t), p in at.items():
        unit, reach = units[g], n + p
        constant += unit["cost_fixed"] * step_h
        linear[p], quadratic[p] = unit["cost_linear"] * step_h, unit["cost_quadratic"] * step_h
        at_most(0, (p, 1), (reach, -1))
        if not linked:
            continue
        up, down = (unit[f"ramp_{way}_mw_per_h"] for way in ("up", "down"))
        if t > 0 and on[g][t - 1]:
            at_most(up and up * step_h, (reach, 1), (at[g, t - 1], -1))
            at_most(down and down * step_h, (at[g, t - 1], 1), (p, -1))
        elif t > 0 or (unit["initial_status_h"] or 0) < 0:
            at_most(unit["startup_limit_mw"], (reach, 1))
        elif unit["initial_p_mw"] is not None:
            at_most(up and unit["initial_p_mw"] + up * step_h, (reach, 1))
            at_most(down and down * step_h - unit["initial_p_mw"], (p, -1))
        if t + 1 in periods and not on[g][t + 1]:
            at_most(unit["shutdown_limit_mw"], (reach, 1))
    balance = np.zeros((len(periods), size))
    for k, t in enumerate(periods):
        outputs = [p for (_, when), p in at.items() if when == t]
        balance[k, [*outputs, 2 * n + k]] = 1
        at_most(-problem["reserve"][t], *((p, 1) for p in outputs), *((n + p, -1) for p in outputs))
        linear[2 * n + k] = -problem["curtailment_cost"] * step_h
        constant += problem["curtailment_cost"] * step_h * problem["wind"][t]

    rows, sides, demand = np.array(rows), np.array(sides), problem["demand"][list(periods)]
    start = linprog(linear, rows, sides, balance, demand, bounds)
    if start.status != 0:
        return math.inf
    found = minimize(
        lambda x: (linear @ x + quadratic @ x**2, linear + 2 * quadratic * x),
        start.x,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=[
            {"type": "ineq", "fun": lambda x: sides - rows @ x, "jac": lambda _: -rows},
            {"type": "eq", "fun": lambda x: balance @ x - demand, "jac": lambda _: balance},
        ],
        options={"ftol": 1e-10, "maxiter": 500},
    )
    return constant + found.fun


def ranked_commitments(problem):
    """Each with its cost without ramps, which is a lower bound, and its cost of switching."""
    units, periods = problem["units"], range(len(problem["demand"]))
    allowed = [
        [
            (pattern, cost)
            for pattern in itertools.product([False, True], repeat=len(periods))
            if (cost := switching_cost(unit, pattern, problem)) is not None
        ]
        for unit in units
    ]
    alone = {
        (t, states): dispatch_cost(problem, [{t: state} for state in states], [t], linked=False)
        for t in periods
        for states in itertools.product([False, True], repeat=len(units))
    }
    commitments = []
    for choice in itertools.product(*allowed):
        on, switching = [pattern for pattern, _ in choice], sum(cost for _, cost in choice)
        least = switching + sum(alone[key] for key in enumerate(zip(*on, strict=True)))
        commitments.append((least, switching, on))
    return sorted(commitments)


def optimum(problem, ranked=None):
    periods, best = range(len(problem["demand"])), math.inf
    for least, switching, on in ranked_commitments(problem) if ranked is None else ranked:
        if least >= best:
            break
        best = min(best, switching + dispatch_cost(problem, on, periods, linked=True))
    return best


def two_stage_optimum(problem, winds, slow, value):
    """The least `value` of the scenarios' costs, over the commitments of the `slow` units."""
    scenarios, plans = [problem | {"wind": wind_mw} for wind_mw in winds], {}
    for k, scenario in enumerate(scenarios):
        for entry in ranked_commitments(scenario):
            plan = tuple(entry[2][g] for g in slow)
            plans.setdefault(plan, [[] for _ in winds])[k].append(entry)

    def least(plan):
        return value([ranked[0][0] for ranked in plan])

    best = math.inf
    for plan in sorted(plans.values(), key=least):
        if least(plan) >= best:
            break
        best = min(best, value(list(map(optimum, scenarios, plan))))
    return best
