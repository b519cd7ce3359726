"""Valid cuts on the commitment itself, found by supposing that some units are off or on.

A Benders cut is content with the fraction of a unit that has enough Mvar. Saying outright that a
bus needs a unit closes much of the gap that branching would have to. And with all states of a
period supposed, the relaxation can be tightened.
"""

import numpy as np

from uc.cuts.ac.linking import Linking, implied_range
from uc.cuts.ac.nlp.equations import AcState
from uc.cuts.ac.relaxation import Relaxation, ValidCut
from uc.cuts.ac.relaxation.bound_tightening import BoundTightening
from uc.cuts.ac.relaxation.valid_cuts import VALID_CUT, ValidCuts
from uc.lp.program import Program
from uc.model.formulation import Formulation

_LEADING_SHARE = 0.5  # of the largest dual of an Mvar: a bus with less is not the cause
_MAX_FAILURES = 2  # for one bus, after one dispatch
# The shortfall that stands in for a unit, so that these rows too can give way.
_MW_PER_UNIT = 1000.0


class Probing:
    def __init__(self, form: Formulation, program: Program, linking: Linking) -> None:
        self._program, self._linking = program, linking
        self._on, self._shortfall = linking.on, linking.shortfall
        names = [unit.name for unit in form.fleet]
        self._above = program.columns_by_period(form.model.above_min_mw, names, form.periods)
        self._bus = linking.grid.buses.get_indexer([unit.bus for unit in form.fleet])
        self._is_done = np.zeros(linking.injection.shape[1:], dtype=bool)
        self._tightened: dict[tuple[int, bytes], Relaxation | None] = {}

    def _box(self, on: np.ndarray | float, units: np.ndarray) -> np.ndarray:
        """The range of the injections, with these units in these states."""
        supposed = self._program.copy()
        supposed.fix(self._on[units], on)
        supposed.fix(self._above[units][supposed.upper[self._on[units]] == 0], 0)
        return np.array(implied_range(supposed, self._linking.injection))

    def tightened(
        self, tightening: BoundTightening, t: int, running: np.ndarray
    ) -> Relaxation | None:
        """For these states in this period. If they cannot do, it adds a row and returns None."""
        if (key := (t, running.tobytes())) not in self._tightened:
            box = self._box(running[:, None], np.arange(len(running)))[..., [t]]
            self._tightened[key] = tightening.relaxation(box)
            if self._tightened[key] is None:
                columns = np.append(self._on[:, t], self._shortfall[t])[None]
                factors = np.append(1 - 2 * running, 1 / _MW_PER_UNIT)
                self._program.add_rows(VALID_CUT, columns, factors, lower=1 - running.sum())
        return self._tightened[key]

    def add_if_running(self, cut: ValidCut, t: int, running: np.ndarray) -> None:
        """A row that any other state of a unit in this period makes void."""
        box = np.array(implied_range(self._program, self._linking.injection[..., [t]]))
        min_mw = ValidCut(-cut.normal, 0).excess(box)[0]
        drop_mw = max(cut.level - min_mw, 0)
        self._program.add_rows(
            VALID_CUT,
            np.r_[self._linking.terms[:, t], self._shortfall[t], self._on[:, t]][None],
            np.r_[cut.normal, 1, drop_mw * (1 - 2 * running)],
            lower=cut.level - drop_mw * running.sum(),
        )

    def learn(self, state: AcState, x: np.ndarray, valid: ValidCuts, limit_s: float) -> None:
        """Probe the buses without a whole unit at which the dispatch `x` most wanted Mvar."""
        grid = self._linking.grid
        count, may_run = (
            grid.gather(grid.buses[self._bus], states[self._on])
            for states in (x, self._program.upper)
        )
        dual = np.abs(state.bus_dual[1])
        is_suspect = (dual >= _LEADING_SHARE * dual.max(axis=0)) & state.lacking
        is_suspect &= (count < 1 - 1e-6) & (may_run > 0) & ~self._is_done
        worst_first = np.argsort(-state.slack_by_period_mva, kind="stable")
        for bus in np.flatnonzero(is_suspect.any(axis=1)).tolist():
            periods, on = worst_first[is_suspect[bus, worst_first]], self._on[self._bus == bus]
            box = self._box(0, np.flatnonzero(self._bus == bus))
            is_needed, failures = np.zeros(len(self._shortfall), dtype=bool), 0
            for t in periods.tolist():
                if not is_needed[t] and failures < _MAX_FAILURES:
                    is_needed |= valid.relaxation.excluded(box, t, limit_s)
                    failures += not is_needed[t]
                    self._is_done[bus, t] = not is_needed[t]
            at = np.flatnonzero(is_needed & (may_run[bus] > 0) & ~self._is_done[bus])
            self._is_done[bus, at] = True
            columns = np.column_stack([on[:, at].T, self._shortfall[at]])
            self._program.add_rows(VALID_CUT, columns, [*[1] * len(on), 1 / _MW_PER_UNIT], lower=1)
