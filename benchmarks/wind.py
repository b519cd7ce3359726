"""Uncertain wind and long horizons: python benchmarks/wind.py [RTS_GMLC_FOLDER]"""

import sys
import tempfile
from pathlib import Path

from measure import UC, Run, print_header, print_row, run_once

import uc

ROLLING = ("--network", "dc", "--window", 36, "--step", 24, "--gap", 1e-2)


def row(name: str, *arguments: object) -> Run:
    run = run_once(UC, *arguments, "--json")
    found = run.summary
    if "policies" in found:
        means = {policy: own["cost"]["mean"] for policy, own in found["policies"].items()}
        outcome = ", ".join(f"{policy} {cost:,.0f}" for policy, cost in means.items())
    else:
        outcome = f"{found['cost']:,.0f}" + (f", gap {found['gap']:.3%}" if found["gap"] else "")
    print_row(name, outcome, f"{run.seconds:.1f}", f"{run.peak_mb:.0f}")
    return run


def doubled_wind(folder: Path) -> None:
    case, path, plan = uc.load("rts24"), folder / "case", folder / "plan"
    plants = case.renewables.assign(capacity_mw=lambda table: 2 * table.capacity_mw)
    case.replace(renewables=plants, availability=2 * case.availability).save(path)
    scenarios = "--scenarios", 200, "--keep", 10
    row("Commit for 10 scenarios", "solve", path, *scenarios, "--gap", 1e-3, "--out", plan)
    row("Replay 200 others", "evaluate", path, plan, "--scenarios", 200)
    row("Four policies on 50", "policies", path)


def rolling(gmlc: Path) -> None:
    july = gmlc, "--date", "2020-07-06", *ROLLING, "--hours"
    actual = gmlc / "timeseries_data_files" / "WIND" / "REAL_TIME_wind.csv"
    row("RTS-GMLC, a week, replayed", "evaluate", *july, 168, "--scenarios", actual)
    few, many = (row(f"RTS-GMLC, {days} days", "solve", *july, 24 * days) for days in (3, 30))
    print(f"\nMemory for 30 days over that for 3: {many.peak_mb / few.peak_mb:.2f}")


def main() -> None:
    print_header("Run", "Cost", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        doubled_wind(Path(folder))
    if len(sys.argv) > 1:
        rolling(Path(sys.argv[1]))


if __name__ == "__main__":
    main()
