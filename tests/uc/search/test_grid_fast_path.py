"""The Lagrangian route, the compact model and the tree, against the plain model on a grid.

A customized model takes no shortcut: it has a variable and a row for every bus, sheds at each load,
and is solved whole.
"""

from dataclasses import replace

import pytest

import uc
from tests.support.builders import (
    calm_or_windy,
    line,
    make_case,
    random_grid,
    two_buses,
    unit,
    wind,
)
from tests.support.grid_enumeration import congested_day, secure_dc_optimum
from tests.support.running import dual_of, solve_with
from tests.support.tied_days import tied_day
from uc.model import formulation
from uc.tuning import Tuning

PRICED = Tuning(min_states_for_lagrangian=0, first_free_states_per_period=1, dual_iterations=30)
AS_IF_VAST = replace(
    PRICED,
    max_states_in_a_small_case=0,
    max_states_to_prove_at_once=0,
    reduced_outputs_per_period=1,
    lps_between_dives=2,
    new_pieces=1,
    spare_rows=0,
)


def plain(case, **options):
    return uc.solve(case, network="dc", customize=lambda model: None, **options)


@pytest.fixture
def pooled_shedding(monkeypatch):
    monkeypatch.setattr(formulation, "MAX_LOADS_SHED_SINGLY", 0)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 7, 8])
@pytest.mark.usually(2)
def test_the_fast_path_agrees_with_the_plain_model(seed, request):
    if seed % 4:
        request.getfixturevalue("pooled_shedding")
    case, n_1 = tied_day(seed), seed % 5 != 0
    expected = plain(case, n_1=n_1, gap=1e-6)
    found = solve_with(case, (PRICED, AS_IF_VAST)[seed % 2], network="dc", n_1=n_1, gap=1e-5)
    assert found.status == expected.status
    if expected.status == "infeasible":
        return
    assert found.summary["route"]["method"] == "Lagrangian relaxation"
    assert found.cost == pytest.approx(expected.cost, rel=2e-5)
    bounds = found.bound, dual_of(case, Tuning(dual_iterations=40), "dc", n_1).bound
    assert max(bounds) <= expected.cost * (1 + 1e-7)
    assert min(bounds) > 0


def test_the_seeded_days_are_congested():
    for case in map(tied_day, range(1, 4)):
        free, limited = (uc.solve(case, network=network).cost for network in ("none", "dc"))
        assert limited > 1.01 * free


@pytest.mark.parametrize("seed", range(4))
def test_the_fast_path_reaches_the_enumerated_optimum_with_outages(seed):
    case = congested_day(seed)
    found = solve_with(case, AS_IF_VAST, network="dc", n_1=True, gap=1e-7)
    assert found.cost == pytest.approx(secure_dc_optimum(case), rel=1e-6)


def test_the_dual_prices_a_full_line():
    """100 MW at 10 and 50 MW at 30 cost 2,500. Without the line's price, the bound is 1,500."""
    assert dual_of(two_buses([150]), Tuning(), "dc").bound == pytest.approx(2500, rel=1e-3)


def test_no_part_of_a_unit_can_fill_a_weak_line():
    """Whole, `far` saves 40 x 20 and costs 1,000 to run. A fifth of it would cost 200."""
    case = make_case(
        [
            unit("far", 0, 200, 10, bus=1, cost_fixed=1000),
            *(unit(name, 0, 60, 30, bus=2) for name in ("near", "next")),
        ],
        [100],
        buses=[{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 1}],
        branches=[line("L", 1, 2, 40)],
    )
    assert dual_of(case, Tuning(), "dc").bound == pytest.approx(3000, rel=1e-3)
    assert uc.solve(case, network="dc").rounds.bound.iloc[0] == pytest.approx(3000)


def test_load_is_shed_at_the_bus_that_relieves_the_line(pooled_shedding):
    """Bus 3 draws 60 MW through a line of 35. Shedding anywhere else would not help."""
    case = make_case(
        [unit("G", 0, 500, 10, bus=1)],
        [180],
        buses=[{"bus": bus, "load_mw": 1} for bus in (1, 2, 3)],
        branches=[line("A", 1, 2), line("B", 2, 3, 35)],
        lost_load_cost=1000,
    )
    result = uc.solve(case, network="dc")
    assert result.summary["shed"] == [{"period": 1, "bus": "3", "shed_mw": 25}]
    assert result.prices.loc[1].tolist() == pytest.approx([10, 10, 1000])


@pytest.mark.parametrize("seed", range(3))
def test_prices_need_no_row_for_each_bus(seed):
    case = random_grid(seed, limit_mva=(35, 70)).replace(overload_cost=100)
    found, expected = uc.solve(case, network="dc", n_1=True), plain(case, n_1=True)
    assert found.prices.to_numpy().std(axis=1).max() > 1
    assert found.prices.to_numpy() == pytest.approx(expected.prices.to_numpy(), abs=0.02)


def test_the_priced_route_names_the_unit_that_runs_for_the_grid():
    result = solve_with(two_buses(), Tuning(min_states_for_lagrangian=0), network="dc")
    assert result.summary["committed_for_grid"] == {"dear": [2]}


@pytest.mark.slow
def test_islands_and_half_hours(pooled_shedding):
    """Open spurs leave each a balance of its own, and a unit that cannot run at all."""
    case = tied_day(2)
    branches = case.branches
    branches.loc[["S0", "S1"], "in_service"] = False
    units = case.units.assign(initial_status_h=-5)
    case = case.replace(branches=branches, units=units, step_minutes=30)
    found, expected = solve_with(case, PRICED, network="dc", gap=1e-5), plain(case, gap=1e-6)
    assert found.cost == pytest.approx(expected.cost, rel=2e-5)
    assert dual_of(case, Tuning(), "dc").bound <= expected.cost * (1 + 1e-7)


def test_the_tail_of_the_scenarios_pays_for_overloads_that_come_later(pooled_shedding):
    """Calm: 150 MW at 10, 50 of them over the limit at 5, is 1,750. Windy: 500. CVaR is calm's."""
    case = two_buses([150], overload_cost=5, lost_load_cost=1000, **wind([100], bus=2))
    result = uc.solve(case, network="dc", scenarios=calm_or_windy(0.5), cvar_weight=0.5, gap=1e-6)
    assert result.status == "optimal"
    assert result.bound == pytest.approx(0.5 * (1750 + 500) / 2 + 0.5 * 1750)
