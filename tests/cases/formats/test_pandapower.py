"""Expected values are pandapower's own, or worked by hand."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower import control

import uc
from tests.support.pandapower_nets import compare


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 6, 7, 8, 10])
@pytest.mark.parametrize("network", ["dc", "ac"])
@pytest.mark.usually(4)
def test_seeded_nets_cost_what_pandapower_gives(seed, network, tmp_path):
    outcome, detail = compare(seed, network, tmp_path)
    assert outcome == "agrees", detail


@pytest.mark.parametrize("seed", [0, 14, 18, 34])
def test_a_difference_from_pandapower_is_named(seed, tmp_path):
    outcome, detail = compare(seed, "dc", tmp_path)
    assert outcome == "warned", detail


def feeder(load_mw=50, **line):
    """An external grid at 50 per MWh, and a generator at 90 by the load. A circuit has 30 MW."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 50)
    pp.create_poly_cost(net, pp.create_gen(net, 1, 0, min_p_mw=0, max_p_mw=80), "gen", 90)
    pp.create_load(net, 1, load_mw)
    most_ka = 30 / 110 / np.sqrt(3)
    pp.create_line_from_parameters(net, 0, 1, 1, 0, 1, 0, most_ka, max_loading_percent=100, **line)
    return net


def cost(net, **options):
    return uc.solve(net, network="dc", **options).cost


def test_an_external_grid_has_no_invented_limit():
    net = feeder(1)
    net.poly_cost.loc[1, "cp1_eur_per_mw"] = 10
    assert cost(net) == pytest.approx(310 - 30 * 50)
    assert uc.load(net).warnings == ()


def test_parallel_circuits_fail_one_at_a_time():
    net = feeder(parallel=2)
    assert cost(net) == pytest.approx(2500)
    assert cost(net, n_1=True) == pytest.approx(30 * 50 + 20 * 90)
    assert uc.load(net).with_limit("line 0", 5).branches.limit_mva.tolist() == [5, 5]


def test_load_on_a_dead_bus_is_named():
    net = feeder(10)
    spare = pp.create_bus(net, 110)
    result = uc.solve(net)
    assert result.cost == pytest.approx(500)
    assert result.prices.loc[1, "1"] == pytest.approx(50)
    pp.create_load(net, spare, 1)
    result = uc.solve(net, network="dc")
    assert result.status == "infeasible"
    assert "load at bus 2 is cut off" in result.summary["warnings"][0]


@pytest.mark.parametrize(("p_mw", "imported_mw"), [(5, 45), (-5, 30)])
def test_a_dc_line_runs_the_way_its_power_points(p_mw, imported_mw):
    net = feeder()
    pp.create_dcline(net, 0, 1, p_mw, 0, 0, 1, 1, max_p_mw=15)
    assert cost(net) == pytest.approx(50 * imported_mw + 90 * (50 - imported_mw))


def test_a_store_with_no_state_of_charge_has_only_power_limits():
    net = feeder(25)
    pp.create_storage(net, 1, 0, 40, controllable=True, min_p_mw=-20, max_p_mw=20)
    assert cost(net) == pytest.approx(250)
    assert "has no soc_percent" in uc.load(net).warnings[0]


def test_tables_and_columns_that_are_not_understood_are_named():
    net = feeder()
    net.line["series_compensation"], net.line["owner"] = 0.4, "city"
    net["heat_pump"] = pd.DataFrame({"bus": [1], "p_mw": [2.0]})
    pp.set_user_pf_options(net, trafo_model="pi")
    said = " ".join(uc.load(net).warnings)
    assert all(name in said for name in ("series_compensation", "net.heat_pump", "trafo_model"))
    assert "owner" not in said
    net.load["const_z_p_percent"] = 40.0
    assert "taken as constant power" in " ".join(uc.load(net).warnings)
    pp.create_xward(net, 1, 1, 0, 0, 0, 1, 1, 1)
    with pytest.raises(uc.InputError, match=r"net\.xward: is not modelled"):
        uc.load(net)


def replayed(net, result):
    """The owner's net at the result's set-points."""
    rows = result.schedule.set_index("unit")
    net.ext_grid["vm_pu"] = rows.v_set_pu["ext_grid 0"]
    net.gen["p_mw"], net.gen["vm_pu"] = rows.p_mw["gen 0"], rows.v_set_pu["gen 0"]
    pp.runpp(net, numba=False)
    return net


def test_a_line_is_loaded_as_in_its_owners_power_flow():
    net = feeder()
    net.ext_grid["vm_pu"] = 0.95
    result = uc.solve(net)
    assert replayed(net, result).res_line.loading_percent[0] == pytest.approx(100, abs=0.01)


def substation(side, rated_kv=20):
    net = feeder(10)
    low = pp.create_bus(net, 20, min_vm_pu=0.99, max_vm_pu=1.01)
    pp.create_load(net, low, 18, 12)
    pp.create_transformer(net, 1, low, "25 MVA 110/20 kV", tap_pos=2, max_loading_percent=100)
    net.trafo = net.trafo.assign(tap_side=side, vn_lv_kv=float(rated_kv), shift_degree=0.0)
    net.bus.loc[1, ["min_vm_pu", "max_vm_pu"]] = 0.97, 1.0
    pp.create_shunt(net, low, q_mvar=-2, p_mw=0.01, step=1, max_step=3, vn_kv=21)
    return net


@pytest.mark.parametrize(
    ("side", "marked"), [("hv", "flags"), ("lv", "controllers"), ("hv", "file")]
)
def test_taps_and_shunts_that_move_end_on_their_owners_positions(side, marked, tmp_path):
    source = net = substation(side, rated_kv=20.5)
    assert uc.load(net).shunts.empty and uc.load(net).branches.tap_step.isna().all()
    if marked == "flags":
        net.trafo["oltc"], net.shunt["controllable"] = True, True
    else:
        control.DiscreteTapControl(net, 0, 0.99, 1.01)
        control.DiscreteShuntController(net, 0, 1.0)
    if marked == "file":
        pp.to_json(net, source := str(tmp_path / "net.json"))
    result = uc.solve(source)
    steps = result.controls.set_index("kind").step
    net.trafo["tap_pos"], net.shunt["step"] = net.trafo.tap_min + steps["tap"], steps["shunt"]
    replayed(net, result)
    assert net.res_bus.vm_pu.tolist() == pytest.approx(result.voltages.loc[1].tolist(), abs=1e-5)
    loading = result.branches.set_index("branch").loading_percent["trafo 0"]
    assert net.res_trafo.loading_percent[0] == pytest.approx(loading, abs=0.2)


def test_a_changer_that_turns_the_phase_is_named_and_held():
    net = substation("hv")
    net.trafo["oltc"], net.trafo["tap_step_degree"] = True, 30.0
    case = uc.load(net)
    assert case.branches.tap_step.isna().all() and "stays on its tap_pos" in " ".join(case.warnings)


def test_reactive_ranges_of_stores_and_dc_lines_are_their_own():
    net = feeder()
    limits = {"min_p_mw": -5, "max_p_mw": 5, "min_q_mvar": -2, "max_q_mvar": 3}
    pp.create_storage(net, 1, 0, 100, soc_percent=50, controllable=True, **limits)
    ends = {"min_q_from_mvar": -1, "max_q_from_mvar": 2, "min_q_to_mvar": -3, "max_q_to_mvar": 4}
    pp.create_dcline(net, 0, 1, -5, 0, 0, 1, 1, max_p_mw=15, **ends)  # it runs from bus 1
    case = uc.load(net)
    assert case.storage.filter(like="q_m").to_numpy().tolist() == [[-3, 2]]
    assert case.links.filter(like="q_m").to_numpy().tolist() == [[-3, 4, -1, 2]]


@pytest.mark.parametrize("table", ["trafo", "trafo3w"])
def test_taps_in_a_file_from_pandapower_2(table, tmp_path):
    net = feeder(10)
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer(net, 1, medium, "25 MVA 110/20 kV", tap_pos=-4)
    pp.create_transformer3w(net, 1, medium, low, "63/25/38 MVA 110/20/10 kV", tap_pos=-6)
    wanted = uc.load(net).branches.tap
    net[table] = net[table].drop(columns=["tap_changer_type", "tap_dependency_table"])
    if table == "trafo":
        net.trafo["tap_phase_shifter"] = False
    (tmp_path / "old.json").write_text(json.dumps(json.loads(pp.to_json(net))))
    assert uc.load(tmp_path / "old.json").branches.tap.tolist() == pytest.approx(wanted.tolist())
    assert wanted[["trafo 0", "trafo3w 0 hv"]].tolist() == pytest.approx([0.94, 0.928])
