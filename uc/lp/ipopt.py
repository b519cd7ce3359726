"""Solve a program with definitions, exactly, on Ipopt.

HiGHS's own quadratic solver stalls on a day's dispatch, and cannot take a power flow.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from uc.lp.presolve import Reduced, presolve
from uc.lp.program import Definition, Program, RowKind, SolverPoint

_TANGENT = RowKind("definition")
_SETTINGS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
    "constr_viol_tol": 1e-7,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-5,
    "mumps_pivot_order": 0,
}
# The first is the most precise, but fails where limits leave no room at all between them. The
# last is slow, and for where the others circle without end. Those two may pass a bound by 1e-7.
# That is undone only after the rows are tested, since it upsets them beside a very short line.
_ATTEMPTS = (
    {
        "mu_strategy": "adaptive",
        "max_iter": 200,
        "bound_relax_factor": 1e-11,
        "honor_original_bounds": "yes",
    },
    {"mu_strategy": "adaptive", "max_iter": 200},
    {"mu_strategy": "monotone", "mu_init": 1.0, "tol": 1e-8, "max_iter": 500},
)


class _Term:
    """One definition: its function is differentiated once, then mapped over all instances."""

    def __init__(self, definition: Definition) -> None:
        self.inputs = definition.inputs.ravel()
        self.outputs = definition.outputs.ravel()
        self._count = len(definition.inputs)
        self._constants = ca.DM(definition.constants.T)
        x = ca.SX.sym("x", definition.inputs.shape[1])
        constants = ca.SX.sym("constants", definition.constants.shape[1])
        value = ca.densify(ca.vertcat(*definition.function(x, constants)))
        weights = ca.SX.sym("weights", value.numel())
        hessian = ca.hessian(ca.dot(weights, value), x)[0]
        self._value = ca.Function("value", [x, constants], [value])
        self._jacobian = ca.Function("jacobian", [x, constants], [ca.jacobian(value, x)])
        self._hessian = ca.Function("hessian", [x, constants, weights], [hessian])

    def _mapped(self, function: Any, inputs: Any, *more: Any) -> Any:
        first, *rest = (ca.reshape(vector, -1, self._count) for vector in (inputs, *more))
        return function.map(self._count)(first, self._constants, *rest)

    def _block_diagonal(self, function: Any, *arguments: Any) -> Any:
        pattern = ca.kron(ca.Sparsity.diag(self._count), function.sparsity_out(0))
        # CasADi drops the entries that it can see are zero; the pattern needs them back.
        side_by_side = ca.repmat(function.sparsity_out(0), 1, self._count)
        return ca.sparsity_cast(
            ca.project(self._mapped(function, *arguments), side_by_side), pattern
        )

    def value(self, inputs: Any) -> Any:
        return ca.vec(self._mapped(self._value, inputs))

    def jacobian(self, inputs: Any) -> Any:
        return self._block_diagonal(self._jacobian, inputs)

    def hessian(self, inputs: Any, weights: Any) -> Any:
        return self._block_diagonal(self._hessian, inputs, weights)


def _merged(definitions: list[Definition]) -> Iterator[Definition]:
    """One for each function, since each costs time to build and to evaluate."""
    for function in dict.fromkeys(definition.function for definition in definitions):
        alike = [(d.outputs, d.inputs, d.constants) for d in definitions if d.function is function]
        outputs, inputs, constants = map(np.vstack, zip(*alike, strict=True))
        yield Definition(outputs, inputs, constants, function)


def _dm(matrix: Any) -> Any:
    matrix = sparse.csc_matrix(matrix)
    matrix.sum_duplicates()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.DM(pattern, matrix.data)


def solve_smooth(
    program: Program,
    start: np.ndarray,
    limit_s: float,
    log: Callable[[str], object] | None,
    is_pinched: bool = False,
) -> SolverPoint | None:
    """A local optimum, which is global if the program is convex. None if none was found.

    Rows that presolve removed have a dual of 0 here; rows on a defined column are never removed.
    `is_pinched` says that the limits are likely to leave no room between them.
    """
    reduced = presolve(program)
    if reduced is None:
        return None
    terms = [_Term(definition) for definition in _merged(program.definitions)]
    is_free = reduced.lower < reduced.upper
    for term in terms:
        is_free[term.outputs] = False
    free = np.flatnonzero(is_free)
    x = np.where(reduced.lower == reduced.upper, reduced.lower, 0.0)
    duals, bound_duals = np.zeros(program.row_count), np.zeros(len(x))

    if len(free):
        constant = reduced.matrix @ x
        deadline = time.perf_counter() + limit_s
        for attempt in _ATTEMPTS[is_pinched:]:
            left_s = max(deadline - time.perf_counter(), 1e-3)
            limit = {"max_wall_time": left_s} if math.isfinite(left_s) else {}
            with _logging_to(log) as logging:
                settings = _SETTINGS | attempt | limit | logging
                solver = _build_solver(program, reduced, terms, free, x, settings)
                found = solver(
                    x0=program.padded(start)[free],
                    lbx=reduced.lower[free],
                    ubx=reduced.upper[free],
                    lbg=reduced.row_lower - constant,
                    ubg=reduced.row_upper - constant,
                )
            if solver.stats()["success"]:
                break
            if time.perf_counter() > deadline:
                return None
        else:
            return None
        x[free] = found["x"].full().ravel()
        duals[reduced.rows] = -found["lam_g"].full().ravel()
        bound_duals[free] = -found["lam_x"].full().ravel()
    for term in terms:
        x[term.outputs] = term.value(ca.DM(x[term.inputs])).full().ravel()
    activity = reduced.matrix @ x
    if (np.maximum(reduced.row_lower - activity, activity - reduced.row_upper) > 1e-4).any():
        return None
    x = np.clip(x, reduced.lower, reduced.upper)
    return SolverPoint(x, float(program.cost @ x + program.offset), duals, bound_duals)


@contextmanager
def _logging_to(log: Callable[[str], object] | None) -> Iterator[dict[str, Any]]:
    """Gives the settings for it. Ipopt itself would print to stdout, which may be the JSON's."""
    if log is None:
        yield {}
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        file = Path(scratch) / "ipopt.log"
        yield {"output_file": str(file), "file_print_level": 5}
        log(file.read_text(errors="replace"))


def linearise(program: Program, x: np.ndarray) -> None:
    """Replace the program's definitions by their tangents at `x`."""
    for term in map(_Term, program.definitions):
        identity = sparse.identity(len(program.cost), format="csr")
        slopes = term.jacobian(ca.DM(x[term.inputs])).sparse() @ identity[term.inputs]
        rows = sparse.csr_matrix(identity[term.outputs] - slopes)
        program.add_matrix(_TANGENT, rows, rows @ x, rows @ x)
        program.lower[term.outputs], program.upper[term.outputs] = -np.inf, np.inf
    program.definitions = []


def _build_solver(
    program: Program,
    reduced: Reduced,
    terms: list[_Term],
    free: np.ndarray,
    fixed: np.ndarray,
    settings: dict[str, Any],
) -> Any:
    """Defined columns are substituted, so objective and rows are linear in y and the terms."""
    y = ca.MX.sym("y", len(free))
    objective_weight, row_weights = ca.MX.sym("sigma"), ca.MX.sym("lambda", len(reduced.rows))
    spread = sparse.identity(len(fixed), format="csc")[:, free].tocsr()
    by_column = reduced.matrix.tocsc()
    linear = _dm(by_column[:, free])

    objective, gradient = ca.dot(program.cost[free], y), ca.MX(ca.DM(program.cost[free]))
    rows, jacobian = ca.mtimes(linear, y), ca.MX(linear)
    hessian = ca.MX(len(free), len(free))
    for term in terms:
        pick, in_rows = _dm(spread[term.inputs]), _dm(by_column[:, term.outputs])
        cost = ca.DM(program.cost[term.outputs])
        inputs = ca.densify(ca.mtimes(pick, y)) + fixed[term.inputs]
        value, slopes = term.value(inputs), ca.mtimes(term.jacobian(inputs), pick)
        rows += ca.mtimes(in_rows, value)
        jacobian += ca.mtimes(in_rows, slopes)
        if program.cost[term.outputs].any():
            objective += ca.dot(cost, value)
            gradient += ca.mtimes(slopes.T, cost)
        weights = objective_weight * cost + ca.mtimes(in_rows.T, row_weights)
        hessian += ca.mtimes(pick.T, ca.mtimes(term.hessian(inputs, weights), pick))

    rows, none = ca.densify(rows), ca.MX.sym("p", 0)
    options = {
        "grad_f": ca.Function("grad_f", [y, none], [objective, gradient]),
        "jac_g": ca.Function("jac_g", [y, none], [rows, jacobian]),
        "hess_lag": ca.Function(
            "hess_lag", [y, none, objective_weight, row_weights], [ca.triu(hessian)]
        ),
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "show_eval_warnings": False,
        "inputs_check": False,
        "ipopt": settings,
    }
    return ca.nlpsol("dispatch", "ipopt", {"x": y, "f": objective, "g": rows}, options)
