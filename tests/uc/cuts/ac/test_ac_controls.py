"""Converters, switched shunts, tap changers and limits on current. See `lossless_feeder`."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import uc
from tests.support.builders import line, lossless_feeder, random_grid, two_buses, wind
from tests.support.grid_enumeration import ac_optimum, small_ac_day

STORE = {"storage": "S", "bus": 2, "energy_mwh": 1, "charge_mw": 40, "discharge_mw": 40}
LINK = {"link": "D", "from_bus": 1, "to_bus": 2, "p_min_mw": 0, "p_max_mw": 0}


def windy(**more):
    return lossless_feeder(150, **wind([50], bus=2, **more))


def with_tap(case, tap_min):
    return case.replace(branches=case.branches.assign(tap_min=tap_min, tap_max=1.1, tap_step=0.025))


def with_shunt(case, step_mvar, steps):
    return case.replace(shunts=[{"shunt": "C", "bus": 2, "step_mvar": step_mvar, "steps": steps}])


@pytest.mark.parametrize(
    ("more", "cost"),
    [
        ({}, 1130),
        ({"power_factor": 0.95}, 1000),  # 16.4 Mvar, where 12.7 are lacking
        ({"power_factor": 0.98}, 1130),  # 10.2 Mvar
        ({"q_max_mvar": 13}, 1000),
        ({"q_max_mvar": 12, "power_factor": 0.95}, 1130),
    ],
)
def test_a_wind_farm_with_reactive_power_saves_a_unit(more, cost):
    result = uc.solve(windy(**more))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert result.commitment.local[1] == (cost > 1000)


def test_a_power_factor_follows_the_output_and_not_the_capacity():
    case = windy(power_factor=0.95)
    calm = case.replace(availability={"period": [1], "W": [30]}).with_demand(130)
    calm = calm.replace(buses=calm.buses.assign(load_mw=[0, 130]))
    assert uc.solve(calm).cost == pytest.approx(1130)  # 9.9 Mvar


@pytest.mark.parametrize(
    ("parts", "cost"),
    [
        ({"storage": [STORE]}, 1130),
        ({"storage": [STORE | {"power_factor": 0.95}]}, 1000),  # 13.1 Mvar, although it is empty
        ({"links": [LINK | {"q_max_to_mvar": 13}]}, 1000),
        ({"links": [LINK | {"q_max_from_mvar": 99}]}, 1130),
    ],
)
def test_stores_and_links_give_reactive_power_at_their_own_bus(parts, cost):
    assert uc.solve(lossless_feeder(**parts)).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in (2, 3, 4))]
)
def test_a_power_factor_never_makes_a_day_dearer(seed):
    parts = wind(np.random.default_rng(seed).uniform(0, 40, 3), bus="b1")
    plain = small_ac_day(2 * seed).replace(**parts)
    before = uc.solve(plain)
    after = uc.solve(plain.replace(renewables=plain.renewables.assign(power_factor=0.95)))
    assert before.cost is not None
    assert after.bound <= before.cost and after.cost <= before.cost * (1 + 1e-3)


def test_the_checker_holds_a_farm_to_its_power_factor():
    result = uc.solve(windy(power_factor=0.95))
    assert result.schedule.set_index("unit").q_mvar["W"] >= 12.69
    report = uc.check_schedule(windy(power_factor=0.98), result)
    assert {(v.rule, v.element) for v in report.violations} >= {("reactive_limit", "W")}


def test_a_shunt_ends_on_a_step_that_holds_the_voltage():
    result = uc.solve(with_shunt(lossless_feeder(), 10, 2))  # 14.1 Mvar at 1 pu are needed
    assert (result.status, result.cost) == ("optimal", pytest.approx(1000))
    assert result.controls[["step", "shunt_mvar"]].to_numpy().tolist() == [[2, 20]]
    assert uc.solve(with_shunt(lossless_feeder(), 7, 2)).cost == pytest.approx(1130)


def test_a_step_that_is_too_coarse_is_no_help_although_a_fraction_would_be():
    case = with_shunt(lossless_feeder(), 200, 1)
    result = uc.solve(case.replace(buses=case.buses.assign(v_min_pu=[1.05, 0.95])))
    assert (result.cost, result.controls.step.tolist()) == (pytest.approx(1130), [0])


def test_a_tap_changer_raises_the_voltage_as_far_as_it_reaches():
    result = uc.solve(with_tap(lossless_feeder(), 0.975))  # the ratio must be below 0.979
    assert result.cost == pytest.approx(1000)
    assert result.controls[["step", "tap"]].to_numpy().tolist() == [[0, 0.975]]
    assert uc.solve(with_tap(lossless_feeder(), 1.0)).cost == pytest.approx(1130)


@pytest.mark.parametrize("seed", range(2))
def test_steps_cost_what_the_best_fixed_setting_does(seed):
    case = random_grid(seed, periods=1)
    case = case.replace(units=case.units.assign(cost_quadratic=0, must_run=False)[:2])
    case = case.with_demand(120)
    branches, buses = case.branches, case.buses
    best = min(
        ac_optimum(
            case.replace(
                branches=branches.assign(tap=branches.tap.mask(branches.index == "L1", tap)),
                buses=buses.assign(shunt_mvar=buses.shunt_mvar + 15 * step * (buses.index == "b4")),
            )
        )
        for tap, step in itertools.product([0.96, 1, 1.04], range(3))
    )
    branches.loc["L1", ["tap_min", "tap_max", "tap_step"]] = 0.96, 1.04, 0.04
    shunts = [{"shunt": "C", "bus": "b4", "step_mvar": 15, "steps": 2}]
    result = uc.solve(case.replace(branches=branches, shunts=shunts))
    assert result.bound <= best and result.cost == pytest.approx(best, rel=1e-4)


def test_steps_are_stored_checked_exported_and_joined_from_windows(tmp_path):
    case = with_shunt(with_tap(lossless_feeder(), 1.0), 10, 2).with_demand([100, 100, 100])
    result = uc.solve(case, window=2, out=tmp_path / "day")
    assert result.cost == pytest.approx(3000) and uc.check_schedule(case, tmp_path / "day").ok
    pp.runpp(net := result.to_pandapower(3), numba=False)
    assert net.res_bus.vm_pu.tolist() == pytest.approx(result.voltages.loc[3].tolist())

    file = tmp_path / "day" / "controls.csv"
    for step, rule in ((1.5, "control_step"), (3, "control_step"), (0, "voltage")):
        table = pd.read_csv(file)
        table.assign(step=table.step.mask(table.kind == "shunt", step)).to_csv(file, index=False)
        assert rule in {v.rule for v in uc.check_schedule(case, tmp_path / "day").violations}
    assert "has no steps" in uc.check_schedule(case, result.schedule).warnings[0]


@pytest.mark.parametrize(("rated_pu", "mw"), [(1, 90), (0.8, 112.5)])
def test_a_limit_on_current_falls_with_the_voltage(rated_pu, mw):
    case = two_buses([150])
    rating = {"limits_current": True, "rated_from_pu": rated_pu, "rated_to_pu": rated_pu}
    in_mva = case.replace(
        buses=case.buses.assign(v_min_pu=0.9, v_max_pu=0.9), branches=[line("L", 1, 2, 100, 1e-3)]
    )
    case = in_mva.replace(branches=in_mva.branches.assign(**rating))
    result = uc.solve(case)
    assert (result.status, result.flows.L[1]) == ("optimal", pytest.approx(mw, abs=1e-3))
    assert result.branches.loading_percent[0] == pytest.approx(100)
    assert uc.check_schedule(case, uc.solve(in_mva)).ok == (mw > 100)
    assert uc.solve(case, network="dc").flows.L[1] == pytest.approx(100)


@pytest.mark.parametrize("name", ["folder", "case.xlsx", "case.json"])
def test_only_a_case_with_the_new_data_is_stored_in_format_2(name, tmp_path):
    plain = lossless_feeder()
    assert plain.settings["format"] == 1
    for case in (with_tap(plain, 1.0), with_shunt(plain, 10, 1), windy(power_factor=0.9)):
        assert case.settings["format"] == 2
    case = with_shunt(with_tap(windy(power_factor=0.9), 1.0), 10, 2)
    case.save(tmp_path / name)
    assert uc.load(tmp_path / name) == case
    assert with_shunt(plain, 10, 1).replace(shunts=None) == plain


@pytest.mark.parametrize(
    ("table", "change", "said"),
    [
        ("branches", {"tap_min": 0.9}, "column tap_step: is blank"),
        ("branches", {"tap_min": 0.9, "tap_max": 1.1, "tap_step": 0.03}, "in whole steps"),
        ("shunts", {"step": 3}, "column step: 3 is above steps"),
        ("shunts", {"shunt": "Total"}, "holds totals"),
        ("shunts", {"bus": 9}, "column bus"),
        ("buses", {"emergency_v_min_pu": 0.97}, "can only be wider"),
        ("renewables", {"power_factor": 95}, "column power_factor"),
        ("renewables", {"q_min_mvar": 5}, "column q_min_mvar"),
    ],
)
def test_faults_in_the_new_columns_are_named(table, change, said):
    case = with_shunt(windy(), 10, 2)
    with pytest.raises(uc.InputError, match=said):
        case.replace(**{table: getattr(case, table).reset_index().assign(**change)})
