"""Solve a case, look at its model, and check a schedule."""

from collections.abc import Callable
from dataclasses import replace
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
from uc.results.storage.destination import reserved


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
    from uc.methods.risk import Risk
    from uc.results.diagnostics import Diagnostics
    from uc.run import run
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
    diagnostics = Diagnostics(asked.solver_log, asked.write_model, asked.threads)
    context = diagnostics.start(
        options, customize=asked.customize, progress=asked.progress, started=started
    )
    if started is not None:
        context.clock.count_as("start and read")
    risk = Risk(asked.cvar_weight, asked.cvar_level)
    with reserved(asked.out, "solve", *inputs) as output:
        result = run(case, options, context, wind, risk, output)
        try:
            if output:
                result.save(output.path)
            diagnostics.write_model(context)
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
