import json

import pandas as pd
import pytest

import uc
from tests.support.builders import make_case, schedule_of, unit, wind

CASE = make_case(
    [unit("a", 10, must_run=True), unit("b", 10, 100, 20, min_down_h=2, initial_status_h=-5)],
    [55, 55, 55],
    **wind([5, 5, 5]),
)


@pytest.mark.parametrize(
    ("case", "a_mw", "rule"),
    [
        (CASE.with_fixed("b", True, [2]), [50, 40, 50], "fixed"),
        (CASE.with_fixed("a", False, [2]), [50, 0, 50], "fixed"),
        (CASE.with_derating("a", 30, [2]), [50, 30, 50], "p_max"),
        (CASE.with_derating("a", 0, [2]), [50, 0, 50], "p_max"),
    ],
)
def test_the_model_obeys_and_the_checker_knows(case, a_mw, rule):
    assert uc.solve(case).dispatch.a.tolist() == a_mw
    verdict = uc.check_schedule(case, schedule_of(a=[50] * 3, b=[0] * 3))
    assert [(v.rule, v.period) for v in verdict.violations] == [(rule, 2)]


def test_a_derated_unit_holds_less_reserve():
    case = CASE.replace(demand=CASE.demand.assign(reserve_mw=20)).with_derating("a", 60, [3])
    assert uc.solve(case).commitment.b.tolist() == [0, 0, 1]


def test_all_on_overrides_minimum_times():
    case = CASE.replace(units=CASE.units.assign(initial_status_h=-1))
    assert uc.solve(case, all_on=True).cost == pytest.approx(3 * (400 + 200))


def test_a_whole_commitment_in_any_form(tmp_path, uc_command, saved):
    wide = pd.DataFrame({"period": [1, 2, 3], "a": 1, "b": [0, 1, 1]})
    result = uc.solve(CASE.with_commitment(wide))
    assert result.dispatch.b.tolist() == [0, 10, 10]
    assert result.prices.system.tolist() == [10, 10, 10]
    result.save(tmp_path / "out")
    wide.to_csv(tmp_path / "wide.csv", index=False)
    for source in (result.commitment, result.schedule, tmp_path / "out", tmp_path / "wide.csv"):
        assert CASE.with_commitment(source) == result.case
    for flags in (
        ["--commitment", tmp_path / "wide.csv"],
        ["--fix", "b=on:2-3"],
        ["--derate", "a=40:2,3"],
    ):
        run = uc_command("solve", saved(CASE), "--json", *flags)
        assert json.loads(run.stdout)["cost"] == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: CASE.with_fixed("c", True), "no unit is named"),
        (lambda: CASE.with_fixed("a", True, [4]), "not within 1-3"),
        (lambda: CASE.with_derating("a", 500), "above the p_max_mw"),
        (
            lambda: CASE.with_commitment(pd.DataFrame({"period": [1], "c": [1]})),
            "'c' is not in units",
        ),
        (lambda: CASE.with_commitment(pd.DataFrame({"period": [1], "a": [0.5]})), "true or false"),
        (lambda: CASE.with_commitment(schedule_of(a=[1])), "fixes no unit"),
    ],
)
def test_slips(change, message):
    with pytest.raises(uc.InputError, match=message):
        change()
