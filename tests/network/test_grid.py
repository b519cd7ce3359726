import numpy as np
import pandapower as pp
import pytest

import uc
from network.dc import DcNetwork
from network.grid import Grid
from network.nets import Loading, build_net
from network.outages import Outages
from network.powerflow import power_flow
from tests.support import physics
from tests.support.builders import line, make_case, random_grid, unit

GRIDS = [uc.load("rts24"), *(random_grid(seed) for seed in range(5))]


def loading_of(grid, injection_mw):
    reference = np.zeros(injection_mw.shape, dtype=bool)
    reference[grid.references] = True
    nothing = np.zeros(injection_mw.shape)
    return Loading(
        injection_mw, nothing, nothing, nothing, np.where(reference, 1, np.nan), reference
    )


@pytest.mark.parametrize("case", GRIDS)
def test_optimiser_and_pandapower_see_the_admittances_of_the_case(case):
    grid, expected = Grid.of(case), physics.admittance(case)
    net = build_net(grid, loading_of(grid, np.zeros((len(grid.buses), 1))))
    pp.runpp(net, numba=False, trafo_model="pi")
    order = net._pd2ppc_lookups["bus"][: len(grid.buses)]
    theirs = net._ppc["internal"]["Ybus"].toarray()[np.ix_(order, order)]
    assert theirs == pytest.approx(expected, abs=1e-8)
    assert grid.admittance_matrix().toarray() == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("case", GRIDS)
def test_dc_flows_equal_an_angle_based_flow(case):
    grid = Grid.of(case)
    injection = np.random.default_rng(0).normal(0, 30, (len(grid.buses), 3))
    injection -= (injection.sum(axis=0) - grid.shunt_mw.sum()) / len(injection)
    expected = np.column_stack([physics.dc_flows(case, column) for column in injection.T])
    network = DcNetwork(grid)
    assert network.flows_mw(injection) == pytest.approx(expected, abs=1e-7)
    by_factors = network.ptdf(np.arange(len(expected))) @ injection + network.flows_mw(
        0 * injection
    )
    assert by_factors == pytest.approx(expected, abs=1e-7)
    flow = power_flow(grid, loading_of(grid, injection), ac=False)
    assert flow.from_mw == pytest.approx(expected, abs=1e-6)
    pp.rundcpp(net := build_net(grid, loading_of(grid, injection)), trafo_model="pi")
    assert flow.angle_deg.ravel("F") == pytest.approx(net.res_bus.va_degree.to_numpy(), abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_a_bridge_is_a_branch_whose_loss_adds_an_island(seed):
    random = np.random.default_rng(seed)
    ends = [random.choice(9, 2, replace=False) for _ in range(11)]
    case = make_case(
        [unit("G", bus=0)],
        [10],
        buses={"bus": range(9), "load_mw": [1] + [0] * 8},
        branches=[line(f"L{k}", a, b, in_service=k > 0) for k, (a, b) in enumerate(ends)],
    )
    grid = Grid.of(case)
    expected = [k for k in range(1, 11) if grid.without([k]).island.max() > grid.island.max()]
    assert [o.branches[0] for o in Outages(case, DcNetwork(grid)).splitting] == expected


def test_one_diverging_period_does_not_spoil_the_others():
    grid = Grid.of(GRIDS[1])
    injection = np.outer(np.ones(len(grid.buses)), [-5, -1e4, -8])
    assert power_flow(grid, loading_of(grid, injection), ac=True).converged.tolist() == [
        True,
        False,
        True,
    ]


@pytest.mark.parametrize("seed", range(8))
def test_dc_optimum_equals_an_angle_based_lp(seed):
    case = random_grid(seed, periods=1)
    case = case.replace(units=case.units.assign(cost_quadratic=0))
    assert uc.solve(case, network="dc").cost == pytest.approx(physics.dc_optimum(case))


def islands(cut_off_mw=0, **parts):
    loads = {"a": 0, "b": 30, "c": 20, "d": 0, "e": cut_off_mw}
    return make_case(
        [unit("cheap", bus="a"), unit("dear", cost_linear=50, bus="d")],
        [50 + cut_off_mw],
        buses={"bus": list(loads), "load_mw": list(loads.values())},
        branches=[
            line("ab", "a", "b"),
            line("cd", "c", "d"),
            line("be", "b", "e", in_service=False),
        ],
        **parts,
    )


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_each_island_balances_on_its_own(network):
    assert uc.solve(islands(), network=network).cost == pytest.approx(300 + 1000)


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_load_on_a_cut_off_bus_is_never_dropped(network):
    assert uc.solve(islands(7), network=network).status == "infeasible"
    result = uc.solve(islands(7, lost_load_cost=1000), network=network)
    assert result.cost == pytest.approx(8300)
    assert result.summary["shed"] == [{"period": 1, "bus": "e", "shed_mw": 7}]
    assert not uc.check_schedule(islands(7), result.schedule, network=network).ok


def test_a_power_flow_owes_nothing_to_the_one_before():
    case = GRIDS[1]
    longer = case.replace(branches=case.branches.assign(x_pu=lambda table: table.x_pu**2))
    for seed, variant in enumerate([case, case, longer, case]):
        grid, rng = Grid.of(variant), np.random.default_rng(seed)
        loading = loading_of(grid, rng.normal(0, 10, (len(grid.buses), 2)))
        loading.v_set_pu[seed + 1, seed % 2] = 1.01
        fresh = build_net(grid, loading)
        pp.runpp(fresh, numba=False, trafo_model="pi")
        flow = power_flow(grid, loading, ac=True)
        assert flow.v_pu.ravel("F") == pytest.approx(fresh.res_bus.vm_pu.to_numpy(), abs=1e-8)
        assert flow.angle_deg.ravel("F") == pytest.approx(fresh.res_bus.va_degree.to_numpy())
