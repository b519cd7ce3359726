"""What a user can see of a run: its route, its time, the solvers' log and the model."""

import json

import highspy
import pytest

import uc
from tests.support.builders import make_case, two_buses, unit


def optimum_of(file):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(file))
    highs.run()
    return highs.getObjectiveValue(), highs.getLp(), highs.getModelStatus()


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_the_written_model_holds_its_lazy_rows(tmp_path, name):
    result = uc.solve(two_buses(), out=tmp_path / "day", write_model=tmp_path / "day" / name)
    optimum, model, _ = optimum_of(tmp_path / "day" / name)
    assert optimum == result.cost == pytest.approx(1800 + 50 * 30)  # 2,300 without the limit
    assert "is_on(dear,2)" in model.col_names_
    assert any(name.startswith("dc_limit(flow,0,2,1)") for name in model.row_names_)


def test_the_model_of_an_infeasible_case_is_written_too(tmp_path):
    case = make_case([unit("a b", must_run=True), unit("a_b")], [500]).with_fixed("a_b", False)
    assert (
        uc.solve(case, write_model=tmp_path / "m.mps").summary["route"]["method"] == "direct checks"
    )
    assert optimum_of(tmp_path / "m.mps")[2] == highspy.HighsModelStatus.kInfeasible


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mine.mps", {}, "already exists"),
        ("model.txt", {}, r"\.mps or \.lp"),
        ("model.mps", {"window": 1}, "each window has its own"),
        ("model.mps", {"threads": 0}, "whole number from 1"),
    ],
)
def test_what_cannot_be_done_is_refused(tmp_path, name, options, message):
    (tmp_path / "mine.mps").write_text("mine")
    with pytest.raises(uc.InputError, match=message):
        uc.solve(two_buses(), write_model=tmp_path / name, **options)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("mine.mps", "mine")]


def test_the_solvers_log_leaves_the_json_alone(uc_command):
    ended = uc_command("solve", "example", "--solver-log", "--threads", 1, "--json")
    assert json.loads(ended.stdout)["status"] == "optimal"
    assert "Model status" in ended.stderr
    assert "EXIT: Optimal Solution Found" in ended.stderr


@pytest.mark.parametrize(
    ("case", "options", "method", "why"),
    [
        ("example", {"network": "dc"}, "whole model", "only 18 free unit-periods"),
        ("example", {"network": "ac"}, "whole model", "an AC network"),
        ("uc10", {"gap": 0.01}, "whole model", "only 240 free"),
        ("example", {"network": "none", "window": 3}, "rolling horizon", "3 h"),
        ("example", {"scenarios": 2}, "two-stage stochastic", "2 wind scenarios"),
        ("eld6_zones", {"method": "ep", "iterations": 5}, "ep", "asked for"),
    ],
)
def test_the_summary_names_the_route_and_accounts_for_the_time(case, options, method, why):
    summary = uc.solve(case, **options).summary
    assert summary["route"]["method"] == method
    assert why in summary["route"]["why"]
    assert {"build", "relaxation", "dispatch", "check"} <= summary["stage_seconds"].keys()
    assert sum(summary["stage_seconds"].values()) == pytest.approx(summary["seconds"], abs=0.1)
