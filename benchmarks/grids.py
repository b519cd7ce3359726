"""UnitCommitment.jl's benchmark days to 0.1%: python benchmarks/grids.py INSTANCES ROWS.csv

INSTANCES is that project's folder `instances`, at its tag v0.2.2. Each row goes to the file as it
finishes, and a second run goes on from there.
"""

import csv
import statistics
import sys
import tempfile
from pathlib import Path

from measure import UC, print_header, print_row, run_once

import uc

# Median total seconds, from `benchmark/tables/reference.csv` of UnitCommitment.jl at 88621cde.
GUROBI_S = {
    "matpower/case1354pegase/2017-02-01": 76,
    "matpower/case1354pegase/2017-08-01": 291,
    "matpower/case1888rte/2017-02-01": 258,
    "matpower/case1888rte/2017-08-01": 687,
    "matpower/case1951rte/2017-08-01": 348,
    "matpower/case2848rte/2017-02-01": 332,
    "matpower/case3375wp/2017-02-01": 594,
    "matpower/case3375wp/2017-08-01": 1223,
    "matpower/case6468rte/2017-02-01": 1279,
    "matpower/case6468rte/2017-08-01": 1257,
    "matpower/case6515rte/2017-02-01": 1288,
    "or-lib/50_0_2_w": 13.5,
    "or-lib/100_0_1_w": 19.5,
    "or-lib/200_0_3_w": 30.6,
    "tejada19/UC_24h_623g": 16.3,
    "tejada19/UC_24h_1888g": 38.5,
    "tejada19/UC_168h_131g": 19.3,
}
TITLES = "Day", "Cost", "Gap", "Within 2% after", "Seconds", "Peak MB", "Gurobi s"


def measure(instances: Path, day: str) -> list[object]:
    source = instances / f"{day}.json.gz"
    network = ("--network", "dc", "--n-1") if day.startswith("matpower") else ()
    with tempfile.TemporaryDirectory() as scratch:
        if day.startswith("or-lib"):  # as the published model has its ramps
            uc.load(source).replace(ramps_through_starts=True).save(source := Path(scratch, "case"))
        out = Path(scratch, "result")
        options = "--gap", 1e-3, "--time-limit", 300, "--json", "--out", out
        run = run_once(UC, "solve", source, *network, *options)
        with (out / "rounds.csv").open() as file:
            rounds = [row for row in csv.DictReader(file) if row["gap"]]
    near_s = min(float(row["seconds"]) for row in rounds if float(row["gap"]) <= 0.02)
    figures = f"{run.summary['cost']:,.0f}", f"{run.summary['gap']:.3%}", f"{near_s:.1f}"
    return [day, *figures, f"{run.seconds:.1f}", f"{run.peak_mb:.0f}", GUROBI_S[day]]


def main(instances: str, rows_file: str) -> None:
    with Path(rows_file).open("a+", newline="") as file:
        file.seek(0)
        rows: dict[str, list] = {row[0]: row for row in csv.reader(file)}
        print_header(*TITLES)
        for day in GUROBI_S:
            if day not in rows:
                rows[day] = measure(Path(instances), day)
                csv.writer(file).writerow(rows[day])
                file.flush()
            print_row(*rows[day])
    ratios = [GUROBI_S[day] / float(row[4]) for day, row in rows.items() if "matpower" in day]
    print(f"Gurobi's time over ours on a grid: {statistics.geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
