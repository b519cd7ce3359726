import importlib.util
import json
import re
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest

import uc
from tests.support.builders import make_case, two_buses, unit, weak_feeder


def test_solve_save_and_check(uc_command, saved, tmp_path):
    case, out = saved(two_buses()), tmp_path / "deep" / "out"
    run = uc_command("solve", case, "--limit", "1-2=120", "--out", out, "--json")
    summary = json.loads(run.stdout)
    assert run.returncode == 0
    assert (summary["status"], summary["secure"]) == ("optimal", True)
    assert summary["cost"] == pytest.approx(800 + 1200 + 900)
    assert "overload on branch L" in run.stderr
    assert pd.read_csv(out / "branches.csv").p_mw.tolist() == [80, 120]
    assert uc.load(out / "case").branches.limit_mva["L"] == 120

    assert uc_command("check", case, out, "--limit", "L=120").returncode == 0
    run = uc_command("check", case, out / "schedule.csv")
    assert run.returncode == 1
    assert "Period 2: branch L (1-2) carries 120 MW, 20 MW above its limit of 100" in run.stdout


def test_check_catches_a_wrong_cost(uc_command, saved, tmp_path):
    case, summary = saved(two_buses()), tmp_path / "out" / "summary.json"
    uc_command("solve", case, "--out", summary.parent)
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"cost": 1}))
    run = uc_command("check", case, summary.parent, "--json")
    assert [violation["rule"] for violation in json.loads(run.stdout)["violations"]] == ["cost"]


def test_the_screen_tells_the_story(uc_command, saved):
    run = uc_command("solve", saved(weak_feeder()))
    for part in (
        "Optimal",
        "fuel $",
        "1 start",
        "Losses",
        "Voltages",
        "local (bus 2) in hour 2",
        "·▒",
    ):
        assert part in run.stdout


def test_markup_in_a_name_is_printed_as_typed(uc_command, saved):
    case = make_case([unit("[red]a[/x]", 5), unit("b", 5)], [10, 150, 0], name="[bold]day")
    run = uc_command("solve", saved(case))
    assert "[red]a[/x]" in run.stdout
    assert "[bold]day" in run.stdout


def test_shed_load_comes_first(uc_command, saved, tmp_path):
    case = saved(two_buses([230], lost_load_cost=900))
    run = uc_command("solve", case, "--out", tmp_path / "out")
    assert run.stdout.splitlines()[1].startswith("NOT SECURE: 30.00 MWh of load is shed at bus 2")
    assert "NOT SECURE" in uc_command("check", case, tmp_path / "out").stdout


def test_exit_codes(uc_command, saved):
    assert uc_command("solve", saved(two_buses([999]))).returncode == 3
    assert uc_command("solve", "uc10", "--time-limit", "1e-9").returncode == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rts42"], "did you mean 'rts24'"),
        (["uc10", "--network", "ac"], "needs the tables buses"),
        (["rts24", "--network", "xy"], "none, dc, ac"),
        (["rts24", "--limit", "14-16"], "BRANCH=MVA"),
        (["rts24", "--limit", "14-16=-3"], "above 0"),
        (["rts24", "--limit", "14-16=nan"], "not a finite number"),
        (["example", "--fix", "gas=on", "--fix", "gas=off:2"], "contradicts"),
        (["rts24", "--gap", "5"], "below 1"),
        (["rts24", "--time-limit", "0"], "above 0"),
    ],
)
def test_bad_input(uc_command, arguments, message):
    run = uc_command("solve", *arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr


def test_nothing_is_overwritten(uc_command, saved, tmp_path):
    case, out = saved(two_buses()), tmp_path / "out"
    for destination in (case, tmp_path, case / "units.csv", case / "units.csv" / "x"):
        assert uc_command("solve", case, "--out", destination).returncode == 2
    assert uc.load(case).units.equals(two_buses().units)

    uc_command("solve", case, "--out", out)
    (out / "mine.txt").write_text("keep")
    assert uc_command("solve", out / "case", "--out", out).returncode == 2
    assert uc_command("solve", saved(two_buses([999]), "short"), "--out", out).returncode == 3
    assert (out / "mine.txt").read_text() == "keep"
    assert not (out / "schedule.csv").exists()


def test_cases_are_listed(uc_command):
    listed = {row["case"]: row for row in json.loads(uc_command("cases", "--json").stdout)}
    assert listed["rts24"]["buses"] == 24
    assert "uc10" in uc_command("cases").stdout


def test_help_loads_no_heavy_library():
    code = "import sys, uc.cli.app; print({'numpy', 'pandas', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_solve_is_a_function_and_no_package():
    assert callable(uc.solve)
    assert importlib.util.find_spec("uc.solve") is None


@pytest.mark.parametrize("name", ["network.py", "cases.py", "cases/__init__.py"])
def test_a_users_module_that_hides_one_of_ours_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("")
    (tmp_path / "study.py").write_text("import uc")
    ended = subprocess.run([sys.executable, tmp_path / "study.py"], capture_output=True, text=True)
    assert f"{tmp_path / name.split('/')[0]} hides the package" in ended.stderr


def test_version(uc_command):
    assert uc_command("--version").stdout.startswith(f"uc-scheduler {version('uc-scheduler')} (")


def test_the_options_of_solve_stand_under_headings(uc_command):
    groups = dict(re.findall(r"(?m)^(\S.*):\n((?:  .*\n)+)", uc_command("solve", "--help").stdout))
    assert "--gap" in groups["Network and proof"]
    assert "--fix" in groups["Change the case"]
    assert re.findall(r"--[a-z-]+", groups["Options"]) == ["--help"]


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("std::bad_alloc")])
def test_running_out_of_memory_suggests_windows(error, uc_command, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr("highspy.Highs.__init__", fail)
    done = uc_command("solve", "example", "--network", "none")
    assert done.returncode == 1
    assert "ran out of memory" in done.stderr
    assert "--window" in done.stderr


def test_the_quick_start_leaves_pyomo_silent_on_numpy_numbers():
    code = (
        "from uc.lp.startup import import_quickly; import_quickly(); import numpy, pyomo.core;"
        "print(pyomo.core.value(numpy.float64(2)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2.0\n"
