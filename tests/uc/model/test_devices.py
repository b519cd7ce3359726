"""Stores, links, flexible load, further reserves and PGLib's ramps. Values are worked by hand."""

import pytest

import uc
from tests.support.builders import make_case, schedule_of, two_buses, unit, wind

TWO = [unit("a"), unit("b", 0, 100, 50)]


def store(**more):
    return [{"storage": "S", "energy_mwh": 100, "charge_mw": 40, "discharge_mw": 40} | more]


def broken(case, **output_mw):
    verdict = uc.check_schedule(case, schedule_of(**output_mw))
    return [(v.rule, v.element, v.period, round(v.amount, 3)) for v in verdict.violations]


@pytest.mark.parametrize(
    ("values", "net_mw"),
    [
        ({}, [-30, 30]),
        ({"charge_efficiency": 0.8, "discharge_efficiency": 0.5}, [-40, 16]),
        ({"energy_mwh": 12}, [-12, 12]),
        ({"end_min_mwh": 25}, [-40, 15]),
        ({"leak_per_h": 0.5}, [-40, 20]),
        ({"charge_min_mw": 35, "end_min_mwh": 5}, [-35, 30]),
        ({"discharge_cost": 45}, [0, 0]),
    ],
)
def test_storage_shifts_energy(values, net_mw):
    case = make_case(
        TWO, [50, 130], storage=store(**{"charge_cost": 0.01, "discharge_cost": 11} | values)
    )
    result = uc.solve(case, gap=0)
    assert result.dispatch.S.tolist() == pytest.approx(net_mw)
    assert uc.check_schedule(case, result).ok


def test_a_store_does_not_burn_wind_by_charging_and_discharging_at_once():
    full = store(initial_mwh=100, charge_efficiency=0.5)
    result = uc.solve(make_case(TWO, [10], storage=full, **wind([30], curtailment_cost=7)))
    assert result.cost == pytest.approx(140)


def test_a_store_carries_its_level_across_windows():
    case = make_case(TWO, [50, 130, 130, 50], storage=store(initial_mwh=5))
    result = uc.solve(case, window=2, step=1)
    assert result.schedule.query("unit == 'S'").level_mwh.min() >= 0
    assert result.dispatch.S.tolist()[0] < 0 < result.dispatch.S.loc[2:3].sum()


def test_the_checker_knows_stores():
    case = make_case(
        TWO, [50, 50], storage=store(energy_mwh=30, discharge_min_mw=10, end_min_mwh=20)
    )
    assert broken(case, a=[95, 25], b=[0, 0], S=[-45, 25]) == [
        ("device_limit", "S", 1, 5),
        ("storage_level", "S", 1, 15),
    ]
    assert broken(case, a=[72, 46], b=[0, 0], S=[-22, 4]) == [
        ("storage_rate", "S", 2, 6),
        ("storage_level", "S", 2, 2),
    ]


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_a_lossy_link_joins_two_islands(network):
    link = {
        "link": "K",
        "from_bus": 1,
        "to_bus": 2,
        "p_min_mw": 0,
        "p_max_mw": 60,
        "loss_mw": 1,
        "loss_share": 0.1,
    }
    case = two_buses([80]).replace(branches=None, links=[link])
    result = uc.solve(case, network=network)
    assert result.dispatch.loc[1].to_dict() == pytest.approx(
        {"cheap": 60, "dear": 27, "K:from": -60, "K:to": 53}
    )
    assert broken(case, cheap=[50], dear=[29], **{"K:from": [-50], "K:to": [51]}) == [
        ("link", "K", 1, 7)
    ]


def test_flexible_load_is_served_while_it_pays():
    case = make_case(
        TWO,
        [70, 70],
        flexible_loads=[{"load": "F", "demand_mw": 50, "value": 20}],
        flexible_load_periods=[{"load": "F", "period": 2, "value": 60}],
    )
    result = uc.solve(case)
    assert result.dispatch.F.tolist() == [-30, -50]
    assert result.cost == pytest.approx(1000 - 600 + 2000 - 3000)
    assert result.prices.system.tolist() == pytest.approx([20, 50])


def zonal(**more):
    units = [unit("a", ramp_up_mw_per_h=120), unit("b", 0, 100, 50)]
    return make_case(
        units,
        [100],
        reserves=[{"reserve": "north", "required_mw": 30} | more],
        reserve_units=[{"reserve": "north", "unit": "a"}],
    )


def test_zonal_reserve():
    result = uc.solve(zonal())
    assert result.dispatch.loc[1].tolist() == [70, 30]
    assert result.limits[["element", "shadow_price"]].to_numpy().tolist() == [["north", 40]]
    assert broken(zonal(), a=[90], b=[10]) == [("reserve", "north", 1, 20)]
    assert broken(zonal(response_minutes=10), a=[70], b=[30]) == [("reserve", "north", 1, 10)]
    (reason,) = uc.solve(zonal(response_minutes=10)).reasons
    assert (reason["elements"], reason["amount"]) == (["north"], pytest.approx(10))


def test_a_mw_counts_for_one_reserve_only():
    case = zonal().replace(demand=zonal().demand.assign(reserve_mw=75))
    assert uc.solve(case).status == "infeasible"
    assert sum(amount for *_, amount in broken(case, a=[70], b=[30])) == 5


def test_a_priced_reserve_shortfall_is_not_secure():
    for case in (
        zonal(shortfall_cost=3),
        make_case([unit("a")], [100], 30, reserve_shortfall_cost=3),
    ):
        result = uc.solve(case)
        assert (result.cost, result.secure) == (pytest.approx(1090), False)
        assert not uc.check_schedule(case, result).secure


def test_load_by_bus():
    case = two_buses().replace(
        demand=None, bus_demand={"period": [1, 2], "1": [150, 0], "2": [0, 150]}
    )
    assert uc.solve(case).dispatch.dear.tolist() == [0, 50]
    with pytest.raises(uc.InputError, match="not the sum of bus_demand, 150"):
        case.replace(demand={"period": [1, 2], "demand_mw": [150, 99]})


def test_firm_and_priced_renewable_output():
    case = make_case(
        [unit("a")],
        [50, 50],
        renewable_periods=[{"plant": "W", "period": 2, "p_min_mw": 15}],
        **wind([30, 30], cost_linear=12),
    )
    assert uc.solve(case).cost == pytest.approx(850 + 180)
    assert broken(case, a=[50, 40], W=[0, 10]) == [("availability", "W", 2, 5)]


def test_ramps_through_starts_and_stops():
    ramps = {"ramp_up_mw_per_h": 20, "ramp_down_mw_per_h": 15, "initial_status_h": -1}
    case = make_case(
        [unit("a", 10, **ramps), unit("b", 0, 100, 50)], [60, 60, 60, 0], ramps_through_starts=True
    )
    assert uc.solve(case).dispatch.a.tolist() == [30, 40, 25, 0]
    assert broken(case, a=[33, 40, 27, 0], b=[27, 20, 33, 0]) == [
        ("ramp_up", "a", 1, 3),
        ("ramp_down", "a", 4, 2),
    ]
