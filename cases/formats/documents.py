"""JSON, read with limits, and a way into it that turns every surprise into an input error."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cases.errors import Findings, InputError, refuse, suggestion
from cases.formats.field_table import FieldTable, by_field
from cases.parsing.cells import BadCell, as_flag, as_number
from cases.parsing.limits import MAX_NESTING

REQUIRED: Any = object()


def parse_json(text: str, source: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise refuse(source, f"the key '{key}' is repeated within one object")
        return found

    marks = (
        np.frombuffer(re.sub(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', "", text).encode(), dtype=np.uint8)
        | 32
    )
    marks = marks[(marks == ord("{")) | (marks == ord("}"))]  # bit 32 makes [ ] into { }
    if np.cumsum(np.where(marks == ord("{"), 1, -1), dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise refuse(source, f"is nested more than {MAX_NESTING} levels deep")
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        cause = f"is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        raise refuse(source, cause) from None
    except InputError:
        raise
    except ValueError as error:
        raise refuse(source, f"is not valid JSON: {error}") from None


class Entry:
    """One JSON object of another format. Its `kind` names its rows in the table of fields."""

    def __init__(self, data: Any, source: str, path: str = "", periods: int = 1) -> None:
        self.source, self.path, self.periods = source, path, periods
        if not isinstance(data, dict):
            raise self.error(None, "must be an object with named entries")
        self.data = data
        self.kind = self.name = ""
        self._asked: set[str] = set()
        self._children: list[Entry] = []

    def error(self, key: str | None, cause: str) -> InputError:
        return refuse(
            f"{self.source} ({self.path})" if self.path else self.source, cause, column=key
        )

    def get(self, key: str, default: Any = REQUIRED) -> Any:
        self._asked.add(key)
        value = self.data.get(key)
        if value is None and default is REQUIRED:
            raise self.error(key, f"is missing{suggestion(key, self.data.keys() - self._asked)}")
        return default if value is None else value

    def _number(self, key: str, value: Any) -> float:
        try:
            return float(value) if isinstance(value, bool) else as_number(value)
        except BadCell as error:
            raise self.error(key, str(error)[:200]) from None

    def number(self, key: str, default: Any = REQUIRED) -> Any:
        """A series is taken only if it never changes."""
        value = self.get(key, default)
        return None if value is None else self.constant(key, value)

    def constant(self, key: str, value: Any) -> float:
        values = {
            self._number(key, item) for item in (value if isinstance(value, list) else [value])
        }
        if len(values) != 1:
            raise self.error(key, "changes over time, which is not modelled for this entry")
        return values.pop()

    def flag(self, key: str, default: Any = REQUIRED) -> bool:
        try:
            return as_flag(self.get(key, default))
        except BadCell as error:
            raise self.error(key, str(error)[:200]) from None

    def each_period(self, key: str) -> list[Any]:
        """Values of any kind, and None where there is none."""
        values = self.get(key, None)
        if isinstance(values, list) and len(values) != self.periods:
            raise self.error(key, f"has {len(values)} values for {self.periods} periods")
        return values if isinstance(values, list) else [values] * self.periods

    def series(self, key: str, default: Any = REQUIRED) -> list[float]:
        if not isinstance(value := self.get(key, default), list):
            return [self._number(key, value)] * self.periods
        return [self._number(key, item) for item in self.each_period(key)]

    def items(self, key: str, default: Any = REQUIRED) -> list[Any]:
        value = self.get(key, default)
        if not isinstance(value, list) or not (value or default is not REQUIRED):
            raise self.error(key, "must be a list with at least one entry")
        return value

    def inner(self, data: Any, *place: str | None) -> "Entry":
        """An object whose keys are names, so that it is not held against the table of fields."""
        return Entry(data, self.source, "/".join(filter(None, (self.path, *place))), self.periods)

    def child(self, kind: str, data: Any, name: str | None = None) -> "Entry":
        """An object inside this one. Without a name of its own it is a part of this one."""
        self._children.append(child := self.inner(data, kind, name))
        child.kind, child.name = kind, self.name if name is None else name
        return child

    def section(self, key: str, default: Any = REQUIRED) -> Iterator[tuple[str, "Entry"]]:
        """The named entries under a key."""
        for name, data in Entry(self.get(key, default), self.source, key).data.items():
            yield name, self.child(key, data, name)

    def _with_children(self) -> Iterator["Entry"]:
        yield self
        for child in self._children:
            yield from child._with_children()

    def check_fields(self, fields: FieldTable, findings: Findings) -> None:
        """Holds this object, and each that was opened inside it, against the format's table."""
        by_kind = defaultdict(list)
        for entry in self._with_children():
            by_kind[entry.kind].append((entry.name, entry.data))
        for kind, records in by_kind.items():
            source = f"{self.source} ({kind})" if kind else self.source
            fields.check(kind, by_field(records), source, findings)
        findings.raise_if_any()
