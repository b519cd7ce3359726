"""Open PSS/E RAW files, and hold each admittance matrix against that of a MATPOWER twin.

python benchmarks/raw_files.py FILE.raw[=TWIN.m] ...
"""

import sys

import numpy as np

import uc


def admittance_pu(case: uc.Case, buses: list[str]) -> np.ndarray:
    """MATPOWER's Ybus, with switched shunts on their given steps."""
    own, at = case.buses, {bus: k for k, bus in enumerate(buses)}
    shunt = own.shunt_mw + own.iron_loss_mw + 1j * own.shunt_mvar
    matrix = np.diag(shunt.reindex(buses, fill_value=0).to_numpy())
    for row in case.shunts.itertuples():
        matrix[at[row.bus], at[row.bus]] += row.step * (row.step_mw + 1j * row.step_mvar)
    matrix /= case.settings["base_mva"]
    for row in case.branches.query("in_service").itertuples():
        series, tap = (
            1 / (row.r_pu + 1j * row.x_pu),
            row.tap * np.exp(1j * np.radians(row.shift_deg)),
        )
        ends, half = [at[row.from_bus], at[row.to_bus]], 0.5j * row.b_pu
        matrix[np.ix_(ends, ends)] += [
            [(series + half) / abs(tap) ** 2, -series / tap.conjugate()],
            [-series / tap, series + half],
        ]
    return matrix


def compare(raw: uc.Case, twin: uc.Case) -> None:
    buses = list(raw.buses.index.union(twin.buses.index))
    ours, theirs = admittance_pu(raw, buses), admittance_pu(twin, buses)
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
