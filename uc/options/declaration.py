"""An option is one field of a dataclass: `seed: Annotated[int, Option("Its help.")] = 0`.

The command line, the Python function, the summary and the manual all read it from there.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, MISSING, dataclass, fields, replace
from functools import cache, partial
from inspect import Parameter
from numbers import Integral
from typing import Any, Literal, get_args

from cases.errors import refuse


@dataclass(frozen=True)
class Option:
    help: str
    metavar: str | None = None
    _: KW_ONLY
    heading: str = "Options"  # in --help and in the manual
    flags: tuple[str, ...] = ()  # by default its name, as in --time-limit
    typed: Any = None  # its type on the command line, if that is not the one in Python
    parse: Callable[[str], Any] | None = None  # from what was typed to its value in Python
    is_argument: bool = False  # on the command line, it has a place instead of a flag
    python_only: bool = False
    example: str = ""  # of a value in Python, where that looks different
    alias_of: str | None = None  # for a released name
    key: str = ""  # in `Options` and in the summary's `options`; by default its name
    counts: tuple[int, int] | None = None  # the least and the greatest whole number allowed
    reads: bool = False  # it may name a file, which must never be written over
    # `declared` fills these in from the field.
    name: str = ""
    type: Any = None
    default: Any = Parameter.empty


Proof = partial(Option, heading="Network and proof")
Output = partial(Option, heading="Output")
OwnData = partial(Option, heading="Your own data")
Change = partial(Option, heading="Change the case")
Wind = partial(Option, heading="Uncertain wind")
Rolling = partial(Option, heading="Rolling horizon")
Heuristic = partial(Option, heading="Metaheuristics and seed")
Machine = partial(Option, heading="Solvers and machines")
_IN_ORDER = (Proof, Output, OwnData, Change, Wind, Rolling, Heuristic, Machine)
HEADINGS = ("Arguments", "Options", *(kind.keywords["heading"] for kind in _IN_ORDER))


def declared(group: Any) -> list[Option]:
    """The options among the fields of a dataclass, or of one of its instances."""
    return _declared(group if isinstance(group, type) else group.__class__)


@cache
def _declared(group: Any) -> list[Option]:
    found = []
    for field in fields(group):
        if hasattr(field.type, "__metadata__"):
            kind, option = get_args(field.type)
            choices = "|".join(choices_of(kind)) or None
            found.append(
                replace(
                    option,
                    name=field.name,
                    type=kind,
                    default=Parameter.empty if field.default is MISSING else field.default,
                    metavar=option.metavar or choices,
                    flags=option.flags or ("--" + field.name.replace("_", "-"),),
                    key=option.key or field.name,
                )
            )
    return found


def choices_of(kind: Any) -> tuple[str, ...]:
    """Those of a `Literal`, which may be optional. Any other type has none."""
    if getattr(kind, "__origin__", None) is Literal:
        return get_args(kind)
    return tuple(choice for member in get_args(kind) for choice in choices_of(member))


def checked(option: Option, value: Any) -> Any:
    """The value, if it is among the option's choices or whole numbers. Letter case is free."""
    if option.counts and value is not None:
        return whole_number(option.name, value, *option.counts)
    if not (choices := choices_of(option.type)) or value is option.default:
        return value
    if (word := str(value).strip().lower()) not in choices:
        raise refuse(option.name, f"'{value}' is not one of {', '.join(choices)}")
    return word


@dataclass(frozen=True)
class Group:
    """Options that belong together. Their values are checked when it is made."""

    def __post_init__(self) -> None:
        for option in declared(self):
            vars(self)[option.name] = checked(option, getattr(self, option.name))


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and low <= int(value) <= high):
        raise refuse(name, f"{value} must be a whole number from {low} to {high}")
    return int(value)


def files_read(asked: Group) -> list[object]:
    """The values that may name an input file."""
    values = (getattr(asked, option.name) for option in declared(asked) if option.reads)
    return [one for value in values for one in (value if isinstance(value, tuple) else [value])]
