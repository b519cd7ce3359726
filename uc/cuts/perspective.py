"""Perspective cuts: tangents to squared outputs, added where solutions land."""

import numpy as np

from uc.cuts.base import CutGenerator
from uc.lp.program import Definition, Program
from uc.model.formulation import Formulation
from uc.model.squares import FIRST_TANGENTS, TANGENT
from uc.tuning import Tuning

_FINE_SHARES = np.arange(1, 24) / 24


class PerspectiveCuts(CutGenerator):
    def __init__(self, form: Formulation, program: Program, tuning: Tuning) -> None:
        squares = form.squares.values()
        self.program = program
        self.value = program.columns(square.value for square in squares)
        self.of = program.columns(square.of for square in squares)
        self.on = program.columns(square.on for square in squares)
        self.width_mw = np.array([square.width_mw for square in squares])
        # An error in a capped emission is priced as ten times that share of the objective.
        self.share_of_caps = np.zeros(len(squares))
        for block in (block for block in program.blocks if block.kind.is_cap):
            size = np.maximum(np.abs(block.upper), 1e-6)
            self.share_of_caps += (10 / size) @ block.matrix[:, self.value]
        # Where each square has tangents, as shares of its range; padded with repeats of 0.
        self.touching = np.tile([0.0, *FIRST_TANGENTS], (len(squares), 1))
        is_exacting = form.options.gap < tuning.fine_tangents_below_gap
        # Aggregated units share their output, so each count lands on another point of the curve.
        self._wants_fine = (program.upper[self.on] > 1) & is_exacting

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        on = x[self.on]
        running = on > 1e-6
        share = np.clip(x[self.of] / (self.width_mw * np.where(running, on, 1)), 0, 1) * running
        error_mw = on * self.width_mw * np.abs(self.touching - share[:, None]).min(axis=1) ** 2
        objective = abs(self.program.objective(x))
        error = error_mw * (self.program.cost[self.value] + objective * self.share_of_caps)
        if error.sum() <= tolerance:
            return []
        ranked = np.argsort(error)
        chosen = ranked[np.cumsum(error[ranked]) > tolerance / 2]
        chosen = chosen[error_mw[chosen] > 1e-9]
        self._add(chosen, share[chosen])
        if len(refined := chosen[self._wants_fine[chosen]]):
            self._wants_fine[refined] = False
            for fine in _FINE_SHARES:
                self._add(refined, np.full(len(refined), fine))
        return ["cost curves"] if len(chosen) else []

    def _add(self, chosen: np.ndarray, share: np.ndarray) -> None:
        columns = np.column_stack([self.value[chosen], self.of[chosen], self.on[chosen]])
        slopes = np.column_stack(
            [np.ones_like(share), -2 * share, share**2 * self.width_mw[chosen]]
        )
        self.program.add_rows(TANGENT, columns, slopes, lower=0)
        added = np.zeros(len(self.value))
        added[chosen] = share
        self.touching = np.column_stack([self.touching, added])

    def state_exactly(self, exact: Program, x: np.ndarray) -> None:
        on = x[self.on]
        scale = 1 / (self.width_mw * np.where(on > 1e-3, on, 1))
        exact.definitions.append(
            Definition(
                self.value[:, None],
                self.of[:, None],
                scale[:, None],
                lambda p, k: [k[0] * p[0] ** 2],
            )
        )
