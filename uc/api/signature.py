"""Give a public function its declared options: for a call, for `help()` and for a type checker."""

import inspect
import os
import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar

from cases.case import Case
from cases.errors import refuse
from uc.options.declaration import Group, Option, choices_of, declared

CaseLike = Case | str | os.PathLike[str]
P = ParamSpec("P")
R = TypeVar("R", covariant=True)


class Function(Protocol[P, R]):
    def __call__(self, case: CaseLike, *args: P.args, **kwargs: P.kwargs) -> R: ...

    def with_options(self, case: CaseLike, asked: Any, *more: Any) -> R:
        """As it is written. The command line calls this, with the options that were typed."""


def takes(group: Callable[P, Group]) -> Callable[[Callable[..., R]], Function[P, R]]:
    """Turns `f(case, asked)` into `f(case, OPTIONS)`, and lists those under its "Args:"."""

    def decorate(function: Callable[..., R]) -> Any:
        options, own = {o.name: o for o in declared(group)}, inspect.signature(function)
        parameters = [
            p.replace(annotation=getattr(kind, "__forward_arg__", kind))
            for p in inspect.signature(group).parameters.values()
            for kind in [options[p.name].type]
        ]
        signature = own.replace(parameters=[own.parameters["case"], *parameters])

        @wraps(function)
        def public(*args: Any, **kwargs: Any) -> R:
            try:
                given = signature.bind(*args, **kwargs).arguments
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            case, make = given.pop("case"), group
            return function(case, _without_aliases(make(**given)))  # type: ignore[call-arg]

        lines = ["case: A `Case`, or anything that `load` takes."]
        lines += [_described(options[p.name]) for p in parameters]
        listed = "".join(
            "\n" + textwrap.fill(line, 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for line in lines
        )
        public.__doc__ = (inspect.getdoc(function) or "").replace("Args:", "Args:" + listed)
        vars(public).update(__signature__=signature, with_options=function)
        return public

    return decorate


def _without_aliases(asked: Group) -> Group:
    for option in declared(asked):
        if option.alias_of and (value := getattr(asked, option.name)) is not None:
            if getattr(asked, option.alias_of) is not None:
                raise refuse(option.name, f"is another name for {option.alias_of}; give only one")
            asked = replace(asked, **{option.alias_of: value})
    return asked


def _described(option: Option) -> str:
    choices = ", ".join(f'"{choice}"' for choice in choices_of(option.type))
    example = f" For example `{option.example}`." * bool(option.example)
    return f"{option.name}: {f'One of {choices}. ' * bool(choices)}{option.help}{example}"
