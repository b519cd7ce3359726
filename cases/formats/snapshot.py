"""What the readers of network files share."""

from collections.abc import Callable, Sequence

import numpy as np

from cases.errors import listed
from cases.formats.builder import Builder
from cases.schema.fields import UNLIMITED_MW

MIN_REACTANCE_PU = 1e-12  # for a branch without impedance, which a case cannot hold


def bounded_mw(limit_mw: float) -> float:
    return min(max(limit_mw, -UNLIMITED_MW), UNLIMITED_MW)


def add_demand(built: Builder) -> None:
    """One period of the buses' loads. If negative loads outweigh the rest, they become fixed units.

    A case's demand cannot be negative, but a feeder that exports is an ordinary network.
    """
    buses = built.records["buses"]
    exports = not sum(bus["load_mw"] for bus in buses) > 1e-9
    for bus in buses:
        if exports and bus["load_mw"] < 0:
            mw, mvar = -bus["load_mw"], -bus["load_mvar"]
            name = bus["bus"] if isinstance(bus["bus"], str) else f"{bus['bus']:.15g}"
            limits = {"p_min_mw": mw, "p_max_mw": mw, "q_min_mvar": mvar, "q_max_mvar": mvar}
            built.add("units", unit=f"injection at {name}", bus=bus["bus"], must_run=True, **limits)
            bus["load_mw"] = bus["load_mvar"] = 0.0
    built.add("demand", period=1, demand_mw=sum(bus["load_mw"] for bus in buses))


def converter_range(end: str, low_mvar: float, high_mvar: float) -> dict[str, float]:
    """The columns of a plant's, a store's or a link end's reactive range, which must hold 0."""
    if not (low_mvar or high_mvar):
        return {}
    return {
        f"q_min{end}_mvar": bounded_mw(low_mvar) + 0.0,
        f"q_max{end}_mvar": bounded_mw(high_mvar) + 0.0,
    }


def nominal_loads(
    buses: Sequence[str], load_mw: np.ndarray, load_mvar: np.ndarray, warn: Callable[[str], None]
) -> list[dict[str, float]]:
    """Each bus's mean load, from series by bus. In a case, reactive load follows the active."""
    mean_mw, mean_mvar = (
        series.mean(axis=1, keepdims=True) + 0.0 for series in (load_mw, load_mvar)
    )
    scale = np.divide(load_mw, mean_mw, out=np.ones(load_mw.shape), where=mean_mw != 0)
    deviates = (np.abs(load_mvar - mean_mvar * scale) > 1e-3 * np.abs(mean_mvar) + 1e-6).any(axis=1)
    if deviates.any():
        warn(
            f"the reactive load at {listed(np.array(buses)[deviates])} keeps its mean power factor"
        )
    pairs = np.hstack([mean_mw, mean_mvar]).tolist()
    return [{"load_mw": mw, "load_mvar": mvar} for mw, mvar in pairs]
