"""uc solve"""

import atexit
import gc
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cases.errors import refuse
from uc.cli.exits import BY_STATUS
from uc.cli.options.case_changes import Given, takes_case
from uc.cli.options.wind import (
    CvarLevel,
    CvarWeight,
    Errors,
    History,
    Keep,
    input_paths,
    scenarios_of,
    wind_errors,
)
from uc.cli.shared import N1, AsJson, Gap, N1Ac, Network, Step, Window, print_json, print_warnings


@takes_case
def solve(
    given: Given,
    network: Network = None,
    n_1: N1 = None,
    n_1_ac: N1Ac = False,
    gap: Gap = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for the whole run.")
    ] = None,
    minimize: Annotated[
        str, typer.Option(metavar="cost|loss|POLLUTANT", help="The objective.")
    ] = "cost",
    window: Window = None,
    step: Step = None,
    by_period: Annotated[bool, typer.Option("--by-period", help="A window of one period.")] = False,
    method: Annotated[str, typer.Option(metavar="exact|pso|ep", help="How to solve.")] = "exact",
    seed: Annotated[int, typer.Option(help="For pso, ep and drawn scenarios.")] = 0,
    runs: Annotated[int, typer.Option(help="Independent runs of pso or ep.")] = 1,
    population: Annotated[int | None, typer.Option(help="For pso and ep.")] = None,
    iterations: Annotated[int | None, typer.Option(help="For pso and ep.")] = None,
    beta: Annotated[float, typer.Option(help="Mutation scale of ep.")] = 0.005,
    scenarios: Annotated[
        str | None,
        typer.Option(
            metavar="N|FILE", help="Commit for uncertain wind: so many drawn, or a table."
        ),
    ] = None,
    keep: Keep = None,
    errors: Errors = None,
    history: History = None,
    cvar_weight: CvarWeight = 0.0,
    cvar_level: CvarLevel = 0.9,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the result to this folder, or .xlsx file."),
    ] = None,
    as_json: AsJson = False,
    solver_log: Annotated[
        bool, typer.Option("--solver-log", help="Show the output of HiGHS and Ipopt on stderr.")
    ] = False,
    write_model: Annotated[
        Path | None,
        typer.Option(metavar="FILE.mps", help="Write the final linear model, with its cuts."),
    ] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="The most threads that solve at once.")
    ] = None,
) -> None:
    """Find the cheapest secure schedule (SCUC), and check it."""
    from rich.console import Console

    from uc.methods.risk import Risk
    from uc.options import Options
    from uc.report.text.terminal import show_result, show_round
    from uc.results.diagnostics import Insight
    from uc.results.storage.destination import reserved
    from uc.run import run

    options = (Options.for_case if scenarios is None else Options.for_scenarios)(
        given.case,
        network,
        n_1,
        n_1_ac=n_1_ac,
        minimize=minimize,
        gap=gap,
        time_limit_s=time_limit,
        window_h=given.case.step_h if by_period else window,
        step_h=step,
        method=method,
        seed=seed,
        runs=runs,
        population=population,
        iterations=iterations,
        beta=beta,
    )
    if keep is not None and scenarios is None:
        raise refuse("--keep", "needs --scenarios")
    model = wind_errors(given.case, errors, history, scenarios)
    wind = None if scenarios is None else scenarios_of(given.case, scenarios, seed, model, keep)
    progress = partial(show_round, Console(stderr=True))
    insight = Insight(
        options, solver_log, write_model, threads, progress=progress, started=given.started
    )
    insight.context.clock.count_as("start and read")
    risk = Risk(cvar_weight, cvar_level)
    with reserved(out, "solve", *given.paths, *input_paths(history, scenarios)) as output:
        result = run(given.case, options, insight.context, wind, risk, output)
        print_warnings(result.summary["warnings"][len(given.case.warnings) :])
        try:
            if output:
                result.save(output.path)
            insight.write_model()
        finally:
            if as_json:
                print_json(result.summary)
            else:
                show_result(Console(highlight=False), result)
    atexit.register(gc.freeze)  # the last collection would walk every object, for nothing
    raise typer.Exit(BY_STATUS[result.status])
