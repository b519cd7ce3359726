"""What a solve may take over from a similar one."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class WarmStart:
    commitments: list[np.ndarray] = field(default_factory=list)
    cuts: list[list[Any]] = field(default_factory=list)  # from `Problem.saved_cuts`
    bound: float = -math.inf  # only from a case that is a relaxation of this one
    effort: float = 1.0  # the share of the usual effort that an AC proof gets
    wants_prices: bool = True
    wants_reliability: bool = False  # the units that run for the grid
