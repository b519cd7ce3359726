"""Drive HiGHS on a `Program` that keeps growing."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, InvalidStateError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from uc.lp.errors import SolverFault
from uc.lp.folding import Folding
from uc.lp.program import Program, Rows, SolverPoint
from uc.lp.solvers import Solvers
from uc.lp.styles import Style

_INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_STOPPED = (
    Status.kTimeLimit,
    Status.kInterrupt,
    Status.kSolutionLimit,
    Status.kObjectiveTarget,
    Status.kIterationLimit,
)
_LOST = (Status.kUnknown, Status.kSolveError, Status.kNotset)
# Presolve rules that would remove the running counts, which exist to be branched on.
_SUBSTITUTIONS = 1 << 8 | 1 << 12  # free-column substitution, aggregator
# With more columns than this, the search for parallel ones takes ten times as long as the LP.
_WIDE, _PARALLEL_COLUMNS = 20_000, 1 << 13
_FEW_ITERATIONS = 500
_FEASIBLE_POINT = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_orphans: deque[highspy.Highs] = deque()  # that another thread's garbage collection came upon


@dataclass(frozen=True)
class HighsRun:
    """How one solve ended. `bound` holds for the program that was solved, and no other."""

    solution: SolverPoint | None = None
    bound: float = -math.inf
    infeasible: bool = False
    nodes: int = 0


class Basis(NamedTuple):
    statuses: Any
    rows: int
    columns: int


class Highs:
    """Columns and rows that the program gained since the last solve are passed on, nothing more.

    One thread solves. Others may call `offer` and `abandon`, and take from `found`.
    """

    def __init__(
        self,
        program: Program,
        solvers: Solvers,
        confirm_infeasible: bool = False,
        keep: Callable[[Rows], bool] = lambda block: True,
        is_small: bool = False,
    ) -> None:
        """With `confirm_infeasible`, that verdict is tried again without presolve.

        It sees only the rows to `keep`. If it `is_small`, Ctrl-C can wait for each solve to end.
        """
        self._keep, self._must_stop, self._is_small = keep, False, is_small
        self.program, self.clock, self._confirms = program, solvers.clock, confirm_infeasible
        _orphans.clear()
        self._highs, self._thread = highspy.Highs(), threading.get_ident()
        self.solves = 0  # of LPs: a measure of work that is the same on every machine
        self._offers: deque[np.ndarray] = deque(maxlen=1)
        self.found: deque[SolverPoint] = deque(maxlen=1)  # the running search's latest
        self._abandoned: Future[Any] = Future()
        self._blocks_passed, self._columns_passed = 0, np.zeros((3, 0))
        self._folding = Folding(solvers.dense_row_entries)
        self._set(log_to_console=False, output_flag=solvers.log is not None)
        if log := solvers.log:
            self._highs.cbLogging.subscribe(lambda event: log(event.message))
        if is_small:
            self._set(presolve="off", threads=1)
        elif solvers.threads:
            self._set(threads=solvers.threads)

    def __del__(self) -> None:
        """A collection can run on any thread, even inside a callback of another solve."""
        if hasattr(self, "_thread") and self._thread != threading.get_ident():
            _orphans.append(self._highs)

    def solve_lp(
        self, limit_s: float | None = None, with_duals: bool = True, cutoff: float = math.inf
    ) -> HighsRun:
        """The relaxation, from the previous basis. It may end with `cutoff` as its only result."""
        self.solves += 1
        if not self._pass_changes():
            return HighsRun(infeasible=True)
        limit_s = self.clock.search_s if limit_s is None else limit_s
        if limit_s <= 0:
            return HighsRun()
        # An LP's time limit counts all runs of this object.
        self._set(time_limit=self._highs.getRunTime() + limit_s)
        is_wide = len(self.program.cost) > _WIDE
        self._set(objective_bound=cutoff, presolve_rule_off=_PARALLEL_COLUMNS * is_wide)
        was_interrupted = self.clock.interrupted
        status = self._run(lambda: self.clock.interrupted and not was_interrupted)
        if status == Status.kObjectiveBound:
            return HighsRun(bound=cutoff)
        if status != Status.kOptimal:
            return HighsRun(infeasible=status in _INFEASIBLE)
        solution = self._solution(with_duals)
        return HighsRun(solution, solution.objective)

    def try_lp(self, cutoff: float) -> HighsRun:
        """As `solve_lp`, after a small change. If that takes long, it starts from scratch.

        Without presolve, the dual simplex method can circle on tiny pivots for minutes.
        """
        self._set(simplex_iteration_limit=_FEW_ITERATIONS + self._highs.getNumRow() // 10)
        run = self.solve_lp(with_duals=False, cutoff=cutoff)
        self._set(simplex_iteration_limit=highspy.kHighsIInf)
        if self._highs.getModelStatus() != Status.kIterationLimit:
            return run
        self._highs.clearSolver()
        return self.solve_lp(with_duals=False)

    def solve_mip(
        self,
        gap: float,
        start: np.ndarray | None = None,
        good_enough: Callable[[float, float], bool] | None = None,
        style: Style = Style.DEFAULT,
        max_nodes: float = math.inf,
    ) -> HighsRun:
        """Search until the relative `gap`, the node limit or the clock ends it.

        `start` gives the integers, or NaN. `good_enough(objective, bound)` may end the search
        sooner; it is called on HiGHS's thread. The style's options stay set on this object.
        """
        program = self.program
        if not program.has_choices:
            return self.solve_lp()
        if not self._pass_changes():
            return HighsRun(infeasible=True)
        if (limit_s := self.clock.search_s) <= 0:
            return HighsRun()
        integers = np.flatnonzero(program.integer).astype(np.int32)
        kinds = np.ones(len(integers), dtype=np.uint8)
        checked(self._highs.changeColsIntegrality(len(integers), integers, kinds))
        self._set(time_limit=limit_s, mip_rel_gap=gap, mip_abs_gap=1e-7, **style.value)
        if math.isfinite(max_nodes):
            self._set(mip_max_nodes=math.ceil(max_nodes))
        self._set(presolve_rule_off=_SUBSTITUTIONS, objective_bound=math.inf)
        if start is not None:
            given = integers[integers < len(start)]
            given = given[~np.isnan(start[given])]
            self._highs.setSolution(len(given), given, np.round(start[given]))

        def watch(event: Any) -> None:
            progress = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
            event.interrupt(self._must_stop or bool(good_enough and good_enough(*progress)))

        def take_offer(event: Any) -> None:
            if self._offers:
                event.data_in.setSolution(program.padded(self._offers.pop()[: len(program.cost)]))

        def hand_over(event: Any) -> None:
            x = np.array(event.data_out.mip_solution)
            self.found.append(SolverPoint(x, program.objective(x)))

        listeners = (
            (self._highs.cbMipInterrupt, watch),
            (self._highs.cbMipUserSolution, take_offer),
            (self._highs.cbMipImprovingSolution, hand_over),
        )
        for callback, listener in listeners:
            callback.subscribe(listener)
        status = self._run(lambda: self.clock.interrupted)
        info = self._highs.getInfo()
        if (
            status == Status.kInterrupt
            and good_enough
            and self.clock.search_s > 0
            and not self._abandoned.done()
            and not good_enough(info.objective_function_value, info.mip_dual_bound)
        ):
            good_enough = None  # the callback had reported the bound of a sub-problem
            self._set(time_limit=self.clock.search_s)
            status = self._run(lambda: self.clock.interrupted)
        for callback, listener in listeners:
            callback.unsubscribe(listener)
        info = self._highs.getInfo()
        found = info.primal_solution_status == _FEASIBLE_POINT
        outcome = HighsRun(
            self._solution(with_duals=False) if found else None,
            -math.inf if status in _INFEASIBLE else info.mip_dual_bound,
            infeasible=status in _INFEASIBLE,
            nodes=info.mip_node_count,
        )
        checked(self._highs.changeColsIntegrality(len(integers), integers, 0 * kinds))
        return outcome

    def basis(self) -> Basis:
        return Basis(self._highs.getBasis(), self._highs.getNumRow(), self._highs.getNumCol())

    def start_at(self, basis: Basis) -> None:
        """The next LP goes on from there. Rows that came since are slack, and such columns idle."""
        if not (basis.statuses.valid and self._pass_changes()):
            return
        rows, columns = self._highs.getNumRow() - basis.rows, len(self.program.cost) - basis.columns
        grown, status = basis.statuses, highspy.HighsBasisStatus
        if rows or columns:
            grown = highspy.HighsBasis()
            grown.col_status = basis.statuses.col_status + [status.kLower] * columns
            grown.row_status = basis.statuses.row_status + [status.kBasic] * rows
            grown.valid, grown.alien = True, False
        checked(self._highs.setBasis(grown))

    @contextmanager
    def returning_to_this_basis(self) -> Iterator[None]:
        basis = self.basis()
        yield
        self.start_at(basis)

    def offer(self, x: np.ndarray) -> None:
        """Hand the running search a better point."""
        self._offers.append(x)

    def abandon(self) -> None:
        """End the running search, or the next if none has begun, and every later one."""
        with suppress(InvalidStateError):
            self._abandoned.set_result(None)

    def write(self, file: Path, columns: Sequence[str], rows: Sequence[str]) -> None:
        """Write the program with these names, in the format that the file's ending names."""
        program, self.program = self.program, self.program.copy()
        self.program.upper = np.maximum(program.lower, program.upper)
        self._pass_changes()
        self.program, model = program, self._highs.getLp()
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[whole] for whole in self.program.integer.tolist()]
        model.col_names_, model.row_names_ = list(columns), list(rows)
        # Bounds may cross, which says that the case is infeasible and is worth seeing.
        model.col_lower_, model.col_upper_ = self.program.lower, self.program.upper
        checked(self._highs.passModel(model))
        checked(self._highs.writeModel(str(file)))

    def _run(self, abandon: Callable[[], bool], is_retry: bool = False) -> Status:
        """HiGHS works on its own thread, so that this one stays free to hear Ctrl-C.

        Setting an option while it works is not safe, so only its interrupt callbacks can stop it.
        Those of an LP would need Python at each iteration, and are switched on only to stop.
        """
        highs, self._must_stop = self._highs, self._abandoned.done()
        of_lps = highs.cbSimplexInterrupt, highs.cbIpmInterrupt

        def work() -> None:
            highs.run()
            highs.resetThreadScheduler(False)  # its workers must not outlive this thread

        if self._is_small:
            work()
            return highs.getModelStatus()
        with ThreadPoolExecutor(1) as pool:
            run = pool.submit(work)
            try:
                while not (wait([run, self._abandoned], 0.05, FIRST_COMPLETED).done or abandon()):
                    pass
            finally:
                self._must_stop = not run.done()
                for callback in of_lps * self._must_stop:
                    callback.subscribe(_interrupt)
        for callback in of_lps * self._must_stop:
            callback.unsubscribe(_interrupt)
        run.result()
        status = self._highs.getModelStatus()
        if (
            status in _LOST and not is_retry
        ):  # an old basis can be too ill-conditioned to go on from
            self._highs.clearSolver()
            return self._run(abandon, is_retry=True)
        if status in _INFEASIBLE and self._confirms:
            # Presolve has been known to call feasible models infeasible.
            self._confirms = False
            self._set(presolve="off")
            status = self._run(abandon)
        if status == Status.kMemoryLimit:
            raise MemoryError("HiGHS ran out of memory")
        if status not in (Status.kOptimal, Status.kObjectiveBound, *_INFEASIBLE, *_STOPPED):
            raise SolverFault(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        return status

    def _solution(self, with_duals: bool) -> SolverPoint:
        found = self._highs.getSolution()
        x = np.array(found.col_value)
        has_duals = with_duals and found.dual_valid
        duals = np.array(found.row_dual) if has_duals else None
        if duals is not None:
            self._folding.restore(duals, filter(self._keep, self.program.blocks), len(x))
        return SolverPoint(x, self.program.objective(x), duals)

    def _pass_changes(self) -> bool:
        """False if some column's bounds cross, which HiGHS would refuse to take."""
        highs, program = self._highs, self.program
        if (program.lower > program.upper).any():
            return False
        known = highs.getNumCol()
        checked(
            highs.addVars(len(program.cost) - known, program.lower[known:], program.upper[known:])
        )
        columns = np.stack([program.lower, program.upper, program.cost])
        differs = np.ones(len(program.cost), dtype=bool)
        differs[:known] = (columns[:, :known] != self._columns_passed).any(axis=0)
        changed, self._columns_passed = np.flatnonzero(differs).astype(np.int32), columns
        lower, upper, cost = np.ascontiguousarray(columns[:, changed])
        checked(highs.changeColsBounds(len(changed), changed, lower, upper))
        checked(highs.changeColsCost(len(changed), changed, cost))
        checked(highs.changeObjectiveOffset(program.offset))
        rows, lower, upper = self._folding.fold(*program.stacked(self._blocks_passed, self._keep))
        if len(lower):
            checked(
                highs.addRows(
                    len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data
                )
            )
        self._blocks_passed = len(program.blocks)
        return True

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            checked(self._highs.setOptionValue(name, value))


def _interrupt(event: Any) -> None:
    event.interrupt()


def checked(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverFault("HiGHS rejected a part of the model or an option")
