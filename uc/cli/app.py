"""The list of commands."""

import typer

from uc.cli import cases, check, convert, dispatch, results, solve, sweep, wind

app = typer.Typer(
    help="Decide which power plants run, and at what output, at least cost on a secure grid.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solve.solve)
app.command()(check.check)
app.command()(sweep.sweep)
app.command()(wind.scenarios)
app.command()(wind.evaluate)
app.command()(wind.policies)
app.command()(results.compare)
app.command()(results.report)
app.command()(cases.cases)
app.command()(convert.new)
app.command()(convert.convert)
app.command()(dispatch.pareto)
app.command()(dispatch.published)
