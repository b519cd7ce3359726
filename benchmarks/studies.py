"""Upgrades and hosting capacity against single solves: python benchmarks/studies.py"""

from measure import UC, median_run, run_once

CASE = "rts24", "--network", "dc", "--json"
TIGHT = *CASE, "--limit-scale", 0.55, "--gap", 1e-6
RAISED_MVA = {"14-16": 325, "6-10": 146.25, "8-9": 146.25}  # 55% of each rating, and 50 more


def upgrades() -> None:
    study = run_once(UC, "upgrades", *TIGHT, "--by", 50)
    base = run_once(UC, "solve", *TIGHT)
    total_s = base.seconds
    for branch, mva in RAISED_MVA.items():
        alone = run_once(UC, "solve", *TIGHT, "--limit", f"{branch}={mva}")
        total_s += alone.seconds
        print(f"{branch} alone saves {base.summary['cost'] - alone.summary['cost']:,.0f}")
    print(study.stdout)
    print(f"upgrades {study.seconds:.0f} s; four commands {total_s:.0f} s", flush=True)


def hosting() -> None:
    study, single = run_once(UC, "hosting", *CASE), median_run(UC, "solve", *CASE)
    ratio = study.seconds / single.seconds
    print(f"hosting {study.seconds:.0f} s; one solve {single.seconds:.1f} s; ratio {ratio:.0f}")


if __name__ == "__main__":
    upgrades()
    hosting()
