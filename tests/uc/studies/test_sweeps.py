import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

import pandas as pd
import pytest

import uc
from tests.support.builders import line, make_case, two_buses, unit, wind
from uc.studies import runner

LIMITS = [260, 200, 170, 150, 130, 110, 60]
EXAMPLE = {"network": "dc", "limit": {"L2": LIMITS}}


@pytest.fixture(scope="module")
def expected():
    return uc.sweep("example", workers=1, **EXAMPLE)


@pytest.mark.slow
def test_each_point_equals_a_separate_solve_in_either_order(expected):
    for limit, cost, reason in expected[["limit_L2_mva", "cost", "reason"]].to_numpy():
        alone = uc.solve(uc.load("example").with_limit("L2", limit), network="dc")
        assert pd.isna(cost) == (alone.cost is None) == ("MW short" in reason)
        assert pd.isna(cost) or cost == pytest.approx(alone.cost, rel=1e-4)
    assert expected.status.iloc[-1] == "infeasible"
    backwards = uc.sweep("example", network="dc", limit={"L2": LIMITS[::-1]}, workers=2)
    pd.testing.assert_frame_equal(backwards[::-1].reset_index(drop=True), expected)


@pytest.mark.slow
def test_rts24():
    table = uc.sweep("rts24", network="dc", limit={"14-16": [300, 500]}, gap=1e-6, workers=1)
    assert table.cost.tolist() == pytest.approx([654_138.5, 646_908.9], abs=0.7)


def test_a_looser_limit_never_costs_more(monkeypatch):
    real = runner.solve_point

    def wasteful_at_first(job, bound):
        return real(job if job.near else replace(job, case=job.case.with_fixed("dear", True)), -1e9)

    monkeypatch.setattr(runner, "solve_point", wasteful_at_first)
    assert uc.sweep(two_buses([50]), limit={"L": [100, 90]}, workers=1).cost.tolist() == [500, 500]


def test_no_bound_passes_to_a_point_that_is_not_tighter():
    """The interface must carry a fifth of its limit from the dear side, at 20 more per MW."""
    case = make_case(
        [unit("dear", 0, 200, 30, bus=1), unit("cheap", 0, 200, 10, bus=2)],
        [100],
        buses=[{"bus": 1}, {"bus": 2, "load_mw": 1}],
        branches=[line("L", 1, 2)],
        interfaces=[{"interface": "I", "min_mw": 20, "max_mw": 100}],
        interface_branches=[{"interface": "I", "branch": "L"}],
    )
    table = uc.sweep(case, limit={"I": [300, 100, 50]}, workers=1)
    assert table.cost.tolist() == [2200, 1400, 1200]
    assert table.bound.tolist() == pytest.approx([2200, 1400, 1200], rel=1e-4)


def test_a_bound_passes_from_a_looser_point(monkeypatch):
    bounds, real = [], runner.solve_point
    monkeypatch.setattr(runner, "solve_point", lambda *a: bounds.append(a[1]) or real(*a))
    uc.sweep(two_buses([150]), limit={"L": [90, 100]}, workers=1)
    assert bounds == pytest.approx([-float("inf"), 1000 + 1500])


def test_each_point_has_the_options_of_its_own_case():
    """After an outage, one line of 70 MW is left."""
    case = two_buses([120]).replace(branches=[line("a", 1, 2, 70), line("b", 1, 2, 70)])
    assert uc.sweep(case, column={"n_1": [1, 0]}, workers=1).cost.tolist() == [2200, 1200]
    with pytest.raises(uc.InputError, match="can only be varied"):
        uc.sweep(case, column={"n_1": [1, 0]}, n_1=True, workers=1)


def test_a_case_without_costs_is_refused():
    emissions = [{"unit": "G", "pollutant": "CO2", "linear": 1}]
    case = make_case([{"unit": "G", "p_min_mw": 0, "p_max_mw": 9}], [5], emissions=emissions)
    with pytest.raises(uc.InputError, match="no unit has a cost"):
        uc.sweep(case, load=[1, 1.1], workers=1)


def test_axes_make_a_grid_with_figures_worked_by_hand(uc_command, saved):
    case = two_buses(
        [150], emissions=[{"unit": "dear", "pollutant": "CO2", "linear": 2}], **wind([20], bus=1)
    )
    flags = ["--limit", "1-2=100:60:-40", "--wind", "1,4", "--workers", 1, "--json"]
    points = pd.DataFrame(json.loads(uc_command("sweep", saved(case), *flags).stdout)["points"])
    assert points.iloc[:, :2].to_numpy().tolist() == [[100, 1], [100, 4], [60, 1], [60, 4]]
    assert points.cost.tolist() == [2300, 1700, 3100, 2700]
    last = points.iloc[-1]
    assert (last.curtailed_mwh, last.wind_share, last.emission_CO2) == (20, 0.4, 180)
    assert (last.congested_hours, last.congestion_rent, last.average_price) == (1, 1800, 30)


@pytest.mark.parametrize(
    ("axis", "cost"),
    [
        ({"load": [0.5]}, 750),
        ({"limit_scale": [1.2]}, 2100),
        ({"reserve": [15]}, 2500),
        ({"emission_price": {"CO2": [3]}}, 2800),
        ({"column": {"units.cost_linear[dear]": [20]}}, 2000),
        ({"column": {"units.cost_linear": [7]}}, 1050),
        ({"column": {"overload_cost": [1]}}, 1550),
    ],
)
def test_each_kind_of_axis(axis, cost):
    case = two_buses([150], emissions=[{"unit": "dear", "pollutant": "CO2", "linear": 2}])
    case = case.replace(demand=case.demand.assign(reserve_mw=10))
    assert uc.sweep(case, **axis).cost.tolist() == [cost]
    assert "reserve" not in axis or uc.sweep(case, reserve=[16]).status[0] == "infeasible"


def test_dates(uc_command, gmlc):
    run = uc_command(
        "sweep",
        gmlc,
        "--dates",
        "2020-01-01:2020-01-02",
        "--hours",
        1,
        "--network",
        "dc",
        "--workers",
        1,
        "--json",
    )
    assert [(p["date"], p["cost"]) for p in json.loads(run.stdout)["points"]] == [
        ("2020-01-01", 1450),
        ("2020-01-02", 1450),
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "needs something to vary"),
        (["--load", "1:2:-1"], "FIRST:LAST:STEP"),
        (["--load", "-1"], "at least 0"),
        (["--load", "0:1:1e-5"], "limit of 10,000 points"),
        (["--set", "units.cost_liner=1"], "did you mean 'cost_linear'"),
        (["--limit", "L9=1,2"], "no branch"),
    ],
)
def test_bad_axes(uc_command, flags, message):
    run = uc_command("sweep", "example", *flags)
    assert (run.returncode, message in run.stderr) == (2, True)


def wait_for_points(folder, count):
    deadline = time.monotonic() + 120
    while len(list(folder.glob("points/*.json"))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.slow
def test_a_killed_sweep_redoes_only_the_missing_points(tmp_path, expected, monkeypatch, uc_command):
    arguments = ["sweep", "example", "--network", "dc", "--workers", "1", "--out", str(tmp_path)]
    arguments += ["--limit", "L2=" + ",".join(map(str, LIMITS))]
    with subprocess.Popen(
        [sys.executable, "-m", "uc", *arguments], stderr=subprocess.DEVNULL
    ) as process:
        wait_for_points(tmp_path, 2)
        process.kill()
    kept, solved, real = len(list(tmp_path.glob("points/*.json"))), [], runner.solve_point
    monkeypatch.setattr(runner, "solve_point", lambda *a: solved.append(a) or real(*a))
    assert f"Resuming: {kept} of 7" in uc_command(*arguments).stderr
    assert 0 < len(solved) == 7 - kept
    assert pd.read_csv(tmp_path / "sweep.csv").cost.equals(expected.cost)
    assert "7 saved points do not apply" in uc_command(*arguments, "--gap", 0.01).stderr


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table_when_a_worker_dies(tmp_path, expected):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        address, victim = cluster.scheduler_address, min(client.run(os.getpid).values())

        def kill_midway():
            wait_for_points(tmp_path, 1)
            os.kill(victim, signal.SIGTERM)

        killer = threading.Thread(target=kill_midway)
        killer.start()
        pd.testing.assert_frame_equal(
            uc.sweep("example", cluster=address, out=tmp_path, **EXAMPLE), expected
        )
        killer.join()
        assert victim not in client.run(os.getpid).values()
        pd.testing.assert_frame_equal(uc.sweep("example", cluster=address, **EXAMPLE), expected)
