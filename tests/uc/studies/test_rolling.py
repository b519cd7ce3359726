import pytest

import uc
from tests.support.brute_force import as_case, random_problem
from tests.support.builders import make_case, unit


def test_a_window_as_long_as_the_horizon_is_the_single_solve():
    assert uc.solve("uc10", window=24, gap=1e-7).cost == pytest.approx(563_937.69, abs=0.01)


def test_a_start_just_before_the_seam_keeps_its_minimum_time_ramp_and_cost():
    peaker = unit(
        "b", 10, 100, 50, min_up_h=3, ramp_down_mw_per_h=25, startup_cost=70, initial_status_h=-9
    )
    result = uc.solve(make_case([unit("a"), peaker], [50, 160, 50, 50, 50, 50]), window=2)
    assert result.dispatch.b.tolist() == [0, 60, 35, 10, 0, 0]
    assert result.cost == pytest.approx(105 * 50 + 305 * 10 + 70)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)


@pytest.mark.parametrize("seed", range(0, 60, 2))
def test_joined_schedules_pass_the_checker_as_one_piece(seed):
    case = as_case(random_problem(seed)).replace(lost_load_cost=500)
    result = uc.solve(case, window=2 * case.step_h, step=case.step_h)
    if result.cost is None:
        assert result.reasons
    else:
        assert uc.check_schedule(case, result).ok
        assert result.cost >= uc.solve(case).bound - 1e-6


def test_a_dead_end_is_not_called_infeasible():
    case = make_case(
        [unit("a"), unit("b", 0, 100, 50, ramp_up_mw_per_h=30, must_run=True)], [50, 160]
    )
    result = uc.solve(case, window=1)
    assert (result.status, result.reasons[0]["period"]) == ("no_solution", 2)
    assert uc.solve(case).status == "optimal"
