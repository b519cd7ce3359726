"""Branch on the few large units that hold the relaxation down, with the lazy rows at every node.

On a grid, the LP often runs half of a large unit all day. A few branchings on such units close most
of the gap while HiGHS would still be at its root. Each candidate is tried both ways (strong
branching) as long as its unit's record promises more than the best so far.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from uc.lp.highs import Basis, HighsRun
from uc.lp.program import SolverPoint
from uc.search.primal.dive import dive, doubts
from uc.search.state import Goal, Proposal
from uc.search.working_lp import WorkingLp

_STAGE = "branching"
_WHOLE = 1e-6
_NEARBY = np.array([1, 2, 3, 4, 5, 4, 3, 2, 1])  # weights of the periods around one


@dataclass(order=True)
class _Node:
    bound: float
    ranges: tuple[tuple[int, float, float], ...] = ()  # column, lower and upper bound
    basis: Basis | None = field(default=None, compare=False)


class Tree:
    """Best first. It can be left and taken up again, and gains from any better incumbent."""

    def __init__(self, state: Goal, lp: WorkingLp) -> None:
        self._state, self._lp, self._tuning = state, lp, state.context.tuning
        self._open = [_Node(-math.inf)]
        self._closed = math.inf  # the least bound of the nodes that are done with
        self._gain: dict[int, float] = {}  # by unit: what a branching raised, over its weight
        self._dive_interval = self._tuning.lps_between_dives
        self._last_dive = lp.highs.solves
        self._first_on: np.ndarray | None = None
        self._has_moved = np.zeros(len(lp.on), dtype=bool)  # by unit, in any LP so far

    @property
    def bound(self) -> float:
        """It holds for the LP."""
        return min(self._closed, self._open[0].bound if self._open else math.inf)

    @property
    def is_done(self) -> bool:
        return not self._open or self._open[0].bound >= self._cutoff

    @property
    def _cutoff(self) -> float:
        """A node above it cannot matter to the gap. A reduced LP only seeks schedules."""
        state, tuning = self._state, self._tuning
        if state.objective == math.inf:
            return math.inf
        share = tuning.tree_gap_share if self._lp.is_whole else tuning.reduced_tree_gap_share
        return state.objective - share * state.gap * abs(state.objective)

    def explore(self, max_lps: float, enough: Callable[[], bool]) -> Iterator[Proposal]:
        """Raises the state's bound if the LP is whole."""
        state, last = self._state, self._lp.highs.solves + max_lps
        while not (self.is_done or state.is_over or enough()) and self._lp.highs.solves < last:
            node = heapq.heappop(self._open)
            with state.context.clock.stage("branch and bound"):
                found = self._expand(node)
            if self._lp.is_whole and self.bound < math.inf:
                state.take_bound(HighsRun(bound=self.bound))
            if found is not None:
                yield Proposal(_STAGE, found)

    def _expand(self, node: _Node) -> np.ndarray | None:
        """Replace the node by its children, or close it. Returns a point that is worth a check."""
        lp = self._lp
        lp.take_cuts()
        run = self._solve(node, node.basis)
        if run.solution is None or run.bound >= self._cutoff:
            self._closed = min(
                self._closed, math.inf if run.infeasible else max(run.bound, node.bound)
            )
            return None
        at, basis = run.solution, lp.highs.basis()
        node = _Node(max(node.bound, run.bound), node.ranges, basis)
        if lp.separate(at):
            heapq.heappush(self._open, node)
            return None
        if children := self._children(node, at):
            for child in children:
                heapq.heappush(self._open, child)
            # Once no branching raises the bound much, a dive will not lose much either.
            small = self._tuning.settled_gap_share * self._state.gap * abs(node.bound)
            is_settled = min(child.bound for child in children) - node.bound < small
            waited = (lp.highs.solves - self._last_dive) * (4 if is_settled else 1)
            return self._dive(node) if waited >= self._dive_interval else None
        self._closed = min(self._closed, node.bound)
        return self._worth_a_check(lp, at)

    def _dive(self, node: _Node) -> np.ndarray | None:
        state, lp = self._state, self._lp
        assert node.basis is not None
        lp.highs.start_at(node.basis)
        with self._within(node):
            lp = lp.for_a_dive(self._has_moved)
            target = node.bound + state.gap * abs(node.bound)
            point = dive(lp, target, self._tuning, state.objective)
        found = self._worth_a_check(lp, point) if point else None
        self._dive_interval *= 2 if found is None else 1
        self._last_dive = self._lp.highs.solves
        return found

    def _worth_a_check(self, lp: WorkingLp, point: SolverPoint) -> np.ndarray | None:
        """As a point of the problem."""
        state = self._state
        found = lp.completed(point)
        return lp.to_problem(found.x) if found and state.is_improved_by(found.objective) else None

    def _children(self, node: _Node, at: SolverPoint) -> list[_Node]:
        """None if the commitment is whole."""
        lp, running = self._lp, at.x[self._lp.on]
        doubt = doubts(lp, at)
        weight = np.sqrt(doubt.sum(axis=1) * doubt.max(axis=1)) * lp.stake
        untried = max(self._gain.values(), default=1.0)
        promise = weight * np.array([self._gain.get(g, untried) for g in range(len(weight))])
        needed = min(self._cutoff - node.bound, abs(node.bound)) + 1e-9
        best: tuple[float, list[_Node]] = (-math.inf, [])
        for g in np.argsort(-promise, kind="stable")[: self._tuning.tree_candidates].tolist():
            if not weight[g] or promise[g] < best[0]:
                break
            nearby = np.convolve(np.pad(doubt[g], len(_NEARBY) // 2), _NEARBY, "valid")
            t = int((doubt[g] * nearby).argmax())
            column, below = int(lp.on[g, t]), math.floor(running[g, t])
            children = [
                self._child(node, (column, lower, upper))
                for lower, upper in ((-math.inf, below), (below + 1, math.inf))
            ]
            rises = np.clip([c.bound - node.bound for c in children], 1e-3 * needed, 1.1 * needed)
            gain = float(np.sqrt(rises.prod()))
            self._gain[g] = (self._gain.get(g, gain / weight[g]) + gain / weight[g]) / 2
            if max(child.bound for child in children) >= self._cutoff:
                return children
            best = max(best, (gain, children), key=lambda found: found[0])
        return best[1]

    def _child(self, node: _Node, more: tuple[int, float, float]) -> _Node:
        child = _Node(node.bound, (*node.ranges, more))
        run = self._solve(child, node.basis)
        child.bound = math.inf if run.infeasible else max(node.bound, run.bound)
        has_room = len(self._open) * len(self._lp.program.cost) < self._tuning.max_basis_entries
        child.basis = self._lp.highs.basis() if run.solution and has_room else None
        return child

    def _solve(self, node: _Node, basis: Basis | None) -> HighsRun:
        if basis:
            self._lp.highs.start_at(basis)
        with self._within(node):
            run = self._lp.highs.solve_lp(with_duals=False, cutoff=self._cutoff)
        if run.solution:
            running = run.solution.x[self._lp.on]
            self._first_on = running.round() if self._first_on is None else self._first_on
            self._has_moved |= (np.abs(running - self._first_on) > _WHOLE).any(axis=1)
        return run

    @contextmanager
    def _within(self, node: _Node) -> Iterator[None]:
        """The node's bounds never outlast this, since a dispatch reads the program's."""
        program = self._lp.program
        with program.with_trial_bounds():
            for column, lower, upper in node.ranges:
                program.lower[column] = max(program.lower[column], lower)
                program.upper[column] = min(program.upper[column], upper)
            yield
