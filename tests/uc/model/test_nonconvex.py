"""Valve points, fuels, zones and losses against a fine grid search."""

import numpy as np
import pytest

import uc
from tests.support.builders import make_case, schedule_of, unit


def curve(rng, low, high):
    return {
        "from_mw": low,
        "to_mw": high,
        "cost_fixed": rng.uniform(0, 200),
        "cost_linear": rng.uniform(7, 12),
        "cost_quadratic": rng.choice([0, 0.003, 0.05, 0.4]),
        "valve_amplitude": rng.choice([0, 5, 60, 150]),
        "valve_frequency_rad_per_mw": rng.uniform(0.04, 0.2),
    }


def cost_of(segments, zones, p, may_stop):
    cost = np.full(p.shape, np.inf)
    for s in segments:
        valve = s["valve_amplitude"] * np.sin(s["valve_frequency_rad_per_mw"] * (s["from_mw"] - p))
        value = s["cost_fixed"] + s["cost_linear"] * p + s["cost_quadratic"] * p**2 + np.abs(valve)
        cost = np.where((p >= s["from_mw"]) & (p <= s["to_mw"]), np.minimum(cost, value), cost)
    for low, high in zones:
        cost[(p > low) & (p < high)] = np.inf
    return np.where(may_stop & (p == 0), 0, cost)


@pytest.mark.parametrize("seed", range(30))
def test_random_cases_match_a_grid_search(seed):
    rng = np.random.default_rng(seed)
    count, may_stop, per_mw = 2 + seed % 2, seed % 3 == 0, 1000 if seed % 2 == 0 else 10
    designs = []
    for _ in range(count):
        low, split, high = rng.integers(10, 30), rng.integers(45, 70), rng.integers(90, 120)
        ends = [low, split, high] if rng.random() < 0.5 else [low, high]
        start = rng.integers(5, 100)
        segments = [curve(rng, *ends[k : k + 2]) for k in range(len(ends) - 1)]
        designs.append((segments, [(start, start + 25)] * (rng.random() < 0.6)))
    if seed % 5 == 0:
        designs[1] = designs[0]
    demand = int(rng.integers(55, 75) * count)
    case = make_case(
        [
            unit(f"U{k}", s[0]["from_mw"], s[-1]["to_mw"], 0, must_run=not may_stop)
            for k, (s, _) in enumerate(designs)
        ],
        [demand],
        cost_segments=[{"unit": f"U{k}", **s} for k, (ss, _) in enumerate(designs) for s in ss],
        zones=[
            {"unit": f"U{k}", "low_mw": a, "high_mw": b}
            for k, (_, zs) in enumerate(designs)
            for a, b in zs
        ],
    )
    axes = np.meshgrid(*[np.arange(120 * per_mw)] * (count - 1), sparse=True)
    outputs = [*axes, demand * per_mw - sum(axes)]
    best = sum(
        cost_of(*design, p / per_mw, may_stop) for design, p in zip(designs, outputs, strict=True)
    ).min()

    result = uc.solve(case, gap=1e-7)
    assert result.status == "optimal"
    assert result.bound <= best + 1e-5
    assert best - 40 / per_mw <= result.cost <= best + 1e-3
    recomputed = sum(
        cost_of(*d, np.array([round(p, 6)]), may_stop)
        for d, p in zip(designs, result.dispatch.loc[1], strict=True)
    )
    assert result.cost == pytest.approx(recomputed[0])


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_for_any_loss_matrix(seed):
    rng = np.random.default_rng(seed)
    b = rng.normal(0, 4e-4, (2, 2))
    b = (b + b.T) / 2
    linear, quadratic = rng.uniform(9, 11, 2), rng.choice([0, 0.001, 0.02], 2)
    units = [
        unit(name, 10, 150, linear[k], cost_quadratic=quadratic[k], must_run=True)
        for k, name in enumerate("ab")
    ]
    result = uc.solve(
        make_case(units, [160], loss_b={"unit": ["a", "b"], "a": b[0], "b": b[1]}), gap=1e-7
    )

    p = np.column_stack([np.linspace(10, 150, 140_001), np.full(140_001, 80.0)])
    for _ in range(40):
        p[:, 1] = np.clip(160 + ((p @ b) * p).sum(axis=1) - p[:, 0], 0, 200)
    best = (p @ linear + p**2 @ quadratic)[(p[:, 1] >= 10) & (p[:, 1] <= 150)].min()
    assert result.cost == pytest.approx(best, abs=0.01)
    assert result.bound <= best + 1e-5


def test_a_binding_zone_on_a_published_system():
    case = uc.load("eld6_zones")
    free = uc.solve(case, gap=1e-7)
    zones = [*case.zones.to_dict("records"), {"unit": "1", "low_mw": 440, "high_mw": 460}]
    zoned = uc.solve(case.replace(zones=zones), gap=1e-7)
    assert zoned.dispatch["1"][1] == 440
    assert zoned.cost > free.cost
    verdict = uc.check_schedule(case.replace(zones=zones), free.schedule)
    assert [(v.rule, v.element, round(v.amount, 2)) for v in verdict.violations] == [
        ("zone", "1", 7.5)
    ]


def test_a_zone_over_the_end_of_the_range():
    zones = [{"unit": "a", "low_mw": 80, "high_mw": 120}, {"unit": "b", "low_mw": 0, "high_mw": 30}]
    result = uc.solve(make_case([unit("a"), unit("b", 10, 100, 20)], [100], zones=zones))
    assert result.dispatch.loc[1].tolist() == [70, 30]


def test_a_zone_is_named_when_it_makes_a_case_infeasible():
    (reason,) = uc.solve(
        make_case([unit("a")], [45], zones=[{"unit": "a", "low_mw": 40, "high_mw": 60}])
    ).reasons
    assert (reason["cause"], reason["elements"], reason["amount"]) == ("zone", ["a"], 5)


def test_twins_are_not_ordered_against_a_custom_constraint():
    twin = {"valve_amplitude": 9, "valve_frequency_rad_per_mw": 0.1, "must_run": True}
    case = make_case([unit("a", **twin), unit("b", **twin)], [100])
    assert uc.solve(case, customize=lambda m: m.above_min_mw["a", 1].setub(10)).dispatch.a[1] <= 10


def test_the_checker_knows_the_loss_formula():
    case = make_case(
        [unit("a", loss_b0=0.01)], [50], loss_b={"unit": ["a"], "a": [1e-3]}, loss_b00_mw=0.2
    )
    assert [v.amount for v in uc.check_schedule(case, schedule_of(a=[50])).violations] == [
        pytest.approx(3.2)
    ]
    result = uc.solve(case)
    factor = 1 / (1 - 0.01 - 2e-3 * result.dispatch.a[1])
    assert result.schedule.penalty_factor[0] == pytest.approx(factor)
    assert result.periods.system_lambda[0] == pytest.approx(10 * factor)


def test_the_loss_formula_with_commitment_and_a_dc_network():
    case = make_case(
        [unit("a", 0, 200, bus=1), unit("b", 10, 100, 30, bus=2)],
        [50, 150],
        buses=[{"bus": 1}, {"bus": 2, "load_mw": 1}],
        branches=[{"branch": "L", "from_bus": 1, "to_bus": 2, "x_pu": 0.1, "limit_mva": 100}],
        loss_b={"unit": ["b"], "b": [1e-3]},
    )
    assert uc.solve(case).dispatch.to_numpy().ravel() == pytest.approx([50, 0, 102.5, 50])
