"""Costs and times against PyPSA on HiGHS, each tool in a process of its own on the same files.

    python -m benchmarks.versus_pypsa PYPSA_PYTHON seeded FIRST LAST   costs of small networks
    python -m benchmarks.versus_pypsa PYPSA_PYTHON time NETWORK        a netCDF file or CSV folder
    python -m benchmarks.versus_pypsa PYPSA_PYTHON day CASE [DATE]     any case, as a PyPSA network

A `day` keeps what PyPSA can state: a straight cost line, the hot start and no reserve. Times are
those of reading and solving, without and with Python's start and imports.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import uc
from cases.arrays.profiles import available_mw, bus_loads, firm_mw, unit_profiles
from tests.support.pypsa_networks import EXAMPLE, seeded, write_folder

LIMIT_S = 300
PYPSA = f"""
import logging, sys, time
import pypsa
logging.disable(logging.WARNING)
pypsa.options.general.allow_network_requests = False
for path in sys.argv[2:]:
    began = time.perf_counter()
    network = pypsa.Network(path)
    options = dict(mip_rel_gap=float(sys.argv[1]), time_limit={LIMIT_S}, log_to_console=False)
    if options["mip_rel_gap"]:
        _, status = network.optimize(solver_name="highs", solver_options=options)
    else:  # only the cost; its angles cannot be worked out for a loop without impedance
        _, status = network.optimize.create_model().solve("highs", **options)
    print("cost", network.model.objective.value, time.perf_counter() - began, status)
"""
OURS = """
import sys, time
import pandapower, pyomo.core, uc, uc.api.solving, uc.run
began = time.perf_counter()
result = uc.solve(sys.argv[2], gap=float(sys.argv[1]))
print("cost", result.cost, time.perf_counter() - began, result.status)
"""


def run(python: str, script: str, gap: float, *paths: Path) -> list[list[str]]:
    began = time.perf_counter()
    done = subprocess.run([python, "-c", script, str(gap), *paths], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    rows = [line.split()[1:] for line in done.stdout.splitlines() if line.startswith("cost ")]
    return [[*row, str(time.perf_counter() - began)] for row in rows]


def compare_costs(python: str, seeds: range, scratch: Path) -> None:
    networks = EXAMPLE | {str(seed): seeded(seed) for seed in seeds}
    folders = [write_folder(network, scratch / name) for name, network in networks.items()]
    for folder, (cost, _, status, _) in zip(folders, run(python, PYPSA, 0, *folders), strict=True):
        ours = uc.solve(folder, gap=1e-9, network="dc" if folder.name.isdigit() else None)
        if status != "optimal" or ours.cost is None:
            print(folder.name, status, ours.status, flush=True)
        else:
            print(folder.name, cost, f"{ours.cost / float(cost) - 1:+.0e}", ours.status, flush=True)


def compare_times(python: str, path: Path, pairs: int) -> None:
    for _ in range(pairs):
        for tool, row in (
            ("ours", run(sys.executable, OURS, 1e-3, path)[0]),
            ("PyPSA", run(python, PYPSA, 1e-3, path)[0]),
        ):
            cost, seconds, status, whole_s = row
            times = f"{float(seconds):.1f} s, {float(whole_s):.1f} s"
            print(f"{tool:6}{float(cost):16,.2f} {status:10} {times}", flush=True)


def as_network(case: uc.Case) -> dict[str, Any]:
    has_grid = len(case.buses) > 0
    buses = case.buses.index if has_grid else ["system"]
    load_mw = bus_loads(case)[0] if has_grid else [case.demand.demand_mw.to_numpy()]
    points, generators, limits = case.cost_points.sort_values("p_mw"), {}, unit_profiles(case)
    for k, unit in enumerate(case.units.itertuples()):
        if not (size_mw := unit.p_max_mw):
            continue
        ends_mw, curve = np.array([unit.p_min_mw, size_mw]), points[points.unit == unit.Index]
        costs = unit.cost_fixed + unit.cost_linear * ends_mw + unit.cost_quadratic * ends_mw**2
        costs = np.interp(ends_mw, curve.p_mw, curve.cost) if len(curve) else costs
        slope = np.ptp(costs) / (np.ptp(ends_mw) or 1)
        generators[unit.Index] = {
            "bus": unit.bus or "system",
            "p_nom": size_mw,
            "p_min_pu": (limits.p_min_mw[k] / size_mw).tolist(),
            "p_max_pu": (limits.p_max_mw[k] / size_mw).tolist(),
            "marginal_cost": slope,
        }
        if not unit.must_run:
            up, down = (
                min(mw / size_mw, 1) for mw in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
            )
            status_h = 24 if np.isnan(unit.initial_status_h) else int(unit.initial_status_h)
            generators[unit.Index] |= {
                "committable": True,
                "stand_by_cost": costs[0] - slope * unit.p_min_mw,
                "start_up_cost": unit.startup_cost,
                "min_up_time": int(np.ceil(unit.min_up_h)),
                "min_down_time": int(np.ceil(unit.min_down_h)),
                "up_time_before": max(status_h, 0),
                "down_time_before": max(-status_h, 0),
                "ramp_limit_up": up,
                "ramp_limit_down": down,
                "ramp_limit_start_up": np.maximum(up, unit.p_min_mw / size_mw),
                "ramp_limit_shut_down": np.maximum(down, unit.p_min_mw / size_mw),
            }
    for plant, low, high in zip(
        case.renewables.itertuples(), firm_mw(case), available_mw(case), strict=True
    ):
        if size_mw := plant.capacity_mw:
            shares = {"p_min_pu": (low / size_mw).tolist(), "p_max_pu": (high / size_mw).tolist()}
            generators[plant.Index] = {"bus": plant.bus or "system", "p_nom": size_mw} | shares
    return {
        "snapshots": {"snapshot": list(case.periods)},
        "buses": {bus: {"v_nom": 10} for bus in buses},
        "loads": {
            b: {"bus": b, "p_set": mw.tolist()} for b, mw in zip(buses, load_mw, strict=True)
        },
        "generators": generators,
        "lines": {
            line.Index: {"bus0": line.from_bus, "bus1": line.to_bus, "x": line.x_pu * line.tap}
            | {"s_nom": np.nan_to_num(line.limit_mva, nan=1e5)}
            for line in case.branches.itertuples()
        },
    }


if __name__ == "__main__":
    python, task, *rest = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        if task == "seeded":
            compare_costs(python, range(int(rest[0]), int(rest[1]) + 1), Path(scratch))
        elif task == "time":
            compare_times(python, Path(rest[0]), 3)
        else:
            network = as_network(uc.load(rest[0], date=next(iter(rest[1:]), None)))
            units = sum("committable" in unit for unit in network["generators"].values())
            print(units, "committable units,", len(network["buses"]), "buses", flush=True)
            compare_times(python, write_folder(network, Path(scratch)), 1)
