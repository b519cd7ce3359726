"""Small cases for tests."""

import numpy as np
import pandas as pd

import uc


def unit(name, p_min_mw=0, p_max_mw=100, cost_linear=10, **more):
    return dict(unit=name, p_min_mw=p_min_mw, p_max_mw=p_max_mw, cost_linear=cost_linear, **more)


def line(name, from_bus, to_bus, limit_mva=None, x_pu=0.1, **more):
    return dict(
        branch=name, from_bus=from_bus, to_bus=to_bus, x_pu=x_pu, limit_mva=limit_mva, **more
    )


def make_case(units, demand_mw, reserve_mw=0, **parts):
    periods = range(1, len(demand_mw) + 1)
    demand = {"period": periods, "demand_mw": demand_mw, "reserve_mw": reserve_mw}
    return uc.Case.from_tables(units=units, demand=demand, **parts)


def wind(available_mw, bus=None, **more):
    return {
        "renewables": [dict(plant="W", bus=bus, capacity_mw=max(available_mw), **more)],
        "availability": {"period": range(1, len(available_mw) + 1), "W": available_mw},
    }


def schedule_of(**output_mw):
    rows = [
        {"period": t, "unit": name, "p_mw": mw}
        for name, profile in output_mw.items()
        for t, mw in enumerate(profile, 1)
    ]
    return pd.DataFrame(rows)


def two_buses(demand_mw=(80, 150), limit_mva=100, **parts):
    """Cheap power at bus 1; all load and a dear unit at bus 2."""
    return make_case(
        [unit("cheap", 0, 200, 10, bus=1), unit("dear", 10, 100, 30, bus=2)],
        list(demand_mw),
        buses=[{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 1}],
        branches=[line("L", 1, 2, limit_mva)],
        **parts,
    )


def weak_feeder(demand_mw=(20, 100), local_mvar=60, **parts):
    """At 100 MW and 50 Mvar, bus 2 falls to 0.92 pu unless its own unit runs."""
    band = {"v_min_pu": 0.95, "v_max_pu": 1.05}
    return make_case(
        [
            unit("remote", 0, 300, 10, bus=1, q_min_mvar=-200, q_max_mvar=200),
            unit("local", 1, 2, 40, bus=2, cost_fixed=100, q_min_mvar=0, q_max_mvar=local_mvar),
        ],
        list(demand_mw),
        buses=[{"bus": 1, **band}, {"bus": 2, "load_mw": 100, "load_mvar": 50, **band}],
        branches=[line("L", 1, 2, x_pu=0.17, r_pu=0.02)],
        **parts,
    )


def lossless_feeder(load_mw=100, load_mvar=60, x_pu=(0.17,), **parts):
    """From 1.05 to 0.95 pu, a reactance of 0.17 pu brings 100 MW with at most 47.3 Mvar.

    That is (sqrt((V1 V2)^2 - (x P)^2) - V2^2) / x. The 100 MW cost 1,000, or 1,130 if the local
    unit must run for the rest of the Mvar.
    """
    case = weak_feeder([load_mw], **parts)
    return case.replace(
        buses=case.buses.assign(load_mw=[0, load_mw], load_mvar=[0, load_mvar]),
        branches=[line(f"L{k + 1}", 1, 2, x_pu=x) for k, x in enumerate(x_pu)],
    )


def random_grid(seed, periods=2, size=6, limit_mva=(45, 110)):
    """A ring with taps, a phase shifter, shunts, and parallel, open and capacitive chords."""
    rng = np.random.default_rng(seed)
    pairs = [(b, (b + 1) % size) for b in range(size)] + [(0, 1), (0, 3), (1, 4), (2, 5)]
    branches = pd.DataFrame(
        line(f"L{k}", f"b{start}", f"b{end}", rng.uniform(*limit_mva), rng.uniform(0.05, 0.2))
        for k, (start, end) in enumerate(pairs)
    ).assign(
        r_pu=rng.uniform(0.002, 0.02, len(pairs)),
        b_pu=rng.uniform(0, 0.05, len(pairs)),
        tap=rng.choice([1, 1, 0.98, 1.03], len(pairs)),
        shift_deg=0.0,
        in_service=True,
    )
    branches.loc[2, "shift_deg"] = rng.uniform(-3, 3)
    branches.loc[size, "x_pu"] = -0.9
    branches.loc[size + 3, "in_service"] = False
    buses = {
        "bus": [f"b{b}" for b in range(size)],
        "load_mw": rng.uniform(10, 50, size),
        "load_mvar": rng.uniform(0, 15, size),
        "base_kv": rng.choice([138, 230], size),
        "shunt_mw": rng.choice([0, 0, 1.5], size),
        "shunt_mvar": rng.choice([0, 5, -5], size),
        "v_min_pu": 0.9,
        "v_max_pu": 1.1,
    }
    units = [
        unit(
            f"G{b}",
            0,
            250,
            10 + 8 * k + rng.uniform(0, 3),
            bus=f"b{b}",
            cost_quadratic=rng.uniform(0.005, 0.04),
            q_min_mvar=-100,
            q_max_mvar=100,
            must_run=True,
        )
        for k, b in enumerate(rng.permutation(size)[:4])
    ]
    return make_case(units, rng.uniform(150, 260, periods), buses=buses, branches=branches)


def gamble(demand_mw=(100,), **parts):
    """Slow, cheap coal or fast, dear gas must stand in if the forecast 100 MW of wind fail."""
    units = [
        unit("coal", 40, 100, 10, cost_fixed=500, fast_start=False),
        unit("gas", 0, 100, 50, fast_start=True),
    ]
    return make_case(units, list(demand_mw), **wind([100] * len(demand_mw)), **parts)


def scenario_table(winds_mw, probability=None, names=None):
    names = names or [f"s{k}" for k in range(len(winds_mw))]
    return pd.DataFrame(
        {"scenario": name, "period": t, "W": mw}
        | ({} if probability is None else {"probability": probability[k]})
        for k, name in enumerate(names)
        for t, mw in enumerate(winds_mw[k], 1)
    )


def calm_or_windy(calm):
    return scenario_table([[0], [100]], [calm, 1 - calm], ["calm", "windy"])


def random_fleet(seed, periods=8, kinds=6):
    rng, units = np.random.default_rng(seed), []
    for k in range(kinds):
        size_mw = rng.uniform(40, 200)
        traits = {
            "cost_fixed": rng.uniform(50, 600),
            "startup_cost": rng.uniform(0, 900),
            "min_up_h": rng.integers(1, 5),
            "min_down_h": rng.integers(1, 4),
            "ramp_up_mw_per_h": size_mw * rng.choice([0.2, 0.4, 1]),
            "ramp_down_mw_per_h": size_mw * rng.choice([0.3, 1]),
            "startup_limit_mw": size_mw * rng.choice([0.3, 1]),
            "shutdown_limit_mw": size_mw * rng.choice([0.3, 1]),
            "initial_status_h": rng.choice([-5, 5]),
        }
        slope = rng.uniform(10, 40)
        units += [
            unit(f"U{k}/{copy}", 0.3 * size_mw, size_mw, slope, **traits)
            for copy in range(rng.integers(1, 4))
        ]
    capacity_mw = sum(u["p_max_mw"] for u in units)
    demand_mw = capacity_mw * (0.5 + 0.25 * np.sin(np.linspace(-1, 5, periods)))
    return make_case(
        units,
        demand_mw,
        0.08 * demand_mw,
        lost_load_cost=800,
        reserve_shortfall_cost=200,
        ramps_through_starts=bool(seed % 2),
        **wind(rng.uniform(0, 0.2 * capacity_mw, periods)),
    )
