"""The AC flow after an outage, reported and enforced. See `lossless_feeder`."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import uc
from tests.support.builders import line, lossless_feeder, make_case, random_grid, unit
from tests.support.running import said

TWO_LINES = lossless_feeder(x_pu=(0.17, 0.17))


def assert_survives(result, outage, period):
    """In a net of its own, in which pandapower shares the losses."""
    case, net = result.case, result.to_pandapower(period, outage)
    rows = result.schedule.query("period == @period and on == 1")
    units, buses = case.units.loc[rows.unit[rows.kind == "thermal"]], net.bus.name[net.gen.bus]
    net.gen["p_mw"] = rows.groupby("bus").p_mw.sum()[buses].to_numpy()
    sizes_mw = (units.p_max_mw * (units.p_max_mw > units.p_min_mw)).groupby(units.bus).sum()
    net.gen["slack_weight"] = sizes_mw[buses].to_numpy()
    pp.runpp(net, numba=False, distributed_slack=True, trafo_model="pi")
    assert (~net.line.in_service).sum() + (~net.trafo.in_service).sum() == 1 + (
        ~case.branches.in_service
    ).sum()
    assert (net.res_bus.vm_pu.to_numpy() >= case.buses.v_min_pu - 1e-4).all()
    assert (net.res_bus.vm_pu.to_numpy() <= case.buses.v_max_pu + 1e-4).all()
    ranges = units.groupby("bus")[["q_min_mvar", "q_max_mvar"]].sum().loc[buses]
    assert (net.res_gen.q_mvar.to_numpy() >= ranges.q_min_mvar - 0.1).all()
    assert (net.res_gen.q_mvar.to_numpy() <= ranges.q_max_mvar + 0.1).all()
    limits = case.branches.emergency_limit_mva.fillna(case.branches.limit_mva).fillna(np.inf)
    for table, ends in (("line", ("from", "to")), ("trafo", ("hv", "lv"))):
        for end in ends:
            flows = net[f"res_{table}"].fillna(0)
            mva = np.hypot(flows[f"p_{end}_mw"], flows[f"q_{end}_mvar"]).to_numpy()
            assert (mva <= limits[net[table].name].to_numpy() + 0.1).all()


def test_what_an_outage_breaks_in_ac_is_in_the_headline():
    result = uc.solve(TWO_LINES, n_1=True)
    assert result.cost == pytest.approx(1000)
    assert result.summary["security"]["broken_in_ac"] == ["branch L1 (1-2)", "branch L2 (1-2)"]
    assert "NOT SECURE IN AC after 2 outages" in said(result)
    assert "NOT SECURE" not in said(
        uc.solve(
            lossless_feeder(10, 1, (0.01, 0.01)).replace(
                buses=TWO_LINES.buses.assign(emergency_v_min_pu=0.9)
            ),
            n_1=True,
        )
    )


def test_a_unit_is_committed_for_the_voltage_after_an_outage(tmp_path):
    result = uc.solve(TWO_LINES, n_1_ac=True, out=tmp_path / "day")
    assert (result.secure, result.cost) == (True, pytest.approx(1130))
    assert result.summary["security_cost"] == pytest.approx(130)
    assert "Security against outages costs $130.00" in said(result)
    assert result.bound <= 1130 and result.outages.empty
    assert_survives(result, "L1", 1)
    assert uc.check_schedule(TWO_LINES, tmp_path / "day").ok

    file = tmp_path / "day" / "outage_set_points.csv"
    pd.read_csv(file).assign(v_set_pu=1.0).to_csv(file, index=False)
    broken = uc.check_schedule(TWO_LINES, tmp_path / "day").violations
    assert {violation.rule for violation in broken} == {"outage_reactive_limit"}
    broken = uc.check_schedule(TWO_LINES, uc.solve(TWO_LINES), n_1_ac=True).violations
    assert "after the outage of branch L1 (1-2), bus 2 is at" in broken[0].message


def test_an_emergency_band_spares_that_unit():
    case = TWO_LINES.replace(buses=TWO_LINES.buses.assign(emergency_v_min_pu=0.9))  # 70.3 Mvar
    result = uc.solve(case, n_1_ac=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(1000))


def test_an_outage_that_no_commitment_survives_is_named_and_the_other_enforced():
    case = lossless_feeder(100, 50, (0.17, 1.2))  # the weak line alone brings at most 92 MW
    result = uc.solve(case.with_demand([100, 100, 100]), n_1_ac=True, window=2)
    assert result.cost == pytest.approx(3 * 1130)
    given_up = result.summary["security"]["given_up_in_ac"]
    assert given_up == {"branch L1 (1-2)": "which no commitment survives"}
    assert "after the outage of branch L1 (1-2), which no commitment survives" in said(result)
    assert_survives(result, "L2", 3)
    assert uc.check_schedule(result.case, result).ok


def test_an_outage_is_given_up_without_a_proof_if_only_the_units_rules_forbid_it():
    """The local unit would help, but its minimum is more than the load."""
    units = TWO_LINES.units.assign(p_min_mw=[0, 120], p_max_mw=[300, 130])
    result = uc.solve(TWO_LINES.replace(units=units), n_1_ac=True)
    assert result.cost == pytest.approx(1000)
    reasons = result.summary["security"]["given_up_in_ac"]
    assert list(reasons.values()) == ["which no schedule that was found survives"] * 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usually(1)
def test_every_enforced_outage_holds_on_a_meshed_grid(seed):
    case = random_grid(seed, periods=1, limit_mva=(70, 130))
    case = case.replace(branches=case.branches.assign(b_pu=0.0))
    result = uc.solve(case, n_1_ac=True)
    assert result.cost >= uc.solve(case).bound
    assert not result.summary["security"]["given_up_in_ac"]
    for branch in case.branches.index[case.branches.in_service]:
        assert_survives(result, branch, 1)


def test_after_an_outage_a_unit_lets_its_voltage_go_and_losses_are_shared():
    band = {"v_min_pu": 1.0, "v_max_pu": 1.0, "emergency_v_min_pu": 0.8}
    case = make_case(
        [
            unit("big", 0, 300, 10, bus=1, q_min_mvar=-200, q_max_mvar=200),
            unit("small", 0, 100, 40, bus=2, q_min_mvar=0, q_max_mvar=50, must_run=True),
        ],
        [100],
        buses=[{"bus": 1, **band}, {"bus": 2, "load_mw": 100, "load_mvar": 20, **band}],
        branches=[line(name, 1, 2, x_pu=0.2, r_pu=0.05) for name in "AB"],
    )
    result = uc.solve(case, n_1=True)
    assert result.outages.empty
    ours, theirs = result.to_pandapower(1, "A"), result.to_pandapower(1)
    theirs.line.loc[0, "in_service"] = False
    theirs.gen = theirs.gen.assign(min_q_mvar=[-200, 0], max_q_mvar=[200, 50], slack_weight=[3, 1])
    pp.runpp(ours, numba=False)
    pp.runpp(theirs, numba=False, enforce_q_lims=True, distributed_slack=True)
    assert ours.res_gen.q_mvar[1] == pytest.approx(50) and ours.res_bus.vm_pu[1] < 0.999
    assert ours.res_bus.vm_pu[1] == pytest.approx(theirs.res_bus.vm_pu[1], abs=1e-4)
    more_mw = ours.res_gen.p_mw - result.schedule.p_mw
    assert more_mw[0] == pytest.approx(3 * more_mw[1]) and more_mw[1] > 0.5


def test_the_option_needs_the_ac_network():
    with pytest.raises(uc.InputError, match="n-1-ac"):
        uc.solve(TWO_LINES, network="dc", n_1_ac=True)


@pytest.mark.slow
def test_the_peak_of_rts24_survives_each_outage_that_any_commitment_can():
    case = uc.load("rts24")
    result = uc.solve(case.with_demand([2100, 2700]), n_1_ac=True, gap=1e-2)
    security = result.summary["security"]
    assert "branch 10 (6-10)" in security["given_up_in_ac"]  # its reactor is left without the cable
    enforced = result.tables["outage_set_points"].outage.unique()
    assert len(enforced) + len(security["given_up_in_ac"]) == 37 and len(enforced) >= 35
    for outage in enforced:
        assert_survives(result, outage, 2)
