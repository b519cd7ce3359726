"""Units of measurement as people write them, and the factors between them."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_MONEY = r"us\$|[$€£¥₹]|usd|euros?|eur|gbp|chf|inr|cny|rmb|jpy|aud|cad|rs|dollars?"
# Pattern, size and dimension. Longer spellings come first, since the first match is taken.
_ATOMS: tuple[tuple[str, float, str], ...] = (
    (r"%|percent|pct", 0.01, "share"),
    (r"pu|cf", 1, "share"),
    (r"starts?|stops?|1", 1, ""),
    (r"minutes?|mins?", 1 / 60, "time"),
    (r"¢|cents?|ct", 0.01, "money"),
    *((rf"{prefix}(?:{_MONEY})", _PREFIXES[prefix], "money") for prefix in ("", "k", "m")),
    *((f"{prefix}var", size, "reactive") for prefix, size in _PREFIXES.items()),
    *((f"{prefix}va", size, "apparent") for prefix, size in _PREFIXES.items()),
    *((f"{prefix}w(?:el?)?", size, "power") for prefix, size in _PREFIXES.items()),
    (r"hours?|hrs?|h", 1, "time"),
    (r"days?", 24, "time"),
    (r"degrees?|deg|°", 1, "angle"),
    (r"radians?|rad", 180 / math.pi, "angle"),
    (r"seconds?|sec|s", 1 / 3600, "time"),
    (r"kv", 1e3, "voltage"),
    (r"v", 1, "voltage"),
    (r"ohms?|ω", 1, "impedance"),
    (r"ka|amps?", 1, "current"),
)
_ATOM = re.compile("(?:" + "|".join(f"({atom[0]})" for atom in _ATOMS) + r")(?P<square>\^?[2²])?")
_BRACKET = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_SEPARATOR = re.compile(r"[\s_,/-]+(?:in[\s_]+)?|(?=%)|(?<=[a-z])(?=[MG]W|kW)")


@dataclass(frozen=True)
class Quantity:
    """A unit as a multiple of base units, such as 1e6 W for MW."""

    size: float
    dimensions: frozenset[tuple[str, int]]


@lru_cache(maxsize=4096)
def quantity(text: str) -> Quantity | None:
    """What a text such as "$/MWh" or "kw_per_min" stands for; None if it is not a unit."""
    plain = re.sub(r"\bper[\s_-]?unit\b|\bp\.u\.?", "pu", text.lower().replace("_", " ").strip())
    size, powers = 1.0, Counter[str]()
    for position, part in enumerate(re.split(r"/|\bper\b", plain.removeprefix("in "))):
        part = re.sub(r"[\s·*().-]", "", part)
        if not part:
            return None
        while part:
            if not (found := _ATOM.match(part)):
                return None
            _, atom_size, dimension = next(a for k, a in enumerate(_ATOMS, 1) if found[k])
            power = (2 if found["square"] else 1) * (-1 if position else 1)
            size, part = size * atom_size**power, part[found.end() :]
            powers[dimension] += power
    dimensions = frozenset((name, power) for name, power in powers.items() if name and power)
    return Quantity(size, dimensions) if dimensions else None


def factor(given: str, wanted: str) -> float | None:
    """What turns a value in one unit into the other; None if they measure different things."""
    source, target = quantity(given), quantity(wanted)
    if source is None or target is None or source.dimensions != target.dimensions:
        return None
    return rounded(source.size / target.size)


def rounded(value: float) -> float:
    """Without the last digit's noise, so that 0.1805 GW is 180.5 MW."""
    return float(f"{value:.15g}")


def without_brackets(title: str) -> str:
    return _BRACKET.sub("", title).strip()


def bracketed(title: str) -> Iterator[tuple[str, str]]:
    """The heading without each of its brackets, and what stood in that bracket."""
    for found in _BRACKET.finditer(title):
        yield (title[: found.start()] + title[found.end() :]).strip(), found[1].strip()


def stems_and_units(title: str) -> Iterator[tuple[str, str]]:
    """Each way to read a heading as a name and a unit: "Load (kW)", "load_kw", "Load in kW"."""
    yield from ((stem, unit) for stem, unit in bracketed(title) if quantity(unit))
    for found in _SEPARATOR.finditer(title):
        if found.start() and quantity(unit := title[found.end() :]):
            yield title[: found.start()], unit
