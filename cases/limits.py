"""Limits on input, far above real cases, so that a hostile or mistaken file fails at once."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from cases.errors import refuse

if TYPE_CHECKING:
    from cases.sheets import Parsed

MOST_BYTES = 256 * 2**20
MOST_POINTS = 10_000  # of a sweep
MOST_NESTING = 32
MOST_ELEMENT_PERIODS = 30_000_000


def check_bytes(source: object, size: int) -> None:
    if size > MOST_BYTES:
        raise refuse(source, f"is larger than the limit of {MOST_BYTES // 2**20} MB, once unpacked")


def check_horizon(source: object, elements: int, periods: float) -> None:
    if elements * periods > MOST_ELEMENT_PERIODS:
        cause = (
            f"{elements:,} elements times {periods:,.0f} periods is above the limit of "
            f"{MOST_ELEMENT_PERIODS:,}"
        )
        raise refuse(source, cause)


def check_size(parsed: Mapping[str, "Parsed"]) -> None:
    elements = sum(len(parsed[name].frame) for name in ("units", "renewables", "buses", "storage"))
    check_horizon(parsed["demand"].source, elements, len(parsed["demand"].frame))
