"""The list of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from uc.cli.commands import (
    cases,
    check,
    compare,
    convert,
    evaluate,
    hosting,
    new,
    pareto,
    policies,
    published,
    report,
    scenarios,
    solve,
    sweep,
    upgrades,
)
from uc.cli.options.expansion import expanded
from uc.cli.options.headings import CommandWithHeadings

app = typer.Typer(
    help="Decide which power plants run, and at what output, at least cost on a secure grid.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS: tuple[Callable[..., None], ...] = (
    solve.solve,
    check.check,
    sweep.sweep,
    upgrades.upgrades,
    hosting.hosting,
    scenarios.scenarios,
    evaluate.evaluate,
    policies.policies,
    compare.compare,
    report.report,
    cases.cases,
    new.new,
    convert.convert,
    pareto.pareto,
    published.published,
)
for command in COMMANDS:
    app.command(cls=CommandWithHeadings)(expanded(command))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        solvers = ", ".join(
            f"{name} {version(name)}" for name in ("highspy", "casadi", "pandapower")
        )
        print(f"uc-scheduler {version('uc-scheduler')} ({solvers})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass
