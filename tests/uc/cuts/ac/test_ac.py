import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

import uc
from tests.support.builders import random_grid, weak_feeder
from tests.support.physics import ac_mismatch_mva


def replay_on_stock_rts(result):
    """Yields pandapower's own RTS, solved at each period's set-points."""
    net = pandapower.networks.case24_ieee_rts()
    net.trafo["tap_side"] = "lv"  # where the published case has its taps
    peak = net.load[["p_mw", "q_mvar"]].copy()
    for period, rows in result.schedule.query("on == 1").groupby("period"):
        for table in ("gen", "sgen", "ext_grid"):
            net[table] = net[table].iloc[:0]
        net.load[["p_mw", "q_mvar"]] = peak * result.case.demand.demand_mw[period] / 2850
        for bus, plants in rows.groupby("bus"):
            if (plants.kind == "thermal").any():
                at = int(bus) - 1
                pp.create_gen(
                    net, at, plants.p_mw.sum(), plants.v_set_pu.iloc[0], slack=bus == "13"
                )
            else:
                pp.create_sgen(net, int(bus) - 1, plants.p_mw.sum())
        pp.runpp(net, numba=False)
        yield rows, net


@pytest.mark.parametrize(
    ("limit_mva", "rule_of_thumb"),
    [
        pytest.param(500, 666_423, marks=pytest.mark.slow),
        pytest.param(300, 670_359, marks=pytest.mark.thorough),
    ],
)
def test_rts24_holds_in_a_fresh_net(limit_mva, rule_of_thumb):
    case = uc.load("rts24").with_limit("14-16", limit_mva)
    result = uc.solve(case, gap=1e-4 if limit_mva == 500 else 3e-4)
    assert (result.status, result.secure) == ("optimal", True)
    assert result.cost < rule_of_thumb
    assert "7" in set(case.units.bus[list(result.summary["committed_for_grid"])])

    branches = case.branches
    limits = branches.groupby(
        [branches.from_bus.astype(int), branches.to_bus.astype(int)]
    ).limit_mva.min()
    for rows, net in replay_on_stock_rts(result):
        assert np.abs(net.res_gen.p_mw - net.gen.p_mw).max() < 0.1
        assert net.res_bus.vm_pu.between(0.95 - 1e-4, 1.05 + 1e-4).all()
        for table, ends in (("line", ("from", "to")), ("trafo", ("hv", "lv"))):
            pairs = np.sort(net[table][[f"{end}_bus" for end in ends]].to_numpy(int) + 1)
            for end in ends:
                flows = net[f"res_{table}"]
                mva = np.hypot(flows[f"p_{end}_mw"], flows[f"q_{end}_mvar"])
                assert (mva.to_numpy() <= limits[list(map(tuple, pairs))].to_numpy() + 0.1).all()
        running = case.units.loc[rows.unit[rows.kind == "thermal"]]
        ranges = running.groupby("bus")[["q_min_mvar", "q_max_mvar"]].sum()
        ranges = ranges.loc[(net.gen.bus + 1).astype(str)]
        assert (net.res_gen.q_mvar.to_numpy() >= ranges.q_min_mvar - 0.1).all()
        assert (net.res_gen.q_mvar.to_numpy() <= ranges.q_max_mvar + 0.1).all()


def test_a_unit_is_committed_only_where_voltage_needs_it():
    assert uc.solve(weak_feeder(), network="dc").commitment.local.tolist() == [0, 0]
    result = uc.solve(weak_feeder())
    assert result.commitment.local.tolist() == [0, 1]
    assert result.summary["committed_for_grid"] == {"local": [2]}
    assert (result.periods.loss_mw > 0).all()
    assert result.voltages.min().min() >= 0.95 - 1e-6


def test_a_voltage_that_cannot_be_held_is_never_called_secure():
    result = uc.solve(weak_feeder(local_mvar=1))
    assert not result.secure
    assert result.cost is None
    assert {violation.period for violation in result.violations} == {2}


def test_the_slack_bus_may_have_no_running_unit():
    case = weak_feeder()
    result = uc.solve(case.replace(buses=case.buses.assign(slack=[False, True])))
    assert result.commitment.local.tolist() == [0, 1]
    assert result.buses.query("bus == '2'").angle_deg.tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(6))
def test_results_obey_kirchhoff_on_any_grid(seed):
    result = uc.solve(random_grid(seed))
    assert result.secure
    for period in result.case.periods:
        assert ac_mismatch_mva(result, period).max() < 1e-3


@pytest.mark.parametrize("shift_deg", [150, -150, 330, 180])
def test_a_vector_group_on_a_radial_feeder_changes_no_cost(shift_deg):
    case = weak_feeder()
    shifted = uc.solve(case.replace(branches=case.branches.assign(shift_deg=shift_deg)))
    assert shifted.status == "optimal"
    assert shifted.cost == pytest.approx(uc.solve(case).cost, rel=1e-6)
