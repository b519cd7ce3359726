"""One good schedule, and each rule broken in turn."""

import pytest

import uc
from tests.support.builders import make_case, schedule_of, two_buses, unit, weak_feeder, wind

GOOD = {"a": [50, 70, 60, 40], "b": [0, 20, 30, 0], "W": [10, 10, 10, 10]}
CASE = make_case(
    [
        unit("a", 20, 100, 10, cost_quadratic=0.01, initial_status_h=5, initial_p_mw=45),
        unit("b", 10, 50, 20, cost_fixed=7, startup_cost=100, shutdown_cost=3, initial_status_h=-2),
    ],
    [60, 100, 100, 50],
    **wind([10, 10, 15, 10], curtailment_cost=2),
)


def found(case, schedule, **options):
    verdict = uc.check_schedule(case, schedule, **options)
    return [(v.rule, v.element, v.period, round(v.amount, 3)) for v in verdict.violations]


def changed(case, name, **values):
    units = case.units
    for column, value in values.items():
        units.loc[name, column] = value
    return case.replace(units=units)


def test_the_good_schedule_passes_at_the_cost_worked_by_hand():
    verdict = uc.check_schedule(CASE, schedule_of(**GOOD))
    assert verdict.ok
    assert verdict.cost == pytest.approx(2200 + 126 + 1000 + 14 + 100 + 3 + 10)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("a", {"p_min_mw": 42}, [("p_min", "a", 4, 2)]),
        ("a", {"p_max_mw": 65}, [("p_max", "a", 2, 5)]),
        ("a", {"ramp_up_mw_per_h": 15}, [("ramp_up", "a", 2, 5)]),
        ("a", {"ramp_up_mw_per_h": 20, "initial_p_mw": 21}, [("ramp_up", "a", 1, 9)]),
        ("a", {"ramp_down_mw_per_h": 12}, [("ramp_down", "a", 4, 8)]),
        ("b", {"ramp_up_mw_per_h": 10, "ramp_down_mw_per_h": 1}, []),  # not through a start or stop
        ("b", {"startup_limit_mw": 14}, [("startup_limit", "b", 2, 6)]),
        ("b", {"shutdown_limit_mw": 26}, [("shutdown_limit", "b", 4, 4)]),
        ("b", {"min_up_h": 2.5}, [("min_up", "b", 4, 0.5)]),
        ("b", {"min_down_h": 4}, [("min_down", "b", 2, 1)]),
        ("b", {"initial_status_h": 1, "min_up_h": 2}, [("min_up", "b", 1, 1)]),
        ("b", {"must_run": True}, [("must_run", "b", 1, 1), ("must_run", "b", 4, 1)]),
    ],
)
def test_unit_rules(name, values, expected):
    assert found(changed(CASE, name, **values), schedule_of(**GOOD)) == expected


def test_balance():
    schedule = schedule_of(**GOOD | {"a": [50, 70, 57, 41]})
    assert found(CASE, schedule) == [("balance", "system", 3, 3), ("balance", "system", 4, 1)]


def test_output_while_off():
    schedule = schedule_of(**GOOD | {"a": [45, 70, 60, 40], "b": [5, 20, 30, 0]})
    schedule["on"] = schedule.p_mw > 5
    assert found(CASE, schedule) == [("off_output", "b", 1, 5)]


def test_more_wind_than_blows():
    schedule = schedule_of(**GOOD | {"a": [48, 70, 60, 40], "W": [12, 10, 10, 10]})
    assert found(CASE, schedule) == [("availability", "W", 1, 2)]


@pytest.mark.parametrize(
    ("name", "values", "short_mw"),
    [
        ("a", {}, 1),
        ("a", {"ramp_up_mw_per_h": 25}, 26),
        ("b", {"startup_limit_mw": 22}, 29),
    ],
)
def test_reserve_counts_only_what_is_within_all_limits(name, values, short_mw):
    case = changed(CASE, name, **values).replace(
        demand=CASE.demand.assign(reserve_mw=[0, 61, 0, 0])
    )
    assert found(case, schedule_of(**GOOD)) == [("reserve", "system", 2, short_mw)]


def test_dc_limit_and_balance():
    schedule = schedule_of(cheap=[79, 110], dear=[0, 40])
    assert found(two_buses(), schedule) == [
        ("balance", "system", 1, 1),
        ("branch_limit", "L", 2, 10),
    ]


@pytest.fixture(scope="module")
def feeder():
    return uc.solve(weak_feeder())


def rules(case, schedule):
    return {(rule, element, period) for rule, element, period, _ in found(case, schedule)}


def test_ac_rules(feeder):
    case, schedule = feeder.case, feeder.schedule
    assert rules(case, schedule) == set()
    assert rules(case.with_limit("L", 90), schedule) == {("branch_limit", "L", 2)}
    lower = case.replace(buses=case.buses.assign(v_max_pu=[1.04, 1.05]))
    assert rules(lower, schedule) == {("voltage", "1", 1), ("voltage", "1", 2)}
    weaker = changed(case, "local", q_max_mvar=5)
    assert rules(weaker, schedule) == {("reactive_limit", "local", 2), ("reactive_limit", "2", 2)}
    slack_bound = changed(case, "remote", q_max_mvar=8)
    assert ("reactive_limit", "1", 1) in rules(slack_bound, schedule.drop(columns="q_mvar"))
    misstated = schedule.assign(q_mvar=schedule.q_mvar - [1, 0, 0, 0])
    assert rules(case, misstated) == {("reactive_balance", "1", 1)}
    collapsed = case.replace(demand=case.demand.assign(demand_mw=[900, 100]))
    assert rules(collapsed, schedule) == {("convergence", "system", 1)}


def test_losses_are_not_left_to_the_slack(feeder):
    lossless = feeder.schedule.assign(p_mw=[20, 0, 99, 1]).drop(columns="q_mvar")
    assert ("balance", "system", 2) in rules(feeder.case, lossless)


def test_a_schedule_without_set_points_is_checked_in_dc_and_says_so(feeder):
    schedule = schedule_of(remote=[20, 100], local=[0, 0])
    verdict = uc.check_schedule(feeder.case, schedule)
    assert (verdict.ok, verdict.network) == (True, "dc")
    assert "set-points" in verdict.warnings[0]
    assert "voltage" in {rule for rule, *_ in found(feeder.case, schedule, network="ac")}


def test_faults_in_a_schedule_are_listed_together():
    schedule = schedule_of(a=[1, 2, 3], bb=[1], b=[1, 2, 3, "x", 5])
    with pytest.raises(uc.InputError) as error:
        uc.check_schedule(CASE, schedule)
    for part in ("'a' has no row for period 4", "'bb' is not in", "'x' is not", "only 4 periods"):
        assert part in str(error.value)
