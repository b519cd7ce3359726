"""Small seeded days with one operating rule each, and their optimum by enumeration.

The enumeration shares nothing with the product: it tries every commitment, with an LP in bus angles
that is written from the same plain tables as the case.
"""

import itertools
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog

from tests.support.builders import line, unit

RULES = (
    *("products", "ratings", "planned_outage", "hourly_costs", "interface", "energy_budget"),
    *("fuel_budget", "start_cap", "reservoir", "unit_loss", "trajectories"),
)
T = 3
PERIODS = range(1, T + 1)


def operating_day(seed, *rules):
    """The tables for `Case.from_tables`. Unit A runs throughout, and B and C are free."""
    random = np.random.default_rng(seed)

    def draw(low, high):
        return float(random.integers(low, high + 1))

    mvar = {"q_min_mvar": -150, "q_max_mvar": 150}
    off = {"initial_status_h": -9, **mvar}
    day = {
        "units": [
            unit("A", 20, 200, draw(8, 12), bus=1, must_run=True, ramp_up_mw_per_h=240, **mvar),
            unit("B", 15, 110, draw(18, 26), bus=2, cost_fixed=draw(40, 150), **off),
            unit("C", 10, 110, draw(28, 40), bus=3, startup_cost=draw(20, 200), **off),
        ],
        "demand": [{"period": t, "demand_mw": draw(70, 190)} for t in PERIODS],
        "buses": [
            {"bus": b, "load_mw": share, "reserve_zone": zone, "v_min_pu": 0.9, "v_max_pu": 1.1}
            for b, share, zone in ((1, 0, "west"), (2, 0.3, "east"), (3, 0.7, "east"))
        ],
        "branches": [
            line(name, a, b, draw(85, 120), x_pu, r_pu=0.005)
            for name, a, b, x_pu in (("12", 1, 2, 0.1), ("13", 1, 3, 0.12), ("23", 2, 3, 0.08))
        ],
    }
    hourly = day["branch_periods"] = []
    if "products" in rules:
        day["reserve_products"] = [
            {"product": "fast", "response_minutes": 5, "stands_in_for": "slow"},
            {"product": "slow", "response_minutes": 15, "kind": "non_spinning"},
            {"product": "down", "direction": "down"},
        ]
        day["reserve_offers"] = [
            {"product": p, "unit": g, "cost": draw(0, 6), "max_mw": draw(25, 70)}
            | {"offline_mw": draw(5, 30) * ((p, g) == ("slow", "C"))}
            for p, g in itertools.product(("fast", "slow", "down"), "ABC")
        ]
        day["reserves"] = [
            {"reserve": "f", "product": "fast", "required_mw": draw(10, 30)},
            {"reserve": "s", "product": "slow", "required_mw": draw(20, 45)},
            {"reserve": "d", "product": "down", "required_mw": draw(5, 25)},
            {"reserve": "e", "product": "slow", "required_mw": draw(5, 35), "reserve_zone": "east"},
        ]
    if "ratings" in rules:
        hourly += [{"branch": "13", "period": t, "limit_mva": draw(30, 70)} for t in (1, 3)]
    if "planned_outage" in rules:
        hourly.append({"branch": "12", "period": int(draw(1, T)), "in_service": False})
    if "hourly_costs" in rules or "fuel_budget" in rules:
        day["fuels"] = [{"fuel": "coal", "price": 1}]
        day["unit_fuels"] = [{"unit": "A", "fuel": "coal", "heat_rate": 2, "no_load_fuel": 30}]
    if "hourly_costs" in rules:
        day["fuel_periods"] = [{"fuel": "coal", "period": t, "price": draw(0, 12)} for t in (1, 2)]
        day["unit_periods"] = [{"unit": "C", "period": 3, "cost_linear": draw(5, 15)}]
    if "interface" in rules:
        day["interfaces"] = [{"interface": "I", "max_mw": draw(40, 80)}]
        day["interface_branches"] = [
            {"interface": "I", "branch": "13", "weight": 1},
            {"interface": "I", "branch": "23", "weight": 0.5},
        ]
    budgets = {
        "energy_budget": ("energy", "A", draw(90, 170), 2),
        "fuel_budget": ("fuel", "A", draw(400, 650), 1),
        "start_cap": ("starts", "B", 0, 1),
    }
    for name in sorted(budgets.keys() & set(rules)):
        counts, g, most, first = budgets[name]
        row = {"budget": name, "counts": counts, "max_total": most, "first_period": first}
        day.setdefault("budgets", []).append(row)
        day.setdefault("budget_units", []).append({"budget": name, "unit": g})
    if "reservoir" in rules:
        sizes = {"energy_mwh": draw(10, 40), "discharge_mw": 35, "inflow_mw": draw(10, 50)}
        day["storage"] = [{"storage": "H", "bus": 3, "charge_mw": 0, **sizes}]
    if "unit_loss" in rules:
        day["units"][0]["loss_covered"] = day["units"][2]["loss_covered"] = True
        day["branches"][2]["emergency_limit_mva"] = day["branches"][2]["limit_mva"] = draw(40, 70)
    if "trajectories" in rules:
        day["units"][1]["min_down_h"] = 2
        day["trajectories"] = [
            {"unit": "B", "phase": phase, "step": step, "p_mw": draw(3, 14)}
            for phase, step in (("start", 1), ("start", 2), ("stop", 1))
        ]
    return {name: rows for name, rows in day.items() if rows}


class _Lp:
    """Rows are dicts of factors by the name of a variable."""

    def __init__(self):
        self.cost, self.bounds, self.rows = defaultdict(float), {}, []

    def var(self, key, low, high, cost=0):
        self.bounds[key], self.cost[key] = (low, high), cost
        return key

    def row(self, terms, low=-np.inf, high=np.inf):
        self.rows += [(terms, 1, high), (terms, -1, -low)]

    def least(self):
        rows = [row for row in self.rows if np.isfinite(row[2])]
        found = linprog(
            [self.cost[key] for key in self.bounds],
            [[sign * terms.get(key, 0) for key in self.bounds] for terms, sign, _ in rows],
            [most for *_, most in rows],
            bounds=list(self.bounds.values()),
        )
        return found.fun if found.status == 0 else np.inf


def optimum(day):
    """None if no commitment has a dispatch."""
    patterns = list(itertools.product((0, 1), repeat=T))
    least = min(_cost(day, {"A": (1,) * T, "B": b, "C": c}) for b in patterns for c in patterns)
    return None if np.isinf(least) else least


def _hourly(day, table, usual, column, **key):
    rows = (row for row in day.get(table, ()) if key.items() <= row.items() and column in row)
    return next(rows, {column: usual})[column]


def _cost(day, on):
    if "trajectories" in day and on["B"] == (1, 0, 1):
        return np.inf
    lp, fixed, units = _Lp(), 0, {row["unit"]: row for row in day["units"]}
    starts = {g: [b > a for a, b in itertools.pairwise((0, *on[g]))] for g in "BC"}
    for t in PERIODS:
        supply = defaultdict(dict)
        load = {b["bus"]: b["load_mw"] * day["demand"][t - 1]["demand_mw"] for b in day["buses"]}
        for g, row in units.items():
            u = on[g][t - 1]
            price = _hourly(
                day, "unit_periods", row["cost_linear"], "cost_linear", unit=g, period=t
            )
            if g == "A" and "fuels" in day:
                of_fuel = _hourly(day, "fuel_periods", 1, "price", period=t)
                price, fixed = price + 2 * of_fuel, fixed + 30 * of_fuel
            supply[row["bus"]][lp.var((g, t), u * row["p_min_mw"], u * row["p_max_mw"], price)] = 1
            fixed += u * row.get("cost_fixed", 0) + (g == "C") * starts["C"][t - 1] * row.get(
                "startup_cost", 0
            )
        for row in day.get("trajectories", ()):
            if row["phase"] == "start":
                load[2] -= row["p_mw"] * any(starts["B"][t - 1 + row["step"] :][:1])
            else:
                load[2] -= row["p_mw"] * (t > 1 and on["B"][t - 2] > on["B"][t - 1])
        for row in day.get("storage", ()):
            supply[3][lp.var(("H", t), 0, row["discharge_mw"])] = 1
            level = lp.var(("level", t), 0, row["energy_mwh"])
            lp.row({level: 1, ("level", t - 1): -1, ("H", t): 1}, high=row["inflow_mw"])
        flows = _add_grid(lp, day, t, "", supply, load)
        for row in day.get("interfaces", ()):
            weights = {flows[k["branch"]]: k["weight"] for k in day["interface_branches"]}
            lp.row(weights, high=row["max_mw"])
        for lost in (g for g, row in units.items() if row.get("loss_covered")):
            after = {bus: {k: 1 for k in terms if k[0] != lost} for bus, terms in supply.items()}
            for g in units.keys() - {lost}:
                after[units[g]["bus"]][more := lp.var(("more", lost, g, t), 0, None)] = 1
                lp.row({more: 1, (g, t): 1}, high=on[g][t - 1] * units[g]["p_max_mw"])
            _add_grid(lp, day, t, lost, after, load)
        if "reserves" in day:
            _add_reserves(lp, day, t, units, {g: on[g][t - 1] for g in on})
    for row in day.get("budgets", ()):
        span = range(row["first_period"], T + 1)
        if row["counts"] == "starts":
            fixed += np.inf if sum(starts["B"]) > row["max_total"] else 0
        elif row["counts"] == "fuel":
            lp.row({("A", t): 2 for t in span}, high=row["max_total"] - 30 * len(span))
        else:
            lp.row({("A", t): 1 for t in span}, high=row["max_total"])
    return fixed if np.isinf(fixed) else fixed + lp.least()


def _add_grid(lp, day, t, state, supply, load):
    balance, flows = {bus: dict(supply[bus]) for bus in load}, {}
    angle = {bus: lp.var(("angle", state, bus, t), None, None) for bus in load}
    for row in day["branches"]:
        key = {"branch": row["branch"], "period": t}
        most = _hourly(day, "branch_periods", row["limit_mva"], "limit_mva", **key)
        is_in = _hourly(day, "branch_periods", True, "in_service", **key)
        flow = flows[row["branch"]] = lp.var(
            ("flow", state, *key.values()), -most * is_in, most * is_in
        )
        balance[row["from_bus"]][flow], balance[row["to_bus"]][flow] = -1, 1
        if is_in:
            lp.row({flow: row["x_pu"], angle[row["from_bus"]]: -1, angle[row["to_bus"]]: 1}, 0, 0)
    for bus, terms in balance.items():
        lp.row(terms, load[bus], load[bus])
    return flows


def _add_reserves(lp, day, t, units, on):
    offers = {(row["product"], row["unit"]): row for row in day["reserve_offers"]}
    for (p, g), row in offers.items():
        lp.var((p, g, t), 0, row["max_mw"] if on[g] else row["offline_mw"], row["cost"])
    for g, row in units.items():
        fast, slow, down = ((p, g, t) for p in ("fast", "slow", "down"))
        if on[g]:
            per_minute = row.get("ramp_up_mw_per_h", np.inf) / 60
            lp.row({fast: 1}, high=5 * per_minute)
            lp.row({fast: 1, slow: 1}, high=min(15 * per_minute, offers["slow", g]["max_mw"]))
            lp.row({(g, t): 1, fast: 1, slow: 1}, high=row["p_max_mw"])
            lp.row({(g, t): 1, down: -1}, low=row["p_min_mw"])
    f, s, d, e = (row["required_mw"] for row in day["reserves"])
    for products, holders, least in (
        (["fast"], "ABC", f),
        (["fast", "slow"], "ABC", f + s),
        (["down"], "ABC", d),
        (["slow"], "BC", e),
    ):
        lp.row({(p, g, t): 1 for p in products for g in holders}, low=least)
