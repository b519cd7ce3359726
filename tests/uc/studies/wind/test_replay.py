import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uc
from tests.support.builders import (
    calm_or_windy,
    gamble,
    make_case,
    random_grid,
    scenario_table,
    unit,
    weak_feeder,
    wind,
)
from uc.studies import runner

WINDS_MW = [[0], [30], [60], [100]]


def test_slow_units_are_held_and_fast_ones_step_in():
    """The forecast leaves coal off, so gas gives up to 100 MW at 50 and the rest is shed."""
    case = gamble([120], lost_load_cost=1000)
    plan = uc.solve(case.with_fixed("coal", False))
    study = uc.evaluate(case, plan, scenarios=scenario_table(WINDS_MW), workers=1)
    costs = [25_000, 4500, 3000, 1000]
    assert study.replays.cost.tolist() == costs
    assert study.replays.shed_mwh.tolist() == [20, 0, 0, 0]
    assert study.summary["policies"]["given"]["shed_probability"] == 0.25
    assert not study.summary["secure"]
    assert "NOT SECURE: 5.00 MWh of load is shed on average" in repr(study)
    assert "\nThe commitment costs $8,375 on average" in repr(study)
    row = study.statistics.set_index("measure").loc["cost"]
    interval = stats.ttest_1samp(costs, 0).confidence_interval()
    assert (row["mean"], row.ci_low, row.ci_high) == pytest.approx((8375, *interval))
    assert (row.least, row["median"], row.p95) == (1000, 3000, 25_000)


def test_policies_worked_by_hand():
    """Gas holds a reserve for nothing, so that policy changes nothing here."""
    study = uc.compare_policies(
        gamble(), scenarios=calm_or_windy(0.5), unseen=scenario_table(WINDS_MW), workers=1
    )
    assert study.replays.groupby("policy").cost.agg(list).to_dict() == {
        "forecast": [5000, 3500, 2000, 0],
        "reserve": [5000, 3500, 2000, 0],
        "stochastic": [1500, 1200, 900, 900],
        "perfect": [1500, 1200, 900, 0],
    }
    saving = study.summary["policies"]["stochastic"]["saving"]
    paired = stats.ttest_rel([5000, 3500, 2000, 0], [1500, 1200, 900, 900]).confidence_interval()
    assert (saving["mean"], saving["ci_low"], saving["ci_high"]) == pytest.approx((1500, *paired))


def test_a_wind_reserve_commits_the_slow_unit():
    case, table = gamble().with_derating("gas", 10), calm_or_windy(0.5)
    study = uc.compare_policies(case, scenarios=table, unseen=table, wind_reserve=0.3, workers=1)
    shed_mwh = study.replays.groupby("policy").shed_mwh.sum()
    assert (shed_mwh.forecast, shed_mwh.reserve) == (90, 0)
    assert "Shed load costs 5,000 $/MWh" in study.facts["warnings"][0]


@pytest.mark.parametrize("seed", range(4))
def test_a_reused_model_gives_what_a_fresh_solve_does(seed):
    parts = wind([150, 150], bus="b2", curtailment_cost=7, p_min_mw=15)
    case = random_grid(seed).replace(lost_load_cost=900, **parts)
    winds_mw = np.random.default_rng(seed).uniform(0, 150, (4, 2))
    study = uc.evaluate(case, scenarios=scenario_table(winds_mw), gap=1e-8, workers=1)
    fresh = [
        uc.solve(case.replace(availability={"period": [1, 2], "W": mw}), network="dc", gap=1e-8)
        for mw in winds_mw
    ]
    assert study.replays.cost.tolist() == pytest.approx([r.cost for r in fresh], rel=1e-6)


def test_a_replay_on_the_ac_grid_pays_for_losses():
    case, table = weak_feeder([40], **wind([30], bus=2)), scenario_table([[10]])
    dc, ac = (uc.evaluate(case, scenarios=table, network=network) for network in (None, "ac"))
    assert dc.replays.cost[0] == 300 < ac.replays.cost[0] < 305


def test_a_replay_with_no_schedule_is_named_and_fails_the_command(uc_command, saved, tmp_path):
    case = gamble()
    case = saved(case.replace(renewables=case.renewables.assign(p_min_mw=100)))
    (tmp_path / "on.csv").write_text("period,coal\n1,1\n")
    calm_or_windy(0.5).to_csv(tmp_path / "wind.csv", index=False)
    flags = "--scenarios", tmp_path / "wind.csv", "--workers", 1
    run = uc_command("evaluate", case, tmp_path / "on.csv", *flags)
    assert run.returncode == 3
    assert "NO SCHEDULE in 1 of them" in run.stdout
    assert "Scenario windy" in run.stdout


def test_a_commitment_must_cover_the_slow_units():
    with pytest.raises(uc.InputError, match="whether unit coal runs in period 2"):
        uc.evaluate(gamble([50, 50]), pd.DataFrame({"period": [1], "unit": "coal", "on": True}))


def test_a_forecast_with_no_schedule_says_why():
    with pytest.raises(uc.NoCommitment, match="MW short"):
        uc.evaluate(gamble([900]), scenarios=2)


def test_a_saved_study_resumes_and_reports(uc_command, tmp_path, monkeypatch):
    plan, out = tmp_path / "plan", tmp_path / "study"
    uc_command("solve", "example", "--network", "dc", "--out", plan)
    arguments = "evaluate", "example", plan, "--scenarios", 5, "--workers", 1, "--json", "--out"
    first = json.loads(uc_command(*arguments, out).stdout)
    solved, real = [], runner.solve_point
    monkeypatch.setattr(runner, "solve_point", lambda *a: solved.append(a) or real(*a))
    min(out.glob("points/*.json")).write_text("{")
    assert json.loads(uc_command(*arguments, out).stdout) == first
    assert len(solved) == 1

    page = (out / "report.html").read_text(encoding="utf-8")
    assert uc_command("report", out, "--excel", tmp_path / "study.xlsx").returncode == 0
    assert (out / "report.html").read_text(encoding="utf-8") == page
    assert len(pd.read_excel(tmp_path / "study.xlsx", "replays")) == 5
    assert "holds the input" in uc_command(*arguments, plan).stderr


@pytest.mark.slow
def test_processes_and_a_dask_cluster_give_the_same_replays():
    distributed = pytest.importorskip("distributed")
    expected = uc.evaluate("example", scenarios=6, workers=1).replays
    pd.testing.assert_frame_equal(uc.evaluate("example", scenarios=6, workers=2).replays, expected)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        study = uc.evaluate("example", scenarios=6, cluster=cluster.scheduler_address)
    pd.testing.assert_frame_equal(study.replays, expected)


def test_windows_commit_on_the_forecast_and_replay_on_the_actual_wind():
    """Coal is committed where demand is 160 MW; in the other hours gas must step in."""
    actual = pd.DataFrame({"period": [1, 2, 3, 4], "W": [80, 80, 100, 50]})
    study = uc.evaluate(gamble([100, 160, 160, 100]), scenarios=actual, window=2, step=1)
    assert study.facts["planned_cost"] == {"forecast": 2200}
    assert study.replays.cost.tolist() == [1000 + 1300 + 1100 + 2500]
    assert study.replays.gap.isna().all()


def two_farms():
    """Gas at 20 makes up the rest of 300 MW."""
    return make_case(
        [unit("gas", 0, 400, 20)],
        [300],
        renewables=[{"plant": "A", "capacity_mw": 100}, {"plant": "B", "capacity_mw": 300}],
        availability={"period": [1], "A": [50], "B": [30]},
    )


@pytest.mark.parametrize(("like", "added_mw"), [("A", 8), (None, 5), ("B", 4), ([0.25], 10)])
def test_an_added_farm_errs_like_the_plant_that_shaped_it(like, added_mw, tmp_path):
    """A gives a fifth of its capacity, B its forecast of a tenth, and both together an eighth."""
    two_farms().with_added_wind(None, 40, like).save(tmp_path / "case")
    actual = pd.DataFrame({"period": [1], "A": [20]})
    study = uc.evaluate(tmp_path / "case", scenarios=actual, workers=1)
    assert study.replays.cost.tolist() == [20 * (300 - 20 - 30 - added_mw)]
    (warning,) = (text for text in study.summary["warnings"] if "exactly as forecast" in text)
    assert ("wind@system" in warning) == (like in ("B", [0.25]))


def test_an_added_farm_takes_part_in_errors_that_name_their_plants():
    errors = uc.WindErrors(pd.Series({"A": 0.1, "B": 0.1}))
    drawn = uc.wind_scenarios(two_farms().with_added_wind(None, 200, "A"), 5, errors=errors)
    assert drawn["wind@system"].tolist() == pytest.approx((2 * drawn.A).tolist())
