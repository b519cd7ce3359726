"""The distribution of what happened in a set of replays."""

import numpy as np
import pandas as pd

MEASURES = ("cost", "shed_mwh", "curtailed_mwh", "reserve_short_mwh")
_QUANTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}
_COLUMNS = ("policy", "measure", "mean", "ci_low", "ci_high", "least", *_QUANTILES, "most")


def statistics(replays: pd.DataFrame) -> pd.DataFrame:
    """Over the scenarios in which every policy has a schedule. A saving is on the first policy."""
    usable = replays[~replays.scenario.isin(replays.scenario[replays.cost.isna()])]
    rows, first_cost = [], None
    for policy, part in usable.groupby("policy", sort=False):
        values = {name: part[name].to_numpy() for name in MEASURES}
        if first_cost is None:
            first_cost = values["cost"]
        else:  # paired, so that the wind's own spread cancels out
            values["saving"] = first_cost - values["cost"]
        weights = part.probability.to_numpy() / part.probability.sum()
        rows += [(policy, name, *_describe(sample, weights)) for name, sample in values.items()]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:], float))
    table.loc[table.measure.str.endswith("_mwh") & (table.ci_low < 0), "ci_low"] = 0.0
    return table


def _describe(sample: np.ndarray, weights: np.ndarray) -> list[float]:
    """The 95% interval is Student's, on Kish's effective sample size."""
    from scipy.special import stdtrit

    mean, size = weights @ sample, 1 / (weights @ weights)
    half_width = np.nan
    if size > 1 + 1e-9:
        half_width = stdtrit(size - 1, 0.975) * np.sqrt(weights @ (sample - mean) ** 2 / (size - 1))
    order = np.argsort(sample)
    places = np.searchsorted(weights[order].cumsum() + 1e-12, list(_QUANTILES.values()))
    interval = mean - half_width, mean + half_width
    return [mean, *interval, sample.min(), *sample[order][places], sample.max()]
