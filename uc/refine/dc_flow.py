"""DC branch limits, added only once they are violated."""

import numpy as np

from network.dc import DcNetwork
from uc.model.formulation import Formulation
from uc.program import Program
from uc.refine.base import Refiner, some

_VIOLATION_MW = 1e-5
_NEGLIGIBLE_FACTOR = 1e-9


class DcFlow(Refiner):
    def __init__(self, form: Formulation, program: Program) -> None:
        assert form.grid is not None
        self.grid, self.program = form.grid, program
        self.network = DcNetwork(form.grid)
        self.injection = program.grid_of(form.model.injection_mw, form.buses, form.periods)
        self.idle_flow_mw = self.network.flows_mw(np.zeros((len(form.buses), 1)))[:, 0]
        self.limited = np.zeros((len(form.grid.branches), len(form.periods)), dtype=bool)

    def refine(self, x: np.ndarray, tolerance: float) -> list[str]:
        excess_mw = np.abs(self.network.flows_mw(x[self.injection])) - self.grid.limit_mva[:, None]
        branches, periods = np.nonzero((excess_mw > _VIOLATION_MW) & ~self.limited)
        if not len(branches):
            return []
        self.limited[branches, periods] = True
        factors = self.network.ptdf(branches)
        factors[np.abs(factors) < _NEGLIGIBLE_FACTOR] = 0
        limit_mw, idle_mw = self.grid.limit_mva[branches], self.idle_flow_mw[branches]
        self.program.add_rows(
            "branch_limit",
            self.injection[:, periods].T,
            factors,
            -limit_mw - idle_mw,
            limit_mw - idle_mw,
            keys=list(zip(branches.tolist(), (periods + 1).tolist(), strict=True)),
        )
        return ["overload on " + some("branch", "branches", [self.grid.label(k) for k in branches])]
