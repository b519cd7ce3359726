"""Evolutionary programming over the whole horizon, after Rajkumar, Mahadevan and Kannan (2015)."""

from collections.abc import Iterator

import numpy as np

from uc.heuristics.problem import DispatchProblem
from uc.options import Options

_OPPONENTS = 10


def evolve(
    problem: DispatchProblem,
    shape: tuple[int, int],
    iterations: int,
    random: np.random.Generator,
    options: Options,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """After each generation, yields every run's best outputs and their value."""
    runs, size = np.arange(shape[0])[:, None], shape[1]
    parents = problem.repair(problem.random_outputs(shape, random), random, spread=True)
    values = problem.value(parents)
    for _ in range(iterations):
        best = values.min(axis=1, keepdims=True)
        # The parent's cost over the best cost, written so that it also serves costs of 0 or less.
        ratio = np.minimum(1 + (values - best) / np.maximum(np.abs(best), 1e-9), 1 / options.beta)
        spread_mw = options.beta * ratio[..., None, None] * problem.range_mw
        offspring = problem.repair(
            parents + spread_mw * random.standard_normal(parents.shape), random, spread=True
        )

        everyone = np.concatenate([parents, offspring], axis=1)
        values = np.concatenate([values, problem.value(offspring)], axis=1)
        opponents = values[
            runs[..., None], random.integers(2 * size, size=(*values.shape, _OPPONENTS))
        ]
        wins = (values[..., None] <= opponents).sum(axis=-1)
        survivors = np.lexsort((values, -wins))[
            :, :size
        ]  # the best wins every bout, so comes first
        parents, values = everyone[runs, survivors], values[runs, survivors]
        yield parents[:, 0], values[:, 0]
