"""The bundled days, as whole processes: python benchmarks/day.py"""

from measure import UC, median_run, print_header, print_row

COMMANDS = (
    "solve rts24 --network dc",
    "solve rts24 --network dc --n-1 --gap 1e-6",
    "solve rts24",
    "solve rts24 --limit 14-16=300",
    "solve uc10 --gap 1e-7",
    "solve rts24-opf",
)


def main() -> None:
    print_header("Command", "Cost", "Gap", "Seconds", "Peak MB")
    run = median_run(UC, "--help")
    print_row("`uc --help`", "", "", f"{run.seconds:.2f}", f"{run.peak_mb:.0f}")
    for command in COMMANDS:
        run = median_run(UC, *command.split(), "--json")
        cost, gap = run.summary["cost"], run.summary["gap"]
        print_row(
            f"`uc {command}`",
            f"{cost:,.2f}",
            f"{gap:.0e}",
            f"{run.seconds:.1f}",
            f"{run.peak_mb:.0f}",
        )


if __name__ == "__main__":
    main()
