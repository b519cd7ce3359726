"""Elements and periods as a reader wants to see them."""

from collections.abc import Iterable
from itertools import groupby

import pandas as pd

from cases.content import CaseContent


def runs(periods: Iterable[int]) -> str:
    """For example "1-4, 9"."""
    parts = []
    for _, group in groupby(enumerate(sorted(set(periods))), key=lambda item: item[1] - item[0]):
        run = [period for _, period in group]
        parts.append(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}")
    return ", ".join(parts)


def during(periods: Iterable[int], step_h: float) -> str:
    """For example "in hours 1-4, 9" or "in period 3"."""
    chosen = set(periods)
    return f"in {'hour' if step_h == 1 else 'period'}{'s' * (len(chosen) > 1)} {runs(chosen)}"


def branch_labels(case: CaseContent, in_words: bool = False) -> pd.Series:
    """By branch: "23 (14-16)" or "23 (bus 14 to 16)". A name that gives its buses stands alone."""
    branches = case.branches
    names, ends = branches.index.to_series(), branches.from_bus + "-" + branches.to_bus
    shown = "bus " + branches.from_bus + " to " + branches.to_bus if in_words else ends
    is_plain = names.str.replace(r"#\d+$", "", regex=True) == ends
    return (names + " (" + shown + ")").mask(is_plain, names)
