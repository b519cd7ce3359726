"""A table with a column per element, which finds a column by what people call it."""

from collections.abc import Callable, Hashable
from typing import Any, ClassVar

import pandas as pd

from cases.errors import suggestion
from cases.parsing.cells import as_text
from cases.parsing.names import spelt_as


class ByElement(pd.DataFrame):
    """`table[14]` is `table["14"]`. Whatever is derived from it is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["_other_way"]
    _other_way: Callable[[str], pd.Series | None] | None = None

    @classmethod
    def of(
        cls, table: pd.DataFrame, other_way: Callable[[str], pd.Series | None] | None = None
    ) -> "ByElement":
        """`other_way` is asked for a name that no column has."""
        found = cls(table)
        found._other_way = other_way
        return found

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, list) and pd.api.types.infer_dtype(key) != "boolean":
            if not all(name in self.columns for name in key):
                return pd.concat([self[name] for name in key], axis=1)
        elif pd.api.types.is_scalar(key) and key not in self.columns:
            return self._column(key)
        return super().__getitem__(key)

    def _column(self, key: Hashable) -> pd.Series:
        name, names = as_text(key), self.columns.astype(str)
        if found := spelt_as(name, names):
            return super().__getitem__(self.columns[names.get_loc(found)])
        if self._other_way and (column := self._other_way(name)) is not None:
            return column.rename(name)
        hint = suggestion(name, names) or f"; there are {', '.join(names[:5]) or 'none'}, ..."
        raise KeyError(f"no {self.columns.name or 'column'} is named '{name}'{hint}")
