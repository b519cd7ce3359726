"""Costs are worked by hand from each format's specification, or come from the file's own tool."""

import copy
import gzip
import json

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

import uc
from tests.support.samples import PGLIB_UC, UCJL


def as_file(tmp_path, data):
    path = tmp_path / "no-ending"
    path.write_bytes(gzip.compress(json.dumps(data).encode()))
    return path


def test_pglib_uc(tmp_path):
    # base reaches 80 MW; peak starts cold, after three hours off.
    result = uc.solve(as_file(tmp_path, PGLIB_UC))
    assert result.dispatch.base.tolist() == [60, 80, 65]
    assert result.cost == pytest.approx(2050 + 900 + 33)


def test_ucjl_prices_and_ramps_are_per_step(tmp_path):
    result = uc.solve(as_file(tmp_path, UCJL))
    assert result.summary["options"]["n_1"]
    assert result.dispatch.g.tolist() == [55, 80]  # the flexible load buys 5 MW more of ramp
    assert result.cost == pytest.approx(1350 - 5 + 10 * 40 + 2 * 4 * 7)


def test_what_is_not_modelled_is_named(tmp_path):
    data = copy.deepcopy(UCJL)
    data["Generators"]["g"] |= {"Maximum daily starts": 2, "Minimum uptime (hours)": 2}
    data["Reserves"]["flex"] = {"Type": "flexiramp", "Amount (MW)": 1}
    warnings = " ".join(uc.load(as_file(tmp_path, data)).warnings)
    for words in (
        "Maximum daily starts: 'g': is not modelled",
        "did you mean 'Minimum uptime (h)'",
        "'flex' of type",
    ):
        assert words in warnings
    data["Transmission lines"]["l1"]["Flow limit penalty ($/MW)"] = [1, 2]
    with pytest.raises(uc.InputError, match=r"Transmission lines/l1.*changes over time"):
        uc.load(as_file(tmp_path, data))


def test_pglib_uc_names_a_key_that_is_new(tmp_path):
    data = copy.deepcopy(PGLIB_UC)
    assert not uc.load(as_file(tmp_path, data)).warnings
    data["thermal_generators"]["peak"]["startup"][0]["fuel"] = 3
    (warning,) = uc.load(as_file(tmp_path, data)).warnings
    assert "(startup), column fuel: 'peak': is not known" in warning


@pytest.mark.parametrize("name", ["case9", "case30"])
def test_pandapower_costs_equal_its_own_optimal_power_flow(name, tmp_path):
    net = getattr(pandapower.networks, name)()
    pp.to_json(net, str(tmp_path / "net.json"))
    case = uc.load(net)
    assert uc.load(tmp_path / "net.json").branches.x_pu.tolist() == pytest.approx(
        case.branches.x_pu.tolist()
    )
    pp.rundcopp(net)
    assert uc.solve(tmp_path / "net.json", network="dc", all_on=True).cost == pytest.approx(
        net.res_cost, rel=1e-5
    )


@pytest.mark.parametrize("name", ["example_simple", "create_cigre_network_mv"])
def test_switches_taps_and_iron_losses_mean_what_they_do_in_pandapower(name):
    net = getattr(pandapower.networks, name)()
    net.gen["controllable"] = False
    net.gen[["min_q_mvar", "max_q_mvar"]] = np.nan
    net.trafo["max_loading_percent"] = net.line["max_loading_percent"] = 1000
    net.trafo["shift_degree"] = 0
    result = uc.solve(net, network="ac")
    pp.runpp(net, numba=False)
    assert result.cost == pytest.approx(net.res_ext_grid.p_mw.sum() + net.gen.p_mw.sum(), abs=1e-4)
    theirs = net.res_bus.vm_pu.set_axis(net.bus.name).reindex(result.voltages.columns).dropna()
    assert len(theirs) > 3
    assert result.voltages.loc[1, theirs.index].tolist() == pytest.approx(theirs.tolist(), abs=1e-6)


def test_a_pandapower_file_cannot_import_or_call_anything(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    monkeypatch.syspath_prepend(tmp_path)
    data = json.loads(pp.to_json(pandapower.networks.case9()))
    data["_object"]["extra"] = {"_module": "planted", "_class": "function", "_object": "x"}
    data["_object"]["bus"]["_module"] = "planted"
    assert len(uc.load(as_file(tmp_path, data)).buses) == 9
    assert not (tmp_path / "ran").exists()


def test_to_pandapower_is_ready_for_runpp():
    result = uc.solve("example")
    net = result.to_pandapower(4)
    pp.runpp(net, numba=False)
    assert net.res_bus.vm_pu.tolist() == pytest.approx(result.voltages.loc[4].tolist())
    assert net.res_line.p_from_mw.tolist() == pytest.approx(result.flows.loc[4].tolist())


def ucjl_day(load_mw, reserve_mw, **generators):
    return {
        "Parameters": {"Version": "0.4", "Time horizon (h)": len(load_mw)},
        "Buses": {"b": {"Load (MW)": load_mw}},
        "Reserves": {"r": {"Type": "spinning", "Amount (MW)": reserve_mw}},
        "Generators": {
            name: {
                "Bus": "b",
                "Production cost curve (MW)": [20, 100],
                "Production cost curve ($)": [20 * price, 100 * price],
                "Initial status (h)": -1,
                "Initial power (MW)": 0,
                "Reserve eligibility": ["r"],
                **more,
            }
            for name, (price, more) in generators.items()
        },
    }


def test_ucjl_reserve_before_version_0_3(tmp_path):
    data = ucjl_day([50], 0, a=(10, {"Reserve eligibility": None}), b=(50, {}))
    data["Generators"]["b"].pop("Reserve eligibility")
    data["Reserves"] = {"Spinning (MW)": 60, "Up-flexiramp (MW)": 5}
    case = uc.load(as_file(tmp_path, data))
    assert uc.solve(case).cost == pytest.approx(30 * 10 + 20 * 50)
    (warning,) = case.warnings
    assert "Up-flexiramp (MW): is not known" in warning


def test_ucjl_raises_a_start_up_limit_to_the_minimum(tmp_path):
    data = ucjl_day([20, 50], 0, a=(10, {"Startup limit (MW)": 5}), b=(50, {}))
    result = uc.solve(as_file(tmp_path, data))
    assert result.cost == pytest.approx(700)
    assert "start-up limit of a is below" in result.summary["warnings"][0]


def test_ucjl_shut_down_limit_caps_output_but_not_reserve(tmp_path):
    data = ucjl_day([60, 0], [130, 0], a=(10, {"Shutdown limit (MW)": 30}), b=(50, {}))
    case = uc.load(as_file(tmp_path, data))
    for window in ({}, {"window": 2, "step": 1}):
        assert uc.solve(case, **window).cost == pytest.approx(300 + 1500)
    assert uc.solve(case.replace(reserve_ignores_shutdown_limit=None)).status == "infeasible"
