"""Studies of many solves: trade-offs, sweeps, upgrades and hosting capacity."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from cases.combining import TableSource
from cases.edits.additions import Like
from cases.errors import refuse
from cases.loading import load as load_case
from uc.api.solving import CaseLike
from uc.options import Options
from uc.studies.workers import Venue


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
    wind_scale: Iterable[float] | None = None,
    load_scale: Iterable[float] | None = None,
    add_wind: Mapping[Any, Iterable[float]] | None = None,
    like: Like = None,
    add_storage: Mapping[Any, Iterable[Iterable[float]]] | None = None,
    wind: Iterable[float] | TableSource | None = None,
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
        limit_scale, wind_scale, load_scale, reserve: Factors on the case's own figures.
        add_wind, like: MW of a further farm by bus, as in `{14: [0, 200, 400]}`, and its shape.
        add_storage: MW and MWh of a further store by bus, as in `{14: [(50, 200), (100, 400)]}`.
        wind, load: Short for `wind_scale` and `load_scale`. A file or table as `wind` gives series.
        emission_price: Prices for a pollutant.
        column: Values for "TABLE.COLUMN", "TABLE.COLUMN[NAME]" or a setting.
        date: Days of a case that holds several, as in `load`.
        network, n_1, n_1_ac, gap: As in `solve`.
        time_limit: Seconds for each point.
        workers: Local processes; by default one per core.
        cluster: The address of a Dask scheduler, to use in their place.
        out: A folder that keeps each finished point as a full result. A later call resumes.

    Returns:
        A row per point, in the order asked: its values, `status`, `cost`, `bound` and totals.

    Example:
        >>> table = uc.sweep("example", limit={"L2": [200, 160, 10]}, network="dc", workers=1)
        >>> table.status.tolist()
        ['optimal', 'optimal', 'infeasible']
    """
    from uc.studies.axes import make_axes
    from uc.studies.sweeps import run_sweep

    series = wind if isinstance(wind, str | os.PathLike | pd.DataFrame) else None
    axes = make_axes(
        dict.fromkeys(add_wind, like) if isinstance(add_wind, Mapping) else None,
        date=date,
        wind=_either("wind", wind if series is None else None, wind_scale),
        load=_either("load", load, load_scale),
        add_wind=add_wind,
        add_storage=add_storage,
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
    venue = Venue(workers, cluster, out, (case, series, like))
    return run_sweep(lambda day: load_case(case, date=day, wind=series), axes, settings, venue)


def _either(name: str, short: Any, scale: Any) -> Any:
    if short is not None and scale is not None:
        raise refuse(name, f"gives factors, and so does {name}_scale; give only one")
    return scale if short is None else short


def _several(given: Any) -> list[Any] | None:
    return None if given is None else list(given) if pd.api.types.is_list_like(given) else [given]


def upgrades(
    case: CaseLike,
    by: float = 50,
    *,
    branch: str | int | Iterable[str | int] | None = None,
    top: int = 10,
    network: str | None = None,
    n_1: bool | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Rank branches by what a higher limit would save, with the commitment free.

    Args:
        case: A `Case`, or anything that `load` takes.
        by: The MVA that each circuit's limit is raised by.
        branch: Try only this one or these, by name or by buses. By default, those that bind.
        top: Try at most so many.
        network, n_1, gap, time_limit, workers, cluster, out: As in `sweep`.

    Returns:
        A row per branch, best first: `saving`, the range from `saving_min` to `saving_max` that
        the gaps leave open, `shadow_price_estimate` and `binds_next`. Its `attrs` hold the summary.

    Raises:
        NoCommitment: If the case as it is has no schedule.

    Example:
        >>> uc.upgrades("example", 40, network="dc", workers=1).branch.tolist()
        ['L2']
    """
    from uc.studies.upgrades import rank_upgrades

    venue, case = Venue(workers, cluster, out, (case,)), load_case(case)
    options = Options.for_case(case, network, n_1, gap=gap, time_limit_s=time_limit)
    return rank_upgrades(case, options, by, _several(branch), top, venue)


def hosting(
    case: CaseLike,
    bus: str | int | Iterable[str | int] | None = None,
    *,
    max_curtailment: float = 0.05,
    like: Like = None,
    network: str | None = None,
    n_1: bool | None = None,
    gap: float = 1e-3,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Find the largest wind farm that each bus can take, one bus at a time.

    Args:
        case: A `Case`, or anything that `load` takes.
        bus: One or several. By default all.
        max_curtailment: What the farm may add to all curtailment, as a share of its own energy.
        like: Its shape, as in `Case.with_added_wind`.
        network, n_1, gap, time_limit, workers, cluster, out: As in `sweep`.

    Returns:
        A row per bus: `capacity_mw`, `limited_by`, `curtailed_share`, `saving` and `saving_per_mw`.
        Its `attrs` hold the summary.

    Raises:
        NoCommitment: If the case as it is has no schedule.

    Example:
        >>> uc.hosting("example", "city", network="dc", workers=1).limited_by.tolist()
        ['minimum output']
    """
    from uc.studies.hosting import find_hosting

    venue, case = Venue(workers, cluster, out, (case, like)), load_case(case)
    options = Options.for_case(case, network, n_1, gap=gap, time_limit_s=time_limit)
    return find_hosting(case, options, _several(bus), max_curtailment, like, venue)
