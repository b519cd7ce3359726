"""The shortcuts for large fleets, on cases small enough to know the answer."""

import math

import numpy as np
import pytest

import uc
from tests.support.brute_force import as_case, optimum, random_problem, ranked_commitments
from tests.support.builders import make_case, unit, wind
from uc.model.fleet import build_fleet
from uc.model.twins import merge_twins
from uc.solve import by_unit
from uc.solve.by_unit.dual import estimate


@pytest.fixture
def always_by_unit(monkeypatch):
    monkeypatch.setattr(by_unit, "_LEAST_STATES", 0)
    monkeypatch.setattr(by_unit, "_FIRST_FREE_PER_PERIOD", 1)
    monkeypatch.setattr(by_unit, "_ITERATIONS", 40)


def agrees(result, expected):
    if math.isinf(expected):
        return result.status == "infeasible"
    close = result.cost == pytest.approx(expected, rel=1e-6)
    return close and result.status == "optimal" and result.bound <= expected * (1 + 1e-6)


@pytest.mark.parametrize("seed", [seed for seed in range(100, 130) if seed % 6 != 4])
def test_no_schedule_undercuts_the_bound_plus_a_regret(seed):
    problem = random_problem(seed)
    case, ranked = as_case(problem), ranked_commitments(problem)
    found = estimate(case, build_fleet(case), 60, lambda: False)
    assert found.bound <= optimum(problem, ranked) * (1 + 1e-7)
    cells = np.random.default_rng(seed).permutation(list(np.ndindex(found.regret.shape)))
    for g, t in cells[:3]:
        state = found.regret_on[g, t] > found.regret_off[g, t]
        forced = optimum(problem, [entry for entry in ranked if entry[2][g][t] == state])
        assert found.bound + found.regret[g, t] <= forced * (1 + 1e-7)


def test_bound_and_regrets_worked_by_hand():
    """The price is 20. `a` earns 1,000 at it, and `c` would lose 100 at its minimum."""
    case = make_case([unit("a"), unit("b", 0, 100, 20), unit("c", 10, 100, 30)], [150])
    found = estimate(case, build_fleet(case), 120, lambda: False)
    assert found.bound == pytest.approx(2000)
    assert (found.regret_off[0, 0], found.regret_on[2, 0]) == pytest.approx((1000, 100))


@pytest.mark.parametrize("seed", range(200, 236))
def test_shortlists_reach_the_enumerated_optimum(always_by_unit, seed):
    problem = random_problem(seed)
    assert agrees(uc.solve(as_case(problem), gap=1e-8), optimum(problem))


def twinned_problem(seed):
    problem = random_problem(6 * seed + seed % 2 + 1)
    first, last = problem["units"][0], problem["units"][-1]
    first |= dict.fromkeys(["ramp_up_mw_per_h", "ramp_down_mw_per_h", "initial_p_mw"])
    first |= {"startup_cooling_cost": 0, "cost_quadratic": 0, "must_run": False}
    names = [f"U{k}" for k in range(len(problem["units"]) - 1)]
    units = [*(first | {"unit": name} for name in names), last]
    steps = [(name, *step[1:]) for step in problem["steps"] if step[0] == "U0" for name in names]
    scale = sum(u["p_max_mw"] for u in units) / sum(u["p_max_mw"] for u in problem["units"])
    scaled = {key: scale * problem[key] for key in ("demand", "reserve")}
    return problem | scaled | {"units": units, "steps": steps}


@pytest.mark.parametrize("seed", range(30))
def test_merged_twins_reach_the_enumerated_optimum(seed):
    problem = twinned_problem(seed)
    case = as_case(problem)
    assert len(merge_twins(build_fleet(case), case.step_h)) == 2
    assert agrees(uc.solve(case, gap=1e-8), optimum(problem))


def test_twins_whose_ramps_can_bind_stay_apart():
    case = make_case([unit(name, ramp_up_mw_per_h=30) for name in "ab"], [50, 80])
    assert len(merge_twins(build_fleet(case), 1)) == 2


def random_fleet(seed, periods=8):
    rng, units = np.random.default_rng(seed), []
    for k in range(6):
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
            unit(f"U{k}/{twin}", 0.3 * size_mw, size_mw, slope, **traits)
            for twin in range(rng.integers(1, 4))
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


@pytest.mark.parametrize("seed", range(8))
def test_the_shortcuts_agree_with_the_plain_model(always_by_unit, seed):
    case = random_fleet(seed)
    plain = uc.solve(case, gap=1e-7, customize=lambda model: None)
    exact, rough = uc.solve(case, gap=1e-7), uc.solve(case, gap=1e-2)
    assert {"prices", "dive"} <= set(exact.rounds.stage) - set(plain.rounds.stage)
    assert agrees(exact, plain.cost)
    assert rough.bound <= plain.cost * (1 + 1e-7)
    assert rough.cost <= plain.cost / 0.99


@pytest.mark.parametrize("seed", range(8))
def test_new_prices_keep_the_bound_valid(always_by_unit, monkeypatch, seed):
    monkeypatch.setattr(by_unit, "_VAST", 0)
    monkeypatch.setattr(by_unit, "_FINE_ITERATIONS", 60)
    case = random_fleet(seed)
    plain = uc.solve(case, gap=1e-7, customize=lambda model: None)
    exact, rough = uc.solve(case, gap=1e-7), uc.solve(case, gap=1e-2)
    assert agrees(exact, plain.cost)
    for result in (exact, rough):
        assert result.rounds.bound.max() <= plain.cost * (1 + 1e-7)
        assert result.rounds.cost.dropna().is_monotonic_decreasing
