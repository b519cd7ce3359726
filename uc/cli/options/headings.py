"""Group a command's options under headings. Typer's own panels would load Rich for `--help`."""

from typing import Any

from typer.core import TyperCommand

from uc.options.declaration import HEADINGS


class CommandWithHeadings(TyperCommand):
    """A short list of options stays whole."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        groups: dict[str, list[Any]] = {name: [] for name in HEADINGS}
        for parameter in parameters:
            heading = getattr(parameter, "rich_help_panel", None) if len(parameters) > 10 else None
            is_argument = parameter.param_type_name == "argument"
            if record := parameter.get_help_record(ctx):
                groups["Arguments" if is_argument else heading or "Options"].append(record)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
