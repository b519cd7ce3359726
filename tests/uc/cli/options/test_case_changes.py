"""Changes to a case in one line, against the same change worked by hand."""

import json

import pandas as pd
import pytest

import uc
from tests.support.builders import make_case, two_buses, unit, wind


@pytest.fixture
def case():
    """It costs 10 * (70 + 100) + 30 * 30 = 2,600."""
    return two_buses(**wind([10, 20], bus=2))


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        (["--add-wind", "2=10"], 2600 - 5 * 10 - 10 * 30),
        (["--add-wind", "1=10:W"], 2600 - 15 * 10),
        (["--add-wind", "2=10", "--wind-scale", "0"], 750 + 1000 + 40 * 30),
        (["--wind", "2"], 600 + 1000 + 300),
        (["--wind-scale", "2"], 600 + 1000 + 300),
        (["--load-scale", "0.5"], 300 + 550),
        (["--limit-scale", "1.1"], 700 + 1100 + 600),
        (["--limit", "L=130", "--limit-scale", "0.5"], 700 + 1300),
        (["--add-storage", "2=20:20"], 2600 - 10 * 20),
        (["--add-storage", "2=20:18:0.81"], 2600 + 10 * 10 - 8.1 * 30),
    ],
)
def test_a_solve_and_a_sweep_read_each_option_alike(uc_command, saved, case, flags, cost):
    path = saved(case)
    summary = json.loads(uc_command("solve", path, *flags, "--json").stdout)
    (point,) = json.loads(uc_command("sweep", path, *flags, "--json").stdout)["points"]
    assert (summary["cost"], point["cost"]) == pytest.approx((cost, cost))
    assert flags[1] in " ".join(summary["changes"])


def test_the_methods_equal_tables_edited_by_hand(case):
    by_hand = case.replace(
        renewables=[
            {"plant": "W", "bus": 2, "capacity_mw": 20},
            {"plant": "wind@1", "bus": 1, "capacity_mw": 50, "follows": "all wind"},
        ],
        availability={"period": [1, 2], "W": [10, 20], "wind@1": [25, 50]},
        storage=[
            {"storage": "store@2", "bus": 2, "energy_mwh": 40, "charge_mw": 5, "discharge_mw": 5}
            | dict.fromkeys(("initial_mwh", "end_min_mwh", "end_max_mwh"), 20)
        ],
    )
    assert case.with_added_wind(1, 50).with_added_storage(2, 5, 40) == by_hand


def test_a_file_that_drops_farms_says_first_how_to_add(uc_command, saved, case, tmp_path):
    path, farm = saved(case), tmp_path / "farm.csv"
    farm.write_text("period,Hill@2\n1,5\n2,10\n")
    replaced = uc_command("solve", path, "--wind", farm, "--json")
    assert "--add-wind" in replaced.stderr.splitlines()[0]
    assert json.loads(replaced.stdout)["cost"] == 750 + 1000 + 1200
    assert (
        json.loads(uc_command("solve", path, "--add-wind", farm, "--json").stdout)["cost"] == 2250
    )
    for flag, cost in (("--wind", 2950), ("--add-wind", 2250)):
        run = uc_command("sweep", path, flag, farm, "--load", 1, "--json")
        assert json.loads(run.stdout)["points"][0]["cost"] == cost
    assert uc.sweep(case, wind=farm, load_scale=[1]).cost.tolist() == [2950]


def test_a_series_of_ones_own_at_a_bus(uc_command, saved, case, tmp_path):
    path, farm = saved(case), tmp_path / "farm.csv"
    farm.write_text("period,mw\n1,5\n2,10\n")
    as_given = uc_command("solve", path, "--add-wind", f"2={farm}", "--json")
    scaled = uc_command("solve", path, "--add-wind", f"2=20:{farm}", "--json")
    assert [json.loads(run.stdout)["cost"] for run in (as_given, scaled)] == [2250, 1900]
    assert "its peak of 10 is scaled to 20 MW" in scaled.stderr


def test_a_store_that_ends_lower_is_said_to():
    case = make_case([unit("a")], [50, 50])
    store = {"storage": "S", "energy_mwh": 40, "charge_mw": 20, "discharge_mw": 20}
    result = uc.solve(case.replace(storage=[store | {"initial_mwh": 30}]))
    assert "Store S ends 30.0 MWh lower" in result.summary["warnings"][0]
    assert list(result.plot.storage().data[0].y)[::2] == [30, 0]
    added = uc.solve(case.with_added_storage(None, 20, 40))
    assert (added.cost, added.summary["warnings"]) == (1000, [])


def test_a_sweep_names_binding_branches_and_keeps_full_results(case, tmp_path):
    def swept(*sizes_mw):
        table = uc.sweep(case, add_wind={2: sizes_mw}, workers=1, out=tmp_path)
        for k, cost in enumerate(table.cost, 1):
            assert uc.load_result(tmp_path / "points" / str(k)).cost == cost
        return table

    assert swept(0, 40).binding_branches.tolist() == ["L (1-2)", ""]
    assert swept(40, 10, 0).cost.tolist() == [1400, 2250, 2600]
    stores = uc.sweep(case, add_storage={2: [(5, 10), (20, 20)]}, workers=1)
    assert stores[["add_storage_2_mwh", "cost"]].to_numpy().tolist() == [[10, 2500], [20, 2400]]
    assert len(uc.plot_study(stores)["Cost"].data) == 1


@pytest.mark.parametrize("command", ["solve", "sweep"])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--add-wind", "cty=10"], "did you mean 'city'"),
        (["--add-wind", "city=-5"], "at least 0"),
        (["--add-wind", "200"], "BUS="),
        (["--add-wind", "city=10:wnd"], "did you mean 'wind'"),
        (["--add-storage", "city=10"], "MW:MWH"),
        (["--add-storage", "city=10:20:85"], "must be a share"),
        (["--limit-scale", "0"], "above 0"),
        (["--wind", "2", "--wind-scale", "3"], "give only one"),
    ],
)
def test_bad_values(uc_command, command, flags, message):
    run = uc_command(command, "example", *flags)
    assert (run.returncode, message in run.stderr) == (2, True)


def test_names_as_people_type_them(case):
    result = uc.solve(case, network="DC")
    assert result.flows["1-2"].tolist() == (-result.flows["2-1"]).tolist() == [70, 100]
    assert result.prices[2].tolist() == result.prices["2"].tolist() == [10, 30]
    flow, limit = result.plot.loading("1-2").data
    assert (flow.name, list(flow.y), list(limit.y)) == ("L (1-2)", [70, 100], [100, 100])
    assert list(result.plot.prices(2).data[0].y) == [10, 30]
    assert list(result.plot.congestion().data[0].x) == [20]
    with pytest.raises(KeyError, match="did you mean 'cheap'"):
        result.dispatch["chep"]


def test_a_workbook_as_the_destination(uc_command, saved, case, tmp_path):
    path, book = saved(case), tmp_path / "day.xlsx"
    run = uc_command("solve", path, "--network", "DC", "--load-scale", 1, "--out", book)
    assert "branch L (bus 1 to 2) is at its limit in hour 2" in run.stdout
    rows = dict(pd.read_excel(book, "summary").to_numpy())
    assert rows["Run with"] == "DC network, gap 0.01% asked"
    assert rows["Case changed by"] == "--load-scale 1"
    assert "already exists" in uc_command("solve", path, "--out", book).stderr
    uc_command("sweep", path, "--load", 1, "--out", tmp_path / "sweep.xlsx")
    assert pd.read_excel(tmp_path / "sweep.xlsx", "sweep").cost.tolist() == [2600]


@pytest.mark.parametrize(
    "command", ["sweep", "upgrades", "hosting", "evaluate", "check", "convert"]
)
def test_each_command_takes_the_options_that_read_a_case(uc_command, command):
    shown = uc_command(command, "--help").stdout
    assert all(f"{flag} " in shown for flag in ("--columns", "--date", "--demand", "--units"))


def test_changes_that_a_result_was_solved_with_are_missed_aloud(case, tmp_path):
    tight = case.with_load_scale(0.9)
    uc.solve(tight).save(folder := tmp_path / "day")
    text = "was solved with --load-scale 0.9, which is not applied here"
    assert text in uc.check_schedule(case, folder).warnings[0]
    assert any(
        text in w for w in uc.evaluate(case, folder, scenarios=1, workers=1).summary["warnings"]
    )
    for same in (tight, uc.load(folder / "case")):
        assert not uc.check_schedule(same, folder).warnings
    with pytest.raises(uc.InputError, match="was solved with --add-wind") as error:
        uc.check_schedule(case, uc.solve(case.with_added_wind(1, 20)))
    assert len(error.value.problems) == 2


def test_a_first_limit_keeps_the_other_ratings():
    """Each MW that the line cannot carry costs 20 more."""
    hourly = [{"branch": "L", "period": 1, "limit_mva": 40}]
    case = two_buses([80, 150], None, branch_periods=hourly)
    case = case.replace(branches=case.branches.assign(emergency_limit_mva=170))
    limited = case.with_limit("L", 120)
    assert uc.solve(limited).cost == 2300 + 20 * (40 + 30)
    assert limited.branches.emergency_limit_mva.tolist() == [170]
    assert uc.solve(case.with_limit("L", None)).cost == 2300
