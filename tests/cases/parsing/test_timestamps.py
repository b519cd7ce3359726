import pandas as pd
import pytest

import uc
from tests.support.builders import unit


def timed(times, wind_times=None, **settings):
    wind_times = times if wind_times is None else wind_times
    return uc.Case.from_tables(
        units=[unit("a")],
        demand={"Time": times, "demand_mw": 50},
        renewables=[{"plant": "W", "capacity_mw": 50}],
        availability={"timestamp": wind_times, "W": range(len(wind_times))},
        **settings,
    )


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
@pytest.mark.parametrize("form", ["offsets", "zone", "naive"])
def test_a_daylight_saving_day(day, hours, form, tmp_path):
    times = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin")
    local = times.strftime("%d.%m.%Y %H:%M")
    if form == "offsets":
        case = timed(times, times.tz_convert("UTC"))
    else:
        case = timed(local, timezone="Europe/Berlin" if form == "zone" else None)
    assert case.availability.W.tolist() == list(range(hours))
    assert bool(case.warnings) == (form == "naive")
    result = uc.solve(case)
    assert result.periods.timestamp.iloc[-1].startswith(f"{day}T23:00")
    assert uc.check_schedule(case, result.schedule.drop(columns="period")).ok
    case.save(tmp_path / "case")
    assert uc.load(tmp_path / "case") == case


@pytest.mark.parametrize(
    "times",
    [
        ["2026-01-02 23:45", "2026-01-03 00:00"],
        ["02/01/2026 23:45", "03/01/2026 00:00"],
        ["1/2/2026 11:45 PM", "1/3/2026 12:00 AM"],
        ["2026/01/02 23:45:00", "2026/01/02 24:00:00"],
    ],
)
def test_spellings_and_the_step(times):
    case = timed(times)
    assert case.demand.timestamp.tolist() == ["2026-01-02T23:45", "2026-01-03T00:00"]
    assert case.step_h == 0.25


HOURS = ["2026-01-05 00:00", "2026-01-05 01:00", "2026-01-05 02:00"]


@pytest.mark.parametrize(
    ("times", "wind_times", "message"),
    [
        ([*HOURS, "2026-01-05 04:00"], None, "row 4.*evenly spaced"),
        (["01/02/2026 00:00", "01/02/2026 01:00"], None, "day and month"),
        ([*HOURS, "soon"], None, "'soon' is not a time"),
        (HOURS, HOURS[:2], "missing period 3"),
        (HOURS, [hour + "Z" for hour in HOURS], "UTC offsets"),
        ([1, 2], HOURS, "demand needs them too"),
    ],
)
def test_faults(times, wind_times, message):
    with pytest.raises(uc.InputError, match=message):
        timed(times, wind_times)
