"""What the loop asks of a refiner. Each returns a few words on what it found, if anything."""

import numpy as np

from cases.validate.structure import listed
from uc.program import Program, Solution


class Refiner:
    def refine(self, x: np.ndarray, tolerance: float) -> list[str]:
        """Add rows that cut off `x` if it is wrong by more than `tolerance` in the objective."""
        return []

    def state_exactly(self, exact: Program, x: np.ndarray) -> None:
        """Put the real thing into the dispatch problem for the commitment in `x`."""

    def guess(self, x: np.ndarray) -> None:
        """Fill in starting values for the columns that `state_exactly` added."""

    def learn(self, exact: Program, solution: Solution) -> list[str]:
        """Add the rows that the exact dispatch and its duals reveal."""
        return []


def some(noun: str, plural: str, names: list[str], most: int = 4) -> str:
    """For example "buses 3, 7 and 2 more"."""
    names = list(dict.fromkeys(names))
    return f"{noun if len(names) == 1 else plural} {listed(names, most)}"
