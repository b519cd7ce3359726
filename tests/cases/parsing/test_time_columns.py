"""Times as people write them, and series matched by time. Expected values are worked by hand."""

import pytest

import uc
from tests.support.builders import make_case, unit, wind

CASE = make_case([unit("A", 0, 500)], [100, 200], [1, 2], **wind([10, 30]))


def laid_over(tmp_path, case=CASE, **texts):
    for name, text in texts.items():
        (tmp_path / f"my-{name}.csv").write_text(text)
    return uc.load(case, **{name: tmp_path / f"my-{name}.csv" for name in texts})


@pytest.mark.parametrize(
    "text",
    [
        "time,load\n4 Mar 2026 23:00,7\n5 Mar 2026 00:00,8",
        'time,load\n"March 4, 2026 11:00 PM",7\n"March 5, 2026 12:00 AM",8',
        "Date,Time,load\n2026-03-04,23:00,7\n2026-03-05,00:00,8",
        "Date,Hour,load\n2026-03-04,23,7\n2026-03-05,0,8",
        "Date,Hour ending,load\n2026-03-04,24,7\n2026-03-05,1,8",
        "Year,Month,Day,Hour,load\n2026,3,4,23,7\n2026,3,5,0,8",
        "timestamp,load\n46085.958333,7\n46086,8",
        "timestamp,load\n,MW\n2026-03-04 23:00,7\n2026-03-05 00:00,8",
        "timestamp,load\n-,GW\n2026-03-04 23:00,0.007\n2026-03-05 00:00,0.008",
        "timestamp,load\n2026-03-04 23:00,7\n2026-03-05 00:00,8\nTotal,15",
        ",load\n2026-03-04 23:00,7\n2026-03-05 00:00,8",
    ],
)
def test_ordinary_demand_files(tmp_path, text):
    demand = laid_over(tmp_path, demand=text).demand
    assert demand.timestamp.tolist() == ["2026-03-04T23:00", "2026-03-05T00:00"]
    assert demand[["demand_mw", "reserve_mw"]].to_numpy().tolist() == [[7, 1], [8, 2]]


def test_hours_from_zero(tmp_path):
    case = laid_over(tmp_path, demand="hour,load\n0,7\n1,8", wind="hour,W\n0,3\n1,4")
    assert (case.demand.demand_mw.to_dict(), case.availability.W.tolist()) == ({1: 7, 2: 8}, [3, 4])


@pytest.mark.parametrize("heading", ["time", "datetime", "start_time", "timestamp"])
def test_a_time_beside_the_period_sets_the_step(heading):
    times = {"period": [1, 2], heading: ["2026-03-04 00:00", "2026-03-04 00:30"], "load": 100}
    assert uc.solve({"units": [unit("A")], "demand": times}).cost == pytest.approx(1000)


def test_the_cases_series_follow_a_new_step_by_time(tmp_path):
    case = laid_over(tmp_path, demand="time,load\n00:00,5\n00:30,6\n01:00,7")
    assert case.availability.W.tolist() == [10, 10, 30]
    assert case.demand.reserve_mw.tolist() == [1, 1, 2]
    assert "30 minutes, not 60" in case.warnings[0]


def test_timed_wind_fits_an_untimed_case_of_the_same_length(tmp_path):
    hourly = "time,W\n2026-03-04 05:00,4\n2026-03-04 06:00,8"
    assert laid_over(tmp_path, wind=hourly).availability.W.tolist() == [4, 8]
    finer = "time,W\n00:00,2\n00:30,4\n01:00,6\n01:30,10"
    assert laid_over(tmp_path, wind=finer).availability.W.tolist() == [3, 8]
    with pytest.raises(uc.InputError, match=r"my-wind.*cover 1 h in steps of 30"):
        laid_over(tmp_path, wind="time,W\n00:00,2\n00:30,4")


def test_a_bus_is_found_in_any_letter_case(tmp_path):
    rows = "".join(f"{t},9\n" for t in range(1, 7))
    assert (
        laid_over(tmp_path, "example", wind=f"period,H@CITY\n{rows}").renewables.bus.item()
        == "city"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,load\n1,5\n2,six", "row 3, column demand_mw"),
        ("period,load\n1,5\n3,6", "2"),
        ("period,price\n1,5\n2,6", "no demand_mw column.*'price'"),
        ("time,load\n00:00,5\n01:00,6\n02:00,7", "2 h|2 periods"),
    ],
)
def test_the_first_error_is_in_the_file_that_was_given(tmp_path, text, message):
    with pytest.raises(uc.InputError, match=message) as raised:
        laid_over(tmp_path, demand=text)
    assert raised.value.problems[0].source.endswith("my-demand.csv")
