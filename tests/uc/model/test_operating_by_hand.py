"""Each operating rule in a case worked by hand: its cost, its price, its check and its reason."""

import pandas as pd
import pytest

import uc
from tests.support.builders import line, make_case, schedule_of, two_buses, unit, wind
from uc.report.text.facts import facts

PAIR = [unit("cheap", 0, 100, 10), unit("dear", 0, 100, 30)]


def broken(case, network=None, **output_mw):
    verdict = uc.check_schedule(case, schedule_of(**output_mw), network=network)
    return {violation.rule for violation in verdict.violations}


def price(result, kind):
    return result.limits[result.limits.kind == kind].shadow_price.tolist()


def reason(case):
    result = uc.solve(case)
    assert result.status == "infeasible"
    return result.reasons[0]["message"]


def with_product(case, required_mw, offers=None, **product):
    return case.replace(
        reserve_products=[{"product": "P", **product}],
        reserves=[{"reserve": "R", "product": "P", "required_mw": required_mw}],
        reserve_offers=offers and [{"product": "P", **offer} for offer in offers],
    )


def test_reserve_clears_at_its_offer_plus_the_energy_it_displaces():
    case = with_product(make_case(PAIR, [120]), 15, [{"unit": "cheap", "cost": 2}])
    result = uc.solve(case)
    assert result.cost == pytest.approx(850 + 35 * 30 + 15 * 2)
    assert result.tables["reserves"].price.tolist() == pytest.approx([22])
    assert result.tables["reserve_awards"].award_mw.tolist() == [15]
    assert result.settlement.reserve_revenue.tolist() == pytest.approx([15 * 22, 0])
    assert dict(facts(result))["Reserves"] == "R, on average 15.0 MW at 22.00 $/MWh"
    assert list(result.plot.reserves().data[0].y) == [22]
    assert broken(case, cheap=[100], dear=[20]) == {"reserve"}
    assert "R requires 90 MW, but only 80 MW" in reason(with_product(make_case(PAIR, [120]), 90))


def test_downward_reserve_within_its_response_time():
    """The cheap unit can fall by 10 MW in ten minutes, so the dear one must give the other 15."""
    units = [unit("cheap", 0, 100, 10, ramp_down_mw_per_h=60), PAIR[1]]
    result = uc.solve(
        with_product(make_case(units, [80]), 25, direction="down", response_minutes=10)
    )
    assert (result.cost, *price(result, "reserve")) == pytest.approx((650 + 450, 20))


def test_a_fast_unit_holds_reserve_while_it_is_off():
    units = [PAIR[0], unit("fast", 20, 50, 30)]
    for kind, cost in (("non_spinning", 1000), ("spinning", 800 + 600)):
        assert uc.solve(with_product(make_case(units, [100]), 40, kind=kind)).cost == cost


def test_regulation_keeps_a_unit_within_its_band():
    case = make_case([unit("cheap", 0, 100, 10, regulation_max_mw=80), PAIR[1]], [120])
    case = with_product(case, 5, [{"unit": "cheap"}], kind="regulation")
    assert uc.solve(case).dispatch.cheap.tolist() == [75]
    assert broken(case, cheap=[90], dear=[30]) == {"reserve"}


def test_a_better_product_stands_in_and_is_paid_at_least_as_much():
    case = make_case(PAIR, [50]).replace(
        reserve_products=[{"product": "fast", "stands_in_for": "slow"}, {"product": "slow"}],
        reserves={"reserve": ["f", "s"], "product": ["fast", "slow"], "required_mw": [10, 20]},
        reserve_offers={"product": ["fast", "slow"], "unit": ["cheap", "dear"], "cost": [3, 8]},
    )
    result = uc.solve(case)
    assert result.cost == pytest.approx(500 + 30 * 3)
    assert result.tables["reserves"].price.tolist() == pytest.approx([3, 3])


def test_a_store_needs_the_energy_and_a_farm_gives_some_up():
    store = {"storage": "S", "energy_mwh": 40, "charge_mw": 30, "discharge_mw": 30}
    case = make_case(PAIR, [50], storage=[store])
    held = with_product(case, 10, [{"unit": "S"}], sustain_h=2)
    assert uc.solve(held).cost == pytest.approx(500 + 20 * 10)
    assert broken(held, cheap=[60], dear=[0], S=[-10]) == {"reserve"}
    farm = uc.solve(with_product(make_case(PAIR, [50], **wind([30])), 12, [{"unit": "W"}]))
    assert (farm.cost, *price(farm, "reserve")) == pytest.approx((320, 10))


def test_a_rating_for_one_hour():
    case = two_buses(branch_periods=[{"branch": "L", "period": 2, "limit_mva": 130}])
    result = uc.solve(case)
    assert (result.cost, *price(result, "flow")) == (800 + 1300 + 600, 20)
    assert result.branches.limit_mva.tolist() == [100, 130]
    assert uc.solve(case.with_limit_scale(0.5)).flows.L.tolist() == [50, 65]
    assert uc.upgrades(case, 5, workers=1).saving.tolist() == [100]
    assert broken(case, "dc", cheap=[80, 140], dear=[0, 10]) == {"branch_limit"}


def test_a_planned_outage_may_cut_a_bus_off():
    outage = [{"branch": "L", "period": 1, "in_service": False}]
    case = two_buses([80, 80], branch_periods=outage)
    result = uc.solve(case)
    assert (result.cost, result.prices[2].tolist()) == (2400 + 800, [30, 10])
    assert "branch L (1-2) is out in hour 1" in dict(facts(result))["By the hour"]
    assert broken(case, "dc", cheap=[80, 80], dear=[0, 0]) == {"balance"}
    assert "planned outage of branch L cuts off" in reason(two_buses([130], branch_periods=outage))
    with pytest.raises(uc.InputError, match="split the grid in hour 1"):
        uc.solve(case, network="ac")


def test_fuel_prices_and_offers_by_the_hour():
    case = make_case(PAIR, [50, 50, 50]).replace(
        fuels=[{"fuel": "gas", "price": 1}],
        fuel_periods=[{"fuel": "gas", "period": 2, "price": 4}],
        unit_fuels=[{"unit": "cheap", "fuel": "gas", "heat_rate": 8}],
        offers={"unit": "dear", "period": 3, "p_mw": [0, 20, 100], "cost": [0, 100, 4100]},
    )
    result = uc.solve(case)
    assert result.periods.cost.tolist() == [50 * 18, 50 * 30, 100 + 30 * 18]
    assert result.periods.price.tolist() == [18, 30, 18]


def test_an_interface_is_priced_swept_and_upgraded():
    case = two_buses([150]).replace(
        branches=[line("a", 1, 2), line("b", 2, 1)],
        interfaces=[{"interface": "I", "min_mw": -90, "max_mw": 90}],
        interface_branches={"interface": "I", "branch": ["a", "b"], "weight": [1, -1]},
    )
    result = uc.solve(case)
    assert (result.cost, *price(result, "interface")) == pytest.approx((900 + 1800, 20))
    assert result.prices.loc[1].tolist() == pytest.approx([10, 30])
    assert "I is at its limit in hour 1, worth up to 20.00" in dict(facts(result))["Interfaces"]
    assert [list(trace.y) for trace in result.plot.interfaces().data] == [[90], [90]]
    assert uc.sweep(case, limit={"I": [100]}).cost.tolist() == [2500]
    assert uc.upgrades(case, 10, workers=1)[["branch", "saving"]].to_numpy().tolist() == [
        ["I", 200]
    ]
    assert broken(case, "dc", cheap=[100], dear=[50]) == {"interface_limit"}
    assert "interface I cannot be kept within its limit of 40" in reason(case.with_limit("I", 40))
    paid = uc.solve(case.replace(overload_cost=5))
    assert (paid.cost, paid.secure) == (pytest.approx(1500 + 60 * 5), False)


def budget(case, **terms):
    return case.replace(
        budgets=[{"budget": "B", **terms}], budget_units=[{"budget": "B", "unit": "cheap"}]
    )


def test_a_budget_of_energy_over_a_span():
    case = budget(make_case(PAIR, [50, 50, 50]), first_period=2, max_total=70)
    result = uc.solve(case)
    assert (result.cost, *price(result, "budget")) == pytest.approx((1200 + 900, 20))
    assert dict(facts(result))["Budgets"] == "B uses 70 of 70 MWh, worth up to 20.00 $/MWh"
    assert uc.solve(case, window=1).dispatch.cheap.tolist() == pytest.approx([50, 35, 35])
    assert broken(case, cheap=[50, 50, 30], dear=[0, 0, 20]) == {"budget"}
    assert "B cannot be kept to 30 MWh" in reason(budget(make_case(PAIR, [150]), max_total=30))


def test_a_budget_of_fuel_counts_a_cold_start():
    units = [unit("cheap", 1, 100, 10, initial_status_h=-5), PAIR[1]]
    case = make_case(units, [80]).replace(
        fuels=[{"fuel": "gas"}],
        unit_fuels=[{"unit": "cheap", "fuel": "gas", "startup_fuel": 10}],
        fuel_points={"unit": "cheap", "p_mw": [0, 20, 100], "fuel_use": [0, 20, 180]},
        startup_costs=[{"unit": "cheap", "after_off_h": 4, "cost": 0, "startup_fuel": 30}],
    )
    case = budget(case, counts="fuel", max_per_period=110)
    result = uc.solve(case)
    assert (result.dispatch.cheap[1], *price(result, "budget")) == pytest.approx((50, 10))
    assert broken(case, cheap=[55], dear=[25]) == {"budget"}


def test_a_cap_on_starts():
    units = [unit("cheap", 40, 100, 10, initial_status_h=-1), PAIR[1]]
    case = budget(make_case(units, [50, 10, 60]), counts="starts", max_total=1)
    assert uc.solve(case).commitment.cheap.tolist() == [0, 0, 1]
    assert broken(case, cheap=[50, 0, 60], dear=[0, 10, 0]) == {"budget"}


def test_a_reservoir_spills_and_its_water_has_a_value():
    lake = {"storage": "H", "energy_mwh": 20, "charge_mw": 0, "discharge_mw": 50}
    inflow = [{"storage": "H", "period": 1, "inflow_mw": 90}]
    case = make_case(PAIR, [40, 150], storage=[lake], storage_periods=inflow)
    result = uc.solve(case)
    assert (result.cost, *price(result, "water")) == pytest.approx((1000 + 900, 30))
    assert dict(facts(result))["Reservoirs"].startswith("H spills 30.0 MWh")
    assert broken(case, cheap=[0, 100], dear=[0, 20], H=[40, 30]) == {"storage_level"}


def test_reserve_behind_a_full_line_commits_the_unit_beside_the_load():
    """If `local` trips, `remote` has ample reserve, but the line has only 10 MW of room left."""
    case = make_case(
        [
            unit("remote", 0, 400, 10, bus=1),
            unit("local", 40, 60, 20, bus=2, must_run=True),
            unit("standby", 5, 25, 50, bus=2, cost_fixed=70),
        ],
        [130],
        buses=[{"bus": 1}, {"bus": 2, "load_mw": 1}],
        branches=[line("L", 1, 2, 100, emergency_limit_mva=110)],
    )
    covered = case.with_loss_covered("local")
    assert uc.solve(covered, network="none").commitment.standby.tolist() == [0]
    result = uc.solve(covered)
    assert (result.cost, result.commitment.standby[1]) == (850 + 800 + 250 + 70, 1)
    assert broken(covered, "dc", remote=[90], local=[40], standby=[0]) == {"delivery"}
    assert "if unit local trips" in reason(covered.with_fixed("standby", False))


def test_the_price_of_delivering_reserve():
    """After the loss of `local`, 40 of the 160 MW must come from `far`, over a line of 30."""
    case = make_case(
        [
            unit("far", 0, 400, 10, bus=1),
            unit("local", 0, 100, 5, bus=2),
            unit("other", 0, 120, 8, bus=2),
        ],
        [160],
        buses=[{"bus": 1}, {"bus": 2, "load_mw": 1}],
        branches=[line("L", 1, 2, 30)],
        lost_load_cost=100,
    )
    result = uc.solve(case.with_loss_covered("local"))
    assert (result.cost, *price(result, "unit_outage")) == pytest.approx((500 + 400 + 1000, 92))
    assert result.prices[2].tolist() == pytest.approx([100])
    assert "without local, branch L (1-2) is at its limit" in dict(facts(result))["Loss of a unit"]


def test_the_others_must_have_the_reserve():
    case = make_case(
        [PAIR[0], unit("dear", 0, 100, 30, startup_limit_mw=40, initial_status_h=-1)], [70]
    )
    assert "cannot hold enough reserve" in reason(case.with_loss_covered("cheap"))
    assert broken(case.with_loss_covered("cheap"), cheap=[60], dear=[10]) == {"unit_outage"}


def test_a_slow_unit_gives_power_on_its_way_up_and_down():
    units = [unit("cheap", 50, 100, 10, min_down_h=2, initial_status_h=-5), PAIR[1]]
    steps = {"unit": "cheap", "phase": ["start", "start", "stop"], "step": [1, 2, 1]}
    case = make_case(units, [30, 30, 80, 30], trajectories=steps | {"p_mw": [20, 10, 15]})
    for result in (uc.solve(case), uc.solve(case, window=3, step=1)):
        assert result.dispatch.cheap.tolist() == [10, 20, 80, 15]
        assert result.cost == 800 + 30 * (20 + 10 + 15)
    assert dict(facts(result))["Trajectories"] == "45.0 MWh on the way up or down"
    assert broken(case, cheap=[10, 20, 80, 15], dear=[20, 10, 0, 15]) == set()
    assert broken(case, cheap=[0, 20, 80, 15], dear=[30, 10, 0, 15]) == {"trajectory"}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"reserve_products": [{"product": "a", "stands_in_for": "a"}]}, "in a circle"),
        ({"reserve_products": [{"product": "a", "direction": "sideways"}]}, "not one of up, down"),
        ({"reserves": [{"reserve": "r", "product": "b"}]}, "'b' is not in reserve_products"),
        ({"offers": [{"unit": "cheap", "period": 1, "p_mw": 0, "cost": 0}]}, "ends at 0 MW"),
        ({"interfaces": [{"interface": "I", "max_mw": 5}]}, "has no row in interface_branches"),
        ({"budgets": [{"budget": "B", "last_period": 9}]}, "beyond the last period"),
        ({"trajectories": [{"unit": "dear", "phase": "start", "step": 2, "p_mw": 5}]}, "not fit"),
    ],
)
def test_bad_tables(parts, message):
    with pytest.raises(uc.InputError, match=message):
        two_buses(**parts)


def test_only_a_case_that_uses_a_rule_needs_the_newer_format():
    assert two_buses().settings["format"] == 1
    assert two_buses().with_loss_covered().settings["format"] == 3
    assert budget(two_buses(), max_total=1).settings["format"] == 3


def standing_reserve(**of_near):
    """Off, `near` holds the 30 MW at 1 $/MWh and `far` at 4. Two hours of `base` cost 1,000."""
    turbine = {"cost_fixed": 5000, "initial_status_h": -9}
    units = [
        unit("base", 50, 50),
        unit("near", 5, 40, **turbine | of_near),
        unit("far", 5, 40, **turbine),
    ]
    offer = {"product": "standing", "offline_mw": 40}
    return make_case(
        units,
        [50, 50],
        reserve_products=[{"product": "standing", "kind": "non_spinning"}],
        reserves=[{"reserve": "R", "product": "standing", "required_mw": 30}],
        reserve_offers=[offer | {"unit": "near", "cost": 1}, offer | {"unit": "far", "cost": 4}],
    )


def test_only_a_unit_that_could_start_holds_reserve_while_it_is_off():
    case, resting = standing_reserve(), standing_reserve(initial_status_h=-2, min_down_h=3)
    left_off = pd.DataFrame({"period": [1, 2], "unit": "near", "on": 0})
    for changed, cost in (
        (case.with_commitment(left_off), 1000 + 30 + 30),
        (case.with_fixed("near", False, [2]), 1000 + 30 + 120),
        (case.with_fixed("near", False).with_commitment(left_off), 1000 + 120 + 120),
        (resting, 1000 + 120 + 30),
        (standing_reserve(initial_status_h=5, min_down_h=1), 1000 + 120 + 30),
        (resting.replace(reserve_ignores_availability=True), 1000 + 30 + 30),
    ):
        assert uc.solve(changed).cost == pytest.approx(cost)
        own = schedule_of(base=[50, 50], near=[0, 0], far=[0, 0])
        assert uc.check_schedule(changed, own).cost == pytest.approx(cost)


@pytest.mark.parametrize(("price", "cost"), [(None, 2000 + 400 - 600), (0, 1800), (40, 2000)])
def test_the_energy_of_a_trajectory_has_a_price_or_a_warning(price, cost):
    """A start for hour 2 costs 20 MWh at 20 more, and displaces 30 MWh at 20 in hour 1."""
    units = [unit("base", 0, 99, 20), unit("slow", 20, 99, 40, initial_status_h=-9, min_down_h=1)]
    step = {"unit": "slow", "phase": "start", "step": 1, "p_mw": 30, "cost_linear": price}
    result = uc.solve(make_case(units, [50, 50], trajectories=[step]))
    assert result.cost == pytest.approx(cost)
    assert ("free energy" in str(result.summary["warnings"])) == (price is None)


def test_identical_curves_are_not_ordered_if_a_rule_tells_their_units_apart():
    """Concave curves: one unit runs full at 2,000, and the other gives 10 MW at 30."""
    twins = [unit(name, 0, 100, None, must_run=True, initial_status_h=-9) for name in "ab"]
    twins[1]["startup_min_mw"] = 70
    points = [
        {"unit": name, "p_mw": mw, "cost": cost}
        for name in "ab"
        for mw, cost in ((0, 0), (50, 1500), (100, 2000))
    ]
    assert uc.solve(make_case(twins, [110], cost_points=points)).cost == pytest.approx(2000 + 300)


def test_a_result_of_the_older_reserve_rule_still_passes_with_a_warning(tmp_path):
    case = standing_reserve(initial_status_h=-2, min_down_h=3)
    uc.solve(case.replace(reserve_ignores_availability=True), out=tmp_path / "old")
    assert not uc.check_schedule(case, tmp_path / "old").ok
    summary = tmp_path / "old" / "summary.json"
    summary.write_text(summary.read_text().replace('"rules": 4,', ""))
    verdict = uc.check_schedule(case, tmp_path / "old")
    assert (verdict.ok, verdict.cost) == (True, 1060) and "earlier release" in verdict.warnings[-1]
