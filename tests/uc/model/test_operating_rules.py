"""Each operating rule against enumeration, and with each way of solving."""

import pytest

import uc
from tests.support.operating_days import RULES, operating_day, optimum
from tests.support.running import solve_with
from uc.tuning import Tuning

ALWAYS = Tuning(min_states_for_lagrangian=0, first_free_states_per_period=1, dual_iterations=40)


def agree(seed, *rules):
    day = operating_day(seed, *rules)
    case, best = uc.Case.from_tables(**day), optimum(day)
    whole, priced = (solve_with(case, tuning, network="dc", gap=1e-7) for tuning in (None, ALWAYS))
    assert priced.summary["route"]["method"] == "Lagrangian relaxation"
    for result in (whole, priced):
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.cost == pytest.approx(best, abs=1e-3)
        assert best is not None or result.reasons[0]["cause"] != "unknown"
    return best


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_that_binds_equals_enumeration(rule):
    seed = {"trajectories": 0, "start_cap": 3}.get(rule, 1)
    assert agree(seed, rule) != pytest.approx(optimum(operating_day(seed)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_several_rules_at_once_equal_enumeration(seed):
    agree(seed, *RULES[seed % 3 :: 3], RULES[seed])


@pytest.mark.slow
@pytest.mark.parametrize("rules", [RULES[0::3], RULES[1::3], RULES[2::3]])
def test_with_outages_ac_windows_and_scenarios(rules, tmp_path):
    day = operating_day(3, *rules)
    case, best = uc.Case.from_tables(**day, lost_load_cost=500), optimum(day)
    windy = case.with_added_wind(2, 1e-3, like=[1, 1, 1])
    secure = uc.solve(case, network="dc", n_1=True)
    assert secure.cost > best
    assert uc.solve(case, network="dc", window=2, step=1).cost >= best - 1e-3
    assert uc.solve(windy, scenarios=2).cost == pytest.approx(best, rel=2e-4)
    ac = uc.solve(case, network="ac", out=tmp_path / "ac")
    assert ac.gap < 0.01
    assert ac.cost == pytest.approx(best, rel=0.03)
    assert uc.check_schedule(case, tmp_path / "ac").ok
    assert uc.load_result(tmp_path / "ac").case == case
