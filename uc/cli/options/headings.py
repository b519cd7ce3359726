"""Group a command's options under headings. Typer's own panels would load Rich for `--help`."""

from typing import Any

from typer.core import TyperCommand

_HEADINGS = {
    "Network and proof": "--network --n-1 --n-1-ac --gap --time-limit --minimize",
    "Output": "--out --json",
    "Your own data": "--demand --units --wind --renewables --date --hours --columns",
    "Change the case": "--limit --limit-scale --load-scale --wind-scale --add-wind --add-storage "
    "--all-on --fix --derate --commitment --reserve-largest --cover-loss "
    "--lost-load-cost --overload-cost --demand-mw --without --emission-price --emission-cap",
    "Uncertain wind": "--scenarios --keep --errors --history --cvar-weight --cvar-level --unseen "
    "--wind-reserve",
    "Rolling horizon": "--window --step --by-period",
    "Metaheuristics and seed": "--method --seed --runs --population --iterations --beta",
    "Solvers and machines": "--solver-log --write-model --threads --workers --cluster",
}


class CommandWithHeadings(TyperCommand):
    """A short list of options stays whole. One that no heading lists is the command's own."""

    own: tuple[str, ...] = ()  # options that mean something else in this command

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        groups: dict[str, list[Any]] = {name: [] for name in ("Arguments", "Options", *_HEADINGS)}
        for parameter in parameters:
            if record := parameter.get_help_record(ctx):
                groups[self._heading(parameter, len(parameters) > 10)].append(record)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)

    def _heading(self, parameter: Any, is_long: bool) -> str:
        if parameter.param_type_name == "argument":
            return "Arguments"
        flag = parameter.opts[0]
        listing = (heading for heading, flags in _HEADINGS.items() if flag in flags.split())
        return next(listing, "Options") if is_long and flag not in self.own else "Options"


class SweepCommand(CommandWithHeadings):
    own = (
        *("--limit", "--limit-scale", "--load-scale", "--wind-scale", "--wind"),
        *("--add-wind", "--add-storage", "--date", "--emission-price"),
    )
