import json

import pandas as pd
import pytest

import uc
from tests.support.builders import line, make_case, two_buses, unit
from uc.studies import runner


def chain(near_mva=60, far_mva=80):
    """Power at $10 passes A and then B on its way to 150 MW of load, which else pays $30."""
    return make_case(
        [unit("cheap", 0, 200, 10, bus=1), unit("dear", 0, 200, 30, bus=3)],
        [150],
        buses=[{"bus": 1}, {"bus": 2}, {"bus": 3, "load_mw": 1}],
        branches=[line("A", 1, 2, near_mva), line("B", 2, 3, far_mva)],
    )


def test_the_saving_ends_where_the_next_limit_binds(uc_command, saved):
    run = uc_command("upgrades", saved(chain()), "--by", 50, "--workers", 1, "--json")
    (best,) = json.loads(run.stdout)
    assert (best["branch"], best["from_bus"], best["to_bus"]) == ("A", "1", "2")
    assert (best["saving"], best["shadow_price_estimate"]) == (20 * 20, 50 * 20)
    assert best["saving_min"] <= 400 <= best["saving_max"] < 401
    assert (best["binds_next"], best["hours_at_limit_after"]) == ("branch B (2-3)", 0)
    assert "Branch A (1-2) is the best to upgrade: 50 MVA more saves $400" in run.stderr


def test_a_branch_that_never_binds_can_be_the_best():
    """The cheap unit cannot run below 120 MW, so it is off and its line is empty."""
    case = two_buses([130])
    case = case.replace(units=case.units.assign(p_min_mw=[120, 0], p_max_mw=200))
    (best,) = uc.upgrades(case, 50, workers=1).itertuples()
    assert (best.saving, best.shadow_price_estimate, best.hours_at_limit) == (130 * 20, 0, 0)


def test_parallel_circuits_go_together_and_outages_count():
    case = two_buses([190]).replace(branches=[line("a", 1, 2, 100), line("b", 2, 1, 100)])
    assert uc.upgrades(case, 30, workers=1).empty
    (best,) = uc.upgrades(case, 30, n_1=True, workers=1).itertuples()
    assert (best.branch, best.saving, best.binds_next) == ("a+b", 600, "itself")
    assert best.shadow_price_estimate == pytest.approx(600)
    assert uc.upgrades(case, 30, branch="a", n_1=True, workers=1).saving.tolist() == [0]


def test_what_was_not_tried_is_bounded():
    case = make_case(
        [
            unit("u1", 0, 200, 10, bus=1),
            unit("u2", 0, 200, 20, bus=2),
            unit("u3", 0, 300, 30, bus=3),
        ],
        [300],
        buses=[{"bus": 1}, {"bus": 2}, {"bus": 3, "load_mw": 1}],
        branches=[line("B", 2, 3, 50), line("A", 1, 3, 50)],
    )
    assert uc.upgrades(case, 10, workers=1).saving.tolist() == [200, 100]
    table = uc.upgrades(case, 10, top=1, workers=1)
    assert table.branch.tolist() == ["A"]
    assert table.attrs["others_save_at_most"] == pytest.approx(100, abs=1)
    assert table.attrs["base"]["cost"] == 500 + 1000 + 6000


def test_a_rerun_solves_nothing_and_each_row_is_a_result(tmp_path, monkeypatch, uc_command):
    table = uc.upgrades(chain(), workers=1, out=tmp_path)
    assert uc.load_result(tmp_path / "points" / "base").cost == 600 + 2700
    assert uc.load_result(tmp_path / "points" / "1").case.branches.limit_mva.tolist() == [110, 80]
    monkeypatch.setattr(runner, "solve_point", None)
    pd.testing.assert_frame_equal(uc.upgrades(chain(), workers=1, out=tmp_path), table)
    page = (tmp_path / "report.html").read_text()
    uc_command("report", tmp_path, "--excel", tmp_path / "all.xlsx")
    assert (tmp_path / "report.html").read_text() == page
    assert pd.read_excel(tmp_path / "all.xlsx", "upgrades").saving.tolist() == [400]


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--by", "0"], 2, "must be above 0"),
        (["--branch", "L9"], 2, "no branch is named"),
        (["--top", "0"], 2, "at least 1"),
        (["--network", "none"], 2, "need a grid"),
        (["--limit", "L2=none", "--branch", "L2"], 2, "has no limit to raise"),
        (["--network", "dc", "--limit", "L2=10"], 3, "MW short"),
    ],
)
def test_what_cannot_be_ranked(uc_command, flags, code, message):
    run = uc_command("upgrades", "example", "--workers", 1, *flags)
    assert (run.returncode, message in run.stderr) == (code, True)
