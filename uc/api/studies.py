"""Studies of many solves: trade-offs and sweeps."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from cases.loading import load as load_case
from uc.api.solving import CaseLike
from uc.options import Options


def pareto(
    case: CaseLike,
    against: str,
    *,
    points: int = 6,
    network: str | None = None,
    n_1: bool | None = None,
    gap: float | None = None,
) -> pd.DataFrame:
    """Trace the least cost at evenly spaced levels of losses or of an emission.

    Args:
        case: A `Case`, or anything that `load` takes.
        against: "loss", or the name of a pollutant.
        points: How many, both ends included.
        network, n_1, gap: As in `solve`.

    Returns:
        A row per point: its `cap`, the amount, `cost`, `bound`, `gap`, `status` and `secure`.

    Example:
        >>> uc.pareto("eld6_zones", "loss", points=3).cost.is_monotonic_decreasing
        True
    """
    from uc.studies.pareto import trade_off

    case = load_case(case)
    return trade_off(case, Options.for_case(case, network, n_1, against, gap=gap), points)


def sweep(
    case: CaseLike,
    *,
    limit: Mapping[str, Iterable[float]] | None = None,
    limit_scale: Iterable[float] | None = None,
    wind: Iterable[float] | None = None,
    load: Iterable[float] | None = None,
    reserve: Iterable[float] | None = None,
    emission_price: Mapping[str, Iterable[float]] | None = None,
    column: Mapping[str, Iterable[float]] | None = None,
    date: Iterable[Any] | None = None,
    network: str | None = None,
    n_1: bool | None = None,
    n_1_ac: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Solve every combination of these values, in parallel.

    Args:
        case: A `Case`, or anything that `load` takes.
        limit: MVA for a branch, as in `{"14-16": [500, 400, 300]}`.
        limit_scale, wind, load, reserve: Factors on the case's own figures.
        emission_price: Prices for a pollutant.
        column: Values for "TABLE.COLUMN", "TABLE.COLUMN[NAME]" or a setting.
        date: Days of an RTS-GMLC folder.
        network, n_1, n_1_ac, gap: As in `solve`.
        time_limit: Seconds for each point.
        workers: Local processes; by default one per core.
        cluster: The address of a Dask scheduler, to use in their place.
        out: A folder that keeps each finished point, so that a later call resumes.

    Returns:
        A row per point, in the order asked: its values, `status`, `cost`, `bound` and totals.

    Example:
        >>> table = uc.sweep("example", limit={"L2": [200, 160, 10]}, network="dc", workers=1)
        >>> table.status.tolist()
        ['optimal', 'optimal', 'infeasible']
    """
    from uc.studies.axes import make_axes
    from uc.studies.sweeps import run_sweep

    axes = make_axes(
        date=date,
        wind=wind,
        load=load,
        reserve=reserve,
        emission_price=emission_price,
        column=column,
        limit_scale=limit_scale,
        limit=limit,
    )
    settings = {
        "network": network,
        "n_1": n_1,
        "n_1_ac": n_1_ac,
        "gap": gap,
        "time_limit_s": time_limit,
    }
    return run_sweep(lambda day: load_case(case, date=day), axes, settings, workers, cluster, out)
