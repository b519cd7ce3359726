"""Records whose arrays have the period as their last axis."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np


class ByPeriod:
    """For a dataclass of such arrays. One that is None stays so."""

    def periods(self, which: Any) -> Self:
        return type(self)(*(a if a is None else a[..., which] for a in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        arrays = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(None if a[0] is None else np.concatenate(a, axis=-1) for a in arrays))
