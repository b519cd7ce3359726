"""The shortcuts for large fleets, on cases small enough to know the answer."""

import math
from dataclasses import replace

import numpy as np
import pytest

import uc
from tests.support.brute_force import as_case, optimum, random_problem, ranked_commitments
from tests.support.builders import make_case, random_fleet, unit
from tests.support.running import dual_of, solve_with
from uc.model.aggregation import aggregate
from uc.model.fleet import build_fleet
from uc.tuning import Tuning

ALWAYS = Tuning(min_states_for_lagrangian=0, first_free_states_per_period=1, dual_iterations=40)


def agrees(result, expected):
    if math.isinf(expected):
        return result.status == "infeasible"
    close = result.cost == pytest.approx(expected, rel=1e-6)
    return close and result.status == "optimal" and result.bound <= expected * (1 + 1e-6)


@pytest.mark.parametrize("seed", [seed for seed in range(100, 130) if seed % 6 != 4])
def test_no_schedule_undercuts_the_bound_plus_a_reduced_cost(seed):
    problem = random_problem(seed)
    case, ranked = as_case(problem), ranked_commitments(problem)
    found = dual_of(case, Tuning(dual_iterations=60))
    assert found.bound <= optimum(problem, ranked) * (1 + 1e-7)
    cells = np.random.default_rng(seed).permutation(list(np.ndindex(found.reduced_cost.shape)))
    for g, t in cells[:3]:
        state = found.reduced_cost_on[g, t] > found.reduced_cost_off[g, t]
        forced = optimum(problem, [entry for entry in ranked if entry[2][g][t] == state])
        assert found.bound + found.reduced_cost[g, t] <= forced * (1 + 1e-7)


def test_bound_and_reduced_costs_worked_by_hand():
    """The price is 20. `a` earns 1,000 at it, and `c` would lose 100 at its minimum."""
    case = make_case([unit("a"), unit("b", 0, 100, 20), unit("c", 10, 100, 30)], [150])
    found = dual_of(case, Tuning())
    assert found.bound == pytest.approx(2000)
    assert (found.reduced_cost_off[0, 0], found.reduced_cost_on[2, 0]) == pytest.approx((1000, 100))


@pytest.mark.parametrize("seed", range(200, 236))
@pytest.mark.usually(8)
def test_reduced_cost_fixing_reaches_the_enumerated_optimum(seed):
    problem = random_problem(seed)
    assert agrees(solve_with(as_case(problem), ALWAYS, gap=1e-8), optimum(problem))


def problem_with_copies(seed):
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
@pytest.mark.usually(5)
def test_aggregated_units_reach_the_enumerated_optimum(seed):
    problem = problem_with_copies(seed)
    case = as_case(problem)
    assert len(aggregate(build_fleet(case), case.step_h)) == 2
    assert agrees(uc.solve(case, gap=1e-8), optimum(problem))


def test_identical_units_whose_ramps_can_bind_stay_apart():
    case = make_case([unit(name, ramp_up_mw_per_h=30) for name in "ab"], [50, 80])
    assert len(aggregate(build_fleet(case), 1)) == 2


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usually(1)
def test_the_shortcuts_agree_with_the_plain_model(seed):
    case = random_fleet(seed)
    plain = uc.solve(case, gap=1e-7, customize=lambda model: None)
    exact, rough = solve_with(case, ALWAYS, gap=1e-7), solve_with(case, ALWAYS, gap=1e-2)
    assert {"prices", "dive"} <= set(exact.rounds.stage) - set(plain.rounds.stage)
    assert agrees(exact, plain.cost)
    assert rough.bound <= plain.cost * (1 + 1e-7)
    assert rough.cost <= plain.cost / 0.99


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usually(1)
def test_new_prices_keep_the_bound_valid(seed):
    tuning = replace(ALWAYS, max_states_to_prove_at_once=0)
    case = random_fleet(seed)
    plain = uc.solve(case, gap=1e-7, customize=lambda model: None)
    exact, rough = solve_with(case, tuning, gap=1e-7), solve_with(case, tuning, gap=1e-2)
    assert agrees(exact, plain.cost)
    for result in (exact, rough):
        assert result.rounds.bound.max() <= plain.cost * (1 + 1e-7)
        assert result.rounds.cost.dropna().is_monotonic_decreasing


def test_a_cap_on_starts_and_trajectories_enter_the_bound_by_hand():
    """`cheap` saves 30 x 100 in each period, and its trajectory saves 40 x 20 before a start."""
    cheap = unit("cheap", 100, 100, 10, initial_status_h=-5)
    case = make_case([cheap, unit("dear", 0, 300, 40)], [200, 200])
    capped = case.replace(
        budgets=[{"budget": "B", "counts": "starts", "max_total": 0}],
        budget_units=[{"budget": "B", "unit": "cheap"}],
    )
    assert dual_of(capped, Tuning()).bound == pytest.approx(400 * 40, rel=1e-3)
    step = {"unit": "cheap", "phase": "start", "step": 1, "p_mw": 20}
    slow = case.with_fixed("cheap", False, [1]).replace(trajectories=[step])
    assert dual_of(slow, Tuning()).bound == pytest.approx(400 * 40 - 3000 - 800, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usually(1)
def test_priced_starts_and_stops_keep_the_bound_valid(seed):
    case = random_fleet(seed)
    units = case.units[(case.units.min_down_h >= 2) & (case.units.p_min_mw > 0)].iloc[:4]
    steps = [
        {"unit": name, "phase": phase, "step": 1, "p_mw": mw / 2}
        for name, mw in units.p_min_mw.items()
        for phase in ("start", "stop")
    ]
    case = case.replace(
        trajectories=steps,
        budgets=[{"budget": "B", "counts": "starts", "max_total": 1}],
        budget_units=[{"budget": "B", "unit": name} for name in units.index],
        lost_load_cost=500,
    )
    plain = uc.solve(case, gap=1e-7, customize=lambda model: None)
    priced = solve_with(case, replace(ALWAYS, dual_iterations=200), gap=1e-7)
    assert len(units)
    assert agrees(priced, plain.cost)
    assert priced.rounds.bound.max() <= plain.cost * (1 + 1e-7)
