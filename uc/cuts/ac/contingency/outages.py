"""Outages in AC: each must leave an operating point at the scheduled MW, with set-points free.

Every dispatch is tried against every outage. Where it fails, the next one holds a copy of the grid
after that outage, whose duals give a local cut on the injections and on each bus's reactive range.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from network.dc import DcNetwork
from network.outages import Outages
from network.post_contingency import Response
from network.slack import loss_shares
from uc.cuts.ac.contingency.feasibility import Trial, is_beyond_any_commitment, operating_point
from uc.cuts.ac.linking import Linking, implied_range
from uc.cuts.ac.local.cuts import LocalCut, LocalCuts
from uc.cuts.ac.nlp.dispatch import AcDay, Order
from uc.cuts.ac.nlp.opf import OutageCopy
from uc.lp import second_core
from uc.lp.program import ABSENT, Program
from uc.lp.solvers import Solvers
from uc.model.formulation import Formulation
from uc.tuning import Tuning

PROVED, NOT_FOUND = "which no commitment survives", "which no schedule that was found survives"


class AcOutages:
    """Without the option `n_1_ac` it has no outages, and does nothing."""

    def __init__(
        self,
        form: Formulation,
        program: Program,
        linking: Linking,
        tuning: Tuning,
        solvers: Solvers,
    ) -> None:
        self._case, self._program, self._linking = form.case, program, linking
        self._on, self._solvers = linking.on, solvers
        self._min_dual, self._clique = 1e-5 * form.dearest_mw, tuning.relaxation_cliques[-1]
        self._chunk = max(1, tuning.max_bus_periods_at_once // len(form.buses))
        covered = Outages(form.case, DcNetwork(linking.grid)).covered if form.options.n_1_ac else []
        self._grids = {outage.name: linking.grid.after(outage.branches) for outage in covered}
        self.given_up: dict[str, str] = {}  # with the reason
        self._periods: dict[str, np.ndarray] = {}  # in which a dispatch holds a copy
        self._voltage_pu: dict[str, np.ndarray] = {}  # of the latest operating points
        self._cuts: dict[str, LocalCuts] = {}
        if self._grids:
            keys = [(bus, side) for side in ("low", "high") for bus in form.buses]
            extreme = form.model.extreme_mvar
            self._extreme = program.columns(extreme[*key, t] for key in keys for t in form.periods)
            self._extreme = self._extreme.reshape(linking.injection.shape)
            self._second = second_core.helper_for(operating_point, solvers)

    @property
    def shape_the_dispatch(self) -> bool:
        return bool(self._periods)

    def secured(self, solve: Callable[[Order], AcDay | None], order: Order) -> AcDay | None:
        """A dispatch that survives every outage, or else one that shows what it lacks."""
        if not self._grids:
            return solve(order)
        share = loss_shares(self._case, self._linking.grid, order.start[self._on])
        while True:
            copies = {
                name: OutageCopy(self._grids[name], at, share[:, at], self._extreme[..., at])
                for name, at in self._periods.items()
            }
            day = solve(replace(order, outages=copies))
            if day is None or day.lacking().any() or not order.whole_steps:
                return day
            if (failed := self._try(day, share, order.deadline)) is None:
                return None
            if not failed:
                return day
            for name, at in failed.items():
                self._periods[name] = np.union1d(self._periods.get(name, at), at)

    def _try(self, day: AcDay, share: np.ndarray, deadline: float) -> dict[str, np.ndarray] | None:
        """By outage, the further periods in which `day` fails it. None if the time ran out."""
        state, every = day.state, np.arange(share.shape[1])
        response = Response(day.x[self._extreme[0]], day.x[self._extreme[1]], share)
        trials, chunks = {}, []
        for name, grid in self._grids.items():
            known = self._voltage_pu.setdefault(name, state.complex_pu)
            trials[name] = Trial(
                grid, self._linking.live, state.injection[0], response, state.steps, known, deadline
            )
            for t in self._periods.get(name, ()):
                known[:, t] = day.after[name, t].complex_pu[:, 0]
            left = np.setdiff1d(every, self._periods.get(name, ()))
            chunks += [(name, left[k : k + self._chunk]) for k in range(0, len(left), self._chunk)]
        jobs = [trials[name].periods(at) for name, at in chunks]
        results = second_core.each(
            operating_point, jobs, self._solvers.clock.stopper(deadline), self._second
        )
        failed: dict[str, np.ndarray] = {}
        for (name, at), voltage_pu in zip(chunks, results, strict=True):
            if voltage_pu is None:
                return None
            is_failed = np.isnan(voltage_pu).any(axis=0)
            self._voltage_pu[name][:, at[~is_failed]] = voltage_pu[:, ~is_failed]
            if is_failed.any():
                failed[name] = np.append(failed.get(name, at[:0]), at[is_failed])
        widest = np.array(implied_range(self._program, self._linking.injection))
        for name, at in list(failed.items()):
            at = at[np.linspace(0, len(at) - 1, min(len(at), self._chunk)).astype(int)]
            if is_beyond_any_commitment(
                trials[name].periods(at), self._linking, widest[..., at], self._clique
            ):
                self._give_up(name, PROVED)
                del failed[name]
        return failed

    def set_points(self) -> dict[str, np.ndarray]:
        """By enforced outage, for the latest dispatch that survived them all."""
        return {name: np.abs(voltage_pu) for name, voltage_pu in self._voltage_pu.items()}

    def give_up_worst(self, day: AcDay) -> bool:
        """The outage after which `day` lacks most. False if it lacks nothing after any."""
        lacking_mva: dict[str, float] = {}
        for (name, _), state in day.after.items():
            if state.lacking[0] and name in self._grids:
                lacking_mva[name] = lacking_mva.get(name, 0) + state.slack_by_period_mva[0]
        if lacking_mva:
            self._give_up(max(lacking_mva, key=lacking_mva.__getitem__), NOT_FOUND)
        return bool(lacking_mva)

    def _give_up(self, name: str, reason: str) -> None:
        self.given_up[name] = reason
        for known in (self._grids, self._periods, self._voltage_pu):
            known.pop(name, None)
        if cuts := self._cuts.pop(name, None):
            cuts.withdraw()

    def learn(self, day: AcDay) -> None:
        for (name, t), state in day.after.items():
            if name not in self._grids or t in day.reused:
                continue
            if name not in self._cuts:
                unpriced = np.full_like(self._linking.overload, ABSENT)
                terms = np.vstack([self._linking.injection[0], *self._extreme, unpriced])
                self._cuts[name] = LocalCuts(self._program, self._linking, terms)
            (mw, mvar), (of_mw, of_mvar) = state.injection + state.slack, state.bus_dual
            taken = np.vstack([mw, mvar, mvar, state.overload_mva])
            duals = np.vstack([of_mw, of_mvar.clip(max=0), of_mvar.clip(0), state.limit_dual])
            running = day.x[self._on[:, t]]
            cut = LocalCut.through(taken[:, 0], duals[:, 0], self._min_dual, t, running)
            self._cuts[name].learn(np.array([t]), taken, running[:, None], [cut] if cut else [])

    def separate(self, x: np.ndarray, min_mw: float) -> list[str]:
        added = [cuts.separate(x, min_mw) for cuts in self._cuts.values()]
        return ["AC outages"] * any(added)

    def loosen(self, min_mw: float) -> float:
        return sum(cuts.loosen(min_mw) for cuts in self._cuts.values())
