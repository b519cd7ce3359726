"""What a solve may take over from a similar one."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Hints:
    commitments: list[np.ndarray] = field(default_factory=list)
    limits: list[list[Any]] = field(default_factory=list)
    bound: float = -math.inf  # only from a case that is a relaxation of this one
