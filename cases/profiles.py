"""A case's time series as arrays, with one column per period."""

import numpy as np

from cases.case import Case


def bus_loads(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Active (MW) and reactive (Mvar) load at each bus."""
    buses = case.buses
    total_mw = buses.load_mw.sum()
    scale = case.demand.demand_mw.to_numpy() / total_mw if total_mw else np.ones(len(case.periods))
    return np.outer(buses.load_mw, scale), np.outer(buses.load_mvar, scale)


def available_mw(case: Case) -> np.ndarray:
    """What each renewable plant could give."""
    table = case.availability.reindex(index=case.periods, columns=case.renewables.index)
    return table.to_numpy(dtype=float).T
