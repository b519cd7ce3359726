"""Seeded tiny days on which many features meet. A new feature gets a function in `FEATURES`.

Units come in plants of identical ones, since shortcuts merge and order those. A feature mostly
applies to a whole plant, and at times to one of its units alone.
"""

from collections import defaultdict
from random import Random

import uc

FEATURES = []


def feature(function):
    FEATURES.append(function)
    return function


class Day(Random):
    """Every tenth day is so small that its commitments can be enumerated."""

    def __init__(self, seed):
        super().__init__(seed)
        self.is_smallest = seed % 10 == 5
        self.rows, self.settings, self.n_1 = defaultdict(list), {}, False
        self.periods = range(1, 1 + (3 if self.is_smallest else self.randint(3, 6)))
        self.buses = list("NESW"[: self.randint(2, 4)])
        sizes = [2] if self.is_smallest else self.choices([1, 2, 3], k=self.randint(2, 3))
        self.plants = [self._plant(f"P{k}", count) for k, count in enumerate(sizes)]
        self.mw = sum(unit["p_max_mw"] for unit in self.rows["units"])
        backup = {"bus": "N", "p_max_mw": self.mw, "cost_linear": 80, "must_run": True}
        self.add("units", unit="backup", p_min_mw=0, q_min_mvar=-300, q_max_mvar=300, **backup)
        for t in self.periods:
            self.add("demand", period=t, demand_mw=self.share(0.25, 0.85))
        for bus in self.buses:
            zone, load_mw = self.pick("hill", "coast"), self.randint(bus == "N", 4)
            self.add(
                "buses", bus=bus, load_mw=load_mw, reserve_zone=zone, v_min_pu=0.9, v_max_pu=1.1
            )
        ring = zip(self.buses, self.buses[1:] + self.buses[:1], strict=True)
        for k, (start, end) in enumerate([*ring, self.sample(self.buses, 2)]):
            line = {"x_pu": self.pick(0.04, 0.08, 0.15), "limit_mva": self.share(0.15, 0.5)}
            self.add("branches", branch=f"L{k}", from_bus=start, to_bus=end, r_pu=0.004, **line)
        chosen = self.sample(FEATURES, self.randint(3, 9))
        self.features = [function.__name__ for function in FEATURES if function in chosen]
        for function in FEATURES:
            if function in chosen:
                function(self)

    def _plant(self, name, count):
        p_max_mw = self.pick(50, 80, 120)
        shared = {
            "bus": self.choice(self.buses),
            "p_min_mw": p_max_mw * self.pick(0, 0.2, 0.4),
            "p_max_mw": p_max_mw,
            "cost_fixed": self.pick(0, 200, 900, 3000),
            "cost_linear": self.randint(8, 45),
            "startup_cost": self.pick(0, 150, 700),
            "shutdown_cost": self.pick(0, 0, 40),
            "min_up_h": self.randint(0, 3),
            "min_down_h": self.randint(0, 3),
            "initial_status_h": self.pick(None, -6, -6, -1, 1, 6),
            "fast_start": self.chance(0.4),
            "q_min_mvar": -60,
            "q_max_mvar": 60,
        }
        return [self.add("units", unit=f"{name}{'abc'[k]}", **shared) for k in range(count)]

    def add(self, table, **row):
        self.rows[table].append(row)
        return row

    def pick(self, *options):
        return self.choice(options)

    def chance(self, probability):
        return self.random() < probability

    def share(self, low, high):
        """Of the plants' capacity, in MW."""
        return round(self.mw * self.uniform(low, high))

    def units(self):
        plant = self.choice(self.plants)
        return plant if self.chance(0.7) else [self.choice(plant)]

    def names(self):
        return sorted({unit["unit"] for unit in self.units() + self.units()})

    def set_units(self, values):
        """`values` gets the first of the chosen units, and returns what all of them get."""
        units = self.units()
        changes = values(units[0])
        for unit in units:
            unit |= changes
        return units

    def case(self):
        tables = {name: rows for name, rows in self.rows.items() if rows}
        return uc.Case.from_tables(**tables, **self.settings)


def _level(unit, share):
    return unit["p_min_mw"] + share * (unit["p_max_mw"] - unit["p_min_mw"])


def _curve(day, unit, is_convex):
    slopes = [day.randint(8, 60), day.randint(8, 60)]
    first, second = sorted(slopes, reverse=not is_convex)
    half_mw = (unit["p_max_mw"] - unit["p_min_mw"]) / 2
    costs = (400, 400 + half_mw * first, 400 + half_mw * (first + second))
    return [{"p_mw": _level(unit, k / 2), "cost": cost} for k, cost in enumerate(costs)]


@feature
def other_step(day):
    day.settings["step_minutes"] = day.pick(15, 30, 120)


@feature
def load_pocket(day):
    pocket = day.rows["buses"][-1]
    pocket["load_mw"] = 9
    day.set_units(lambda _: {"bus": pocket["bus"], "cost_fixed": day.pick(2000, 5000)})
    for line in day.rows["branches"]:
        line["limit_mva"] *= 0.5 if pocket["bus"] in (line["from_bus"], line["to_bus"]) else 1


@feature
def odd_one_out(day):
    day.choice(day.plants)[-1].update(
        day.pick(
            {"bus": day.choice(day.buses)},
            {"initial_status_h": day.pick(None, -2, 2)},
            {"fast_start": day.chance(0.5)},
            {"startup_cooling_cost": 300, "startup_cooling_h": 1.5},
        )
    )


@feature
def must_run(day):
    day.set_units(lambda _: {"must_run": True, "initial_status_h": day.pick(None, -6, 6)})


@feature
def trajectories(day):
    rest_h, price = day.settings.get("step_minutes", 60) / 30, day.pick(None, 0, 25)
    steps = day.sample([("start", 1), ("stop", 1)], day.randint(1, 2))
    steps += [(steps[0][0], 2)] * day.chance(0.4)
    for unit in day.set_units(lambda u: {"min_down_h": rest_h, "p_min_mw": max(u["p_min_mw"], 9)}):
        for phase, step in steps:
            point = {"phase": phase, "step": step, "p_mw": 6 / step, "cost_linear": price}
            day.add("trajectories", unit=unit["unit"], **point)


@feature
def switching_limits(day):
    low, high = day.pick("startup", "shutdown"), day.pick("startup", "shutdown")
    day.settings["reserve_ignores_shutdown_limit"] = day.chance(0.3)
    if day.chance(0.6):
        day.set_units(lambda unit: {f"{high}_limit_mw": _level(unit, day.pick(0.6, 0.8))})
    if day.chance(0.6):
        day.set_units(lambda unit: {f"{low}_min_mw": _level(unit, 0.4)})


@feature
def ramps(day):
    day.settings["ramps_through_starts"] = day.chance(0.3)
    limits = {f"ramp_{way}_mw_per_h": day.pick(20, 40, None) for way in ("up", "down")}
    for unit in day.set_units(lambda _: limits):
        if (unit["initial_status_h"] or 0) > 1:
            unit["initial_p_mw"] = _level(unit, 0.5)


@feature
def curved_costs(day):
    units, kind = day.units(), day.pick("square", "convex", "concave")
    points = _curve(day, units[0], kind == "convex")
    for unit in units:
        if kind == "square":
            unit["cost_quadratic"] = 0.06
        elif unit["p_min_mw"] == units[0]["p_min_mw"]:
            del unit["cost_fixed"], unit["cost_linear"]
            day.rows["cost_points"] += [{"unit": unit["unit"], **point} for point in points]


@feature
def prohibited_zones(day):
    for unit in day.units():
        day.add("zones", unit=unit["unit"], low_mw=_level(unit, 0.5), high_mw=_level(unit, 0.75))


@feature
def cold_starts(day):
    after_h = day.randint(2, 4)
    for unit in day.units():
        day.add("startup_costs", unit=unit["unit"], after_off_h=after_h, cost=1200)


@feature
def hourly_limits(day):
    units, t = day.units(), day.choice(day.periods)
    middle_mw = _level(units[0], 0.5)
    change = day.pick({"on": True}, {"on": False}, {"p_min_mw": middle_mw}, {"p_max_mw": middle_mw})
    for unit in units:
        if not (unit.get("must_run") and change == {"on": False}):
            day.add("unit_periods", unit=unit["unit"], period=t, **change)


@feature
def hourly_offers(day):
    t, state = day.choice(day.periods), day.random()
    for unit in day.units():
        for point in _curve(Random(state), unit, is_convex=True):
            day.add("offers", unit=unit["unit"], period=t, **point)


@feature
def fuel(day):
    day.add("fuels", fuel="oil", price=1.5)
    day.add("fuel_periods", fuel="oil", period=day.choice(day.periods), price=6)
    is_capped = day.chance(0.5)
    if is_capped:
        day.add("budgets", budget="tank", counts="fuel", max_total=day.share(1, 4))
    for name in day.names():
        day.add("unit_fuels", unit=name, fuel="oil", heat_rate=3, no_load_fuel=10, startup_fuel=25)
        day.rows["budget_units"] += [{"budget": "tank", "unit": name}] * is_capped


@feature
def budget(day):
    rule = day.pick(
        {"max_total": day.share(0.2, 1)},
        {"min_total": day.share(0.1, 0.5)},
        {"min_total": day.share(0.1, 0.2), "max_total": day.share(0.2, 0.5), "first_period": 2},
        {"max_per_period": day.share(0.1, 0.4)},
        {"counts": "starts", day.pick("max_total", "max_per_period"): day.randint(0, 1)},
    )
    day.add("budgets", budget="quota", **rule)
    day.rows["budget_units"] += [{"budget": "quota", "unit": name} for name in day.names()]


@feature
def storage(day):
    mw = day.share(0.05, 0.25)
    kind = day.pick(
        {"end_min_mwh": mw},
        {"end_max_mwh": mw / 2, "discharge_cost": 2},
        {"cyclic": True},
        {"simultaneous": True, "leak_per_h": 0.05},
        {"inflow_mw": mw / 3, "spill_cost": 4},
        {"charge_min_mw": mw / 2, "discharge_min_mw": mw / 3},
    )
    sizes = {"charge_mw": mw, "discharge_mw": mw, "energy_mwh": 3 * mw, "initial_mwh": mw}
    day.add(
        "storage", storage="S", bus=day.choice(day.buses), charge_efficiency=0.9, **sizes | kind
    )


@feature
def wind(day):
    plant = {"bus": day.choice(day.buses), "curtailment_cost": day.pick(0, 15)}
    day.add("renewables", plant="W", capacity_mw=day.mw, **plant)
    for t in day.periods:
        day.add("availability", period=t, W=day.share(0, 0.45))


@feature
def link(day):
    mw, (start, end) = day.share(0.05, 0.2), day.sample(day.buses, 2)
    sizes = {"p_min_mw": day.pick(0, -mw), "p_max_mw": mw, "loss_share": day.pick(0, 0.04)}
    day.add("links", link="HVDC", from_bus=start, to_bus=end, **sizes)


@feature
def flexible_load(day):
    bid = {"demand_mw": day.share(0.05, 0.2), "value": day.randint(15, 60)}
    day.add("flexible_loads", load="mill", bus=day.choice(day.buses), **bid)


@feature
def spinning_reserve(day):
    day.settings["reserve_covers_largest_unit"] = day.chance(0.3)
    for row in day.rows["demand"]:
        row["reserve_mw"] = day.share(0.1, 0.9)


@feature
def own_reserve(day):
    rule = {"shortfall_cost": day.pick(None, 70), "response_minutes": day.pick(None, 30)}
    day.add("reserves", reserve="own", required_mw=day.share(0.02, 0.1), **rule)
    day.rows["reserve_units"] += [{"reserve": "own", "unit": name} for name in day.names()]


@feature
def reserve_products(day):
    products = {
        "regulation": {"kind": "regulation", "response_minutes": 15},
        "spinning": {"ramp_rule": day.pick("within", "apart")},
        "standing": {"kind": "non_spinning"},
        "down": {"direction": "down"},
    }
    chosen = day.sample(sorted(products), day.randint(1, 3))
    if {"spinning", "standing"} <= set(chosen) and day.chance(0.5):
        products["spinning"]["stands_in_for"] = "standing"
    for name in chosen:
        day.add("reserve_products", product=name, **products[name])
        zone = day.pick(None, None, day.rows["buses"][0]["reserve_zone"])
        need = {"required_mw": day.share(0.05, 0.2), "shortfall_cost": day.pick(None, 95, 95)}
        day.add("reserves", reserve=name, product=name, reserve_zone=zone, **need)
        offer = {"product": name, "cost": day.pick(0, 3), "max_mw": day.pick(None, 20)}
        for holder in day.names() if day.chance(0.6) else ():
            day.add("reserve_offers", unit=holder, offline_mw=30 * (name == "standing"), **offer)
    if "regulation" in chosen:
        band = {"regulation_min_mw": 0.3, "regulation_max_mw": 0.9}
        day.set_units(lambda unit: {name: _level(unit, share) for name, share in band.items()})


@feature
def loss_of_a_unit(day):
    day.set_units(lambda _: {"loss_covered": True})


@feature
def interface(day):
    mw = day.share(0.05, 0.3)
    limits = day.pick({"max_mw": mw}, {"min_mw": -mw}, {"min_mw": -mw, "max_mw": mw})
    day.add("interfaces", interface="gate", overload_cost=day.pick(None, 35), **limits)
    for line in day.sample(day.rows["branches"], 2):
        day.add(
            "interface_branches", interface="gate", branch=line["branch"], weight=day.pick(1, -1)
        )
    for unit in day.units() * day.chance(0.5):
        day.add("interface_units", interface="gate", unit=unit["unit"], weight=0.4)


@feature
def hourly_branches(day):
    for t in day.sample(day.periods, 2):
        line = day.choice(day.rows["branches"])
        change = day.pick({"in_service": False}, {"limit_mva": line["limit_mva"] / 2})
        day.add("branch_periods", branch=line["branch"], period=t, **change)


@feature
def branch_outages(day):
    day.n_1 = True
    for line in day.rows["branches"]:
        line["emergency_limit_mva"] = line["limit_mva"] * day.pick(1.2, 2)


@feature
def phase_shift(day):
    day.choice(day.rows["branches"])["shift_deg"] = day.pick(-1.5, 1.5)


@feature
def priced_violations(day):
    for name in ("lost_load_cost", "overload_cost", "reserve_shortfall_cost"):
        if day.chance(0.6):
            day.settings[name] = day.pick(85, 600)


@feature
def emissions(day):
    cap = day.pick({"cap_total": day.share(0.3, 1)}, {"cap_per_period": day.share(0.1, 0.3)}, {})
    day.add("pollutants", pollutant="nox", price=day.pick(0, 8), **cap)
    curve = {"fixed": day.pick(0, 4), "linear": 0.8, "quadratic": day.pick(0, 0, 0.003)}
    day.rows["emissions"] += [{"unit": name, "pollutant": "nox", **curve} for name in day.names()]
