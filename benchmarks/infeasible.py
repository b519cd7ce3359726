"""Time to explain an infeasible day, against a normal solve: python benchmarks/infeasible.py"""

from measure import UC, print_header, print_row, run_once

CHANGES = (
    ("dc", "--derate G25=0 --derate G26=0"),
    ("dc", "--limit 6-10=60 --limit 2-6=60"),
    ("dc", "--limit 2-6=90 --n-1"),
    ("ac", "--limit 6-10=60 --limit 2-6=60"),
    ("ac", "--fix G14=off --fix G15=off --fix G16=off:1-14"),
)


def main() -> None:
    solve = UC, "solve", "rts24", "--json", "--network"
    normal_s = {network: run_once(*solve, network).seconds for network in ("dc", "ac")}
    print_header("`rts24` with", "First cause", "Seconds", "Times a normal solve")
    for network, flags in CHANGES:
        run = run_once(*solve, network, *flags.split())
        cause, ratio = run.summary["reasons"][0]["cause"], run.seconds / normal_s[network]
        print_row(f"`--network {network} {flags}`", cause, f"{run.seconds:.1f}", f"{ratio:.1f}")


if __name__ == "__main__":
    main()
