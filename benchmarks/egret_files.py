"""Solve Egret's test instances, and hold each cost against Egret's own.

    python benchmarks/egret_files.py FOLDER                  against the pinned costs
    python benchmarks/egret_files.py FOLDER EGRET_PYTHON     perturbed by seed, against Egret

FOLDER is egret/models/tests/uc_test_instances, with a published.csv of `file` and `total_cost`.
EGRET_PYTHON has gridx-egret and highspy.
"""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import uc

GAP = 2e-5
PERTURBED = ("1", "2", "7", "8", "11", "tc", "tc_2", "tc_3", "tc_6", "tc_8", "tc_11")
EGRET = f"""
import json, sys
from egret.data.model_data import ModelData
from egret.models.unit_commitment import create_tight_unit_commitment_model as create
from pyomo.contrib.appsi.solvers import Highs
model = create(ModelData(json.load(open(sys.argv[1]))), network_constraints="btheta_power_flow")
solver = Highs()
solver.config.mip_gap = {GAP}
print(solver.solve(model).best_feasible_objective)
"""


def verdict(case: uc.Case, expected: float) -> str:
    result = uc.solve(case, gap=GAP)
    if result.cost is None:
        return result.reasons[0]["message"]
    return f"{result.cost:,.2f} against {expected:,.2f}: {result.cost / expected - 1:+.1e}"


def pinned(folder: Path, file: str, expected: float) -> str:
    if "relaxed" in file:
        return "the pinned figure is that of an LP"
    if "sparse" not in file:
        return verdict(uc.load(folder / file.replace("_results", "")), expected)
    # Egret's test watches only the branches with 300 kV or more at both ends.
    case = uc.load(folder / "test_scuc_masked.json")
    branches, kv = case.branches, case.buses.base_kv
    is_low = (branches.from_bus.map(kv) < 300) | (branches.to_bus.map(kv) < 300)
    branches.loc[is_low, ["limit_mva", "emergency_limit_mva"]] = None
    return verdict(case.replace(branches=branches), expected)


def perturbed(file: Path, seed: int, python: str) -> str:
    data, draw = json.loads(file.read_text()), random.Random(f"{file.name} {seed}")
    elements = (entry for kind in data["elements"].values() for entry in kind.values())
    for entry in (data["system"], *elements):
        for key, value in entry.items():
            if isinstance(value, dict) and (key == "p_load" or key.endswith("_requirement")):
                low, high = (0.93, 1.03) if key == "p_load" else (0.6, 1.5)
                value["values"] = [mw * draw.uniform(low, high) for mw in value["values"]]
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, file.name)).write_text(json.dumps(data))
        run = subprocess.run(
            [python, "-c", EGRET, path], capture_output=True, text=True, check=True
        )
        return verdict(uc.load(path), float(run.stdout.split()[-1]))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    if sys.argv[2:]:
        for name in PERTURBED:
            print(name, perturbed(folder / f"tiny_uc_{name}.json", 1, sys.argv[2]), flush=True)
        sys.exit()
    for row in pd.read_csv(folder / "published.csv").itertuples():
        try:
            print(row.file, pinned(folder, row.file, row.total_cost), flush=True)
        except uc.InputError as error:
            print(row.file, "refused:", error.problems[0].cause, flush=True)
