import json

import numpy as np
import pandas as pd
import pytest

import uc
from tests.support.builders import line, make_case, two_buses, unit, weak_feeder, wind
from uc.studies import runner


def test_two_buses_by_hand(uc_command, saved, tmp_path):
    """C MW give C and C/2. The line takes 100, so C - 100 = 0.05 * 1.5 C, and C = 100 / 0.925."""
    (tmp_path / "shape.csv").write_text("period,farm\n1,1\n2,0.5\n")
    flags = ["--bus", 1, "--like", tmp_path / "shape.csv", "--workers", 1, "--json"]
    (row,) = json.loads(uc_command("hosting", saved(two_buses([150, 150])), *flags).stdout)
    assert (row["bus"], row["capacity_mw"], row["limited_by"]) == ("1", 108.10, "branch L (1-2)")
    assert row["saving"] == pytest.approx(10 * (100 + 54.05))
    assert row["saving_per_mw"] == pytest.approx(1540.5 / 108.1, abs=1e-3)


def hosted(case, bus=None, **more):
    return uc.hosting(case, bus, **{"like": [1], "workers": 1} | more).iloc[0]


@pytest.mark.parametrize(
    ("parts", "room_mw", "cause"),
    [
        ({"must_run": True}, 60, "minimum output"),
        ({"reserve_mw": 50}, 60, "reserve"),
        ({}, 100, "demand"),
    ],
)
def test_what_limits_a_farm_without_a_grid(parts, room_mw, cause):
    base = unit("base", 40, 200, must_run=parts.get("must_run", False))
    row = hosted(
        make_case([base, unit("small", 0, 45)], [100], parts.get("reserve_mw", 0)),
        max_curtailment=0.2,
    )
    assert (row.bus, row.capacity_mw, row.limited_by) == ("system", room_mw / 0.8, cause)


def test_no_curtailment_at_all():
    row = hosted(two_buses([150]), 1, max_curtailment=0)
    assert (row.capacity_mw, row.limited_by) == (100, "branch L (1-2)")


def test_pushing_out_other_wind_counts():
    assert hosted(two_buses([150], **wind([43], bus=1)), 1).capacity_mw == 60
    full = hosted(two_buses([150], **wind([120], bus=1)), 1)
    assert (full.capacity_mw, full.limited_by, full.saving) == (0, "branch L (1-2)", 0)


def test_the_limit_after_an_outage():
    case = two_buses([150]).replace(branches=[line("a", 2, 1, 57), line("b", 1, 2, 76)])
    row = hosted(case, 1, n_1=True)
    assert (row.capacity_mw, row.limited_by) == (60, "branch a (2-1)")


@pytest.mark.slow
def test_a_unit_that_runs_for_the_voltage():
    case = weak_feeder([100])
    units = case.units.assign(p_min_mw=[0, 10], p_max_mw=[300, 10], cost_linear=[10, 400])
    row = hosted(case.replace(units=units), 1)
    assert row.limited_by == "voltage"
    assert 90 / 0.95 * 0.98 < row.capacity_mw < 93 / 0.95  # with up to 3 MW of losses


@pytest.mark.parametrize("seed", range(3))
def test_separate_solves_confirm_the_capacity(seed):
    random = np.random.default_rng(seed)
    store = {"storage": "S", "bus": 1, "energy_mwh": 30, "charge_mw": 15, "discharge_mw": 15}
    case = two_buses(random.uniform(60, 190, 4).round(), storage=[store][: seed % 2] or None)
    shape = random.uniform(0.1, 1, 4)

    def share(size_mw):
        curtailed_mwh = uc.solve(case.with_added_wind(1, size_mw, shape)).periods.curtailed_mw.sum()
        return curtailed_mwh / (size_mw * shape.sum())

    size_mw = hosted(case, 1, like=shape, max_curtailment=0.1).capacity_mw
    assert share(size_mw) <= 0.1 + 1e-6 < share(1.05 * size_mw)


def test_a_rerun_with_one_more_bus_solves_only_that(tmp_path, monkeypatch):
    settings = {"like": [1], "workers": 1, "out": tmp_path}
    first, buses, real = uc.hosting(two_buses([150]), 1, **settings), set(), runner.solve_point
    monkeypatch.setattr(
        runner, "solve_point", lambda *a: buses.update(a[0].case.renewables.bus) or real(*a)
    )
    both = uc.hosting(two_buses([150]), **settings)
    pd.testing.assert_frame_equal(both[:1], first)
    assert buses == {"2"}


@pytest.mark.slow
def test_both_studies_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        case, address = two_buses([150]), cluster.scheduler_address
        assert uc.hosting(case, 1, like=[1], cluster=address).capacity_mw[0] == 105.26
        assert uc.upgrades(case, 10, cluster=address).saving[0] == 200


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--max-curtailment", "5"], "0.05 means 5%"),
        (["--bus", "cty"], "did you mean 'city'"),
        (["--like", "wnd"], "did you mean 'wind'"),
        (["--wind-scale", "0"], "no shape"),
    ],
)
def test_bad_input(uc_command, flags, message):
    run = uc_command("hosting", "example", *flags)
    assert (run.returncode, message in run.stderr) == (2, True)
