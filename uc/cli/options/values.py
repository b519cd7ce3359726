"""Read the values of options as they were typed. Each fault names its option."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cases.errors import refuse
from cases.parsing.limits import MAX_POINTS

if TYPE_CHECKING:
    from cases.case import Case

STORE_FORM = "BUS=MW:MWH, as in 14=100:400"
_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"
_SPAN = f"{_NUMBER}(?::{_NUMBER}:{_NUMBER})?"


def assignment(option: str, text: str, form: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name:
        raise refuse(f"{option} {text}", f"write it as {form}")
    return name.strip(), value.strip()


def at_bus(option: str, text: str, case: "Case", form: str) -> tuple[str | None, str]:
    """As `assignment`, but a case without buses needs no name."""
    return (None, text) if "=" not in text and case.buses.empty else assignment(option, text, form)


def cell(option: str, read: Callable[[str], Any], text: str) -> Any:
    try:
        return read(text)
    except ValueError as error:
        raise refuse(option, str(error)) from None


def is_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, text) is not None


def is_series_file(text: str) -> bool:
    """Whether a value of --add-wind, or of a sweep's --wind, is meant as a file."""
    if re.fullmatch(r"[-+\d.,:eE\s]*", text):
        return False
    return Path(text).expanduser().is_file() or not ("=" in text or re.match(f"{_NUMBER}:", text))


def in_periods(option: str, text: str, form: str) -> tuple[str, str, list[int] | None]:
    unit, rest = assignment(option, text, form)
    value, colon, spans = rest.partition(":")
    periods: list[int] = []
    for span in spans.split(",") if colon else ():
        ends = re.fullmatch(r"\s*(\d{1,6})(?:-(\d{1,6}))?\s*", span)
        if not ends or int(ends[1]) > int(ends[2] or ends[1]):
            raise refuse(f"{option} {text}", "write the periods as in 3-6,9")
        periods += range(int(ends[1]), int(ends[2] or ends[1]) + 1)
    return unit, value, periods or None


def store_sizes(text: str) -> list[float]:
    """MW, MWh and perhaps the efficiency."""
    from cases.parsing.cells import as_number

    if text.count(":") not in (1, 2):
        raise refuse(f"--add-storage {text}", f"write it as {STORE_FORM}")
    return [cell("--add-storage", as_number, part) for part in text.split(":")]


def values_and_like(text: str) -> tuple[list[float], str | None]:
    """From VALUES[:LIKE]. The name of a plant may begin with a digit."""
    parts = re.fullmatch(f"({_SPAN}(?:,{_SPAN})*)(?::(.+))?", text)
    if parts is None or is_number(parts[2] or ""):
        return values("--add-wind", text), None
    return values("--add-wind", parts[1]), parts[2]


def values(option: str, text: str) -> list[float]:
    """From FIRST:LAST:STEP, or a list of numbers and such spans with commas."""
    from cases.parsing.cells import as_number

    found: list[float] = []
    for part in text.split(","):
        numbers = [cell(option, as_number, number) for number in part.split(":")]
        if len(numbers) == 1:
            found += numbers
            continue
        first, last, step = numbers if len(numbers) == 3 else (0, 0, 0)
        if not step or (last - first) / step < 0:
            raise refuse(
                f"{option} {text}",
                "write FIRST:LAST:STEP, with a step that leads from first to last",
            )
        if len(found) + (last - first) / step >= MAX_POINTS:
            raise refuse(f"{option} {text}", f"gives more than the limit of {MAX_POINTS:,} points")
        found += [
            round(first + k * step, 10) for k in range(math.floor((last - first) / step + 1e-9) + 1)
        ]
    return found
