"""Bounds are reported raw, and hold against the optimum that enumeration finds."""

import math

import pytest

import uc
from tests.support.builders import make_case, unit
from tests.support.grid_enumeration import (
    ac_optimum,
    congested_day,
    five_bus_day,
    secure_dc_optimum,
)
from uc.search.bounds import Bound, Scope, status_of
from uc.search.dispatch import Dispatcher


def assert_proved(result, optimum, slack):
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, rel=slack)
    bounds = [result.bound, *result.rounds.bound.dropna()]
    assert max(bounds) <= optimum * (1 + slack)


@pytest.mark.slow
def test_congested_n_1_days_equal_enumeration():
    dearer = 0
    for seed in range(24):
        case = congested_day(seed)
        optimum = secure_dc_optimum(case)
        result = uc.solve(case, network="dc", n_1=True, gap=1e-7)
        assert result.summary["stopped_by"] is None, seed
        if math.isinf(optimum):
            assert result.status == "infeasible", seed
        else:
            assert_proved(result, optimum, 1e-6)
            dearer += optimum > secure_dc_optimum(case, n_1=False) + 1
    assert dearer >= 8  # the outages bind


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usually(1)
def test_ac_days_equal_enumeration(seed):
    case = five_bus_day(seed)
    optimum, result = ac_optimum(case), uc.solve(case, gap=1e-5)
    if math.isinf(optimum):
        assert result.cost is None
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(optimum, rel=2e-5)
        assert result.bound <= optimum * (1 + 2e-6)


def test_a_solver_failure_costs_the_bound_of_that_commitment_alone(monkeypatch):
    real = Dispatcher.dispatch

    def fail_without_b(self, x, *arguments):
        return real(self, x, *arguments) if self.commitment(x)[1].any() else None

    monkeypatch.setattr(Dispatcher, "dispatch", fail_without_b)
    units = [unit("a", 40, 200, 10, cost_fixed=400), unit("b", 40, 200, 11, cost_fixed=400)]
    result = uc.solve(make_case(units, [100]), gap=1e-6)
    assert (result.status, result.cost) == ("feasible", 1500)
    assert result.bound == pytest.approx(1400)  # what a alone costs; the first LP gave 1200


def test_a_bound_above_a_checked_cost_is_dropped_and_proves_nothing():
    found = status_of(100.0, Bound(101.0), 0.01)
    assert (found["status"], found["bound"], found["gap"]) == ("feasible", None, None)


def test_only_a_bound_for_the_case_proves_it_infeasible():
    assert status_of(None, Bound(math.inf), 0)["status"] == "infeasible"
    assert status_of(None, Bound(math.inf, Scope.ASSUMED_VOLTAGES), 0)["status"] == "no_solution"
