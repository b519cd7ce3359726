import json

import pytest

import uc


def series(*values):
    return {"data_type": "time_series", "values": list(values)}


def thermal(bus, price, **more):
    curve = {"data_type": "cost_curve", "values": [[10, 10 * price], [100, 100 * price]]}
    limits = dict.fromkeys(("ramp_up_60min", "ramp_down_60min"), 600)
    start = {"initial_status": 5, "initial_p_output": 50, "min_up_time": 1, "min_down_time": 1}
    unit = {"generator_type": "thermal", "bus": bus, "p_min": 10, "p_max": 100, "p_cost": curve}
    return unit | limits | start | more


def model(**elements):
    """70 MW at $10 and 50 MW at $30 in each of two hours."""
    usual = {
        "bus": {"A": {}, "B": {}},
        "load": {"town": {"bus": "B", "p_load": series(120, 120)}},
        "generator": {"cheap": thermal("A", 10), "dear": thermal("B", 30)},
        "branch": {"L": {"from_bus": "A", "to_bus": "B", "reactance": 0.1, "rating_long_term": 70}},
    }
    for kind, changes in elements.items():
        for name, entry in changes.items():
            usual.setdefault(kind, {})[name] = usual.get(kind, {}).get(name, {}) | entry
    return {"system": {"time_keys": ["1", "2"], "baseMVA": 100}, "elements": usual}


@pytest.fixture
def load(tmp_path):
    def read(data):
        (tmp_path / "day.json").write_text(json.dumps(data))
        return uc.load(tmp_path / "day.json")

    return read


FUEL = {"p_fuel": {"values": [[10, 50], [100, 500]]}, "fuel_cost": 2, "fuel_supply": "pipe"}
PIPE = {"fuel_supply_type": "instantaneous", "fuel_available": series(1e100, 200)}
SUM = {"lines": ["L"], "line_orientation": [-1], "minimum_limit": -60, "maximum_limit": 0}
DC_LINE = {"from_bus": "A", "to_bus": "B", "rating_long_term": 10}
STORE = {"bus": "B", "energy_capacity": 20, "max_charge_rate": 9, "max_discharge_rate": 9}
QUADRATIC = {"cost_curve_type": "polynomial", "values": {"2": 0.1}}


@pytest.mark.parametrize(
    ("elements", "cost"),
    [
        ({}, 4400),
        ({"branch": {"L": {"rating_long_term": series(70, 90)}}}, 4000),
        ({"interface": {"I": SUM}}, 4800),
        ({"storage": {"S": STORE | {"end_state_of_charge": 0}}}, 4100),
        ({"dc_branch": {"D": DC_LINE | {"planned_outage": series(1, 0)}}}, 4200),
        ({"generator": {"cheap": FUEL | {"p_cost": None}}, "fuel_supply": {"pipe": PIPE}}, 5000),
        ({"generator": {"dear": {"p_cost": QUADRATIC}}}, 2 * (650 + 0.1 * 55**2)),
        ({"generator": {"W": {"generator_type": "renewable", "bus": "B", "p_max": 20}}}, 3200),
        ({"load": {"pump": {"bus": "A", "p_load": 10, "p_price": 15}}}, 4300),
        ({"load": {"off": {"bus": "B", "p_load": 10, "in_service": False}}}, 4400),
        (
            {
                "area": {"east": {"spinning_reserve_requirement": series(40, 0)}},
                "generator": {"dear": {"area": "east", "spinning_cost": 1}},
            },
            4440,
        ),
    ],
)
def test_each_element_by_hand(load, elements, cost):
    case = load(model(**elements))
    assert uc.solve(case).cost == pytest.approx(cost)
    assert not [text for text in case.warnings if "not " in text]


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ({"generator": {"dear": {"aux_fuel_capable": True}}}, "generator.*dear.*dual fuel"),
        ({"generator": {"dear": {"p_max": series(1, 2, 3)}}}, "3 values for 2 periods"),
        ({"generator": {"dear": {"p_cost": {"values": [[1]]}}}}, "pairs of numbers"),
        ({"branch": {"L": {"to_bus": "C"}}}, "'C' is not in buses"),
    ],
)
def test_what_is_refused(load, elements, message):
    with pytest.raises(uc.InputError, match=message):
        load(model(**elements))


def test_what_is_not_read_is_named(load):
    more = {"q_max": 1, "shutdown_cots": 5, "owner": "us"}
    warnings = " ".join(load(model(generator={"dear": more}, pipeline={"p": {"mw": 1}})).warnings)
    assert "q_max: 'dear': voltage and reactive data are not read" in warnings
    assert "shutdown_cots: 'dear': is not known, so it is not used; did you mean 'shutd" in warnings
    assert "pipeline: is not known" in warnings
    assert "owner" not in warnings


@pytest.mark.parametrize(
    ("rating", "cheap_mw"),
    [
        ({}, 100),  # after the outage of M, L may carry anything
        ({"rating_emergency": 40}, 40),
        ({"rating_emergency": 0}, 0),
        ({"rating_long_term": None}, 100),
        ({"rating_long_term": 0}, 0),
        ({"rating_long_term": series(0, 70)}, 50),
    ],
)
def test_a_missing_rating_is_no_limit_and_0_is_one(load, rating, cheap_mw):
    data = model(
        branch={"L": rating, "M": {"from_bus": "A", "to_bus": "B", "reactance": 0.1}},
        contingency={"out": {"branch_contingency": "M"}},
        generator={"dear": {"p_max": 120}},
    )
    result = uc.solve(load(data))
    assert result.secure
    assert result.cost == pytest.approx(2 * (10 * cheap_mw + 30 * (120 - cheap_mw)))


def test_a_surplus_is_dumped_at_the_price_of_lost_load(load):
    stuck = {"fixed_commitment": 1}
    data = model(
        load={"town": {"p_load": series(15, 20)}}, generator={"cheap": stuck, "dear": stuck}
    )
    data["system"]["load_mismatch_cost"] = 900
    result = uc.solve(load(data))
    assert result.cost == pytest.approx(2 * (100 + 300) + 5 * 900)
    assert not result.secure
