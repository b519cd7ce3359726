"""DC limit rows as a guide on a large AC grid.

A Benders cut sums up all limits in one row, and a commitment can keep that while it overloads many
lines. These rows hold each line by its DC flow. Each dispatch corrects what they allow, by the
reactive power and the losses that it found there. They are local, so no bound rests on them.
"""

import numpy as np

from network.dc import DcNetwork
from uc.cuts.ac.linking import Linking
from uc.cuts.ac.nlp.equations import AcState
from uc.lp.program import ABSENT, Program, RowKind, values

_GUIDE = RowKind("ac_flow_guide", approximate=True, of_network=True, is_local=True)
_SLACK = 0.005  # of a limit: a smaller excess is left to the dispatch


class FlowGuide:
    def __init__(
        self, program: Program, linking: Linking, load_mw: np.ndarray, max_new: int
    ) -> None:
        """`max_new` rows are added for a period at a time."""
        self._program, self._linking, self._max_new = program, linking, max_new
        grid, self._first_alike = linking.grid, linking.alike.argmax(axis=1)
        self._networks = {t: DcNetwork(linking.grid_in(t)) for t in set(self._first_alike.tolist())}
        weight = load_mw.clip(0).sum(axis=1) + 1e-9
        self._loss_share = weight / grid.island_totals(weight)  # losses are drawn like load
        self._limit_mva = np.where(linking.limited, grid.limit_mva, np.inf)[:, None]
        self._allowed_mw = np.repeat(self._limit_mva, load_mw.shape[1], axis=1)
        # By direction, branch and period: the column, fixed at what is allowed, of each row.
        self._columns = np.full((2, *self._allowed_mw.shape), ABSENT)

    def _flows_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        grid = self._linking.grid
        lost_mw = grid.island_totals(injection_mw - grid.dc_shunt_mw[:, None])
        net_mw, flow_mw = (
            injection_mw - self._loss_share[:, None] * lost_mw,
            np.empty(self._allowed_mw.shape),
        )
        for first, network in self._networks.items():
            flow_mw[:, self._first_alike == first] = network.flows_mw(
                net_mw[:, self._first_alike == first]
            )
        return flow_mw

    def learn(self, state: AcState) -> None:
        """From the periods in which the dispatch needed no slack."""
        cells = np.ix_(self._linking.limited, ~state.lacking)
        limit_mva = self._limit_mva[self._linking.limited]
        flow_mw, mva = (
            np.abs(self._flows_mw(state.injection[0]))[cells],
            state.loading[cells] * limit_mva,
        )
        beside = np.sqrt((limit_mva**2 - mva**2).clip(0) + flow_mw**2)  # the Mvar stay as they are
        self._allowed_mw[cells] = np.where(mva > flow_mw, beside, limit_mva + flow_mw - mva)
        has_row = self._columns != ABSENT
        self._program.fix(self._columns[has_row], np.array([self._allowed_mw] * 2)[has_row])

    def separate(self, x: np.ndarray) -> bool:
        linking, program = self._linking, self._program
        flow_mw = self._flows_mw(x[linking.injection[0]])
        way = (flow_mw < 0).astype(int)
        excess_mw = np.abs(flow_mw) - values(x, linking.overload) - self._allowed_mw
        is_new = np.take_along_axis(self._columns, way[None], axis=0)[0] == ABSENT
        share = np.where(is_new & (excess_mw > 0), excess_mw, 0) / self._limit_mva
        worst = np.argsort(-share, axis=0, kind="stable")[: self._max_new]
        rank, t = np.nonzero(np.take_along_axis(share, worst, axis=0) > _SLACK)
        if not len(t):
            return False
        branch = worst[rank, t]
        allowed_mw, sign = self._allowed_mw[branch, t], np.sign(flow_mw[branch, t])
        allowed = program.add_columns(len(t), 0, allowed_mw, allowed_mw)
        self._columns[way[branch, t], branch, t] = allowed
        factors = np.empty((len(linking.live), len(t)))
        for first, network in self._networks.items():
            alike = self._first_alike[t] == first
            factors[:, alike] = network.ptdf(branch[alike]).T
        factors -= linking.grid.island_totals(factors * self._loss_share[:, None])
        factors[np.abs(factors) < 1e-3] = 0
        injection = linking.injection[0][:, t]
        constant_mw = flow_mw[branch, t] - (factors * x[injection]).sum(axis=0)
        program.add_rows(
            _GUIDE,
            np.column_stack(
                [injection.T, allowed, linking.overload[branch, t], linking.shortfall[t]]
            ),
            np.column_stack([(sign * factors).T, -np.ones((len(t), 3))]),
            upper=-sign * constant_mw,
        )
        return True
