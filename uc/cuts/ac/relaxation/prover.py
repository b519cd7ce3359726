"""Which valid cuts to seek, and with how tight a relaxation."""

import math
from dataclasses import replace

import numpy as np

from network.grid import Grid
from uc.cuts.ac.linking import ANY_VOLTAGE_PU, Linking, with_band
from uc.cuts.ac.relaxation import ValidCut
from uc.cuts.ac.relaxation.bound_tightening import BoundTightening
from uc.cuts.ac.relaxation.infeasibility import proves_ac_infeasible
from uc.cuts.ac.relaxation.probing import Probing
from uc.cuts.ac.relaxation.valid_cuts import ValidCuts, is_exact
from uc.lp.program import Program, SolverPoint
from uc.lp.solvers import Solvers
from uc.model.formulation import Formulation
from uc.tuning import Tuning


class Prover:
    """A period's units are told by a key, so that no relaxation is solved twice in vain."""

    def __init__(
        self,
        form: Formulation,
        program: Program,
        linking: Linking,
        period: np.ndarray,
        tuning: Tuning,
        solvers: Solvers,
    ) -> None:
        """`period` is each column's."""
        self._program, self._linking, self._period = program, linking, period
        self._tuning, self._solvers = tuning, solvers
        self.valid = self._valid_cuts(with_band(linking.grid), program)
        self.probing = Probing(form, program, linking)
        self._tightening: BoundTightening | None = None
        self._settled: set[tuple[int, bytes]] = set()  # no deeper cut is to be had for now
        self._certified: set[tuple[int, bytes]] = set()
        self._doubtful: set[tuple[int, bytes]] = set()  # their dispatch gave only a local cut

    def _valid_cuts(self, grid: Grid, program: Program) -> ValidCuts:
        cliques = self._tuning.relaxation_cliques
        is_small = len(grid.buses) <= self._tuning.max_buses_to_relax_tightly_at_once
        is_small |= self._linking.injection[0].size <= self._tuning.max_bus_periods_at_once
        linking = replace(self._linking, grid=grid)
        return ValidCuts(program, linking, self._period, cliques[-1:] if is_small else cliques)

    def _key(self, t: int, x: np.ndarray) -> tuple[int, bytes]:
        return t, (x[self._linking.on[:, t]].round(6) + 0.0).tobytes()

    def note_dispatch(
        self, x: np.ndarray, certified: dict[int, ValidCut], others: list[int]
    ) -> None:
        self.valid.add(certified)
        self._certified |= {self._key(t, x) for t in certified}
        self._doubtful |= {self._key(t, x) for t in others}

    def add_twins(self, periods: list[int], exact: Program, x: np.ndarray, penalty: float) -> None:
        """From the relaxation of the same dispatch, so that a proof need not find them again."""
        model, x = self._program.copy(keep=is_exact), self._program.padded(x)
        fixed = np.flatnonzero(exact.lower == exact.upper)
        model.fix(fixed, exact.lower[fixed])
        self.valid.add(self.valid.find(model, x, None, periods, penalty, self._solvers))

    def add_cuts(
        self, model: Program, lp: SolverPoint, x: np.ndarray, penalty: float, min_mw: float
    ) -> bool:
        """As `LocalCutGenerator.add_valid_cuts`."""
        assert lp.duals is not None
        on = self._linking.on
        duals = lp.duals[np.concatenate([np.full(len(b.lower), is_exact(b)) for b in model.blocks])]
        model, is_whole = model.copy(keep=is_exact), (model.lower == model.upper)[on].all()
        keys = {t: self._key(t, x) for t in range(on.shape[1])}
        if is_whole:
            keys = {t: key for t, key in keys.items() if key not in self._settled}
        periods = [t for t, key in keys.items() if not (is_whole and key in self._certified)]
        cuts = self.valid.find(model, x, duals, periods, penalty, self._solvers)
        deep = {t for t, cut in cuts.items() if self.valid.missing_mw(cut, x, t) > min_mw}
        self.valid.add(cuts)
        if not is_whole:
            return bool(deep)
        doubtful = [t for t in periods if t not in deep and keys[t] in self._doubtful]
        if self._tightening:
            running = x[on].round() + 0.0
            found = {
                t: self.probing.tightened(self._tightening, t, running[:, t]) for t in doubtful
            }
            tightened = {t: relaxation for t, relaxation in found.items() if relaxation}
            deep |= {t for t in found.keys() - tightened if x[self._linking.shortfall[t]] < 1}
            cuts = self.valid.find(
                model, x, duals, list(tightened), penalty, self._solvers, tightened
            )
            for t, cut in cuts.items():
                if self.valid.missing_mw(cut, x, t) > min_mw:
                    self.probing.add_if_running(cut, t, running[:, t])
                    deep.add(t)
        # One that was never dispatched may yet turn out doubtful.
        self._settled |= {keys[t] for t in periods if t not in deep and keys[t] in self._doubtful}
        return bool(deep)

    def strengthen(self) -> bool:
        """Larger cliques, and at last, on a small grid, tighter bounds."""
        tuning, grid = self._tuning, with_band(self._linking.grid)
        if not self.valid.strengthen():
            is_large = len(grid.buses) > tuning.max_buses_for_obbt
            if self._tightening or is_large or self._linking.is_out is not None:
                return False
            has_limit = math.isfinite(self._solvers.clock.limit_s)
            self._tightening = BoundTightening(
                replace(self._linking, grid=grid),
                tuning.relaxation_cliques[-1],
                math.inf if has_limit else tuning.obbt_effort / len(grid.buses),
                self._solvers,
            )
        self.start_afresh()
        return True

    def start_afresh(self) -> None:
        self._settled.clear()

    def proves_infeasible(self) -> bool:
        grid = with_band(self._linking.grid, ANY_VOLTAGE_PU)
        return proves_ac_infeasible(
            self._program,
            self._linking.shortfall,
            lambda model: self._valid_cuts(grid, model),
            self._solvers,
        )
