"""Solve a case, look at its model, and check a schedule."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from cases.errors import refuse
from cases.loading import load
from uc.api.options import CheckOptions, SolveOptions
from uc.api.signature import CaseLike, takes
from uc.options import Options, settings_of
from uc.options.declaration import files_read
from uc.options.groups import OnNetwork
from uc.results.checking import CheckReport, judge
from uc.results.result import Result
from uc.results.storage.destination import check_new_file, reserved
from uc.results.storage.folder import write_file


@takes(SolveOptions)
def solve(
    case: CaseLike,
    asked: SolveOptions,
    inputs: tuple[object, ...] = (),
    started: float | None = None,
    show: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Solve the security-constrained unit commitment (SCUC), and check its schedule.

    Args:

    Returns:
        A `Result`. An infeasible case or a time-out is one too, with that status.

    Raises:
        InputError: For a fault in the case or in an argument.
        SolverFault: If a solver fails.

    Example:
        >>> result = uc.solve("uc10", gap=1e-6)
        >>> result.status, round(result.cost)
        ('optimal', 563938)
    """
    from uc.lp.export import write_program
    from uc.methods.risk import Risk
    from uc.run import run
    from uc.search.context import Context
    from uc.studies.wind.source import scenarios_from, wind_errors

    inputs = case, *inputs, *files_read(asked)
    case = load(case).with_all_on() if asked.all_on else load(case)
    settings = settings_of(replace(asked, window=case.step_h) if asked.by_period else asked)
    errors, wind = wind_errors(case, asked.errors, asked.history, asked.scenarios), None
    if asked.scenarios is not None:
        options = Options.for_scenarios(case, **settings)
        wind = scenarios_from(case, asked.scenarios, asked.seed, errors, asked.keep)
    elif asked.keep is not None:
        raise refuse("--keep", "needs --scenarios")
    else:
        options = Options.for_case(case, **settings)
    file, models = None, list[Any]()
    if asked.write_model is not None:
        if (file := Path(asked.write_model).expanduser()).suffix not in (".mps", ".lp"):
            raise refuse(file, "a model's name must end in .mps or .lp")
        check_new_file(file)
    context = Context.start(
        options,
        started=started,
        threads=asked.threads,
        log=sys.stderr.write if asked.solver_log else None,
        customize=asked.customize,
        progress=asked.progress,
        take_model=models.append if file else None,
    )
    if started is not None:
        context.clock.count_as("start and read")
    risk = Risk(asked.cvar_weight, asked.cvar_level)
    with reserved(asked.out, "solve", *inputs) as output:
        result = run(case, options, context, wind, risk, output)
        try:
            if output:
                result.save(output.path)
            if file and models:  # after the result, since the file may be meant for its folder
                quiet = replace(context.solvers, log=None)
                write_file(file, lambda path: write_program(models[-1], quiet, path))
        finally:  # the answer is shown even if it cannot be saved
            show(result)
    return result


@takes(OnNetwork)
def build_model(case: CaseLike, asked: OnNetwork) -> Any:
    """The Pyomo model that a solve starts from: no branch limits yet, and a few tangents.

    Args:

    Returns:
        A new `ConcreteModel`. docs/python.md lists the components that keep their names.

    Example:
        >>> list(uc.build_model("example").units)
        ['coal', 'gas', 'peaker']
    """
    from uc.model import formulate

    case = load(case)
    return formulate(case, Options.for_case(case, asked.network), presolved=False).model


@takes(CheckOptions)
def check_schedule(case: CaseLike, asked: CheckOptions) -> CheckReport:
    """Test a schedule against every rule of a case, and recompute its cost. No solver is used.

    Args:

    Returns:
        A report with `ok`, `secure`, `cost`, `violations` and `summary`.

    Raises:
        InputError: If the schedule cannot be read, or does not belong to the case.

    Example:
        >>> unchecked = uc.solve("example", network="none")
        >>> uc.check_schedule("example", unchecked, network="dc").violations[0].element
        'L2'
    """
    return judge(load(case), asked.schedule, **settings_of(asked))
