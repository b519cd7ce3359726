"""Which buses take up what an AC power flow leaves open: the angle's zero, and the losses."""

import numpy as np

from cases.arrays.devices import source_buses
from cases.case import Case
from cases.schema.fields import UNLIMITED_MW
from network.grid import Grid


def loss_shares(case: Case, grid: Grid, on: np.ndarray) -> np.ndarray:
    """By bus and period, its share of a change in its island's losses.

    Running units take it by their size, as with equal droop. Without any that can move, all sources
    take it alike.
    """
    units, buses = case.units, source_buses(case)
    size_mw = units.p_max_mw.to_numpy().clip(0, UNLIMITED_MW) * (units.p_max_mw > units.p_min_mw)
    present = np.vstack([on, np.ones((len(buses) - len(units), on.shape[1]))])
    weight = grid.gather(units.bus, size_mw.to_numpy()[:, None] * on)
    for instead in (grid.gather(buses, present), np.ones_like(weight)):
        weight = np.where(grid.island_totals(weight) > 0, weight, instead)
    return weight / grid.island_totals(weight)


def fittest_references(grid: Grid, fitness: np.ndarray) -> np.ndarray:
    """In each island and period, the first of the fittest buses in the grid's order."""
    chosen = np.zeros(fitness.shape, dtype=bool)
    for island in range(len(grid.references)):
        members = grid.reference_order[grid.island[grid.reference_order] == island]
        chosen[members[fitness[members].argmax(axis=0)], np.arange(fitness.shape[1])] = True
    return chosen
