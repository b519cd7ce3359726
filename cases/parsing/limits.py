"""Limits on input, far above real cases, so that a hostile or mistaken file fails at once."""

from cases.errors import refuse

MAX_BYTES = 256 * 2**20
MAX_POINTS = 10_000  # of a sweep
MAX_NESTING = 32
MAX_ELEMENT_PERIODS = 30_000_000


def check_bytes(source: object, size: int) -> None:
    if size > MAX_BYTES:
        raise refuse(source, f"is larger than the limit of {MAX_BYTES // 2**20} MB, once unpacked")


def check_horizon(source: object, elements: int, periods: float) -> None:
    if elements * periods > MAX_ELEMENT_PERIODS:
        cause = (
            f"{elements:,} elements times {periods:,.0f} periods is above the limit of "
            f"{MAX_ELEMENT_PERIODS:,}"
        )
        raise refuse(source, cause)
