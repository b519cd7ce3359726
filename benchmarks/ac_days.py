"""Days on the AC grid: python benchmarks/ac_days.py GAP LIMIT_S CASE[@DATE]...

Memory is that of the main process. A large grid has a helper process beside it.
"""

import sys
import tempfile

import pandas as pd
from measure import UC, print_header, print_row, run_once


def main(gap: str, limit_s: str, *days: str) -> None:
    print_header("Day", "First secure, s", "Cost", "Gap", "Seconds", "Peak MB")
    for day in days:
        case, _, date = day.partition("@")
        options = "--network", "ac", "--gap", gap, "--time-limit", limit_s, "--json"
        with tempfile.TemporaryDirectory() as out:
            run = run_once(
                UC, "solve", case, *["--date", date] * bool(date), *options, "--out", out
            )
            first_s = pd.read_csv(f"{out}/rounds.csv").dropna(subset="cost").seconds.min()
        figures = f"{run.summary['cost']:,.0f}", f"{run.summary['gap']:.2%}", f"{run.seconds:.0f}"
        print_row(day, f"{first_s:.0f}", *figures, f"{run.peak_mb:.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
