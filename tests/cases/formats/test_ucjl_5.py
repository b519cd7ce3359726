"""What UnitCommitment.jl's format 0.5 adds. Every cost is worked by hand."""

import json
import math

import pytest

import uc


def thermal(bus, price, **more):
    curve = {"Production cost curve (MW)": [0, 100], "Production cost curve ($)": [0, 100 * price]}
    return {"Bus": bus, "Type": "Thermal", "Initial status (h)": 9} | curve | more


@pytest.fixture
def day(tmp_path):
    """Two hours of 80 MW at b2, where power costs 30. At b1 it costs 10."""

    def load(line=None, cheap=None, dear=None, **sections):
        ends = {"Source bus": "b1", "Target bus": "b2", "Reactance (p.u.)": 0.1}
        data = {
            "Parameters": {"Version": "0.5", "Base MVA": 50, "Time horizon (h)": 2},
            "Buses": {"b1": {"Load (MW)": 0, "Bus type": "Slack"}, "b2": {"Load (MW)": 80}},
            "Generators": {
                "g1": thermal("b1", 10) | (cheap or {}),
                "g2": thermal("b2", 30) | (dear or {}),
            },
            "Branches": {"l1": ends | (line or {})},
        }
        for name, entries in sections.items():
            data[name] = data.get(name, {}) | entries
        (tmp_path / "day.json").write_text(json.dumps(data))
        return uc.load(tmp_path / "day.json")

    return load


INTERFACE = {"Branches": {"l1": -2}, "Net flow lower limit (MW)": [-100, -200]}
MOST = {"Maximum quantity (MW)": [20, 0]}
UTC = {"Type": "UTC", "Source bus": "b1", "Sink bus": "b2", "Bid price ($/MW)": 25} | MOST


@pytest.mark.parametrize(
    ("parts", "more"),
    [
        ({}, 0),
        ({"line": {"Normal flow limit (MVA)": [50, 100]}}, 30 * 20),
        ({"line": {"Normal flow limit (MVA)": 50, "Flow limit penalty ($/MW)": 5}}, 60 * 5),
        ({"line": {"Normal flow limit (MVA)": 50, "Flow limit penalty ($/MW)": -1}}, 60 * 20),
        ({"line": {"Angle difference max (rad)": 0.1}}, 60 * 20),  # 0.1 / 0.1 pu is 50 MW
        ({"Interfaces": {"i": INTERFACE}}, 30 * 20),
        ({"cheap": {"Production cost curve (MW)": [0, [100, 50]]}}, 1000 + 900 - 800),
        ({"cheap": {"Production cost curve ($)": [0, [1000, 4000]]}}, 80 * 20),
        (
            {
                "Virtual transactions": {
                    "v": {"Type": "INC", "Bus": "b2", "Offer price ($/MW)": 4} | MOST
                }
            },
            -120,
        ),
        (
            {
                "Virtual transactions": {
                    "v": {"Type": "DEC", "Bus": "b2", "Bid price ($/MW)": 14} | MOST
                }
            },
            -80,
        ),
        # Its 20 MW take the place of cheap power on the line, at a spread of 20.
        ({"Virtual transactions": {"v": UTC}, "line": {"Normal flow limit (MVA)": 80}}, 400 - 500),
        (
            {
                "Shunt devices": {
                    "s": {"Bus": "b2", "Conductance (p.u.)": 0.1, "Susceptance (p.u.)": 0}
                }
            },
            100,
        ),
    ],
)
def test_costs(day, parts, more):
    case = day(**parts)
    assert not case.warnings
    assert uc.solve(case, gap=1e-9).cost == pytest.approx(1600 + more)


def test_a_child_counts_for_its_parent_and_a_unit_that_is_off_for_non_spinning(day):
    reserves = {
        "fast": {"Type": "Spinning", "Amount (MW)": 5, "Parent": "slow"},
        "slow": {"Type": "Non-spinning", "Amount (MW)": 70, "Shortfall penalty ($/MW)": 3},
    }
    both = {"Reserve eligibility": ["fast", "slow"], "Non-spinning reserve capacity (MW)": 40}
    costly = {"Production cost curve ($)": [500, 3500]}
    case = day(cheap=both, dear=both | costly, Reserves=reserves)
    # g1 spins with 20 MW, and g2 stands by with 40. The other 10 MW are short.
    assert uc.solve(case, gap=1e-9).cost == pytest.approx(1600 + 2 * 10 * 3)


def test_ac_data(day):
    line = {"Resistance (p.u.)": 0.01, "Tap ratio (p.u.)": 1.05, "Phase shift (rad)": math.pi / 18}
    case = day(
        line=line,
        cheap={"Minimum reactive power (MVAr)": -60, "Maximum reactive power (MVAr)": 60},
        Buses={
            "b2": {"Load (MW)": [80, 40], "Load (MVAr)": [20, 10], "Minimum voltage (p.u.)": 0.9}
        },
        Contingencies={"c": {"Affected branches": ["l1"]}},
        **{"Shunt devices": {"s": {"Bus": "b2", "Susceptance (p.u.)": 0.2}}},
    )
    assert case.buses.loc["b2", ["load_mw", "load_mvar", "shunt_mvar"]].tolist() == [60, 15, 10]
    assert case.branches.loc["l1", ["tap", "shift_deg"]].tolist() == pytest.approx([1.05, 10])
    assert case.units.q_max_mvar.tolist() == [60, 0]
    assert case.contingencies.branch.tolist() == ["l1"]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"line": {"Investment cost ($)": 5}}, "l1.*capacity expansion"),
        ({"dear": {"Investment cost ($)": 5}}, "g2.*capacity expansion"),
        ({"Shunt devices": {"s": {"Bus": "b2", "Status": [True, False]}}}, "changes over time"),
        ({"Shunt devices": {"s": {"Bus": "b9", "Susceptance (p.u.)": 1}}}, "not among the buses"),
    ],
)
def test_refused_by_name(day, parts, message):
    with pytest.raises(uc.InputError, match=message):
        day(**parts)
