"""Cyclic and simultaneous stores, priced links and least outputs at switches, worked by hand."""

import pytest

import uc
from tests.support.builders import make_case, schedule_of, two_buses, unit
from uc.report.text.words import shortfalls

STORE = {"storage": "S", "energy_mwh": 30, "charge_mw": 40, "discharge_mw": 40}
FLEET = [unit("base", 0, 100, 10), unit("peak", 0, 100, 50)]


def broken(case, **output_mw):
    return {found.rule for found in uc.check_schedule(case, schedule_of(**output_mw)).violations}


def test_a_cyclic_store_begins_as_full_as_pays():
    case = make_case(FLEET, [140, 50], storage=[STORE | {"cyclic": True}])
    result = uc.solve(case)
    assert result.cost == pytest.approx(180 * 10 + 10 * 50)
    assert not result.summary["warnings"]
    assert not broken(case, base=[100, 80], peak=[10, 0], S=[30, -30])
    assert broken(case, base=[100, 70], peak=[10, 0], S=[30, -20]) == {"storage_level"}
    assert broken(case, base=[100, 90], peak=[0, 0], S=[40, -40]) == {"storage_level"}


def test_with_windows_it_begins_and_ends_at_its_initial_level():
    case = make_case(FLEET, [140, 50] * 2, storage=[STORE | {"cyclic": True, "initial_mwh": 10}])
    result = uc.solve(case, window=2, step=2)
    assert result.secure
    assert (result.dispatch.S[1], result.dispatch.S.sum()) == pytest.approx((10, 0))


def test_a_simultaneous_store_burns_a_surplus_at_a_price():
    store = STORE | {"energy_mwh": 0, "charge_efficiency": 0.5, "discharge_cost": 3}
    case = make_case([unit("base", 60, 100, 10, must_run=True)], [50], storage=[store])
    assert uc.solve(case).status == "infeasible"
    assert broken(case, base=[60], S=[-10]) == {"storage_level"}
    case = case.replace(storage=[store | {"simultaneous": True}])
    result = uc.solve(case)  # it draws 20 MW and gives 10
    assert result.cost == pytest.approx(600 + 10 * 3)
    assert result.schedule.set_index("unit").charge_mw["S"] == pytest.approx(20)
    assert broken(case, base=[75], S=[-25]) == {"storage_level"}  # that would take 50 MW


def test_the_prices_of_spilling_and_holding_and_a_periods_weight():
    store = STORE | {"inflow_mw": 40, "discharge_mw": 10, "spill_cost": 5, "level_cost": 1}
    case = make_case(FLEET, [50], storage=[store | {"level_weight": 2}])
    # 30 MW are left over. 15 of them fill 30 MWh at twice the length, which beats spilling.
    assert uc.solve(case).cost == pytest.approx(400 + 15 * 5 + 30 * 1)


@pytest.mark.parametrize("options", [{}, {"window": 1, "step": 1}])
def test_an_inflow_below_0_lowers_the_level_and_cannot_be_spilt(options):
    store = STORE | {"charge_mw": 0, "initial_mwh": 30, "inflow_mw": -4, "spill_cost": 7}
    case = make_case(FLEET, [130, 130], storage=[store])
    assert uc.solve(case, **options).cost == pytest.approx(2000 + (60 - 22) * 50)
    assert broken(case, base=[100, 100], peak=[7, 30], S=[23, 0]) == {"storage_level"}


def test_a_link_with_a_price_and_hourly_limits():
    link = {
        "link": "D",
        "from_bus": 1,
        "to_bus": 2,
        "p_min_mw": 0,
        "p_max_mw": 50,
        "cost_linear": 4,
    }
    hourly = [{"link": "D", "period": 2, "p_max_mw": 20, "loss_share": 0.5}]
    case = two_buses((150, 150), links=[link], link_periods=hourly)
    assert uc.solve(case).cost == pytest.approx(1500 + 200 + 1200 + 80 + 40 * 30)


@pytest.mark.parametrize("rule", ["startup_min", "shutdown_min"])
def test_the_least_output_at_a_switch(rule):
    peak = unit("peak", 10, 100, 50, initial_status_h=-5, cost_fixed=1, **{f"{rule}_mw": 60})
    case = make_case([FLEET[0], peak], [5, 120, 5])
    assert uc.solve(case).cost == pytest.approx(70 * 10 + 60 * 50 + 1)
    assert broken(case, base=[5, 100, 5], peak=[0, 20, 0]) == {rule}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"storage": [STORE | {"simultaneous": True, "charge_min_mw": 1}]}, "least rate"),
        (
            {
                "storage": [STORE | {"cyclic": True}],
                "reserve_products": [{"product": "p"}],
                "reserve_offers": [{"product": "p", "unit": "S"}],
            },
            "holds none",
        ),
    ],
)
def test_what_cannot_be_combined(parts, message):
    with pytest.raises(uc.InputError, match=message):
        make_case(FLEET, [50], **parts)


def test_dumped_power_is_paid_for_and_never_secure(tmp_path):
    sink = {"load": "sink", "demand_mw": 30, "value": -500, "takes_surplus": True}
    fleet = [unit("base", 60, 100, 10, must_run=True)]
    case = make_case(fleet, [50, 80], flexible_loads=[sink])
    result = uc.solve(case)
    assert result.cost == pytest.approx(140 * 10 + 10 * 500)
    assert result.prices.iloc[:, 0].tolist() == pytest.approx([-500, 10])
    assert not result.secure
    assert shortfalls(result.summary, case) == [
        "NOT SECURE: 10.00 MWh of surplus power is dumped (sink), in period 1."
    ]
    result.save(tmp_path / "day")
    verdict = uc.check_schedule(case, tmp_path / "day")
    assert (verdict.ok, verdict.secure) == (True, False)
    assert uc.solve(make_case(fleet, [60, 80], flexible_loads=[sink])).secure
    rates = [{"unit": "base", "pollutant": "co2", "linear": 1}]
    assert uc.solve(case.replace(emissions=rates), minimize="co2").status == "infeasible"
