"""The 10-unit system, replicated, to a gap of 1e-6: python benchmarks/replicas.py"""

import tempfile
from pathlib import Path

import pandas as pd
from measure import UC, print_header, print_row, run_once

import uc


def replicated(case: uc.Case, times: int) -> uc.Case:
    """So many copies of each unit, for so many times the demand and the reserve."""

    def copies(table: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([table.assign(unit=table.unit + f"/{k}") for k in range(times)])

    return case.replace(
        units=copies(case.units.reset_index()),
        startup_costs=copies(case.startup_costs),
        demand=case.demand * times,
    )


def main() -> None:
    print_header("Units", "Cost", "Bound", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for times in (2, 4, 6, 8, 10):
            replicated(uc.load("uc10"), times).save(path := Path(folder, f"times{times}"))
            run = run_once(UC, "solve", path, "--gap", 1e-6, "--time-limit", 60, "--json")
            figures = (f"{run.summary[name]:,.2f}" for name in ("cost", "bound"))
            print_row(10 * times, *figures, f"{run.seconds:.1f}", f"{run.peak_mb:.0f}")


if __name__ == "__main__":
    main()
