"""No value of a PyPSA network is clipped or passed over in silence. Costs are worked by hand."""

from math import inf

import pandas as pd
import pytest

import uc
from tests.support.pypsa_networks import one_bus, write_folder

GAS = {"p_nom": 500, "marginal_cost": 50, "carrier": "gas"}
ENGINES = {"p_nom": 80, "p_nom_mod": 20, "committable": True, "p_min_pu": 1, "start_up_cost": 7}
HOURS = pd.date_range("2031-05-20 10:00", periods=2, freq="h")


def network(generators=None, **others):
    """40 and 60 MW cost 5,000 from gas alone."""
    made = one_bus([40, 60], gas=GAS, **generators or {})
    for component, element in others.items():
        made[component] = made.get(component, {}) | {"it": {"bus": "bus"} | element}
    return made | {"snapshots": {"snapshot": HOURS}}


def limit(attribute, sense, constant, kind="primary_energy"):
    row = {"type": kind, "carrier_attribute": attribute, "sense": sense, "constant": constant}
    carriers = {"gas": {"co2_emissions": 1, "SO2": 2}, "air": {"co2_emissions": -3, "SO2": 0}}
    capture = {"p_nom": 500, "marginal_cost": 80, "carrier": "air"}
    return network({"capture": capture}, global_constraints=row) | {"carriers": carriers}


def triangle(carrier, direct_ohm, other_ohm):
    """Free power at `far` comes over a line of 20 MW, and round by `side` over two of 30 MW."""
    made = network({"free": {"bus": "far", "p_nom": 99}})
    made["buses"] = {bus: {"carrier": carrier} for bus in ("bus", "far", "side")}
    made["lines"] = {
        start + end: {"bus0": start, "bus1": end, "x": 1, "r": ohm, "s_nom": mw}
        for start, end, ohm, mw in (
            ("far", "bus", direct_ohm, 20),
            ("far", "side", other_ohm, 30),
            ("side", "bus", other_ohm, 30),
        )
    }
    return made


COSTS = {
    "a large reservoir": (
        network(stores={"e_nom": 6e8, "e_min_pu": 0.5, "e_initial": 3e8 + 30}),
        70 * 50,
    ),
    "a store without a size": (network(stores={"e_nom": inf, "e_initial": 3e6}), 0),
    "a large unit's minimum": (
        network({"sink": {"p_nom": 4e6, "sign": -1, "p_min_pu": 1e-5}}),
        180 * 50,
    ),
    "a large committable unit": (
        network({"big": ENGINES | {"p_nom": 1e9, "p_nom_mod": 0, "p_min_pu": 0}}),
        0,
    ),
    "no limit": (network({"any": {"p_nom": 1e20, "p_max_pu": [0, 1]}}), 40 * 50),
    "evaporation": (
        network(storage_units={"p_nom": 50, "state_of_charge_initial": 30, "inflow": [-8, -2]}),
        80 * 50,
    ),
    "exports under a limit": (
        network({"abroad": {"p_nom": 30, "p_min_pu": -1, "marginal_cost": 60, "e_sum_min": -45}}),
        5000 - 45 * 10,
    ),
    "a limit in kWh": (network({"small": {"p_nom": 9e4, "sign": 1e-3, "e_sum_max": 3e4}}), 3500),
    "a load that gives": (
        network({"sink": {"p_nom": 99, "sign": -1, "marginal_cost": 2}}, loads={"p_set": -50}),
        10 * 2 + 10 * 50,
    ),
    "the weights of an old file": (
        network() | {"snapshots": {"snapshot": range(2), "weightings": 3}},
        3 * 5000,
    ),
    "modules, of which one has run": (network({"engines": ENGINES}), 2 * 7),
    "modules that rest": (network({"engines": ENGINES | {"min_down_time": 1}}), 60 * 50),
    "a net removal": (limit("co2_emissions", "<=", -140), 5000 + 60 * 30),
    "a capital letter": (limit("SO2", "<=", 120), 5000 + 40 * 30),
    "an equality": (limit("co2_emissions", "==", 20), 5000 + 20 * 30),
    "a limit on expansion": (limit("gas", "<=", 0, "tech_capacity_expansion_limit"), 5000),
    "flows by reactance": (triangle("AC", 2, 1), (10 + 30) * 50),
    "flows by resistance": (triangle("low voltage", 2, 1), 20 * 50),
    "flows without resistance": (triangle("electricity", 0, 0), 10 * 50),
}


@pytest.mark.parametrize("name", COSTS)
def test_a_value_counts_as_it_is(tmp_path, name):
    made, cost = COSTS[name]
    result = uc.solve(write_folder(made, tmp_path), gap=1e-9)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-3))


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (network({"g": ENGINES | {"p_nom": 70}}), "p_nom_mod: 'g': .*whole number"),
        (network({"g": ENGINES | {"ramp_limit_up": 0.5}}), "p_nom_mod: 'g': .*ramp limits"),
        (network({"g": GAS | {"p_nom": -5}}), "row 3, column p_nom: 'g': is -5"),
        (network({"g": GAS | {"marginal_cost": [1, inf]}}), "cost.csv, row 3, column g: is inf"),
        (network({"g": GAS | {"e_sum_min": 9, "e_sum_max": 8}}), "e_sum_max: 'g': no total"),
        (network(stores={"e_nom": 9, "standing_loss": 2}), "stores.csv.*standing_loss.*above 1"),
        (network(global_constraints={"investment_period": 2040}), "has no such periods"),
        (limit("NOx", "<=", 9), "carriers has no 'NOx'"),
        (limit("SO2", "at most", 9), "sense: 'it': must be"),
    ],
)
def test_a_refusal_names_what_the_file_has(tmp_path, made, message):
    with pytest.raises(uc.InputError, match=message):
        uc.load(write_folder(made, tmp_path))


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (network({"g": GAS | {"e_sum_max": [1, 2]}}), "e_sum_max: 'g': cannot change over time"),
        (network({"g": {"p_nom": 1, "p_min_up": 1}}), "did you mean 'p_min_pu'"),
        (network() | {"snapshots": {"snapshot": HOURS, "objectiv": 2}}, "mean 'objective'"),
        (network({"g": GAS | dict.fromkeys("abcd", 1)}), "they are not used: a, b, c, d"),
        (triangle("", 2, 1), "carrier: 'bus', 'far', 'side': is blank, which counts as AC"),
        (limit("SO2", "<=", 9, "fairness"), "type: 'it': this kind is not known"),
        (limit("coal", "<=", 9, "operational_limit"), "no generator has the carrier 'coal'"),
    ],
)
def test_what_is_not_used_is_named(tmp_path, made, message):
    assert message in " ".join(uc.load(write_folder(made, tmp_path)).warnings)


@pytest.mark.parametrize(
    ("text", "load_mw", "warning"),
    [
        ("snapshot,load\n20.05.2031 10:00,1\n20.05.2031 11:00,2", [1, 2], ""),
        (",load\n2031-05-20 11:00,1\n2031-05-20 10:00,2", [2, 1], "by label"),
        (",load\n2031-05-20 09:00,1\n2031-05-20 10:00,2\n2031-05-20 11:00,3", [2, 3], "by label"),
        (",load\n2013-05-20 10:00,1\n2013-05-20 11:00,2", [1, 2], "not the times"),
        ("snapshot,load,\n2031-05-20 11:00,1,\n2031-05-20 10:00,2,", [2, 1], "by label"),
        (",Load\n0,1\n1,2", [1, 2], "is taken for 'load'"),
        (",load,gone\n0,1,5\n1,2,5", [1, 2], "gone: not among the loads"),
    ],
)
def test_a_series_is_matched_to_the_snapshots(tmp_path, text, load_mw, warning):
    (write_folder(network(), tmp_path) / "loads-p_set.csv").write_text(text)
    case = uc.load(tmp_path)
    assert case.demand.demand_mw.tolist() == load_mw
    assert [warning in said for said in case.warnings] == [True] * bool(warning)
