import pandas as pd
import pytest

import uc
from tests.support.brute_force import as_case, random_problem
from tests.support.builders import make_case, unit
from uc.methods import rolling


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
@pytest.mark.usually(10)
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


def test_a_store_carries_its_level_across_the_seam():
    store = {"storage": "S", "charge_mw": 30, "discharge_mw": 30, "energy_mwh": 30}
    units = [unit("a"), unit("b", 0, 100, 50)]
    case = make_case(units, [50, 130, 100], storage=[store | {"initial_mwh": 0}])
    result = uc.solve(case, window=2, step=1)
    assert result.schedule.query("unit == 'S'").level_mwh.tolist() == [30, 0, 0]
    assert result.cost == 2800


@pytest.mark.slow
def test_a_stopped_run_resumes_with_the_same_result(tmp_path, monkeypatch):
    options = {"network": "dc", "window": 2, "step": 1}
    expected, solved, real = uc.solve("example", **options), [], rolling.solve_deterministic

    def power_cut_at_the_third(*arguments):
        solved.append(arguments)
        if len(solved) == 3:
            raise MemoryError
        return real(*arguments)

    monkeypatch.setattr(rolling, "solve_deterministic", power_cut_at_the_third)
    with pytest.raises(MemoryError):
        uc.solve("example", out=tmp_path, **options)
    with pytest.raises(uc.InputError, match="run it again to resume"):
        uc.load_result(tmp_path)
    result = uc.solve("example", out=tmp_path, **options)
    assert len(solved) == 3 + 3
    for name in ("schedule", "buses", "limits"):
        pd.testing.assert_frame_equal(result.tables[name], expected.tables[name])

    max(tmp_path.glob("windows/*.json")).write_text('{"window": {}, "limit_s": null}')
    assert uc.solve("example", out=tmp_path, **options).cost == expected.cost
    assert len(solved) == 6 + 1
    wider = uc.load("example").with_limit("L2", 400)
    assert uc.solve(wider, out=tmp_path, **options).cost == uc.solve(wider, **options).cost


@pytest.mark.parametrize(("initial_mwh", "end", "mwh"), [(0, "min", 480), (100, "max", 320)])
def test_no_window_is_held_to_an_end_level_beyond_its_reach(initial_mwh, end, mwh):
    store = {"storage": "S", "charge_mw": 10, "discharge_mw": 10, "energy_mwh": 100}
    store |= {"initial_mwh": initial_mwh, f"end_{end}_mwh": abs(initial_mwh - 80)}
    case = make_case([unit("a", cost_linear=30)], [50] * 8, storage=[store])
    assert uc.solve(case, window=4, step=2).cost == pytest.approx(mwh * 30)


def test_a_window_leaves_charging_for_later_if_no_power_is_spare():
    store = {"storage": "S", "charge_mw": 20, "discharge_mw": 20, "energy_mwh": 40}
    case = make_case([unit("a")], [100, 100, 50, 50], storage=[store | {"end_min_mwh": 40}])
    assert uc.solve(case, window=2).cost == pytest.approx(3400)


def with_quota(demand_mw, price, **rule):
    units = [unit("other", 0, 60, 20), unit("quota", 0, 50, price)]
    members = [{"budget": "Q", "unit": "quota"}]
    return make_case(units, demand_mw, budgets=[{"budget": "Q", **rule}], budget_units=members)


def test_a_window_takes_the_least_energy_that_the_later_hours_have_no_room_for():
    """By demand, hour 1 would take a third of the 90 MWh. Hour 2 has room for only 50."""
    result = uc.solve(with_quota([45, 90], 30, min_total=90), window=1)
    assert result.cost == pytest.approx(90 * 30 + 45 * 20)


def test_a_window_leaves_the_energy_that_the_later_hours_need():
    """Hour 3 needs 45 of the 50 MWh, since the other unit gives only 60 MW."""
    result = uc.solve(with_quota([60, 60, 105], 5, max_total=50), window=1)
    assert result.cost == pytest.approx(50 * 5 + 175 * 20)


def test_a_windows_reason_counts_periods_as_the_case_does():
    result = uc.solve(with_quota([50, 50, 100, 100], 5, max_total=70, first_period=3), window=2)
    assert "Over periods 3-4, budget Q" in result.reasons[0]["message"]


@pytest.mark.parametrize(
    "parts",
    [
        {
            "storage": [
                {
                    "storage": "S",
                    "charge_mw": 30,
                    "discharge_mw": 30,
                    "energy_mwh": 30,
                    "cyclic": True,
                }
            ]
        },
        {"trajectories": [{"unit": "slow", "phase": "start", "step": 1, "p_mw": 10}]},
    ],
)
def test_a_first_window_that_asks_more_than_the_case_proves_nothing(parts):
    """Hour 1 lacks 10 MW, which only a decision about the later hours can give."""
    slow = unit("slow", 10, 50, initial_status_h=-1, min_down_h=2)
    case = make_case([unit("base"), slow], [110, 50, 50], **parts)
    assert uc.solve(case).status == "optimal"
    assert uc.solve(case, window=1).summary["stopped_by"] == "dead_end"
