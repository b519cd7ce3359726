"""A bound in AC must hold for the true power flow."""

import math
from dataclasses import replace

import numpy as np
import pytest

import uc
from network.certificates import lowest_level
from network.grid import Grid
from tests.support import physics
from tests.support.builders import lossless_feeder, random_grid, weak_feeder, wind
from tests.support.grid_enumeration import ac_optimum, five_bus_day, small_ac_day
from tests.support.running import said, solve_with
from uc.cuts.ac.linking import Linking
from uc.cuts.ac.relaxation import Relaxation
from uc.cuts.ac.relaxation.bound_tightening import BoundTightening
from uc.lp.clock import Clock
from uc.lp.solvers import Solvers
from uc.tuning import Tuning


def operating_point(seed, controls):
    """Random voltages, and a case whose every limit they only just keep, or have room to."""
    rng, case = np.random.default_rng(seed), random_grid(seed)
    buses, branches, count = case.buses, case.branches, len(case.branches)
    voltage = rng.uniform(0.95, 1.05, 6) * np.exp(1j * rng.normal(0, 0.08, 6))
    as_set = case
    if controls:
        taps, step = rng.choice([0.95, 1, 1.05], 2), rng.integers(4)
        as_set = case.replace(
            branches=branches.assign(tap=np.r_[taps, branches.tap[2:]]),
            buses=buses.assign(shunt_mvar=buses.shunt_mvar + 8 * step * (buses.index == "b2")),
        )
        branches.loc[["L0", "L1"], ["tap_min", "tap_max", "tap_step"]] = 0.95, 1.05, 0.05
        case = case.replace(shunts=[{"shunt": "C", "bus": "b2", "step_mvar": 8, "steps": 3}])
    is_current, rated = rng.random(count) < 0.5, rng.uniform(0.95, 1.05, (count, 2))
    loads, across = [], []
    for k, (_, ends, block) in enumerate(physics.branch_terms(as_set)):
        current = 100 * np.abs(block @ voltage[ends])
        loads.append((current * (rated[k] if is_current[k] else np.abs(voltage[ends]))).max())
        across.append(np.degrees(np.angle(voltage[ends[0]] / voltage[ends[1]])))

    def room(size, count=count):
        return rng.choice([1e-9, size], count)

    case = case.replace(
        buses=buses.assign(
            v_min_pu=np.abs(voltage) - room(0.05, 6), v_max_pu=np.abs(voltage) + room(0.05, 6)
        ),
        branches=branches.assign(
            limit_mva=loads + room(30),
            limits_current=is_current,
            rated_from_pu=rated[:, 0],
            rated_to_pu=rated[:, 1],
            angle_min_deg=across - room(10),
            angle_max_deg=across + room(10),
        ),
    )
    power = 100 * voltage * np.conj(physics.admittance(as_set) @ voltage)
    linking = Linking(
        Grid.of(case), np.ones(6, bool), np.zeros((2, 6, 1), int), np.full((count, 1), -1)
    )
    return linking, voltage, np.array([power.real, power.imag])[..., None]


@pytest.mark.parametrize("clique", [2, 14])
@pytest.mark.parametrize("seed", range(10))
def test_a_valid_cut_never_removes_an_operating_point(seed, clique):
    linking, _, injection = operating_point(seed, controls=seed % 2)
    relaxation, rng = Relaxation(linking, clique), np.random.default_rng(seed)
    assert not relaxation.excluded(np.array([injection, injection]), 0, math.inf).any()
    for _ in range(3):  # the cut that is aimed at a point beyond must stop short of this one
        beyond = injection + rng.normal(0, 40, injection.shape)
        program, wired = linking.boxed(np.array([beyond, beyond]))
        cut, _ = relaxation.cut(program, wired, wired.limited, 1.0, math.inf)
        assert cut.normal[:12] @ beyond.ravel() < cut.level <= cut.normal[:12] @ injection.ravel()


@pytest.mark.parametrize("seed", range(10))
def test_an_eigenvalue_gives_a_valid_level_at_any_prices(seed):
    linking, voltage, injection = operating_point(seed, controls=False)
    rng = np.random.default_rng(seed)
    prices = rng.normal(1, 0.01, 6) + 1j * rng.normal(0, 0.01, 6), rng.random((2, 10)) * 0.01
    priced = prices[0].real @ injection[0, :, 0] + prices[0].imag @ injection[1, :, 0]
    for guess in (voltage, np.ones(6, complex)):
        assert lowest_level(linking.grid, guess, *prices) <= priced


@pytest.mark.parametrize("seed", range(2))
def test_tightened_bounds_still_hold_the_operating_point(seed):
    linking, voltage, injection = operating_point(seed, controls=seed % 2)
    unbounded = np.full(10, np.inf)
    linking = replace(
        linking, grid=replace(linking.grid, angle_min_rad=-unbounded, angle_max_rad=unbounded)
    )
    tightening = BoundTightening(linking, 14, 80, Solvers(Clock(None), 200))
    grid = tightening.relaxation(np.array([injection - 1, injection + 1])).products.grid
    across = np.angle(voltage[grid.from_bus] / voltage[grid.to_bus])
    assert (grid.v_min_pu <= np.abs(voltage)).all() and (np.abs(voltage) <= grid.v_max_pu).all()
    assert (grid.angle_min_rad <= across).all() and (across <= grid.angle_max_rad).all()
    assert (grid.angle_max_rad - grid.angle_min_rad)[grid.in_service].max() < 0.1


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in range(2, 12))]
)
def test_small_days_against_enumeration_from_several_starts(seed):
    case = small_ac_day(seed)
    best, result = ac_optimum(case, starts=3), uc.solve(case)
    if math.isinf(best):
        assert result.cost is None
        return
    assert result.summary["bound_holds_for"] == "case"
    assert result.bound <= best * (1 + 1e-7)
    assert result.cost == pytest.approx(best, rel=1e-3)


def test_a_loose_relaxation_leaves_its_gap_open():
    """The cone lets too few units absorb the lines' charging, and the status must say so."""
    case, tuning = five_bus_day(3), Tuning(relaxation_cliques=(2,), max_buses_for_obbt=0)
    result = solve_with(case, tuning)
    assert (result.status, result.secure) == ("feasible", True)
    assert result.bound < 0.99 * ac_optimum(case)


def test_without_a_gap_a_thousandth_is_proved_and_the_search_is_closer():
    options = uc.solve(weak_feeder()).summary["options"]
    assert (options["gap"], options["search_gap"]) == (1e-3, 1e-4)
    assert uc.solve(weak_feeder(), network="dc").summary["options"]["gap"] == 1e-4


def test_a_bound_says_when_it_assumes_voltage_limits():
    case = weak_feeder()
    result = uc.solve(case.replace(buses=case.buses.assign(v_max_pu=None)))
    assert "0.5-1.1 pu" in result.summary["bound_holds_for"]
    assert "The bound holds for the case, with" in said(result)


def test_only_a_proof_makes_a_day_infeasible():
    assert uc.solve(lossless_feeder(local_mvar=12)).status == "infeasible"  # 12.7 Mvar are needed
    assert uc.solve(lossless_feeder(local_mvar=13)).cost == pytest.approx(1130)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("threads", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_periods_solved_apart_cost_what_they_do_at_once(seed, threads):
    case = random_grid(seed, periods=5)
    case = case.replace(
        units=case.units.assign(ramp_up_mw_per_h=25, ramp_down_mw_per_h=25),
        storage=[
            {"storage": "S", "bus": "b1", "energy_mwh": 30, "charge_mw": 15, "discharge_mw": 15}
        ][: seed % 2],
        **wind([60, 5, 40, 0, 50], bus="b3"),
    )
    whole = uc.solve(case)
    apart = solve_with(case, Tuning(max_bus_periods_at_once=1), threads=threads)
    assert (apart.status, apart.secure) == ("optimal", True)
    assert apart.bound <= whole.cost and whole.bound <= apart.cost
