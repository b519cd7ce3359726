"""Files in the layouts of ENTSO-E and EIA. Each hour's load tells which hour it is."""

import csv
import re
import shlex
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import uc
from tests.support.builders import make_case, unit, wind

HOUR = timedelta(hours=1)
BRUSSELS, NEW_YORK = ZoneInfo("Europe/Brussels"), ZoneInfo("America/New_York")
CASE = make_case([unit("A", 0, 20_000, cost_linear=10)], [1])
OLD = '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|XX","Actual Total Load [MW] - BZN|XX"'  # noqa: E501


def load_mw(moment):
    return 1000 + (moment.astimezone(UTC) - datetime(2024, 1, 1, tzinfo=UTC)) // HOUR


def hours(zone, first, days):
    start = datetime.fromisoformat(first).replace(tzinfo=zone)
    end = (start + timedelta(days)).astimezone(UTC)
    count = (end - start.astimezone(UTC)) // HOUR
    return [(start.astimezone(UTC) + k * HOUR).astimezone(zone) for k in range(count)]


def later(moment):
    return (moment.astimezone(UTC) + HOUR).astimezone(moment.tzinfo)


def old_entsoe(first="2024-01-01", days=366):
    """The hour that spring leaves out has an empty row, and the doubled one no label."""
    lines = [OLD]
    for moment in hours(BRUSSELS, first, days):
        start, mw = moment.replace(tzinfo=None), load_mw(moment)
        if start == datetime(2024, 3, 31, 3):
            lines.append('"31.03.2024 02:00 - 31.03.2024 03:00","",""')
        lines.append(
            f'"{start:%d.%m.%Y %H:%M} - {start + HOUR:%d.%m.%Y %H:%M}","{mw}","{mw + 0.5}"'
        )
    return lines


def new_entsoe(first="2024-01-01", days=366):
    def shown(moment):
        is_near = (moment.month, moment.day) in ((3, 31), (10, 27)) and moment.hour in (1, 2, 3)
        return f"{moment:%d/%m/%Y %H:%M:%S}" + f" ({moment:%Z})" * is_near

    header = "MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)"
    return [header] + [
        f"{shown(m)} - {shown(later(m))},BZN|XX,{load_mw(m) + 0.5},{load_mw(m)}"
        for m in hours(BRUSSELS, first, days)
    ]


def eia_export(first="2024-01-01", days=366):
    def shown(end):
        half = "a.m." if end.hour < 12 else "p.m."
        return f"{end.month}/{end.day}/{end.year} {end.hour % 12 or 12} {half} {end:%Z}"

    header = (
        "BA Code,Timestamp (Hour Ending),Demand (MWh),Demand Forecast (MWh),Net Generation (MWh)"
    )
    return [header] + [
        f"XX,{shown(later(m))},{load_mw(m) + 0.5},{load_mw(m)},7"
        for m in hours(NEW_YORK, first, days)
    ]


def eia_balance(first="2024-01-01", days=366, authorities=("XX",)):
    header = (
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,"
        "UTC Time at End of Hour,Demand Forecast (MW),Demand (MW),Demand (MW) (Adjusted)"
    )
    form = "%m/%d/%Y %I:%M:%S %p"
    return [header] + [
        f"{name},{m:%m/%d/%Y},{m.hour + 1},{later(m):{form}},{later(m).astimezone(UTC):{form}},"
        f'"{load_mw(m) * (k + 1):,}",{load_mw(m) + 0.5},1'
        for k, name in enumerate(authorities)
        for m in hours(NEW_YORK, first, days)
    ]


@pytest.fixture
def file(tmp_path):
    def write(lines, name="load.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("layout", "zone", "spring", "autumn"),
    [
        (old_entsoe, BRUSSELS, "2024-03-31", "2024-10-27"),
        (new_entsoe, BRUSSELS, "2024-03-31", "2024-10-27"),
        (eia_export, NEW_YORK, "2024-03-10", "2024-11-03"),
        (eia_balance, NEW_YORK, "2024-03-10", "2024-11-03"),
    ],
)
def test_a_year_has_days_of_23_and_25_hours(file, layout, zone, spring, autumn):
    path = file(layout())
    for date, count in ((spring, 23), (autumn, 25)):
        demand, moments = uc.load(CASE, demand=path, date=date).demand, hours(zone, date, 1)
        assert len(demand) == count
        assert demand.demand_mw.tolist() == list(map(load_mw, moments))
        assert demand.timestamp.tolist() == [m.isoformat(timespec="minutes") for m in moments]


@pytest.mark.parametrize(
    ("layout", "zone"),
    [
        (old_entsoe, BRUSSELS),
        (new_entsoe, BRUSSELS),
        (eia_export, NEW_YORK),
        (eia_balance, NEW_YORK),
    ],
)
def test_a_single_day_needs_no_date_in_either_order(file, layout, zone):
    header, *rows = layout("2024-02-03", 1)  # as a date, it could be the second of March
    for lines in (rows, rows[::-1]):
        case = uc.load(CASE, demand=file([header, *lines]))
        assert case.demand.demand_mw.tolist() == list(map(load_mw, hours(zone, "2024-02-03", 1)))
        assert case.demand.timestamp[1].startswith("2024-02-03T00:00")
        assert "Forecast" in case.warnings[0]


def test_the_doubled_hour_of_a_file_that_runs_backwards(file):
    header, *rows = old_entsoe("2024-10-27", 1)
    found = uc.load(CASE, demand=file([header, *rows[::-1]])).demand.demand_mw
    assert found.tolist() == list(map(load_mw, hours(BRUSSELS, "2024-10-27", 1)))


def test_hours_from_a_time_of_day_and_the_actual_load(file, uc_command, saved):
    path, start = file(old_entsoe("2024-10-26", 3)), datetime(2024, 10, 26, 22, tzinfo=BRUSSELS)
    options = "--date", "2024-10-26 22:00", "--hours", 8, "--columns", "Actual Total Load=demand_mw"
    printed = uc_command("solve", saved(CASE), "--demand", path, *options).stdout
    assert f"${10 * sum(load_mw(start) + 0.5 + k for k in range(8)):,.2f}" in printed


@pytest.mark.parametrize("cell", ["N/A", "-", "n/e", ""])
def test_a_gap_is_named_and_matters_only_in_its_day(file, cell):
    lines = old_entsoe("2024-05-01", 2)
    for row in (28, 29):
        lines[row] = f'{lines[row].split(",")[0]},"{cell}","5"'
    assert len(uc.load(CASE, demand=file(lines), date="2024-05-01").periods) == 24
    with pytest.raises(uc.InputError, match=r"row 29.*no value from 2024-05-02T03:00.*T04:00"):
        uc.load(CASE, demand=file(lines), date="2024-05-02")


@pytest.mark.parametrize(
    ("dropped", "options", "message"),
    [
        (30, {"date": "2024-05-02"}, "T06:00.* follows .*T04:00"),
        (25, {"date": "2024-05-02"}, "no rows from 2024-05-02T00:00 until 2024-05-02T01:00"),
        (48, {"date": "2024-05-02"}, "no rows from 2024-05-02T23:00"),
        (1, {"date": "2024-06-01"}, "has no 2024-06-01; it runs from 2024-05-01T01:00"),
        (1, {"date": "2024-05-02", "hours": 25}, "has 24 h from 2024-05-02T00:00, not 25"),
        (1, {"date": "May"}, "not a date"),
    ],
)
def test_rows_that_are_not_there(file, dropped, options, message):
    lines = old_entsoe("2024-05-01", 2)
    with pytest.raises(uc.InputError, match=message):
        uc.load(CASE, demand=file(lines[:dropped] + lines[dropped + 1 :]), **options)


def test_one_of_several_balancing_authorities(file):
    path = file(eia_balance("2024-07-14", 1, ("AAA", "BBB")))
    with pytest.raises(uc.InputError, match=r"AAA, BBB.*--columns AAA=demand_mw"):
        uc.load(CASE, demand=path)
    found = uc.load(CASE, demand=path, columns="BBB=demand_mw").demand.demand_mw
    assert found.tolist() == [2 * load_mw(m) for m in hours(NEW_YORK, "2024-07-14", 1)]


def test_wind_in_utc_and_quarters_follows_the_local_day(file):
    kinds = ("Solar", "Wind Offshore", "Wind Onshore")
    titles = [
        f"Generation - {k}  [MW] {w}/ BZN|XX" for k in kinds for w in ("Intraday ", "Day Ahead")
    ]
    lines = [",".join(["MTU (UTC)", *titles])]
    for k, start in enumerate(pd.date_range("2024-07-13", periods=3 * 96, freq="15min")):
        span = f"{start:%d.%m.%Y %H:%M} - {start + HOUR / 4:%d.%m.%Y %H:%M}"
        lines.append(f"{span},9,9,n/e,n/e,1,{'N/A' if k == 3 else k}")
    files = {"demand": file(old_entsoe("2024-07-13", 3)), "wind": file(lines, "wind.csv")}
    case = uc.load(CASE, **files, date="2024-07-14")
    # Local midnight is 22:00 UTC, which is row 88.
    assert case.availability.to_dict("list") == {"Wind Onshore": [89.5 + 4 * h for h in range(24)]}
    named = uc.load(CASE, **files, date="2024-07-14", columns="Wind Onshore=Hill")
    assert named.availability.Hill.tolist() == case.availability["Wind Onshore"].tolist()


def test_wind_without_offsets_is_on_the_clock_of_the_demand(file):
    own = pd.DataFrame({"time": pd.date_range("2024-07-13", periods=72, freq="h"), "W": range(72)})
    case = uc.load(CASE, demand=file(eia_export("2024-07-13", 3)), wind=own, date="2024-07-14")
    assert case.availability.W.tolist() == list(range(24, 48))


def test_a_download_as_the_demand_of_a_folder(file, saved):
    folder = saved(CASE)
    file(new_entsoe("2024-03-30", 3), f"{folder.name}/demand.csv")
    assert len(uc.load(folder, date="2024-03-31").periods) == 23


@pytest.mark.parametrize(
    "lines",
    [
        ["Interval End,Load", "2024-07-14 01:00,200", "2024-07-14 02:00,220"],
        ["Date,Hour Ending,Load", "07/14/2024,01:00,200", "07/14/2024,02:00,220"],
        ["Timestamp (Hour Ending),Load", "7/14/2024 1 a.m. EDT,200", "7/14/2024 2 a.m. EDT,220"],
    ],
)
def test_any_file_may_stamp_the_ends_of_its_periods(file, lines):
    demand = uc.load(CASE, demand=file(lines)).demand
    assert [stamp[:16] for stamp in demand.timestamp] == ["2024-07-14T00:00", "2024-07-14T01:00"]


def test_a_year_without_dates(file):
    path = file(["hour,load", *(f"{k},{k}" for k in range(1, 8785))])
    first_of_march = list(range(60 * 24 + 1, 61 * 24 + 1))
    for date in ("2016-03-01", 61):
        assert uc.load(CASE, demand=path, date=date).demand.demand_mw.tolist() == first_of_march
    assert uc.load(CASE, demand=path, hours=3).demand.demand_mw.tolist() == [1, 2, 3]
    with pytest.raises(uc.InputError, match="8,784 h are not the 8,760 h of 2017"):
        uc.load(CASE, demand=path, date="2017-03-01")


def test_a_whole_case_is_cut_with_all_that_depends_on_time(saved):
    case = make_case([unit("A", 0, 99, cost_linear=1)], list(range(1, 73))).replace(
        unit_periods=[{"unit": "A", "period": 26, "p_max_mw": 50}],
        budgets=[{"budget": "b", "first_period": 20, "last_period": 30, "max_total": 500}],
        budget_units=[{"budget": "b", "unit": "A"}],
    )
    for source in (case, saved(case)):
        day = uc.load(source, date=2)
        assert day.demand.demand_mw.tolist() == list(range(25, 49))
        assert day.unit_periods.period.tolist() == [2]
        assert day.budgets.loc["b", ["first_period", "last_period"]].tolist() == [1, 6]
        assert "totals hold in full" in day.warnings[0]
    with pytest.raises(uc.InputError, match="has no day 4"):
        uc.load(case, date=4)


def test_load_by_area_keeps_the_shares_within_each(file):
    case = uc.load("example")
    case = case.replace(buses=case.buses.assign(load_mw=[10, 30, 60], area=["1", "1", "2"]))
    rows = [f"{t},{8 * t},100" for t in case.periods]
    found = uc.load(case, demand=file(["hour,area_1_mw,Area 2", *rows])).bus_demand
    assert found.loc[2].to_dict() == {"north": 4, "south": 12, "city": 100}
    with pytest.raises(uc.InputError, match=r"(?s)names no area.*no column for area 2"):
        uc.load(case, demand=file(["hour,area_1_mw,area_3_mw", *rows]))


def test_a_download_that_a_spreadsheet_saved_with_a_title_and_a_total(file):
    rows = csv.reader(eia_balance("2024-07-14", 1))
    lines = ["Load of July", "", *map(";".join, rows), "Total;;;;;99;99;9"]
    found = uc.load(CASE, demand=file(lines)).demand.demand_mw
    assert found.tolist() == list(map(load_mw, hours(NEW_YORK, "2024-07-14", 1)))


def test_a_saved_week_has_times_in_its_demand_alone(saved):
    times = pd.date_range("2024-07-14", periods=168, freq="h")
    case = make_case([unit("A")], [50] * 168, **wind(list(range(168))))
    case = case.replace(demand=case.demand.assign(timestamp=times))
    day = uc.load(saved(case), date="2024-07-16")
    assert day.availability.W.tolist() == list(range(48, 72))
    assert day == uc.load(case, date="2024-07-16")


def test_a_sweep_over_the_days_of_a_download(file, saved, uc_command):
    lines = old_entsoe("2024-03-30", 3)
    lines[-1] = lines[-1].split(",")[0] + ',"-","-"'  # in a day that is not asked for
    options = "--demand", file(lines), "--dates", "2024-03-30:2024-03-31", "--workers", 1
    printed = uc_command("sweep", saved(CASE), *options).stdout
    for day in ("2024-03-30", "2024-03-31"):
        assert f"{10 * sum(map(load_mw, hours(BRUSSELS, day, 1))):,}" in printed


def day_of(titles, *rows, minutes=(60, 60)):
    """ENTSO-E's older layout. The last row of cells serves for all further periods."""
    lines, start = [",".join(["MTU (UTC)", *titles])], datetime(2025, 6, 2)
    for k, length in enumerate(minutes):
        end = start + timedelta(minutes=length)
        lines.append(f"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M},{rows[min(k, len(rows) - 1)]}")
        start = end
    return lines


TWO_HOURS = make_case([unit("A", 0, 999, cost_linear=10)], [500, 500])
WINDS = [
    f"Generation - Wind {place} [MW] {when}/ BZN|XX"
    for place in ("Offshore", "Onshore")
    for when in ("Day Ahead", "Intraday ", "Current ")
]


@pytest.mark.parametrize(
    ("columns", "plants"),
    [
        (None, {"Wind Offshore": 1, "Wind Onshore": 10}),
        (f"{WINDS[5]}=Hill", {"Hill": 30}),
        ("Wind Offshore=Sea", {"Sea": 1}),
        (f"{WINDS[1]}=Sea,{WINDS[4]}=Hill", {"Sea": 2, "Hill": 20}),
        (f"{WINDS[1]}+{WINDS[4]}=Both", {"Both": 22}),
        ("Wind Offshore=", {"Wind Onshore": 10}),
    ],
)
def test_a_named_column_comes_without_its_siblings(file, columns, plants):
    case = uc.load(TWO_HOURS, wind=file(day_of(WINDS, "1,2,3,10,20,30")), columns=columns)
    assert case.availability.loc[1].to_dict() == plants


def test_the_option_that_a_warning_suggests_changes_one_column_only(file):
    path = file(day_of(WINDS, "1,2,3,10,20,30"))
    warning = uc.load(TWO_HOURS, wind=path).warnings[1]  # of the onshore wind
    columns = shlex.split(re.search("--columns (.*)", warning)[1])[0]
    assert sorted(uc.load(TWO_HOURS, wind=path, columns=columns).availability.loc[1]) == [1, 20]


@pytest.mark.parametrize(("title", "mw"), [("Demand (MW) (Adjusted)", 1), ("Demand (MW)", 1005.5)])
def test_a_heading_is_not_taken_for_one_that_begins_like_it(file, title, mw):
    case = uc.load(CASE, demand=file(eia_balance(days=1)), columns=f"{title}=demand_mw")
    assert case.demand.demand_mw[1] == mw


def test_a_kind_of_plant_that_the_zone_lacks_is_left_out_unless_it_is_named(file):
    path = file(day_of(["Wind Offshore (MW)", "Wind Onshore (MW)"], "n/e,40"))
    assert uc.load(TWO_HOURS, wind=path).availability.loc[1].to_dict() == {"Wind Onshore": 40}
    with pytest.raises(uc.InputError, match="has no value"):
        uc.load(TWO_HOURS, wind=path, columns="Wind Offshore=Sea")


def test_a_step_that_changes_is_read_at_the_shorter_one(file):
    path = file(day_of(["Actual Total Load [MW]"], 10, 20, 30, 40, minutes=(60, 30, 30, 60)))
    case = uc.load(CASE, demand=path)
    assert case.demand.demand_mw.tolist() == [10, 10, 20, 30, 40, 40]
    assert "step changes from 60 to 30 minutes" in case.warnings[0]
    assert uc.load(CASE, demand=path, hours=1).demand.demand_mw.tolist() == [10]


@pytest.mark.parametrize(
    ("title", "units", "mw"),
    [
        ("Actual Total Load [MW] - BZN|XX", ",MW", 70),
        ("Actual Total Load [MW] - BZN|XX", "dd.mm.yyyy hh:mm,[MW]", 70),
        ("Actual Total Load", "UTC+0,MW", 70),
        ("Actual Total Load", "-,(GW)", 70_000),
    ],
)
def test_a_row_of_units_under_the_headings(file, title, units, mw):
    header, *rows = day_of([title], 70)
    assert uc.load(CASE, demand=file([header, units, *rows])).demand.demand_mw.tolist() == [mw, mw]


def test_a_row_of_units_that_contradicts_the_headings(file):
    header, *rows = day_of(["Actual Total Load [MW]"], 70)
    with pytest.raises(uc.InputError, match=r"row 2.*kW"):
        uc.load(CASE, demand=file([header, ",kW", *rows]))
