"""One problem for each scenario, joined at the commitment of the slow units."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from uc.lp.program import Program, RowKind, Rows
from uc.methods.risk import Risk
from uc.model.symmetry import COUNTING
from uc.search.problem import CheckedDispatch, Problem

_CVAR = RowKind("cvar")


class TwoStage(Problem):
    """The extensive form. Each part keeps its own cut generators, whose rows are copied."""

    def __init__(
        self, parts: list[Problem], probability: np.ndarray, slow: set[str], risk: Risk
    ) -> None:
        self.parts, self.probability, self.risk = parts, probability, risk
        self.form, self.dispatcher = parts[0].form, parts[0].dispatcher
        self.generators, self.ac = [], None
        self.program = Program()
        self._known: list[dict[bytes, CheckedDispatch]] = [{} for _ in parts]
        self._blocks_copied = [0] * len(parts)
        self._shared_rows: set[tuple[bytes, bytes, float, float]] = set()
        self._columns: list[np.ndarray] = []  # where each part's columns are
        first_stages = [_first_stage(part, slow) for part in parts]
        self._shared = self.program.add_columns(len(first_stages[0]), lower=-np.inf)
        for part, first_stage in zip(parts, first_stages, strict=True):
            columns = np.full(len(part.program.cost), -1)
            columns[first_stage] = self._shared
            self._columns.append(columns)
        self._cvar = np.zeros(0, dtype=int)  # the threshold, and each scenario's excess
        self._cvar_unit = max(1.0, float(np.abs(parts[0].program.cost).mean()))
        self._copy_changes()
        on = np.vstack([at[part.on] for part, at in zip(parts, self._columns, strict=True)])
        self.on, rows = np.unique(on, axis=0, return_index=True)
        self.stake = np.tile(parts[0].stake, len(parts))[rows]

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        found = [text for part, at in self._split(x) for text in part.separate(at, tolerance)]
        self._copy_changes()
        return found

    def commitment(self, x: np.ndarray) -> np.ndarray:
        return self.parts[0].commitment(self.program.padded(x)[self._columns[0]])

    def dispatch_and_check(self, x: np.ndarray, tolerance: float) -> CheckedDispatch | None:
        """With the choices held, each scenario is a dispatch of its own."""
        outcomes, found = [], []
        for (part, at), known in zip(self._split(x), self._known, strict=True):
            if (outcome := known.get(part.choices(at))) is None:
                outcome = part.dispatch_and_check(at, tolerance)
                if outcome is None:
                    break
                known[part.choices(at)] = outcome
                found += outcome.dispatch.found
            outcomes.append(outcome)
        self._copy_changes()
        if len(outcomes) < len(self.parts):
            return None
        worst = min(outcomes, key=lambda outcome: outcome.checked.ok)
        costs = np.array([outcome.objective for outcome in outcomes])
        whole = np.where(self.program.integer[: len(x)], np.round(x), x)
        return CheckedDispatch(
            replace(worst.dispatch, master_x=self.program.padded(whole), found=found),
            worst.checked,
            self.risk.objective(costs, self.probability),
            tuple(outcomes),
        )

    def _split(self, x: np.ndarray) -> list[tuple[Problem, np.ndarray]]:
        x = self.program.padded(x)
        return [(part, x[at]) for part, at in zip(self.parts, self._columns, strict=True)]

    def _copy_changes(self) -> None:
        program = self.program
        for k, part in enumerate(self.parts):
            own, at = part.program, self._columns[k]
            weight = (1 - self.risk.weight) * self.probability[k]
            at = np.append(at, np.full(len(own.cost) - len(at), -1))
            has_new_costs = not self._blocks_copied[k] or own.cost[at < 0].any()
            if (new := at < 0).any():
                is_first_copy = not self._blocks_copied[k]
                at[new] = program.add_columns(int(new.sum()), lower=-np.inf)
                fresh = np.ones_like(new) if is_first_copy else new
                program.offset += weight * own.offset * is_first_copy
                program.cost[at[fresh]] += weight * own.cost[fresh]
                program.lower[at] = np.maximum(program.lower[at], own.lower)
                program.upper[at] = np.minimum(program.upper[at], own.upper)
                program.integer[at] = own.integer
            self._columns[k] = at
            for block in own.blocks[self._blocks_copied[k] :]:
                self._copy_rows(block, at)
            self._blocks_copied[k] = len(own.blocks)
            if self.risk.weight and has_new_costs:
                self._add_cvar_row(k)

    def _copy_rows(self, block: Rows, at: np.ndarray) -> None:
        """A row on shared columns alone comes with every scenario, and is needed once."""
        rows = block.matrix
        shape = rows.shape[0], len(self.program.cost)
        rows = sparse.csr_matrix((rows.data.copy(), at[rows.indices], rows.indptr), shape)
        needed = rows[:, len(self._shared) :].getnnz(axis=1) > 0
        for row in np.flatnonzero(~needed):
            span = slice(*rows.indptr[row : row + 2])
            sides = block.lower[row], block.upper[row]
            key = (rows.indices[span].tobytes(), rows.data[span].tobytes(), *sides)
            needed[row] = key not in self._shared_rows
            self._shared_rows.add(key)
        lower, upper = block.lower[needed], block.upper[needed]
        self.program.add_matrix(block.kind, rows[needed], lower, upper)

    def _add_cvar_row(self, k: int) -> None:
        """Rockafellar and Uryasev (2000): a threshold, and each scenario's cost beyond it.

        Costs are counted in a unit that keeps the row as well scaled as the others. A column that
        cuts add never earns money, so an earlier row without it still holds.
        """
        program, risk, unit, own = self.program, self.risk, self._cvar_unit, self.parts[k].program
        if not len(self._cvar):
            threshold = program.add_columns(1, unit * risk.weight, lower=-np.inf)
            prices = unit * risk.weight * self.probability / (1 - risk.level)
            self._cvar = np.append(threshold, program.add_columns(len(self.parts), prices))
        columns = np.append(self._columns[k], self._cvar[[0, 1 + k]])[None]
        factors = np.append(own.cost / unit, [-1, -1])
        program.add_rows(_CVAR, columns, factors, upper=-own.offset / unit)


def _first_stage(part: Problem, slow: set[str]) -> np.ndarray:
    """The columns that the slow units' commitment settles, in an order that all parts share."""
    form, program = part.form, part.program
    columns = program.columns(
        variable
        for family in ("is_on", *sorted(form.settled_by_commitment))
        for key, variable in form.model.component(family).items()
        if key[0] in slow
    )
    for block, _ in program.spans(COUNTING):  # and the counts of slow units alone
        others = block.matrix.copy()
        others.data[np.isin(others.indices, columns)] = 0
        others.eliminate_zeros()
        columns = np.append(columns, others[others.getnnz(axis=1) == 1].indices)
    return columns
