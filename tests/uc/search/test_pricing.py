import numpy as np
import pytest

import uc
from tests.support.builders import make_case, random_grid, two_buses, unit
from tests.support.running import solve_with
from uc.tuning import Tuning

# Buses 14 to 24 are printed by Mistry, Patel and Patel; all were confirmed with a second solver.
# fmt: off
PRICES_AT_340 = [
    20.6583, 20.7073, 19.1107, 20.8488, 20.9796, 21.1697, 20.7, 21.14,
    20.9646, 21.3154, 22.6909, 20.5501, 20.93, 25.7825, 16.0, 15.6788,
    15.7912, 15.8451, 16.8582, 17.8691, 15.8937, 15.8535, 18.4205, 17.1889,
]
PUBLISHED_MW = {
    "1": 152, "2": 152, "7": 257.15, "13": 206.85, "15": 167,
    "16": 155, "18": 400, "21": 400, "22": 300, "23": 660,
}
# fmt: on


def peak_hour():
    demand = {"period": [1], "demand_mw": [2850]}
    return uc.load("rts24-opf").replace(demand=demand, renewables=None, availability=None)


def test_published_peak_hour():
    result = uc.solve(peak_hour())
    assert result.cost == pytest.approx(29_574.28, abs=0.01)
    assert result.prices.loc[1].tolist() == pytest.approx([20.7] * 24)
    assert result.schedule.groupby("bus").p_mw.sum().to_dict() == pytest.approx(
        PUBLISHED_MW, abs=0.01
    )


def test_published_congested_peak_hour():
    result = uc.solve(peak_hour().with_limit(23, 340))
    assert result.cost == pytest.approx(29_854.45, abs=0.01)
    assert result.prices.loc[1].tolist() == pytest.approx(PRICES_AT_340, abs=1e-4)


def with_more_load(case, bus, mw):
    """For a case of one period. Reactive load stays as it is."""
    buses, demand = case.buses, case.demand
    buses[["load_mw", "load_mvar"]] *= demand.demand_mw[1] / buses.load_mw.sum()
    buses.loc[bus, "load_mw"] += mw
    return case.replace(buses=buses, demand=demand.assign(demand_mw=buses.load_mw.sum()))


@pytest.mark.parametrize(
    ("seed", "network", "n_1"),
    [
        (0, "dc", False),
        (1, "dc", False),
        (2, "dc", False),
        (3, "dc", True),
        (4, "dc", True),
        (0, "ac", False),
        (5, "ac", False),
        (3, "ac", True),
    ],
)
@pytest.mark.slow
def test_each_price_lies_between_the_cost_changes(seed, network, n_1):
    case = random_grid(seed, periods=1, limit_mva=(50, 85) if n_1 else (35, 70)).replace(
        lost_load_cost=300
    )
    result = uc.solve(case, network=network, n_1=n_1)
    assert (result.limits.kind == "flow").any()
    for bus in case.buses.index[:: 2 if network == "ac" else 1]:
        less, more = (
            (uc.solve(with_more_load(case, bus, mw), network=network, n_1=n_1).cost - result.cost)
            / mw
            for mw in (-0.01, 0.01)
        )
        assert less - 2e-3 <= result.prices[bus][1] <= more + 2e-3

    buses = result.buses
    parts = buses.price_energy + buses.price_congestion + buses.price_loss
    assert parts.tolist() == pytest.approx(buses.price.tolist())
    if network == "dc":
        paid = buses.price @ (buses.load_mw - buses.shed_mw + case.buses.shunt_mw.to_numpy())
        rent = paid - result.settlement.energy_revenue.sum()
        assert result.summary["congestion_rent"] == pytest.approx(rent, abs=1e-3)


def test_a_shadow_price_is_what_more_limit_saves():
    for network in ("dc", "ac"):
        case = random_grid(0, periods=1, limit_mva=(35, 70))
        result = uc.solve(case, network=network)
        limit = result.limits.query("kind == 'flow'").iloc[0]
        looser = case.with_limit(limit.element, case.branches.limit_mva[limit.element] + 0.01)
        saving = (result.cost - uc.solve(looser, network=network).cost) / 0.01
        assert limit.shadow_price == pytest.approx(saving, abs=0.02)


def test_without_congestion_ac_prices_differ_by_losses_alone():
    case = two_buses([80], None)
    case = case.replace(
        branches=case.branches.assign(r_pu=0.03),
        buses=case.buses.assign(v_min_pu=0.8, v_max_pu=1.0),
    )
    far = uc.solve(case).buses.iloc[1]
    assert far.price_energy == pytest.approx(10)
    assert far.price_loss == pytest.approx(10 * 2 * 0.03 * 0.8, rel=0.15)  # from I²R
    assert far.price_congestion == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("network", ["none", "dc", "ac"])
def test_prices_and_costs_do_not_depend_on_the_step(network):
    hourly = random_grid(1, periods=1, limit_mva=(35, 70))
    demand = {"period": range(1, 13), "demand_mw": hourly.demand.demand_mw[1]}
    coarse = uc.solve(hourly, network=network)
    fine = uc.solve(hourly.replace(step_minutes=5, demand=demand), network=network)
    assert fine.cost == pytest.approx(coarse.cost)
    assert fine.prices.to_numpy() == pytest.approx(np.tile(coarse.prices, (12, 1)), abs=1e-4)


def test_a_quadratic_price_is_the_true_marginal_cost():
    result = uc.solve(make_case([unit("a", cost_quadratic=0.07)], [41.3]), gap=0.1)
    assert result.prices.system[1] == pytest.approx(10 + 0.14 * 41.3)


def test_reserve_price_and_settlement():
    slow = {"ramp_up_mw_per_h": 30, "initial_p_mw": 0, "initial_status_h": 1}
    units = [unit("a", must_run=True), unit("b", 0, 100, 25, cost_fixed=400, must_run=True, **slow)]
    result = uc.solve(make_case(units, [110], 15))
    assert result.periods.reserve_price[0] == 0
    settlement = result.settlement.set_index("unit")
    assert settlement.revenue.tolist() == pytest.approx([2500, 250])
    assert settlement.make_whole.tolist() == pytest.approx([0, 400])

    # Now reserve in period 2 needs b to run higher in period 1, in place of the cheaper a.
    result = uc.solve(make_case(units, [50, 100], [0, 40]))
    assert result.dispatch.b.tolist() == pytest.approx([10, 0])
    assert result.periods.reserve_price.tolist() == pytest.approx([0, 15])
    assert result.settlement.reserve_revenue.tolist() == pytest.approx([0, 600])


def test_prices_stay_finite_when_reserve_is_met_to_the_mw():
    result = uc.solve("uc10")
    assert result.periods.reserve_mw[22] == pytest.approx(90)
    assert result.prices.system[23] == pytest.approx(17.26 + 2 * 0.00031 * 425)


@pytest.mark.parametrize("seed", range(4))
def test_folding_load_buses_out_of_the_limits_changes_no_price(seed):
    case = random_grid(seed, limit_mva=(20, 60)).replace(overload_cost=300)
    case = case.replace(units=case.units.assign(cost_quadratic=0))
    plain = uc.solve(case, network="dc", n_1=True)
    folded = solve_with(case, Tuning(dense_row_entries=2), network="dc", n_1=True)
    assert plain.prices.std(axis=1).max() > 1
    assert folded.cost == pytest.approx(plain.cost)
    assert folded.prices.to_numpy() == pytest.approx(plain.prices.to_numpy())


def test_valve_points_give_no_price_and_say_why():
    units = [unit("a", valve_amplitude=50, valve_frequency_rad_per_mw=0.1), unit("b", 0, 100, 11)]
    result = uc.solve(make_case(units, [120]))
    assert result.prices.isna().all().all()
    assert result.summary["make_whole"] is None
    assert "valve points" in result.summary["price_note"]
