"""The distance between a cost and its bound."""

import math


def relative_gap(cost: float, bound: float) -> float | None:
    if not math.isfinite(bound):
        return None
    return 0.0 if within_gap(cost, bound, 0) else (cost - bound) / max(abs(cost), abs(bound))


def within_gap(cost: float, bound: float, gap: float) -> bool:
    """Differences at the solvers' own precision count as none."""
    return math.isfinite(cost) and cost - bound <= max(gap, 2e-9) * abs(cost) + 1e-6
