import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import uc
from tests.support.builders import make_case, two_buses, unit, wind

ABOUT_FILES = {"written_by", "files", "tables"}


def fleet(count, periods):
    units = [unit(f"Unit number {k}", 5, 20, 10 + k / 7) for k in range(count)]
    return make_case(units, [10 * count + 7 * t for t in range(periods)])


SOLVES = {
    "ac": lambda: uc.solve("example", n_1=True),
    "odd names": lambda: uc.solve(
        make_case([unit("=1"), unit("007"), unit("NA")], [250], **wind([5]))
    ),
    "heuristic": lambda: uc.solve("eld6_zones", method="pso", iterations=5),
    "fuels": lambda: uc.solve(uc.load("eld10_multifuel").without("valves")),
    "infeasible": lambda: uc.solve(two_buses([999])),
}


@pytest.mark.parametrize("name", SOLVES)
def test_a_saved_result_reads_back_whole(name, tmp_path, uc_command):
    result = SOLVES[name]()
    result.save(tmp_path / "out")
    again = uc.load_result(tmp_path / "out")
    assert (again.summary, again.case) == (result.summary, result.case)
    assert again.tables.keys() == result.tables.keys()
    for key, table in result.tables.items():
        pd.testing.assert_frame_equal(
            again.tables[key], table, check_exact=True, check_dtype=bool(len(table))
        )
    page = (tmp_path / "out" / "report.html").read_bytes()
    assert uc_command("report", tmp_path / "out", "--excel", tmp_path / "x.xlsx").returncode == 0
    assert (tmp_path / "out" / "report.html").read_bytes() == page


def test_what_format_1_stored_still_opens():
    stored = Path(__file__).parents[2] / "stored" / "format-1"
    result = uc.load_result(stored)
    assert result.dispatch.shape == (6, 4)
    assert uc.check_schedule(result.case, stored).ok
    assert uc.solve(stored / "case").cost == pytest.approx(result.cost, rel=1e-4)


@pytest.mark.parametrize(("number", "network"), [(2, "ac"), (3, "dc")])
def test_what_later_formats_stored_opens_whole(number, network, tmp_path, uc_command):
    """Each is compared with its own files, as pandas reads them."""
    stored = Path(__file__).parents[2] / "stored" / f"format-{number}"
    result, summary = uc.load_result(stored), json.loads((stored / "summary.json").read_text())
    assert (result.case.settings["format"], result.case.warnings) == (number, ())
    assert result.summary == {key: summary[key] for key in summary.keys() - ABOUT_FILES}
    for file in stored.rglob("*.csv"):
        is_input = file.parent.name == "case"
        ours = (
            getattr(result.case, file.stem).reset_index() if is_input else result.tables[file.stem]
        )
        for name, column in pd.read_csv(file).items():
            assert ours[name][column.notna()].tolist() == pytest.approx(column.dropna().tolist())
    assert uc.check_schedule(result.case, stored).ok
    assert uc.solve(stored / "case", network=network).cost == pytest.approx(result.cost, rel=1e-3)
    assert uc_command("report", shutil.copytree(stored, tmp_path / "copy")).returncode == 0


def test_excel_keeps_names_as_text(tmp_path):
    result = SOLVES["odd names"]()
    result.to_excel(tmp_path / "x.xlsx")
    cells = [row[1] for row in openpyxl.load_workbook(tmp_path / "x.xlsx")["schedule"]][1:4]
    assert [(cell.value, cell.data_type) for cell in cells] == [
        ("=1", "s"),
        ("007", "s"),
        ("NA", "s"),
    ]
    with pytest.raises(uc.InputError, match="already exists"):
        result.to_excel(tmp_path / "x.xlsx")


def test_every_chart_is_a_valid_figure_with_titled_axes():
    result = SOLVES["ac"]()
    names = set(dir(result.plot)) - {
        "convergence",
        "scenarios",
        "storage",
        "interfaces",
        "reserves",
    }
    figures = {name: getattr(result.plot, name)() for name in names}
    study = uc.compare_policies("example", scenarios=2, unseen=2, workers=1)
    figures |= study.plot() | {"scenarios": uc.solve("example", scenarios=2).plot.scenarios()}
    figures["convergence"] = SOLVES["heuristic"]().plot.convergence()
    figures |= uc.plot_study(uc.sweep(two_buses(), load=[1, 9], workers=1))
    figures |= uc.compare(result, uc.solve("example", network="dc")).plot()
    figures["storage"] = uc.solve(two_buses().with_added_storage(2, 5, 5)).plot.storage()
    del figures["grid"]
    assert all(f.layout.xaxis.title.text and f.layout.yaxis.title.text for f in figures.values())
    stack = figures["generation"].data
    supplied = sum(trace.y[3] for trace in stack if trace.type == "bar")
    assert supplied == pytest.approx(400 + result.periods.loss_mw[3], abs=0.05)
    assert "Optimal schedule" in result._repr_html_()


def test_a_large_fleet_is_grouped():
    result = uc.solve(fleet(120, 2))
    assert len(result.plot.generation().data) <= 7
    rows = result.plot.output().data[0]
    assert len(rows.y) == 40
    assert sum(row[0] for row in rows.z) == pytest.approx(1200)


def test_compare(uc_command, tmp_path):
    for name, limit in (("a", 200), ("b", 100)):
        uc.solve(two_buses(limit_mva=limit)).save(tmp_path / name)
    run = uc_command("compare", tmp_path / "a", tmp_path / "b", "--json", "--out", tmp_path / "c")
    found = json.loads(run.stdout)
    assert (found["cost_change"], found["switched_on"]) == (pytest.approx(1000), {"dear": [2]})
    assert found["largest_price_change"] == {"bus": "2", "period": 2, "before": 10, "after": 30}
    assert pd.read_csv(tmp_path / "c" / "branches.csv").p_mw_change.tolist() == [0, -50]
    assert (
        "Newly on: dear in hour 2" in uc_command("compare", tmp_path / "a", tmp_path / "b").stdout
    )
    assert uc_command("compare", tmp_path / "a", tmp_path / "c").returncode == 2
