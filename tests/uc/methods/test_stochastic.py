import json
import math

import numpy as np
import pandas as pd
import pytest

import uc
from tests.support.brute_force import as_case, random_problem, two_stage_optimum
from tests.support.builders import calm_or_windy, gamble, scenario_table, two_buses, wind
from uc.report.text.words import headline


def test_the_slow_unit_runs_once_calm_is_likely_enough():
    """With coal: 1,500 if calm and 900 if windy. Without: 5,000 and 0."""
    for calm, on, cost in ((0.1, False, 500), (0.5, True, 1200)):
        result = uc.solve(gamble(), scenarios=calm_or_windy(calm))
        assert (result.status, result.commitment.coal[1]) == ("optimal", on)
        assert result.cost == pytest.approx(cost)
    assert result.scenarios.cost.tolist() == [1500, 900]
    assert result.scenarios.curtailed_mwh.tolist() == [0, 40]


def test_a_weight_on_the_tail_buys_insurance():
    result = uc.solve(gamble(), scenarios=calm_or_windy(0.1), cvar_weight=0.5, cvar_level=0.8)
    assert result.commitment.coal[1]
    assert result.cost == pytest.approx(960)
    assert result.summary["scenarios"]["cvar"] == pytest.approx(1200)
    assert (result.summary["objective"], result.bound) == pytest.approx((1080, 1080), rel=1e-4)


@pytest.mark.parametrize("n_1", [False, True])
def test_one_scenario_is_the_deterministic_solve(n_1):
    case = uc.load("example").replace(lost_load_cost=900)
    options = {"network": "dc", "n_1": n_1, "gap": 1e-8}
    plain = uc.solve(case, **options)
    result = uc.solve(case, scenarios=case.availability.reset_index(), **options)
    assert result.cost == pytest.approx(plain.cost, rel=1e-7)
    assert result.commitment.equals(plain.commitment)
    np.testing.assert_allclose(result.prices, plain.prices, atol=1e-2)


def random_two_stage(seed):
    problem = random_problem(6 * seed + seed % 3)
    rng = np.random.default_rng(seed)
    winds = rng.uniform(0, problem["wind"].max(), (3, len(problem["wind"])))
    for k, unit in enumerate(problem["units"]):
        unit["fast_start"] = k > 0 and rng.random() < 0.5
    return problem, winds, rng.dirichlet([2, 2, 2])


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.usually(10)
def test_random_cases_equal_enumeration(seed):
    problem, winds, probability = random_two_stage(seed)
    weight, level = 0.6 * (seed % 2), 0.7

    def value(costs):
        if math.isinf(max(costs)):
            return math.inf
        tails = (t + probability @ np.maximum(np.array(costs) - t, 0) / (1 - level) for t in costs)
        return (1 - weight) * probability @ costs + weight * min(tails)

    slow = [g for g, unit in enumerate(problem["units"]) if not unit["fast_start"]]
    expected = two_stage_optimum(problem, winds, slow, value)
    case, table = as_case(problem), scenario_table(winds, probability)
    result = uc.solve(case, scenarios=table, cvar_weight=weight, cvar_level=level, gap=1e-8)
    if math.isinf(expected):
        assert (result.status, bool(result.reasons)) == ("infeasible", True)
    else:
        assert result.status == "optimal"
        assert result.summary["objective"] == pytest.approx(expected, rel=1e-6)
        assert uc.check_schedule(case, result).ok


@pytest.mark.parametrize("seed", range(40, 50))
@pytest.mark.usually(2)
def test_in_sample_foresight_beats_stochastic_beats_the_forecast(seed):
    problem, winds, probability = random_two_stage(seed)
    for unit in problem["units"]:  # so that every commitment has a dispatch in every wind
        unit |= {"must_run": False, "initial_status_h": None, "initial_p_mw": None}
    table = scenario_table(winds, probability)
    case = as_case(problem | {"demand": problem["demand"] + winds.max()})
    study = uc.compare_policies(case, scenarios=table, unseen=table, gap=1e-8, workers=1)
    cost = {name: found["cost"]["mean"] for name, found in study.summary["policies"].items()}
    assert cost["perfect"] <= cost["stochastic"] * (1 + 1e-7)
    assert cost["stochastic"] <= min(cost["forecast"], cost["reserve"]) * (1 + 1e-7)
    assert cost["stochastic"] == pytest.approx(study.facts["planned_cost"]["stochastic"], rel=1e-6)


def test_each_scenario_keeps_the_branch_limit():
    case = two_buses([150], **wind([80], bus=2))
    result = uc.solve(case, scenarios=scenario_table([[20], [80]]))
    assert result.scenarios.cost.tolist() == [1900, 700]
    assert result.tables["scenario_branches"].p_mw.tolist() == [100, 70]
    assert result.tables["scenario_buses"].price.tolist() == [10, 30, 10, 10]


def test_each_scenario_runs_the_store_its_own_way():
    store = {"storage": "S", "charge_mw": 50, "discharge_mw": 50, "energy_mwh": 50}
    case = gamble([50, 50], storage=[store | {"initial_mwh": 0}])
    result = uc.solve(case, scenarios=scenario_table([[100, 0], [50, 50]]))
    rows = result.tables["scenario_schedule"].query("unit == 'S'")
    assert (result.cost, rows.p_mw.tolist()) == (0, [-50, 50, 0, 0])


def test_custom_constraints_hold_in_every_scenario():
    result = uc.solve(
        gamble(), scenarios=calm_or_windy(0.5), customize=lambda m: m.is_on["coal", 1].fix(0)
    )
    assert result.scenarios.cost.tolist() == [5000, 0]


def test_shed_load_in_one_scenario_is_no_success():
    result = uc.solve(gamble(lost_load_cost=20), scenarios=calm_or_windy(0.1))
    assert not result.secure
    assert "NOT SECURE: in scenario calm (probability 0.1), 100.00 MWh" in headline(result)[0]
    assert "NOT SECURE" in repr(result)


def test_a_scenario_that_cannot_be_served_is_named():
    result = uc.solve(gamble([250]), scenarios=calm_or_windy(0.5))
    assert result.status == "infeasible"
    assert result.reasons[0]["message"].startswith("Scenario calm: Period 1")


def test_scenarios_that_need_different_commitments():
    """Coal is needed when calm, but cannot go low enough to take all of the wind."""
    case = gamble().with_fixed("gas", False)
    case = case.replace(renewables=case.renewables.assign(p_min_mw=100))
    result = uc.solve(case, scenarios=calm_or_windy(0.5))
    assert result.status == "infeasible"
    assert "No single commitment" in result.reasons[0]["message"]
    assert "sheds 100 MW in scenario calm" in result.reasons[1]["message"]


def test_the_checker_reads_every_scenario(uc_command, saved, tmp_path):
    case, out, table = saved(gamble()), tmp_path / "out", tmp_path / "wind.csv"
    calm_or_windy(0.5).to_csv(table, index=False)
    run = uc_command("solve", case, "--scenarios", table, "--out", out)
    assert "expected cost $1,200.00 over 2 scenarios" in run.stdout
    assert uc_command("check", case, out).returncode == 0
    assert uc.load_result(out).scenarios.cost.tolist() == [1500, 900]

    rows = pd.read_csv(out / "scenario_schedule.csv")
    windy = rows.scenario == "windy"
    rows.loc[windy & (rows.unit == "coal"), ["on", "p_mw"]] = 0, 0
    rows.loc[windy & (rows.unit == "W"), "p_mw"] = 100
    rows.to_csv(out / "scenario_schedule.csv", index=False)
    found = json.loads(uc_command("check", case, out, "--json").stdout)["violations"]
    assert [violation["rule"] for violation in found] == ["shared_commitment", "cost"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--scenarios", 3, "--network", "ac"], "need --network dc or none"),
        (["--scenarios", 3, "--window", 2], "window"),
        (["--scenarios", 0], "from 1 to"),
        (["--scenarios", 300], "--keep"),
        (["--scenarios", 3, "--cvar-weight", 1], "below 1"),
        (["--scenarios", 3, "--errors", "sprad=0.1"], "the names are spread"),
        (["--scenarios", 3, "--errors", "spread=15"], "from 0 to 1"),
        (["--scenarios", "absent.csv"], "absent.csv"),
        (["--keep", 3], "needs --scenarios"),
        (["--cvar-weight", 0.5], "needs scenarios"),
    ],
)
def test_bad_requests(uc_command, flags, message):
    run = uc_command("solve", "example", *flags)
    assert (run.returncode, message in run.stderr) == (2, True)
