"""Whether an edit only loosens a case, so that a bound found after it also holds before it.

The answer comes from what the edit did to the tables, never from what it is called. Any change
that is not known here to loosen counts as one that may not.
"""

import hashlib

import numpy as np

from cases.arrays.profiles import available_mw, profile, ratings_mva
from cases.case import Case
from cases.content import has_rows, once_per_case
from cases.schema.fields import TABLES

_RATINGS, _RANGE = ["limit_mva", "emergency_limit_mva"], ["min_mw", "max_mw"]
_ROOM_COLUMNS = {
    "branches": _RATINGS,
    "branch_periods": _RATINGS,
    "interfaces": _RANGE,
    "interface_periods": _RANGE,
    "renewables": ["capacity_mw"],
}


def only_loosens(before: Case, after: Case) -> bool:
    """Whether each schedule of `before` is sure to be one of `after` too, at no higher cost."""
    (rest, room), (other_rest, other_room) = _room(before), _room(after)
    is_alike = rest == other_rest and before.settings == after.settings
    return is_alike and bool((other_room >= room).all())


@once_per_case
def _room(case: Case) -> tuple[bytes, np.ndarray]:
    """A digest of the cells that must stay as they are, and the figures that may rise."""
    plants, offered_mw = case.renewables, available_mw(case)
    # More wind is a burden where it must be taken, or costs something to spill.
    is_burden = (plants.curtailment_cost > 0).to_numpy() | profile(
        case, "renewables", "p_min_mw"
    ).any(axis=1)
    figures = [
        *ratings_mva(case),
        np.nan_to_num(profile(case, "interfaces", "max_mw"), nan=np.inf),
        np.nan_to_num(-profile(case, "interfaces", "min_mw"), nan=np.inf),
        plants.capacity_mw.to_numpy(),
        offered_mw,
        -offered_mw[is_burden],
    ]
    rest = [
        name + getattr(case, name).drop(columns=_ROOM_COLUMNS.get(name, [])).to_csv()
        for name in TABLES
        if name != "availability" and has_rows(case, name)
    ]
    digest = hashlib.sha256("".join(rest).encode()).digest()
    return digest, np.concatenate([part.ravel() for part in figures])
