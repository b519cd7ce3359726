"""Costs are those of PyPSA 1.4.0 on HiGHS, as benchmarks/versus_pypsa.py prints them."""

import copy
import importlib
import sys

import h5py
import numpy as np
import pandas as pd
import pytest

import uc
from cases.formats.field_table import differs
from cases.formats.pypsa.fields import FIELDS
from cases.formats.pypsa.tables import COMPONENTS
from tests.support.pypsa_networks import EXAMPLE, one_bus, seeded, write_folder
from tests.support.running import solve_with
from uc.tuning import Tuning

SEEDED = {
    0: 102171.101065,
    1: 59285.301401,
    2: 55874.487616,
    3: 179025.610980,
    4: 64368.821540,
    5: 11796.271072,
    6: 68494.356399,
    7: 17899.327234,
    9: 121370.963725,
    17: 601491.330891,
    24: 856707.982568,
    34: -444.353855,
}

# With the rarer attributes too. Their buses have voltage limits, so DC must be asked for.
RARER = {
    100: 52755.197615,
    101: 104328.117696,
    103: 183621.653188,
    104: 52658.675649,
    105: 179343.982898,
    108: -30740.852246,
    109: 205781.085674,
    111: 47708.444814,
    113: 1704.759836,
    112: 156430.944450,
    132: 264344.902087,
    135: 21574.265235,
}


@pytest.fixture
def pypsa():
    module = importlib.import_module("pypsa")
    with module.option_context("general.allow_network_requests", False):  # it looks for updates
        yield module


@pytest.mark.parametrize(
    ("name", "cost"),
    list(zip(EXAMPLE, [356_000, 306_150, 486_000, 491_025, 950_000, 1_149_000], strict=True)),
)
def test_its_example_of_unit_commitment(tmp_path, name, cost):
    assert uc.solve(write_folder(EXAMPLE[name], tmp_path), gap=1e-9).cost == pytest.approx(cost)


@pytest.mark.parametrize("seed", SEEDED)
@pytest.mark.usually(6)
def test_seeded_networks(tmp_path, seed):
    case = uc.load(write_folder(seeded(seed), tmp_path / "network"))
    result = uc.solve(case, gap=1e-9)
    assert (result.status, result.cost) == ("optimal", pytest.approx(SEEDED[seed], abs=1e-3))
    case.save(tmp_path / "case")
    assert uc.load(tmp_path / "case") == case


@pytest.mark.parametrize("seed", RARER)
@pytest.mark.usually(2)
def test_seeded_networks_with_rarer_attributes(tmp_path, seed):
    result = uc.solve(write_folder(seeded(seed), tmp_path), gap=1e-9, network="dc")
    assert (result.status, result.cost) == ("optimal", pytest.approx(RARER[seed], abs=1e-2))


def test_these_seeds_use_every_attribute_that_is_read():
    used = {("snapshots", "weightings"), ("global_constraints", "investment_period")}  # by hand
    for network in map(seeded, RARER):
        network["snapshots"] = {"": network["snapshots"]}
        used |= {(kind, key) for kind in network for row in network[kind].values() for key in row}
    read = {(kind, name) for kind in FIELDS.rows_by_kind for name in FIELDS.names(kind, "read")}
    assert read <= used


@pytest.mark.pypsa
def test_the_table_of_fields_is_pypsas_own_list(pypsa):
    parts = {part.list_name: part for part in pypsa.Network().components.values()}
    assert parts.keys() <= {*COMPONENTS, "sub_networks", "shapes"}
    for kind in parts.keys() & FIELDS.rows_by_kind.keys():
        attributes = parts[kind].defaults
        for name, attribute in attributes.iterrows():
            row = FIELDS.row(kind, name)
            assert row, (kind, name)
            if str(attribute.status).startswith("Output"):
                assert row.treatment == "harmless", (kind, name)
            elif row.treatment in ("warned", "refused"):
                assert not differs(attribute.default, row.default), (kind, name)
        beyond = {"country", "phase_shift_min", "phase_shift_max"}  # PyPSA-Eur's, and since 1.4
        assert set(FIELDS.names(kind, "read")) - beyond <= set(attributes.index)


@pytest.mark.pypsa
def test_a_seeded_network_costs_what_the_installed_pypsa_gives(pypsa, tmp_path):
    """The release that pip puts beside pandapower differs from 1.4 on the rarer attributes."""
    made = seeded(0)
    made["lines"]["3"].pop("v_ang_max", None)
    made["transformers"]["1"].pop("phase_shift", None)
    network = pypsa.Network(write_folder(made, tmp_path))
    cost = uc.solve(network, gap=1e-9, network="dc").cost
    model = network.optimize.create_model()
    model.solve("highs", mip_rel_gap=0, time_limit=60)
    assert cost == pytest.approx(model.objective.value, abs=1e-2)


@pytest.mark.parametrize("seed", [3, 4, 7])
@pytest.mark.usually(1)
def test_the_route_for_large_fleets_and_windows(tmp_path, seed):
    case = uc.load(write_folder(seeded(seed), tmp_path))
    result = solve_with(case, Tuning(min_states_for_lagrangian=0), gap=1e-8)
    assert result.summary["route"]["method"] == "Lagrangian relaxation"
    assert (result.status, result.cost) == ("optimal", pytest.approx(SEEDED[seed], abs=1e-2))
    assert uc.solve(case, window=4 * case.step_h, step=2 * case.step_h).cost >= SEEDED[seed] - 1e-2


def write_netcdf(network, path):
    """The layout that export_to_netcdf has."""
    with h5py.File(path, "w") as file:
        snapshots = pd.DataFrame(network["snapshots"])
        file["snapshots"] = snapshots.index.to_numpy()
        times = snapshots.pop("snapshot")
        file["snapshots_snapshot"] = (times - times[0]) // pd.Timedelta(minutes=1)
        file["snapshots_snapshot"].attrs["units"] = f"minutes since {times[0]}"
        for kind, weights in snapshots.items():
            file[f"snapshots_{kind}"] = weights.to_numpy(float)
        for component in network.keys() - {"snapshots"}:
            file[f"{component}_i"] = list(network[component])
            for key, cells in pd.DataFrame(
                network[component].values(), list(network[component])
            ).items():
                is_series = cells.map(lambda cell: isinstance(cell, list))
                if is_series.any():
                    file[f"{component}_t_{key}"] = np.transpose(list(cells[is_series]))
                    file[f"{component}_t_{key}_i"] = list(cells.index[is_series])
                cells = cells.mask(is_series)
                if any(isinstance(cell, str) for cell in cells):
                    file[f"{component}_{key}"] = [c if isinstance(c, str) else "" for c in cells]
                else:
                    file[f"{component}_{key}"] = cells.to_numpy(float)
    return path


def test_netcdf_is_the_folder_and_needs_no_pypsa(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    case = uc.load(write_netcdf(seeded(1), tmp_path / "n.nc"))
    assert case == uc.load(write_folder(seeded(1), tmp_path / "n"))
    with pytest.raises(uc.InputError, match=r"needs PyPSA.*pip install"):
        uc.solve(case).to_pypsa()


def test_netcdf_that_is_damaged_too_large_or_points_elsewhere(tmp_path):
    path = write_netcdf(seeded(1), tmp_path / "n.nc")
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:3000])
    with pytest.raises(uc.InputError, match="not a readable netCDF"):
        uc.load(tmp_path / "cut.nc")
    with h5py.File(path, "a") as file:
        file.create_dataset("loads_t_q_set", (10**5, 10**5), float, chunks=(9, 9))
    with pytest.raises(uc.InputError, match="larger than the limit"):
        uc.load(path)
    with h5py.File(path, "a") as file:
        file["loads_x"] = h5py.ExternalLink("other.nc", "/x")
    with pytest.raises(uc.InputError, match="other places"):
        uc.load(path)


def test_a_folder_that_a_german_spreadsheet_saved_and_sorted(tmp_path):
    folder = write_folder(seeded(0), tmp_path)
    clean = uc.load(folder)
    for path in folder.iterdir():
        table = pd.read_csv(path, dtype={"name": str}, float_precision="round_trip")
        if "-" in path.name:
            table = table[::-1]
        if "snapshot" in table:
            table["snapshot"] = pd.to_datetime(table.snapshot).dt.strftime("%d.%m.%Y %H:%M")
        table = table.rename(columns={"Unnamed: 0": ""}).map(
            lambda cell: {True: "WAHR", False: "FALSCH"}[cell] if isinstance(cell, bool) else cell
        )
        table.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig")
        path.write_text("Stand März\n\n" + path.read_text("utf-8-sig").replace("p_nom", "P nom"))
    assert uc.load(folder) == clean


@pytest.mark.parametrize(
    ("component", "name", "change", "message"),
    [
        ("generators", "slow", {"p_nom_extendable": True}, "'slow': capacity expansion"),
        ("lines", "2", {"s_nom_extendable": True}, "row 3.*capacity expansion"),
        ("buses", "island", {"carrier": "heat"}, "'island': the carrier 'heat'"),
        ("links", "cable", {"committable": True}, "commitment of links"),
        ("links", "cable", {"bus2": "b"}, "bus2: 'cable': a third end"),
        ("links", "cable", {"efficiency": 3}, "within 0..1"),
        ("lines", "1", {"type": "rope"}, "'1': its type is neither"),
        ("loads", "b", {"bus": "z"}, "'b': its bus is not among"),
        ("loads", "b", {"p_set": [1, 2, None, 4, 5, 6]}, "row 4, column b: .*never filled"),
        ("generators", "unit 0", {"start_up_cost": [1, 2] * 3}, "changes over time"),
        ("generators", "slow", {"p_nom": "big"}, "row 7, column p_nom: 'big' is not a number"),
        ("stores", "tank", {"p_set": 3}, "fixed power"),
        ("transformers", "1", {"phase_shift_max": 9}, "as a control"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(tmp_path, component, name, change, message):
    network = seeded(0)
    network[component][name] |= change
    with pytest.raises(uc.InputError, match=message):
        uc.load(write_folder(network, tmp_path))


def test_an_unknown_attribute_is_named_and_a_day_is_picked(tmp_path):
    network = one_bus(list(range(72)), gas={"p_nom": 99, "marginal_cost": 2, "owner": "x"})
    network["snapshots"] = {"snapshot": pd.date_range("2030-01-01", periods=72, freq="h")}
    case = uc.load(write_folder(network, tmp_path), date="2030-01-02")
    assert case.demand.demand_mw.tolist() == list(range(24, 48))
    assert "column owner: 'gas': is not known" in case.warnings[0]


def test_a_fixed_output_and_a_line_type_of_ones_own(tmp_path):
    network = copy.deepcopy(EXAMPLE["ramps"])
    network["generators"]["gas"]["p_set"] = [None, 3000, None, None, None, None]
    network["buses"] = {"bus": {"v_nom": 20}, "end": {"v_nom": 20}}
    network["line_types"] = {"own": {"x_per_length": 0.4}}
    network["lines"] = {"L": {"bus0": "bus", "bus1": "end", "type": "own", "length": 5, "s_nom": 1}}
    case = uc.load(write_folder(network, tmp_path))
    assert case.branches.x_pu["L"] == pytest.approx(0.4 * 5 / (20**2 / 100))
    assert uc.solve(case).dispatch.coal.tolist() == [4000, 4000, 5000, 6000, 5000, 3000]


@pytest.mark.pypsa
@pytest.mark.parametrize("seed", [1, 17])
def test_a_live_network_gets_its_schedule_back(pypsa, tmp_path, seed):
    network = pypsa.Network(write_folder(seeded(seed), tmp_path / "folder"))
    network.export_to_netcdf(tmp_path / "n.nc")
    result = uc.solve(network, gap=1e-9)
    assert uc.load(tmp_path / "n.nc").replace(name=result.case.name) == result.case
    back = result.to_pypsa()
    assert back.objective == pytest.approx(SEEDED[seed], abs=1e-3)
    assert network.generators_t.p.empty
    assert back.generators_t.p["short a"].tolist() == (1000 * result.dispatch["short a"]).tolist()
    assert back.storage_units_t.p["wind"].tolist() == result.dispatch["storage unit wind"].tolist()

    # PyPSA's own linear power flow at these outputs has the same flows, and needs no slack.
    replay = back.copy()
    for name in ("generators", "storage_units", "stores", "links"):
        replay.components[name].dynamic["p_set"] = back.components[name].dynamic["p"]
    replay.lpf()
    for name in ("lines", "transformers"):
        found, given = (n.components[name].dynamic["p0"] for n in (replay, back))
        assert np.allclose(found[given.columns], given, atol=1e-3)
    assert np.allclose(
        replay.buses_t.p[back.buses.index[:4]], back.buses_t.p.iloc[:, :4], atol=1e-3
    )

    result.save(tmp_path / "day")
    again = uc.load_result(tmp_path / "day").to_pypsa(tmp_path / "n.nc")
    assert np.allclose(again.buses_t.marginal_price, back.buses_t.marginal_price)


@pytest.mark.pypsa
def test_modules_and_a_loop_without_impedance_come_back_as_they_were(pypsa, tmp_path):
    engines = {"bus": "end", "p_nom": 80, "p_nom_mod": 20, "committable": True, "p_min_pu": 1}
    made = one_bus([40, 60, 20], gas={"p_nom": 99, "marginal_cost": 50}, engines=engines)
    made["buses"]["end"] = {"v_nom": 1}
    made["lines"] = {name: {"bus0": "end", "bus1": "bus", "s_nom": 30} for name in "AB"}
    back = uc.solve(write_folder(made, tmp_path)).to_pypsa()
    assert (list(back.generators.index), len(back.links)) == (["gas", "engines"], 0)
    results = back.generators_t
    assert results.p.engines.tolist() == pytest.approx([40, 60, 20])
    assert results.status.engines.tolist() == [2, 3, 1]
    assert results.start_up.engines.tolist() == [1, 1, 0]
    assert back.lines_t.p0.sum(axis=1).tolist() == pytest.approx([40, 60, 20])


@pytest.mark.pypsa
def test_any_case_and_whatever_was_added_reach_pypsa(pypsa, tmp_path):
    result = uc.solve(uc.load("example").with_added_storage("city", 10, 20), network="dc")
    network = result.to_pypsa()
    supply = network.statistics.supply(components="Generator").sum()
    assert supply == pytest.approx(result.dispatch[["coal", "gas", "peaker", "wind"]].sum().sum())
    assert network.lines_t.p0.L2.tolist() == result.flows.L2.tolist()

    case = uc.load(write_folder(EXAMPLE["ramps"], tmp_path), hours=2).with_load_scale(1.1)
    network = uc.solve(case.with_added_wind("bus", 50, [1, 1])).to_pypsa()
    assert network.generators_t.p.sum(axis=1).tolist() == pytest.approx([4400, 7700])
    assert network.loads_t.p.sum(axis=1).tolist() == pytest.approx([4400, 7700])
