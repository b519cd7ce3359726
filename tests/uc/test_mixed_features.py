"""Days that mix features are solved in several ways, whose costs and bounds must agree.

`pytest -m thorough tests/uc/test_mixed_features.py` runs the rest of the 1,000 seeds.
"""

import itertools
import math
from dataclasses import replace
from random import Random

import numpy as np
import pandas as pd
import pytest

import uc
from cases.arrays.profiles import fast_starters
from cases.scenarios import with_wind
from tests.support.mixed_days import Day
from tests.support.operating_days import RULES, operating_day, optimum
from tests.support.running import solve_with
from uc.tuning import Tuning

GAP = 1e-6
LAGRANGIAN = Tuning(min_states_for_lagrangian=0, first_free_states_per_period=1, dual_iterations=30)
BY_PATHS_ALONE = replace(
    LAGRANGIAN, max_states_to_prove_at_once=-1, dual_iterations=3, new_pieces=1, spare_rows=0
)


def solve(day, case, **more):
    return uc.solve(case, **{"network": "dc", "n_1": day.n_1, "gap": GAP, "threads": 1} | more)


def plainly(day, case, **more):
    """A custom constraint rules out every shortcut."""
    return solve(day, case, customize=lambda model: None, **more)


def cost_of(result):
    """Of a solve that must end with a proof; infinite if there is no schedule."""
    assert result.status in ("optimal", "infeasible"), result.summary["stopped_by"]
    assert not [text for text in result.summary["warnings"] if "internal fault" in text]
    assert result.status == "optimal" or result.reasons
    return math.inf if result.cost is None else result.cost


def near(cost):
    return pytest.approx(cost, rel=5 * GAP, abs=0.02)


def at_most(low, high):
    return low <= high or low == near(high)


def by_lagrangian_relaxation(day, case, best):
    tuning = day.pick(LAGRANGIAN, BY_PATHS_ALONE)
    result = solve_with(case, tuning, network="dc", n_1=day.n_1, gap=GAP, threads=1)
    assert cost_of(result) == near(cost_of(best))
    assert all(at_most(bound, cost_of(best)) for bound in result.rounds.bound.dropna())


def in_another_order(day, case, best):
    units, branches = (table.iloc[::-1] for table in (case.units, case.branches))
    assert cost_of(solve(day, case.replace(units=units, branches=branches))) == near(cost_of(best))


def with_some_states_held(day, case, best):
    if best.cost is not None:
        rows = best.schedule[best.schedule.unit.isin(case.units.index)][["period", "unit", "on"]]
        held = case.with_commitment(rows.sample(frac=day.pick(0.3, 1), random_state=0))
        assert cost_of(solve(day, held)) == near(best.cost)


def in_windows(day, case, best):
    """They may meet a dead end, but neither beat the optimum nor deny that it exists."""
    if case.pollutants.cap_total.notna().any():
        return
    result = solve(day, case, window=2 * case.step_h, step=day.pick(1, 2) * case.step_h)
    if result.cost is None:
        is_proved = result.status == "infeasible" and best.cost is None
        assert is_proved or result.summary["stopped_by"] == "dead_end"
    else:
        assert result.summary["stopped_by"] is None and at_most(cost_of(best), result.cost)


def as_points_of_a_sweep(day, case, best):
    axis = day.pick({"limit_scale": [1.4, 1]}, {"limit_scale": [0.8, 1]}, {"load_scale": [0.9, 1]})
    table = uc.sweep(case, **axis, network="dc", n_1=day.n_1, gap=GAP, workers=1)
    point = table[table[next(iter(axis))] == 1].iloc[0]
    assert point.status == best.status
    assert best.cost is None or point.cost == near(best.cost)


def for_unequal_scenarios(day, case, best):
    """Foresight costs no more, and the plan for the forecast no less. Replays give its own cost."""
    if case.renewables.empty:
        case = case.with_added_wind(day.choice(day.buses), day.mw, like=[0.2] * len(day.periods))
    plant, weights = case.renewables.index[0], np.array([0.3, 0.7])
    winds_mw = np.array([[day.share(0, 0.5) for _ in day.periods] for _ in weights], dtype=float)
    table = pd.DataFrame(
        {"scenario": f"s{k}", "probability": weights[k], "period": t + 1, plant: mw}
        for (k, t), mw in np.ndenumerate(winds_mw)
    )
    windy = [with_wind(case, [plant], mw[None]) for mw in winds_mw]
    slow = case.units.index[~fast_starters(case)]

    def expected_cost(plan):
        rows = plan.schedule[plan.schedule.unit.isin(slow)][["period", "unit", "on"]]
        held = [c.with_commitment(rows.drop_duplicates()) if len(rows) else c for c in windy]
        return weights @ [cost_of(solve(day, one)) for one in held]

    result, alone = solve(day, case, scenarios=table), [solve(day, one) for one in windy]
    assert at_most(weights @ list(map(cost_of, alone)), cost_of(result))
    assert result.cost is None or result.cost == near(expected_cost(result))
    assert alone[0].cost is None or at_most(cost_of(result), expected_cost(alone[0]))


def on_the_ac_grid(day, case, best):
    """A gap may stay open there. No bound may pass the cost of any secure schedule."""
    if not case.branch_periods.in_service.fillna(True).all():  # which might split the grid
        return
    results, held = [way(day, case, network="ac", gap=1e-3) for way in (solve, plainly)], []
    if best.cost is not None:
        rows = best.schedule[best.schedule.unit.isin(case.units.index)][["period", "unit", "on"]]
        held.append(solve(day, case.with_commitment(rows), network="ac", gap=1e-2))
    costs = [result.cost for result in results + held if result.cost is not None]
    for result in results:
        assert not [text for text in result.summary["warnings"] if "internal fault" in text]
        bound = math.inf if result.status == "infeasible" else result.bound or -math.inf
        assert all(at_most(bound, cost) for cost in costs)
        assert result.cost is None or uc.check_schedule(case, result).ok


def by_enumeration(day, case, best):
    """Each of the 64 commitments is only dispatched, so no search and no shortcut takes part."""
    cells = pd.MultiIndex.from_product(
        [case.units.index[:2], day.periods], names=["unit", "period"]
    )
    given = case.unit_periods.set_index(["unit", "period"]).on.reindex(cells)
    given[case.units.must_run[cells.get_level_values("unit")].to_numpy()] = True
    states = [[False, True] if pd.isna(on) else [bool(on)] for on in given]
    costs = (
        cost_of(plainly(day, case.with_commitment(cells.to_frame(index=False).assign(on=on))))
        for on in itertools.product(*states)
    )
    assert min(costs) == near(cost_of(best))


WAYS = [in_another_order, with_some_states_held, as_points_of_a_sweep, for_unequal_scenarios]


# These have trajectories under cuts, a limit that the loads alone break, and extreme prices.
@pytest.mark.parametrize("seed", list(dict.fromkeys([91, 136, 358, 438, *range(1, 1001)])))
@pytest.mark.usually(8)
def test_every_way_of_solving_a_day_agrees(seed):
    day = Day(seed)
    case = day.case()
    best = solve(day, case)
    assert cost_of(best) == near(cost_of(plainly(day, case))), day.features
    ways = [by_lagrangian_relaxation, in_windows, WAYS[seed % len(WAYS)]]
    for way in ways + [by_enumeration] * day.is_smallest + [on_the_ac_grid] * (seed % 10 == 7):
        way(day, case, best)


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.usually(2)
def test_drawn_rules_equal_an_enumeration_that_shares_no_code(seed):
    day = operating_day(seed, *Random(seed).sample(RULES, 4))
    result = uc.solve(uc.Case.from_tables(**day), network="dc", gap=GAP)
    assert cost_of(result) == near(optimum(day) or math.inf)
