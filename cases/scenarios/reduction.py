"""A few scenarios that stand for many."""

from dataclasses import replace

import numpy as np

from cases.scenarios import Scenarios


def reduced(scenarios: Scenarios, keep: int) -> Scenarios:
    """Fast forward selection (Heitsch and Römisch 2003). The first is the most central.

    Each scenario that goes leaves its probability to the nearest that stays.
    """
    from scipy.spatial.distance import cdist

    flat = scenarios.mw.reshape(len(scenarios.names), -1)
    distance = cdist(flat, flat)
    nearest = np.full(len(distance), np.inf)
    chosen: list[int] = []
    for _ in range(min(keep, len(distance))):
        remaining = scenarios.probability @ np.minimum(distance, nearest[:, None])
        remaining[chosen] = np.inf
        chosen.append(int(remaining.argmin()))
        nearest = np.minimum(nearest, distance[:, chosen[-1]])
    heir = distance[:, chosen].argmin(axis=1)
    heir[chosen] = range(len(chosen))
    return replace(
        scenarios,
        names=[scenarios.names[k] for k in chosen],
        probability=np.bincount(heir, scenarios.probability).clip(max=1),
        mw=scenarios.mw[chosen],
    )
