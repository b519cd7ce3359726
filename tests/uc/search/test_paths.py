"""Branch and price, and its cuts, against enumeration and against the plain model."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import uc
from tests.support.builders import line, make_case, unit
from tests.support.grid_enumeration import congested_day, secure_dc_optimum
from tests.support.running import solve_with
from tests.support.tied_days import tied_day
from uc.cuts.splits import System, split_cuts
from uc.lp.clock import Clock
from uc.lp.growing import GrowingLp
from uc.lp.solvers import Solvers
from uc.search.problem import Problem
from uc.tuning import Tuning

PRICED = Tuning(min_states_for_lagrangian=0)
AS_IF_SLOW = replace(PRICED, max_quick_work=-1, spare_rows=0)
SOLVERS = Solvers(Clock(None), 200)


def pocket(**parts):
    """The line brings 50 of the 180 MW, so two of the three local units must run."""
    local = [unit(g, 10, 100, 20 + k, bus=2, cost_fixed=1000) for k, g in enumerate("abc")]
    return make_case(
        [unit("far", 0, 300, 10, bus=1), *local],
        [180],
        buses=[{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 1}],
        branches=[line("L", 1, 2, 50)],
        **parts,
    )


POCKET_COST = 50 * 10 + 2 * 1000 + 100 * 20 + 30 * 21


@pytest.mark.parametrize("parts", [{}, {"overload_cost": 5000}])
def test_cuts_prove_a_load_pocket_and_leave_it_its_true_prices(parts, monkeypatch):
    """The LP runs 1.3 units, and is 700 too cheap."""
    monkeypatch.setattr(Problem, "of", None)  # no model of the single units is built
    result = solve_with(pocket(**parts), PRICED, network="dc", gap=1e-5)
    assert result.rounds.stage.tolist() == ["prices", "dive"]
    assert result.rounds.bound.tolist() == pytest.approx([POCKET_COST - 700, POCKET_COST])
    assert result.cost == pytest.approx(POCKET_COST)
    assert result.prices.loc[1].tolist() == pytest.approx([10, 21])
    assert result.limits.shadow_price.tolist() == pytest.approx([11])


@pytest.mark.parametrize("threads", [1, None])
@pytest.mark.parametrize("seed", range(2))
def test_branch_and_price_alone_reaches_the_enumerated_optimum(seed, threads):
    case, tuning = congested_day(seed), replace(AS_IF_SLOW, max_states_to_prove_at_once=0)
    found = solve_with(case, tuning, network="dc", n_1=True, gap=1e-6, threads=threads)
    assert (found.status, found.cost) == ("optimal", pytest.approx(secure_dc_optimum(case)))


def test_the_true_model_takes_over_from_a_path_lp_that_fails(monkeypatch):
    def fail(*_):
        raise uc.SolverFault("ill-conditioned")

    monkeypatch.setattr(GrowingLp, "solve_up_to", fail)
    result = solve_with(pocket(), PRICED, network="dc", gap=1e-6)
    assert (result.status, result.cost) == ("optimal", pytest.approx(POCKET_COST))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.usually(8)
def test_a_split_cut_removes_the_point_and_no_whole_commitment(seed):
    random, count = np.random.default_rng(seed), 4
    high_mw = random.uniform(50, 150, count)
    low_mw = random.choice([0, 0.4], count) * high_mw
    flows = np.vstack([np.ones(count + 1), random.uniform(-0.5, 0.5, (3, count + 1))])
    at_mw = flows @ np.append(0.55 * high_mw, 10)  # the last source is a plant of 20 MW
    matrix = np.hstack([np.zeros((4, count)), flows])
    ranges = np.block([[np.diag(low_mw), -np.eye(count)], [-np.diag(high_mw), np.eye(count)]])
    rows = np.vstack([matrix[1:], np.pad(ranges, ((0, 0), (0, 1)))])

    def least(cost, on=None):
        states = [(0, 1)] * count if on is None else [(u, u) for u in on]
        bounds = [*states, *((0, mw) for mw in high_mw), (0, 20)]
        most = np.append(at_mw[1:] + 5, np.zeros(2 * count))
        return linprog(cost, rows, most, matrix[:1], at_mw[:1], bounds)

    x = least(np.r_[random.uniform(500, 900, count), random.uniform(10, 20, count), 0]).x
    lower = np.r_[np.zeros(2 * count + 1), at_mw[0], [-np.inf] * 3]
    upper = np.r_[np.ones(count), high_mw, 20, at_mw[0], at_mw[1:] + 5]
    fractional = np.flatnonzero(np.abs(x[:count] - x[:count].round()) > 1e-3)
    cuts = list(split_cuts(System(matrix, lower, upper, low_mw, high_mw, x), fractional, SOLVERS))
    assert cuts
    for factors, side in cuts:
        whole = [least(factors, on) for on in itertools.product((0, 1), repeat=count)]
        assert factors @ x < side <= min(found.fun for found in whole if found.success) + 1e-7


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.usually(2)
def test_cost_bound_and_prices_are_those_of_the_plain_model(seed, monkeypatch):
    """A price must lie between what a little less and a little more load change the cost by."""
    if seed % 2:
        monkeypatch.setattr("uc.model.formulation.MAX_LOADS_SHED_SINGLY", 0)
    case = tied_day(seed, periods=3)
    case = case.replace(units=case.units.assign(cost_quadratic=0))
    options = {"network": "dc", "n_1": seed % 4 > 0, "gap": 1e-6}

    def plain(case):
        return uc.solve(case, customize=lambda model: None, **options)

    found = solve_with(case, AS_IF_SLOW if seed % 3 == 1 else PRICED, **options)
    expected = plain(case)
    assert found.status == expected.status
    if expected.cost is None:
        return
    assert found.cost == pytest.approx(expected.cost, rel=3e-6)
    assert found.rounds.bound.max() <= expected.cost * (1 + 1e-7)

    states = found.schedule[found.schedule.unit.isin(case.units.index)][["period", "unit", "on"]]
    shares = case.buses.load_mw / case.buses.load_mw.sum()
    price = (found.prices[shares.index] @ shares).sum() * case.step_h
    for mw in (-0.01, 0.01):
        demand = case.demand.assign(demand_mw=case.demand.demand_mw + mw)
        other = plain(case.with_commitment(states).replace(demand=demand))
        assert other.cost is None or other.cost >= found.cost + mw * price - 1e-6 * found.cost
