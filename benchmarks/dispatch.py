"""Each classic system proved to 1e-6, as a whole process: python benchmarks/dispatch.py"""

from measure import UC, median_run, print_header, print_row, run_once


def main() -> None:
    listed = run_once(UC, "cases", "--json").summary
    print_header("System", "Cost", "Gap", "Seconds")
    for name in (row["case"] for row in listed if row["case"].startswith(("eld", "de"))):
        run = median_run(UC, "solve", name, "--gap", "1e-6", "--json")
        print_row(
            f"`{name}`",
            f"{run.summary['cost']:,.3f}",
            f"{run.summary['gap']:.0e}",
            f"{run.seconds:.1f}",
        )


if __name__ == "__main__":
    main()
