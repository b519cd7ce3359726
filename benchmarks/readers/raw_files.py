"""Open PSS/E RAW files, and hold each admittance matrix against that of a MATPOWER twin.

python benchmarks/readers/raw_files.py FILE.raw[=TWIN.m] ...
"""

import sys

import numpy as np
import pandas as pd

import uc
from cases.formats.psse.saved_voltages import admittance_pu


def dense_admittance_pu(case: uc.Case, buses: list[str]) -> np.ndarray:
    matrix = pd.DataFrame(admittance_pu(case).toarray(), case.buses.index, case.buses.index)
    return matrix.reindex(index=buses, columns=buses, fill_value=0).to_numpy()


def compare(raw: uc.Case, twin: uc.Case) -> None:
    buses = list(raw.buses.index.union(twin.buses.index))
    ours, theirs = dense_admittance_pu(raw, buses), dense_admittance_pu(twin, buses)
    differs = np.abs(ours - theirs) > 1e-4 * np.abs(theirs) + 1e-6
    print(f"  {differs.sum()} of {np.count_nonzero(theirs)} entries differ by more than 0.01%")
    for i, k in np.argwhere(np.triu(differs))[:40]:
        print(f"  {buses[i]}-{buses[k]}: {ours[i, k]:.4f} against {theirs[i, k]:.4f}")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        file, _, twin = argument.partition("=")
        try:
            case = uc.load(file)
        except uc.InputError as error:
            print(error)
            continue
        print(case, f"{len(case.branches)} branches, {len(case.warnings)} warnings")
        if twin:
            compare(case, uc.load(twin))
