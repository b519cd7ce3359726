"""Find a field by its name, however that is spelt."""

import re
from collections.abc import Collection, Sequence
from functools import cache, lru_cache

from cases.errors import nearest
from cases.parsing.cells import as_text
from cases.schema import Field

_UNIT_SUFFIX = re.compile(r"_(mw_per_h|per_h|mwh|mw|mvar|mva|pu|kv|deg|h)$")


def squash(name: object) -> str:
    """A name without its case, spacing and punctuation."""
    return _squashed(name if type(name) is str else as_text(name))


@lru_cache(4096)
def _squashed(text: str) -> str:
    return re.sub(r"[\W_]+", "", as_text(text).lower())


def without_unit(name: str) -> str:
    return _UNIT_SUFFIX.sub("", name)


@cache
def stems(field: Field) -> frozenset[str]:
    """The field's name and aliases, squashed and without a unit."""
    return frozenset(squash(without_unit(name)) for name in (field.name, *field.aliases))


@cache
def spellings(field: Field) -> frozenset[str]:
    names = {field.name, *field.aliases, *stems(field)}
    return frozenset(squash(name + unit) for name in names for unit in ("", field.unit))


def find_field(fields: Sequence[Field], name: object) -> Field | None:
    squashed = squash(name)
    exact = (field for field in fields if squash(field.name) == squashed)
    return next(exact, None) or next((f for f in fields if squashed in spellings(f)), None)


def spelt_as(title: str, names: Collection[str]) -> str | None:
    """The one name that this is, in any letter case."""
    fitting = [title] if title in names else [n for n in names if n.casefold() == title.casefold()]
    return fitting[0] if len(fitting) == 1 else None


def resembling(title: str, fields: Sequence[Field]) -> str | None:
    """The field that an unknown name was probably meant to be."""
    names = {spelling: field.name for field in fields for spelling in sorted(spellings(field))}
    match = nearest(squash(title), (name for name in names if len(name) > 2), cutoff=0.72)
    return names[match] if match else None
