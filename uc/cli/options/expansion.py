"""Hand declared options to Typer."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, get_args, get_origin

import typer

from uc.cli.options.case_changes import CaseOptions, Given, read_case
from uc.cli.printing import print_warnings
from uc.options.declaration import Group, Option, choices_of, declared


def groups_of(command: Callable[..., None]) -> dict[str, type]:
    """The parameters that stand for options: a `Group`, or a `Given` for the case and its own."""
    kinds = {name: p.annotation for name, p in inspect.signature(command).parameters.items()}
    kinds = {name: CaseOptions if kind is Given else kind for name, kind in kinds.items()}
    return {n: k for n, k in kinds.items() if isinstance(k, type) and issubclass(k, Group)}


def options_of(command: Callable[..., None]) -> dict[str, tuple[str, Option]]:
    """By name, each with its parameter. A command's own replaces the case's of the same name."""
    return {
        option.name: (parameter, option)
        for parameter, group in groups_of(command).items()
        for option in declared(group)
        if not option.python_only
    }


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command with a parameter for each of its options, as Typer wants it."""
    own, groups = inspect.signature(command).parameters, groups_of(command)
    options = options_of(command)

    @wraps(command)
    def run(**typed: Any) -> None:
        values: dict[str, dict[str, Any]] = {parameter: {} for parameter in groups}
        for name, (parameter, option) in options.items():
            value = typed.pop(name)
            values[parameter][name] = option.parse(value) if option.parse and value else value
        made = {parameter: group(**values[parameter]) for parameter, group in groups.items()}
        for name in (name for name in made if own[name].annotation is Given):
            made[name] = read_case(made[name])
            print_warnings(made[name].case.warnings)
        command(**typed, **made)

    parameters = [_parameter(option) for _, option in options.values()]
    parameters += [p.replace(kind=p.KEYWORD_ONLY) for p in own.values() if p.name not in groups]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def help_of(option: Option) -> str:
    return option.help + " Repeatable." * (get_origin(_typed(option)) is list)


def _typed(option: Option) -> Any:
    """A choice stays text, so that it is checked as in Python."""
    kind = option.typed or (str if choices_of(option.type) else option.type)
    return get_args(kind)[0] if type(None) in get_args(kind) else kind


def _parameter(option: Option) -> inspect.Parameter:
    shown: dict[str, Any] = {"metavar": option.metavar, "help": help_of(option)}
    if option.is_argument:
        info = typer.Argument(**shown)
    else:
        info = typer.Option(*option.flags, rich_help_panel=option.heading, **shown)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=option.default,
        annotation=Annotated[_typed(option), info],
    )
