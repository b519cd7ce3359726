"""A heading's unit is part of it. Expected values are worked by hand."""

import pytest

import uc
from tests.support.builders import make_case, unit, wind

UNITS = "unit,p_min_mw,p_max_mw,cost_linear\nA,0,2000,10\n"
DEMAND = "period,demand_mw\n1,1000\n2,500\n"
PLANT = "plant,capacity_mw\nW,100\n"


def load(folder, **texts):
    for name, text in ({"units": UNITS, "demand": DEMAND} | texts).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return uc.load(folder)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Demand (kW)", "180500"),
        ("demand_kw", "180500"),
        ("Load [GW]", "0.1805"),
        ("Load in MW", "180.5"),
        ("Demand (MWh)", "180.5"),
        ("demand", "180500 kW"),
    ],
)
def test_power_is_converted(tmp_path, heading, cell):
    assert load(tmp_path, demand=f"period,{heading}\n1,{cell}").demand.demand_mw.tolist() == [180.5]


def test_energy_per_period_becomes_power(tmp_path):
    case = load(tmp_path, demand="time,Load (MWh)\n00:00,10\n00:15,20")
    assert case.demand.demand_mw.tolist() == [40, 80]


@pytest.mark.parametrize(("heading", "cell"), [("Reserve (%)", "10"), ("reserve", "10%")])
def test_a_reserve_in_percent_is_a_share_of_demand(tmp_path, heading, cell):
    case = load(tmp_path, demand=f"period,demand_mw,{heading}\n1,1000,{cell}\n2,500,{cell}")
    assert case.demand.reserve_mw.tolist() == [100, 50]


@pytest.mark.parametrize(
    ("heading", "cell", "column", "value"),
    [
        ("Ramp up (MW/min)", 2, "ramp_up_mw_per_h", 120),
        ("Ramp up (%/min)", 1, "ramp_up_mw_per_h", 120),
        ("Min up (min)", 90, "min_up_h", 1.5),
        ("Startup cost (k$)", 1.5, "startup_cost", 1500),
        ("Cost ($/kWh)", 0.02, "cost_linear", 20),
        ("b ($/MWh)", 20, "cost_linear", 20),
    ],
)
def test_columns_of_units_are_converted(tmp_path, heading, cell, column, value):
    case = load(tmp_path, units=f"unit,p_min_mw,p_max_mw,cost_fixed,{heading}\nA,0,200,1,{cell}")
    assert case.units[column].tolist() == [value]


@pytest.mark.parametrize(("heading", "cell"), [("W (pu)", 0.5), ("W [%]", 50), ("W (kW)", 5e4)])
def test_series_of_plants_are_converted(tmp_path, heading, cell):
    case = load(tmp_path, renewables=PLANT, availability=f"period,{heading}\n1,{cell}\n2,0")
    assert (case.availability.W.tolist(), case.warnings) == ([50, 0], ())


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"demand": "period,Demand (pu)\n1,0.5"}, r"column Demand \(pu\): 'pu' is not a unit"),
        ({"demand": "period,Demand (%)\n1,50"}, "'%' is not a unit"),
        ({"units": "unit,p_min_mw,Pmax (pu),cost_linear\nA,0,2,1"}, "'pu' is not a unit"),
        (
            {"units": "unit,p_min_mw,p_max_mw,a,b,c\nA,0,2000,1,2,3"},
            "order of a, b, c as costs is never guessed",
        ),
        ({"demand": "timestamp\n2026-01-01 00:00"}, "no demand_mw column"),
        ({"demand": ""}, "demand.csv"),
    ],
)
def test_what_has_no_certain_meaning_is_refused_by_name(tmp_path, texts, message):
    with pytest.raises(uc.InputError, match=message):
        load(tmp_path, **texts)


def test_a_fleet_with_no_cost_is_not_solved(tmp_path):
    with pytest.raises(uc.InputError, match=r"units\.csv: no unit has a cost"):
        uc.solve(load(tmp_path, units="unit,p_min_mw,p_max_mw\nA,0,2000"))
    free = load(tmp_path, units=UNITS.replace(",10", ",0"))
    free.save(tmp_path / "free.json")
    assert uc.solve(tmp_path / "free.json").cost == 0


def test_capacity_factors_draw_a_warning_until_they_are_replaced(tmp_path):
    case = load(tmp_path, renewables=PLANT, availability="period,W\n1,0.5\n2,0.8")
    assert "lies in 0..1" in case.warnings[0]
    assert case.with_all_on().warnings == case.warnings
    assert case.replace(availability=100 * case.availability).warnings == ()


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"startup_limit_mw": 20}, "'A' can never start: its startup_limit_mw, 20, is below"),
        ({"shutdown_limit_mw": 20}, "'A' can never stop"),
        ({"initial_status_h": 1, "initial_p_mw": 150}, "begins on at 150 MW"),
        ({"ramp_up_mw_per_h": 0}, "cannot ramp"),
    ],
)
def test_data_that_contradict_each_other_draw_a_warning(more, words):
    assert words in make_case([unit("A", 40, **more)], [50]).warnings[0]


@pytest.mark.parametrize("option", ["wind", "demand", "units"])
@pytest.mark.parametrize("text", ["", "period\n1\n2\n", "unit\n"])
def test_an_empty_table_is_refused(tmp_path, option, text):
    (tmp_path / "mine.csv").write_text(text)
    with pytest.raises(uc.InputError, match=r"mine\.csv"):
        uc.load(make_case([unit("A")], [5, 5], **wind([9, 9])), **{option: tmp_path / "mine.csv"})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'{"elements": {}, "system": {}}', "this is no unit commitment"),
        (b'{"answer": 42}', "in no format that is read here"),
        (b"0, 100.00, 33, 0, 0, 60.00 / case\n\n\n0 / END OF BUS DATA", "PSS/E RAW"),
        (b"\x89HDF\r\n", "netCDF"),
        (b"\x80\x04anything", "pickle"),
    ],
)
def test_a_foreign_format_is_named(tmp_path, content, words):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(uc.InputError, match=words):
        uc.load(tmp_path / "file")
