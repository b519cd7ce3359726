"""The layout of RTS-GMLC, in full and with the fewer columns that Prescient needs."""

import pytest

import uc


def test_rts_gmlc(gmlc):
    case = uc.load(gmlc, date="2020-01-02", hours=3)
    assert case.bus_demand.loc[1].tolist() == [20, 60]
    assert (case.units.startup_cost["C"], case.startup_costs.cost.tolist()) == (207, [407, 607])
    assert case.reserves["product"].to_dict() == {"Spin_Up_R1": "Spin_Up", "Reg_Up": "Reg_Up"}
    assert case.reserve_offers.unit.tolist() == ["C", "W", "C"]
    result = uc.solve(case, network="dc")
    assert result.cost == pytest.approx(3 * (2 * (20 * 12 + 50 * 9) + 70))
    assert result.schedule.timestamp.iloc[-1] == "2020-01-02T02:00"
    assert uc.solve(case).secure
    with pytest.raises(uc.InputError, match="covers 2020-01-01 to 2020-01-02"):
        uc.load(gmlc, date="2020-01-02", hours=25)


def test_rts_gmlc_pointers_stay_inside_the_data_set(gmlc):
    pointers = gmlc / "SourceData" / "timeseries_pointers.csv"
    pointers.write_text(pointers.read_text().replace("../series/wind", "../../wind"))
    with pytest.raises(uc.InputError, match="leaves the data set"):
        uc.load(gmlc)


def test_rts_gmlc_saved_again_by_a_spreadsheet(gmlc):
    wanted, file = uc.load(gmlc), gmlc / "SourceData" / "gen.csv"
    header, body = file.read_text().split("\n", 1)
    text = f"Units\n\n{header.upper()}\n{body}".replace(",", ";").replace("0.2", "0,2")
    file.write_text(text)
    assert uc.load(gmlc) == wanted
    file.write_text(text.replace("0,2", ""))
    with pytest.raises(uc.InputError, match=r"gen\.csv, row 4, column Output_pct_0: is blank"):
        uc.load(gmlc)


def hours(titles, cells, periods=24):
    rows = (f"2021,5,{day},{t},{cells}\n" for day in (1, 2) for t in range(1, periods + 1))
    return f"Year,Month,Day,Period,{titles}\n" + "".join(rows)


# 90 MW of load, less 10 MW of wind. The unit 1_11 costs 10 $/MWh, and 11_1 costs 30.
PRESCIENT = {
    "bus": "Bus ID,BaseKV,Bus Type,MW Load,MVAR Load,Area\n1,230,Ref,0,0,West\n2,230,PQ,5,0,East",
    "branch": "UID,From Bus,To Bus,R,X,B,Cont Rating,STE Rating,Tr Ratio\nL,1,2,0,0.1,0,0,0,0",
    "gen": "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,"
    "Ramp Rate MW/Min,Start Time Cold Hr,Start Time Hot Hr,Start Heat Cold MBTU,"
    "Start Heat Hot MBTU,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1\n"
    "1_11,1,STEAM,100,20,3,1,5,,3,,70,1,0.2,1,10000,10000\n"
    "11_1,2,CT,100,20,1,1,0.5,,,,,3,0.2,1,10000,10000\nW,2,WIND",
    "initial_status": "11_1,1_11\n5,-2\n60,0",
    "timeseries_pointers": "Simulation,Object,Parameter,Data File\nDAY_AHEAD,West,MW Load,mw.csv\n"
    "DAY_AHEAD,East,MW Load,mw.csv\nDAY_AHEAD,W,PMax MW,mw.csv\n",
    "mw": hours("West,East,W", "0,90,10"),
}


@pytest.fixture
def prescient(tmp_path):
    def load(**files):
        for name, text in (PRESCIENT | files).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return uc.load(tmp_path, hours=3)

    return load


def test_prescients_folder_starts_from_its_initial_status(prescient):
    case = prescient()
    assert not case.warnings
    result = uc.solve(case, network="dc")
    # The cheap unit must rest for one more hour, and the other ramps by 30 MW an hour.
    assert result.dispatch["11_1"].tolist() == pytest.approx([80, 0, 0])
    assert result.cost == pytest.approx(80 * 30 + 70 + 2 * 80 * 10)
    assert (
        uc.solve(prescient(initial_status="11_1,1_11\n5,-2"), network="dc").status == "infeasible"
    )


def test_files_that_pandas_or_a_spreadsheet_saved_again(prescient):
    wanted = prescient()
    again = prescient(
        bus=PRESCIENT["bus"].replace("\n1,", "\n1.0,") + "\nTotal,,,5,0",
        initial_status=PRESCIENT["initial_status"].replace("_", " "),
        mw=PRESCIENT["mw"].upper(),
    )
    for table in ("units", "buses", "bus_demand"):
        assert getattr(again, table).equals(getattr(wanted, table))


def test_a_reserve_with_only_a_name_is_held_by_the_thermal_units_of_its_area(prescient):
    case = prescient(reserves="Reserve Product,Requirement (MW)\nSpin_Up_REast,4\nReg_Down,2")
    assert case.reserve_units.groupby("reserve").unit.agg(set).to_dict() == {
        "Spin_Up_REast": {"11_1"},
        "Reg_Down": {"11_1", "1_11"},
    }
    assert case.reserve_products.response_minutes.to_dict() == {"Spin_Up": 10, "Reg_Down": 5}
    assert case.reserve_products.direction.tolist() == ["up", "down"]


def test_half_hours_and_a_series_for_a_thermal_unit(prescient):
    case = prescient(
        simulation_objects="Simulation_Parameters,DAY_AHEAD\nPeriod_Resolution,1800",
        timeseries_pointers=PRESCIENT["timeseries_pointers"] + "DAY_AHEAD,1_11,PMax MW,mw.csv",
        mw=hours("West,East,W,1_11", "0,90,10,55", periods=48),
    )
    assert case.settings["step_minutes"] == 30
    assert case.unit_periods.p_max_mw.tolist() == [55] * 6


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"gen": PRESCIENT["gen"].replace("incr_1", "incr_1,Must Run").replace("0\n", "0,1\n")},
         "column Must Run: '1_11', '11_1': is not known"),
        ({"initial_status": "11_1\n5"}, "lacks 1_11, whose first period is then free"),
        ({"initial_status": "11_1,1_11,X\n5,5,5"}, "X: is not in gen.csv"),
        ({"timeseries_pointers": PRESCIENT["timeseries_pointers"] + "DAY_AHEAD,W,Price,mw.csv"},
         "not used: the Price of W"),
    ],
)  # fmt: skip
def test_what_is_not_read_is_named(prescient, files, words):
    (warning,) = prescient(**files).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"initial_status": "11_1,1_11\n5,0"}, "row 2, column 1_11: must be the hours on"),
        ({"initial_status": "11_1,1_11\n5,-2\n,0"}, "row 3, column 11_1: is blank"),
        ({"mw": hours("West,East,W", "7,90,10")}, "area West has a series of load"),
        ({"mw": hours("West,East", "0,90")}, "mw.csv: has no column 'W'"),
        ({"mw": hours("West,East,W", "0,90,10", periods=48)}, "more periods in a day"),
    ],
)
def test_what_is_refused(prescient, files, message):
    with pytest.raises(uc.InputError, match=message):
        prescient(**files)
