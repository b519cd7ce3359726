"""The cuts that every AC operating point obeys. Only these may carry a bound."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uc.cuts.ac.linking import Linking, implied_range
from uc.cuts.ac.relaxation import Relaxation, ValidCut
from uc.lp import second_core
from uc.lp.parts import Parts
from uc.lp.presolve import presolve
from uc.lp.program import Program, RowKind, Rows, values
from uc.lp.solvers import Solvers

VALID_CUT = RowKind("ac_valid_cut", approximate=True, of_network=True)
_PRECISION_MW = 1e-6


def is_exact(block: Rows) -> bool:
    """Whether these rows hold, and say nothing of the AC grid."""
    return not (block.kind.is_local or block.kind is VALID_CUT)


class ValidCuts:
    """Each period may borrow the cuts of the others that have its topology."""

    def __init__(
        self,
        program: Program,
        linking: Linking,
        period: np.ndarray,
        cliques: Sequence[int],
    ) -> None:
        """The grid's voltage limits must be finite. `cliques` are ever larger sizes."""
        self._program, self._linking, self._terms = program, linking, linking.terms
        self._shortfall, self._period, self._cliques = linking.shortfall, period, list(cliques)
        self._relaxations: dict[int, Relaxation] = {}  # by the first period of a topology
        self._alike = linking.alike
        self._known: list[ValidCut] = []
        self._normals, self._levels = np.zeros((0, len(self._terms))), np.zeros(0)
        self._has_row = np.zeros((0, len(self._shortfall)), dtype=bool)
        self.watched = np.zeros(len(linking.used), dtype=bool)
        self._largest = np.abs(implied_range(program, self._terms)).max(axis=(0, 2))

    def add(self, cuts: dict[int, ValidCut]) -> None:
        """Each as a row of its period."""
        if not cuts:
            return
        first = len(self._levels)
        self._keep(list(cuts.values()))
        self._has_row[first:] = ~self._alike[list(cuts)]  # so that those never borrow it
        self._add_rows(first + np.arange(len(cuts)), np.array(list(cuts)))

    def _keep(self, cuts: list[ValidCut]) -> None:
        self._known += cuts
        normals = np.array([cut.normal for cut in cuts])
        # A tiny slope would only trouble the solver. The level pays for leaving it out.
        effect_mw = np.abs(normals) * np.minimum(self._largest, 1e12)
        is_tiny = effect_mw < 10 * _PRECISION_MW
        levels = [cut.level for cut in cuts] - (effect_mw * is_tiny).sum(axis=1)
        self._normals = np.vstack([self._normals, normals * ~is_tiny])
        self._levels = np.append(self._levels, levels)
        self._has_row = np.pad(self._has_row, ((0, len(cuts)), (0, 0)))

    def saved(self) -> list[list[Any]]:
        """As plain data, marked with the grid for which they hold."""
        if self._linking.is_out is not None:
            return []
        mark = self._linking.digest
        return [[VALID_CUT.name, mark, cut.level, cut.normal.tolist()] for cut in self._known]

    def restore(self, saved: Sequence[Sequence[Any]]) -> None:
        """Those for this very grid can then be borrowed."""
        mark = [VALID_CUT.name, self._linking.digest if self._linking.is_out is None else None]
        if cuts := [ValidCut(np.array(row[3]), row[2]) for row in saved if list(row[:2]) == mark]:
            self._keep(cuts)

    def borrow(self, x: np.ndarray, min_mw: float) -> bool:
        """Give each period the known cut that `x` violates most. False if there is none."""
        if not len(self._levels):
            return False
        missing_mw = self._missing_mw(self._normals, self._levels, x) * ~self._has_row
        periods = np.flatnonzero(missing_mw.max(axis=0) > max(min_mw, _PRECISION_MW))
        self._add_rows(missing_mw.argmax(axis=0)[periods], periods)
        return len(periods) > 0

    def strengthen(self) -> bool:
        """Go on to larger cliques. False if there are none."""
        while len(self._cliques) > 1:
            before = self.relaxation.cliques
            self._cliques, self._relaxations = self._cliques[1:], {}
            if self.relaxation.cliques != before:
                return True
        return False

    @property
    def relaxation(self) -> Relaxation:
        """That of the first period."""
        return self._relaxation_in(0)

    def _relaxation_in(self, t: int) -> Relaxation:
        if (first := int(self._alike[t].argmax())) not in self._relaxations:
            linking = replace(self._linking, grid=self._linking.grid_in(t), is_out=None)
            self._relaxations[first] = Relaxation(linking, self._cliques[0])
        return self._relaxations[first]

    def find(
        self,
        model: Program,
        x: np.ndarray,
        duals: np.ndarray | None,
        periods: Sequence[int],
        penalty: float,
        solvers: Solvers,
        tightened: Mapping[int, Relaxation] | None = None,
    ) -> dict[int, ValidCut]:
        """A cut for each of these periods, from its relaxed optimal power flow.

        `model` has no rows of the AC grid, and `duals` are those of its rows. Without them, the
        other periods are held as in `x`. A period may have a `tightened` relaxation of its own.
        """
        if not periods or (reduced := presolve(model, may_grow=True)) is None:
            return {}
        parts, clock = Parts(model, reduced, self._period), solvers.clock
        relaxations = tightened or {t: self._relaxation_in(t) for t in periods}

        def solve(t: int) -> ValidCut | None:
            alone, wanted = np.array([t]), self._terms[:, t]
            part = (
                parts.held(alone, wanted, x, alone)
                if duals is None
                else parts.priced(t, wanted, duals)
            )
            linking = self._linking.within(part, alone)
            own = relaxations[t]
            cut, more = own.cut(part.program, linking, self.watched, penalty, clock.search_s)
            found_limits.append(more)
            return cut

        found_limits: list[np.ndarray] = []
        second = second_core.thread_for(solvers)
        found = second_core.each(solve, periods, lambda: clock.search_s <= 0, second)
        self.watched = np.any([self.watched, *found_limits], axis=0)
        return {t: cut for t, cut in zip(periods, found, strict=True) if cut}

    def missing_mw(self, cut: ValidCut, x: np.ndarray, t: int) -> float:
        """By how much `x` violates the cut in this period."""
        return float(self._missing_mw(cut.normal[None], np.array([cut.level]), x)[0, t])

    def _missing_mw(self, normals: np.ndarray, levels: np.ndarray, x: np.ndarray) -> np.ndarray:
        return levels[:, None] - normals @ values(x, self._terms) - x[self._shortfall]

    def _add_rows(self, cuts: np.ndarray, periods: np.ndarray) -> None:
        self._has_row[cuts, periods] = True
        self._program.add_rows(
            VALID_CUT,
            np.column_stack([self._terms[:, periods].T, self._shortfall[periods]]),
            np.column_stack([self._normals[cuts], np.ones(len(cuts))]),
            lower=self._levels[cuts],
        )
