"""Days on public grids: python benchmarks/networks.py CASE118_FILE RTS_GMLC_FOLDER

The first is UnitCommitment.jl's case118-initcond.json.gz.
"""

import sys

from measure import UC, print_header, print_row, run_once

DAYS = ("2020-07-06", "2020-01-27")  # a summer peak, and a light load with much wind


def main(case118: str, gmlc: str) -> None:
    days = {f"RTS-GMLC, {day}, AC": (gmlc, "--date", day, "--gap", 5e-3) for day in DAYS}
    print_header("Case", "Cost", "Gap", "Secure", "Seconds", "Peak MB")
    for name, arguments in ({"118 buses, 177 outages": (case118, "--gap", 1e-3)} | days).items():
        run = run_once(UC, "solve", *arguments, "--time-limit", 120, "--json")
        found = run.summary
        figures = f"{found['cost']:,.0f}", f"{found['gap']:.3%}", "yes" if found["secure"] else "no"
        print_row(name, *figures, f"{run.seconds:.1f}", f"{run.peak_mb:.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
