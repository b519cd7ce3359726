"""Zones, loss coefficients and emissions."""

import numpy as np

from cases.errors import listed, suggestion
from cases.validate.draft import Draft
from cases.validate.equipment import check_order


def check_zones(draft: Draft) -> None:
    check_order(draft, "zones", "low_mw", "high_mw")
    for _, zones in draft.with_unit("zones", "p_min_mw", "p_max_mw").groupby("unit"):
        p_min_mw, p_max_mw = zones.unit_p_min_mw.iloc[0], zones.unit_p_max_mw.iloc[0]
        ends = np.clip([p_min_mw, *zones.high_mw], p_min_mw, p_max_mw)
        if all(((zones.low_mw < mw) & (mw < zones.high_mw)).any() for mw in ends):
            draft.reject(
                "zones", zones.head(1), "low_mw", "the zones of '{unit}' leave it no output"
            )


def check_losses(draft: Draft) -> None:
    matrix = draft["loss_b"]
    if unmatched := sorted(set(matrix.unit) ^ set(matrix.columns[1:])):
        cause = f"needs the same units as rows and as columns, but not so for {listed(unmatched)}"
        draft.reject_row("loss_b", None, None, cause)


def check_pollutants(draft: Draft) -> None:
    emissions, pollutants = draft["emissions"], draft["pollutants"]
    reserved = emissions[emissions.pollutant.isin(["cost", "loss"])]
    draft.reject("emissions", reserved, "pollutant", "'{pollutant}' cannot name a pollutant")
    known = set(emissions.pollutant)
    for position, name in pollutants.pollutant.items():
        if name and name not in known:
            cause = f"'{name}' is not in emissions{suggestion(name, known)}"
            draft.reject_row("pollutants", position, "pollutant", cause)
    twice = pollutants[pollutants.price_penalty_factor & (pollutants.price > 0)]
    draft.reject("pollutants", twice, "price", "give a price or price_penalty_factor, not both")
