"""Nothing of the user's is lost, and a refusal comes before any work."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import uc
from tests.support.builders import make_case, two_buses, unit, wind
from uc import run as driver
from uc.results.storage import saved_parts
from uc.studies import runner

CASE = two_buses(
    [150], **wind([10], bus=1), emissions=[{"unit": "cheap", "pollutant": "CO2", "linear": 1}]
)
COMMANDS = {
    "solve": ("schedule.csv", []),
    "sweep": ("sweep.csv", ["--load", "1", "--workers", 1]),
    "upgrades": ("upgrades.csv", ["--workers", 1]),
    "hosting": ("hosting.csv", ["--bus", 1, "--workers", 1]),
    "pareto": ("pareto.csv", ["--against", "CO2", "--points", 2]),
    "evaluate": ("replays.csv", ["--scenarios", 1, "--workers", 1]),
    "policies": ("replays.csv", ["--scenarios", 1, "--unseen", 1, "--workers", 1]),
}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def no_solving(monkeypatch):
    return lambda: monkeypatch.setattr(driver, "_solve", None)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_rerun_replaces_only_its_own(command, uc_command, saved, tmp_path, no_solving):
    case, out, (table, flags) = saved(CASE), tmp_path / "out", COMMANDS[command]
    assert uc_command(command, case, *flags, "--out", out).returncode == 0
    mine = [out / "notes.txt", out / "case" / "notes.txt"]
    for path in mine:
        path.write_text("mine")
    again = uc_command(command, case, *flags, "--out", out)
    assert (again.returncode, [path.read_text() for path in mine]) == (0, ["mine", "mine"])
    assert (out / table).is_file()

    no_solving()
    before = contents(out)
    for other in COMMANDS.keys() - {command}:
        refused = uc_command(other, case, *COMMANDS[other][1], "--out", out)
        assert (refused.returncode, f"a result of uc {command};" in refused.stderr) == (2, True)
    assert contents(out) == before


@pytest.mark.parametrize("name", ["outages.csv", "case/storage.csv", "windows"])
def test_a_file_in_the_way_is_named_before_any_work(name, tmp_path, no_solving):
    uc.solve(CASE, out=tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    no_solving()
    with pytest.raises(uc.InputError, match=f"{name}: is not part of the earlier result"):
        uc.solve(CASE, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_result_of_an_earlier_release_is_replaced_too(tmp_path):
    out = shutil.copytree(Path(__file__).parents[3] / "stored" / "format-1", tmp_path / "out")
    (out / "case" / "notes.txt").write_text("mine")
    uc.solve(make_case([unit("G")], [5]), out=out)
    left = {path.name for path in (out / "case").iterdir()}
    assert left == {"case.toml", "demand.csv", "units.csv", "notes.txt"}


def test_the_earlier_study_stays_until_the_new_one_is_whole(tmp_path, monkeypatch, caplog):
    uc.sweep(CASE, load=[1], workers=1, out=tmp_path)
    before, real, solved = contents(tmp_path), runner.solve_point, []

    def stopped_at_the_second(*arguments):
        if solved:
            raise KeyboardInterrupt
        solved.append(arguments)
        return real(*arguments)

    monkeypatch.setattr(runner, "solve_point", stopped_at_the_second)
    with pytest.raises(KeyboardInterrupt):
        uc.sweep(CASE, load=[0.5, 0.6], workers=1, out=tmp_path)
    assert before.items() < contents(tmp_path).items()
    assert "earlier result of uc sweep, which this one will replace" in caplog.text


def test_a_failure_while_files_are_moved_puts_the_earlier_result_back(tmp_path, monkeypatch):
    uc.solve(CASE, out=tmp_path)
    before, real, other = contents(tmp_path), Path.rename, uc.solve(CASE.with_load_scale(0.5))

    def full_disk(source, target):
        if source.parts[-2:] == ("new", "periods.csv"):
            raise OSError(28, "No space left on device")
        return real(source, target)

    monkeypatch.setattr(Path, "rename", full_disk)
    with pytest.raises(uc.InputError, match="No space left"):
        other.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_refused_run_leaves_no_folder(tmp_path):
    with pytest.raises(uc.InputError, match="no branch"):
        uc.sweep(CASE, limit={"M": [1]}, workers=1, out=tmp_path / "deep" / "out")
    assert not contents(tmp_path)


def test_a_second_run_is_locked_out_until_the_first_is_gone(tmp_path):
    code = (
        "import sys; from uc.results.storage.destination import reserved\n"
        "with reserved(sys.argv[1], 'solve'): print(flush=True); input()"
    )
    result, pipes = uc.solve(CASE), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as first:
        first.stdout.readline()
        for write in (result.save, lambda out: uc.hosting(CASE, out=out)):
            with pytest.raises(uc.InputError, match="in use by another run"):
                write(tmp_path)
        with pytest.raises(uc.InputError, match="the folder of a run"):
            CASE.save(tmp_path)
        first.kill()
    result.save(tmp_path)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("parts", ["points", "windows"])
def test_what_another_version_saved_is_solved_again(parts, tmp_path):
    def costs():
        case = make_case([unit("G")], [10, 20])
        if parts == "points":
            return uc.sweep(case, load=[1], out=tmp_path).cost[0], None
        result = uc.solve(case, window=1, out=tmp_path, progress=(rounds := []).append)
        return result.cost, "saved" in {step.stage for step in rounds}

    first = costs()
    for file in tmp_path.glob(f"{parts}/*.json"):
        part = json.loads(file.read_text())
        assert part["version"] == saved_parts.program_version()
        part.get("point", {}).get("row", {})["cost"] = 1
        file.write_text(json.dumps(part | {"version": "0.0"}))
    assert costs() == first
    assert first[0] == 300


def test_the_version_changes_with_the_source(tmp_path, monkeypatch):
    file = tmp_path / "uc" / "results" / "storage" / "saved_parts.py"
    file.parent.mkdir(parents=True)
    monkeypatch.setattr(saved_parts, "__file__", str(file))
    versions = []
    for text in ("x = 1", "x = 2", "x = 1"):
        file.write_text(text)
        versions.append(saved_parts.program_version.__wrapped__())
    assert versions[0] == versions[2] != versions[1]
