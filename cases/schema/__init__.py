"""The terms in which `cases.schema.fields` describes a table."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

Kind = Literal["text", "number", "integer", "flag"]

# Solvers drop or reject rows with far larger coefficients, some without a word.
LARGEST_NUMBER = 1e12


@dataclass(frozen=True)
class Field:
    """One column of a table, or one setting."""

    name: str
    kind: Kind
    unit: str
    meaning: str
    default: float | bool | str | None = None  # None leaves the cell blank
    required: bool = False
    at_least: float = -LARGEST_NUMBER
    at_most: float = LARGEST_NUMBER
    positive: bool = False
    refers_to: str | None = None
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    since: int = 1  # the case format that a value other than the default needs

    def __hash__(self) -> int:
        """Quick, since fields key the caches of their spellings."""
        return hash(self.name)

    def is_default(self, column: pd.Series) -> bool:
        """Whether every cell is as if it were left blank."""
        cells = column.to_numpy()
        blank = pd.isna(cells) | (cells == "") if self.default is None else cells == self.default
        return bool(blank.all())


@dataclass(frozen=True)
class Table:
    """One table. `key` is unique per row; a single key column becomes the index."""

    name: str
    meaning: str
    key: tuple[str, ...]
    fields: tuple[Field, ...]
    required: bool = False
    # A wide table has one further column for each row of the table that this field refers to.
    wide: Field | None = None

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def index(self) -> str | None:
        return self.key[0] if len(self.key) == 1 else None

    @property
    def terminals(self) -> dict[str, str]:
        """A device's columns that name a bus, each with what its name gets in a schedule."""
        names = (field.name for field in self.fields if field.refers_to == "buses")
        return {name: "" if name == "bus" else f":{name.removesuffix('_bus')}" for name in names}

    def unlabelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A case's table with its key as a column again."""
        return frame.reset_index() if self.index else frame

    def format_of(self, frame: pd.DataFrame) -> int:
        """The oldest case format that holds these rows. An older release must refuse a newer."""
        newer = (field for field in self.fields if field.since > 1 and len(frame))
        return max((f.since for f in newer if not f.is_default(frame[f.name])), default=1)
