import re
import shlex

import pandas as pd
import pytest

import uc

DEMAND = "period,demand_mw\n1,150\n"


@pytest.fixture
def folder(tmp_path):
    def write(units, demand=DEMAND, settings=""):
        for name, text in (("units.csv", units), ("demand.csv", demand), ("case.toml", settings)):
            (tmp_path / name).write_text(text)
        return tmp_path

    return write


def first_unit(path, *names, **options):
    return uc.load(path, **options).units.iloc[0][list(names)].tolist()


def advised(path, **options):
    with pytest.raises(uc.InputError) as error:
        uc.load(path, **options)
    return shlex.split(re.search(r"read the table: --columns (.*)", str(error.value))[1])[0]


COSTS = "cost_quadratic", "cost_linear", "cost_fixed"
TEXTBOOK = "Unit,Pmin_MW,Pmax_MW,a,b,c\nG1,50,200,0.01,8,500\n"


def test_the_order_of_a_b_c_is_the_users(folder, uc_command):
    path = folder(TEXTBOOK)
    printed = uc_command("solve", path, "--columns", "a=cost_quadratic,b=cost_linear,c=cost_fixed")
    assert "$1,925.00" in printed.stdout  # 0.01 x 150² + 8 x 150 + 500
    reverse = {"a": "cost_fixed", "b": "cost_linear", "c": "cost_quadratic"}
    assert first_unit(path, *COSTS, columns=reverse) == [500, 8, 0.01]


@pytest.mark.parametrize("row", ["0.01,8,500", "500,8,0.01"])
def test_a_b_c_are_never_guessed_but_the_likely_line_is_shown(folder, row):
    path = folder(TEXTBOOK.replace("0.01,8,500", row))
    assert first_unit(path, *COSTS, columns=advised(path)) == [0.01, 8, 500]


def test_a_b_c_laid_over_a_fleet_are_not_passed_over():
    units = pd.DataFrame([{"unit": "coal", "min_up_h": 2, "a": 0.1, "b": 8, "c": 9}])
    with pytest.raises(uc.InputError, match="a=cost_quadratic"):
        uc.load("example", units=units)


def test_as_a_setting_which_the_option_overrides(folder, tmp_path_factory):
    for setting in (
        'columns = "b=cost_linear,a=,c="',
        '[columns]\nb = "cost_linear"\na = ""\nc = ""',
    ):
        path = folder(TEXTBOOK, settings=setting)
        assert first_unit(path, *COSTS) == [0, 8, 0]
    assert first_unit(path, *COSTS, columns="c=cost_linear") == [0, 500, 0]
    uc.load(path).save(copy := tmp_path_factory.mktemp("copy"))
    assert uc.load(copy) == uc.load(path)


def test_synonyms_need_no_mapping_and_are_named(folder):
    path = folder(
        "Gen Name,Max Output (kW),Min Stable Level,Variable Cost,No Load,MUT,MDT,Ramp Rate MW/min\n"
        "G,200000,50,8,30,4,3,2\n"
    )
    names = "p_max_mw", "p_min_mw", "cost_linear", "cost_fixed", "min_up_h", "min_down_h"
    assert first_unit(path, *names) == [200, 50, 8, 30, 4, 3]
    assert first_unit(path, "ramp_up_mw_per_h", "ramp_down_mw_per_h") == [120, 120]
    assert "MUT=min_up_h" in uc.load(path).warnings[0]


@pytest.mark.parametrize(
    ("headings", "cells", "cost"),
    [
        ("Heat Rate (MMBtu/MWh),Fuel Price ($/MMBtu),VOM", "7,3,2", 23),
        ("Heat Rate (Btu/kWh),Fuel Cost $/MMBtu", "7000,3", 21),
        ("Heat_rate_Btu_per_kWh,Fuel price", "7000,3", 21),
        ("Heat rate (kJ/kWh),Fuel price", "7000,3", 21),
        ("Heat rate (MMBtu/MWh),Fuel price (€/GJ)", "10,1", 10.55056),
        ("heat_rate,fuel_price,var_om", ",,2", 2),
    ],
)
def test_heat_rate_times_fuel_price(folder, headings, cells, cost):
    path = folder(
        f"unit,p_min_mw,p_max_mw,{headings}\nG,0,200,{cells}\nH,0,9,{'1,' * cells.count(',')}1"
    )
    assert first_unit(path, "cost_linear") == pytest.approx([cost])


def test_a_stated_cost_is_not_added_to(folder):
    path = folder("unit,p_min_mw,p_max_mw,cost_linear,heat_rate,fuel_price\nG,0,200,5,7,3\n")
    assert first_unit(path, "cost_linear") == [5]


def test_shares_of_capacity_are_advised_and_never_read_as_mw(folder):
    path = folder(
        "Resource;Existing_Cap_MW;Min_power;Ramp_Up_percentage;Start_cost_per_MW;"
        "Heat rate;Fuel cost\n"
        "G;200;0,4;0,5;30;7000;3\n"
    )
    names = "p_max_mw", "p_min_mw", "ramp_up_mw_per_h", "startup_cost", "cost_linear"
    assert first_unit(path, *names, columns=advised(path)) == [200, 80, 100, 6000, 21]


@pytest.mark.parametrize(("heading", "cell"), [("low", "0.25"), ("low", "25%"), ("low (%)", "25")])
def test_a_share_however_it_is_written(folder, heading, cell):
    path = folder(f"unit,size (GW),{heading},cost_linear\nG,0.2,{cell},1\n")
    assert first_unit(path, "p_min_mw", columns="size=p_max_mw,low*size=p_min_mw") == [50]


def test_a_table_without_names_or_minima_under_a_title_and_over_units(folder):
    path = folder("Fleet of 2031\n\nLeistung,Preis\nkW,€/MWh\n200000,8\n100000,9\n")
    units = uc.load(path, columns="#=unit,0=p_min_mw,Leistung=p_max_mw,Preis=cost_linear").units
    assert units.p_max_mw.to_dict() == {"1": 200, "2": 100}


def test_a_mapped_column_wins_and_other_tables_are_mapped_too(folder):
    path = folder("unit,p_min_mw,p_max_mw,summer,cost_linear\nG,0,200,180,1\n", "Std,Last\n1,150\n")
    case = uc.load(path, columns="summer=p_max_mw,Std=period,Last=demand_mw")
    assert (case.units.p_max_mw["G"], case.demand.demand_mw[1]) == (180, 150)
    assert "column p_max_mw: is not used" in case.warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("sumer=p_max_mw", "no table has the column 'sumer'; did you mean 'summer'"),
        ("summer=p_mux_mw", "'p_mux_mw' is no column .* did you mean 'p_max_mw'"),
        ("summer", "not of the form"),
        ("summer*gap=p_max_mw", "row 2, column gap: is blank, but 'summer' is multiplied"),
        ("summer*unit=p_max_mw", "row 2, column unit: 'G' is not a number"),
    ],
)
def test_a_rule_that_cannot_apply(folder, columns, message):
    path = folder("unit,p_min_mw,p_max_mw,summer,cost_linear,gap\nG,0,200,180,1,\n")
    with pytest.raises(uc.InputError, match=message):
        uc.load(path, columns=columns)


def test_names_under_no_heading_and_a_textbooks_starts(folder):
    path = folder(
        ",Pmax,Pmin,Inc.heat_rate,Fuel_cost,No_load_cost,Start_cost_cold,Start_cost_hot,In.status\n"
        ",[MW],[MW],[BTU/kWh],[£/MBTU],[£/h],[£],[£],[h]\n"
        "Unit 1,200,25,10440,2,213,350,150,-5\n"
    )
    names = "cost_linear", "cost_fixed", "startup_cost", "initial_status_h"
    assert first_unit(path, *names, columns=advised(path)) == [20.88, 213, 150, -5]
    assert uc.load(path, columns=advised(path)).units.index.tolist() == ["Unit 1"]


def test_coefficients_of_fuel_are_suggested_times_its_price(folder):
    titles = "Unit,Pmin,Pmax,a (MBtu/h),b (MBtu/MWh),c (MBtu/MW2h),Fuel cost ($/MBtu)\n"
    path = folder(titles + "1,50,200,500,7,0.002,1.5\n")
    assert first_unit(path, *COSTS, columns=advised(path)) == pytest.approx([0.003, 10.5, 750])


def test_a_cold_start_cost_is_pointed_to_its_table(folder):
    path = folder("Unit,Pmin,Pmax,Marginal cost,Hot start cost,Cold start cost\n1,0,200,9,5,8\n")
    assert any("Cold start cost" in w and "startup_costs" in w for w in uc.load(path).warnings)


@pytest.mark.parametrize(("cell", "is_named"), [("", True), ("0", False)])
def test_a_blank_price_is_named(folder, cell, is_named):
    path = folder(f"unit,p_min_mw,p_max_mw,cost_linear\nA,0,200,9\nB,0,50,{cell}\n")
    text = "row 3, column cost_linear: is missing for B, whose energy is then free"
    assert any(text in warning for warning in uc.load(path).warnings) == is_named


def test_units_that_a_table_of_costs_passes_over_are_named(folder):
    path = folder("unit,p_min_mw,p_max_mw\nA,0,200\nB,0,50\nC,0,50\nD,0,0\n")
    case = uc.load(path, units=pd.DataFrame({"unit": ["B"], "cost_linear": [9]}))
    assert [w for w in case.warnings if "is missing for A, C, whose" in w] == list(case.warnings)
    assert case.warnings


def test_a_folder_needs_no_demand_of_its_own_beside_the_option(folder):
    path = folder("unit,p_min_mw,p_max_mw,cost_linear\nA,0,200,9\n")
    (path / "demand.csv").unlink()
    load = pd.DataFrame({"period": [1, 2], "demand_mw": [100, 50]})
    assert uc.solve(uc.load(path, demand=load)).cost == pytest.approx(1350)
    with pytest.raises(uc.InputError, match="required file is missing"):
        uc.load(path)


@pytest.mark.parametrize("title", ["Hot cost", "hot_start_cost ($)"])
def test_the_cost_of_a_hot_start(folder, title):
    path = folder(f"unit,p_min_mw,p_max_mw,cost_linear,{title},Cold cost\nG,0,200,9,70,140\n")
    assert first_unit(path, "startup_cost") == [70]


def test_a_name_that_fits_two_columns_is_replaced_in_the_advice(folder):
    path = folder("unit,p_min_mw,Cap (summer),Cap (winter),cost_linear\nG,0,180,200,5\n")
    assert advised(path, columns="Cap=p_max_mw") == "Cap (summer)=p_max_mw"
    assert first_unit(path, "p_max_mw", columns="Cap (winter)=p_max_mw") == [200]


def test_starts_are_not_free_in_silence(folder):
    case = uc.load(
        folder("unit,p_min_mw,p_max_mw,cost_linear,Start-up charge each time\nG,0,200,9,140\n")
    )
    assert re.search(
        "starts are free.*Start-up charge each time=startup_cost", " ".join(case.warnings)
    )


def test_energy_is_not_free_in_silence(folder):
    path = folder("unit,p_min_mw,p_max_mw,cost_fixed,Opex\nG,0,200,5,12\n")
    assert first_unit(path, "cost_linear", columns=advised(path)) == [12]
    path = folder("unit,p_min_mw,p_max_mw,cost_fixed,Tariff\nG,0,200,5,12\n")
    assert re.search("energy is then free.*Tariff", " ".join(uc.load(path).warnings))


def test_headings_are_found_beyond_a_hundred_other_columns(folder):
    notes = ",".join(f"Note {k}" for k in range(100))
    path = folder(f"{notes},Id,Top,Offer\n{'x,' * 100}G,200,7\n")
    columns = "Id=unit,Top=p_max_mw,0.1*Top=p_min_mw,Offer=cost_linear"
    assert first_unit(path, "p_min_mw", "cost_linear", columns=columns) == [20, 7]
