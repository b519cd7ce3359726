"""Studies of many solves: trade-offs, sweeps, upgrades and hosting capacity."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cases.errors import refuse
from cases.loading import load
from uc.api.options import HostingOptions, ParetoOptions, StudyOptions, SweepOptions, UpgradeOptions
from uc.api.signature import CaseLike, takes
from uc.options import Options, settings_of
from uc.options.declaration import files_read
from uc.studies.workers import Venue


def venue_of(asked: StudyOptions, *inputs: object, **listeners: Any) -> Venue:
    inputs = *inputs, *files_read(asked)
    return Venue(asked.workers, asked.cluster, asked.out, inputs, **listeners)


@takes(ParetoOptions)
def pareto(case: CaseLike, asked: ParetoOptions) -> pd.DataFrame:
    """Trace the least cost at evenly spaced levels of losses or of an emission.

    Args:

    Returns:
        A row per point: its `cap`, the amount, `cost`, `bound`, `gap`, `status` and `secure`.

    Example:
        >>> uc.pareto("eld6_zones", "loss", points=3).cost.is_monotonic_decreasing
        True
    """
    from uc.studies.pareto import trade_off

    case = load(case)
    options = Options.for_case(case, minimize=asked.against, **settings_of(asked))
    return trade_off(case, options, asked.points)


@takes(SweepOptions)
def sweep(case: CaseLike, asked: SweepOptions) -> pd.DataFrame:
    """Solve every combination of these values, in parallel.

    Args:

    Returns:
        A row per point, in the order asked: its values, `status`, `cost`, `bound` and totals.

    Example:
        >>> table = uc.sweep("example", limit={"L2": [200, 160, 10]}, network="dc", workers=1)
        >>> table.status.tolist()
        ['optimal', 'optimal', 'infeasible']
    """
    from uc.studies.axes import make_axes
    from uc.studies.sweeps import run_sweep

    series = asked.wind if isinstance(asked.wind, str | os.PathLike | pd.DataFrame) else None
    factors = asked.wind if series is None else None
    if factors is not None and asked.wind_scale is not None:
        raise refuse("wind", "gives factors, and so does wind_scale; give only one")
    axes = make_axes(
        dict.fromkeys(asked.add_wind, asked.like) if isinstance(asked.add_wind, Mapping) else None,
        date=asked.dates,
        wind=asked.wind_scale if factors is None else factors,
        load=asked.load_scale,
        add_wind=asked.add_wind,
        add_storage=asked.add_storage,
        reserve=asked.reserve,
        emission_price=asked.emission_price,
        column=asked.set,
        limit_scale=asked.limit_scale,
        limit=asked.limit,
    )
    settings, venue = settings_of(asked), venue_of(asked, case)
    return run_sweep(lambda day: load(case, date=day, wind=series), axes, settings, venue)


def _several(given: Any) -> list[Any] | None:
    return None if given is None else list(given) if pd.api.types.is_list_like(given) else [given]


@takes(UpgradeOptions)
def upgrades(case: CaseLike, asked: UpgradeOptions, venue: Venue | None = None) -> pd.DataFrame:
    """Rank branches by what a higher limit would save, with the commitment free.

    Args:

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

    venue, case = venue or venue_of(asked, case), load(case)
    options = Options.for_case(case, **settings_of(asked))
    return rank_upgrades(case, options, asked.by, _several(asked.branch), asked.top, venue)


@takes(HostingOptions)
def hosting(case: CaseLike, asked: HostingOptions, venue: Venue | None = None) -> pd.DataFrame:
    """Find the largest wind farm that each bus can take, one bus at a time.

    Args:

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

    venue, case = venue or venue_of(asked, case), load(case)
    options, buses = Options.for_case(case, **settings_of(asked)), _several(asked.bus)
    return find_hosting(case, options, buses, asked.max_curtailment, asked.like, venue)
