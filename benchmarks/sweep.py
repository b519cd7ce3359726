"""One sweep against the same points as separate commands: python benchmarks/sweep.py"""

from measure import UC, run_once

CASE = "rts24", "--network", "dc", "--json"
LIMITS = range(500, 199, -25)


def main() -> None:
    sweep = run_once(UC, "sweep", *CASE, "--limit", "14-16=500:200:-25")
    alone = [run_once(UC, "solve", *CASE, "--limit", f"14-16={mva}") for mva in LIMITS]
    pairs = zip(sweep.summary["points"], alone, strict=True)
    worst = max(abs(point["cost"] / run.summary["cost"] - 1) for point, run in pairs)
    total_s = sum(run.seconds for run in alone)
    print(f"sweep {sweep.seconds:.1f} s; {len(alone)} commands {total_s:.1f} s")
    print(f"ratio {sweep.seconds / total_s:.2f}; costs differ by {worst:.0e} at most")


if __name__ == "__main__":
    main()
