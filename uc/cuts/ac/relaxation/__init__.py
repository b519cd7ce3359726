"""A convex relaxation of the AC grid, and the valid cuts that its duals give.

The products of true voltages form a positive semidefinite matrix. The relaxation asks that only of
some cliques of buses: of each branch's two ends, which is Jabr's cone (2006), or of the cliques of
a chordal extension, which is the semidefinite relaxation and holds for every cycle.

Any duals within their cones give a cut that every operating point obeys. Its level is worked out
here from the duals alone, so it holds however accurately the solver found them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from uc.cuts.ac.linking import NEARLY_FULL, Linking
from uc.cuts.ac.relaxation.cones import cone_blocks
from uc.cuts.ac.relaxation.products import Products
from uc.lp.conic import Cone, ConicPoint, solve_conic
from uc.lp.program import ABSENT, Program, RowKind

_BALANCE = RowKind("relaxed_balance")
_CLEARLY_MVA = 1e-3
_ROUND_OFF = 1e-13  # of the terms that are summed for a level


@dataclass(frozen=True)
class ValidCut:
    """normal @ `Linking.terms` >= level, in every period."""

    normal: np.ndarray
    level: float

    def scaled(self) -> "ValidCut | None":
        """So that the largest entry of the normal is 1. None if it has none."""
        size = np.abs(self.normal).max()
        return ValidCut(self.normal / size, float(self.level / size)) if size > 0 else None

    def excess(self, box: np.ndarray) -> np.ndarray:
        """By period: the level, less the most that injections in a box give without overloads.

        A box holds the least and the most of each bus's MW and Mvar: [side, 2, bus, period].
        """
        sides = box.reshape(2, -1, box.shape[-1])
        return self.level - (self.normal[: sides.shape[1], None] * sides).max(axis=0).sum(axis=0)


class Relaxation:
    def __init__(self, linking: Linking, largest_clique: int) -> None:
        """All voltage limits of the linking's grid must be finite."""
        self._linking = linking
        products = self.products = Products(linking.grid, linking.used, largest_clique)
        self.cliques = products.cliques
        self._injection = products.injection()
        self._blocks = cone_blocks(products)

    def cut(
        self, part: Program, linking: Linking, watched: np.ndarray, penalty: float, limit_s: float
    ) -> tuple[ValidCut | None, np.ndarray]:
        """From the best point of one period's `part`. Also returns the branches to watch next."""
        for _ in range(4):
            found = self._solve(part.copy(), linking, watched, penalty, limit_s)
            if found is None:
                return None, watched
            cut, point = found
            if point is None:
                break
            broken, near = self._tight_branches(point)
            is_done, watched = not (broken & ~watched).any(), watched | near
            if is_done:
                break
        return cut.scaled(), watched

    def excluded(self, box: np.ndarray, period: int, limit_s: float) -> np.ndarray:
        """By period, whether the cut for one of them proves that no injections in a box will do."""
        program, linking = self._linking.boxed(box[..., [period]])
        found = self._solve(program, linking, linking.firmly_limited, 1.0, limit_s)
        cut = found and found[0].scaled()
        return cut.excess(box) > _CLEARLY_MVA if cut else np.zeros(box.shape[-1], dtype=bool)

    def least(self, factors: np.ndarray, box: np.ndarray, limit_s: float) -> float:
        """No operating point with injections in one period's box has lower factors @ products."""
        program, linking = self._linking.boxed(box)
        found = self._solve(program, linking, linking.firmly_limited, 1.0, limit_s, factors)
        return float(found[0].excess(box)[0]) if found else -np.inf

    def _solve(
        self,
        program: Program,
        linking: Linking,
        watched: np.ndarray,
        penalty: float,
        limit_s: float,
        cost: np.ndarray | float = 0.0,
    ) -> tuple[ValidCut, np.ndarray | None] | None:
        """With a `cost` on the products, the cut has it as a further term."""
        products, buses = self.products, 2 * len(linking.live)
        slack = linking.add_slack(program, penalty)[..., 0]
        overload = linking.add_overloads(program, penalty, watched)[:, 0]
        lower, upper = products.lower.copy(), products.upper.copy()
        implied = products.pair_columns[lower[products.pair_columns] < 0]
        lower[implied], upper[implied] = -np.inf, np.inf
        first = len(program.cost)
        columns = program.add_columns(len(lower), cost, lower, upper)
        given = np.c_[linking.injection.ravel(), slack[:, 0].ravel(), slack[:, 1].ravel()]
        entries = np.tile([1.0, 1, -1], buses), given.ravel(), 3 * np.arange(buses + 1)
        balance = sparse.hstack([sparse.csr_matrix(entries, (buses, first)), -self._injection])
        leeway = np.tile(np.where(linking.live, 0, np.inf), 2)
        program.add_matrix(_BALANCE, balance.tocsr(), -leeway, leeway)

        cones, rows, constant, relief = self._stated(watched)
        is_open = np.flatnonzero(overload != ABSENT)
        spread = (np.ones(len(is_open)), (is_open, overload[is_open])), (len(overload), first)
        matrix = sparse.hstack([relief @ sparse.csr_matrix(*spread), rows], format="csr")
        if (found := solve_conic(program, matrix, constant, cones, penalty, limit_s)) is None:
            return None
        cut = self._certified(found, program, rows, constant, relief, cost)
        return cut, found.x[columns] if found.is_solved else None

    def _certified(
        self,
        found: ConicPoint,
        program: Program,
        rows: sparse.csr_matrix,
        constant: np.ndarray,
        relief: sparse.csr_matrix,
        cost: np.ndarray | float,
    ) -> ValidCut:
        """An operating point has z @ (rows @ y + constant + relief @ overload) >= 0."""
        products, z = self.products, found.cone_duals
        prices = program.of_kind(_BALANCE, found.duals)
        residual = cost + prices @ self._injection - z @ rows
        least = np.minimum(residual * products.lower, residual * products.upper).sum()
        terms = np.abs(prices) @ abs(self._injection) + np.abs(z) @ abs(rows)
        level = least - z @ constant - _ROUND_OFF * terms @ products.upper
        normal = np.r_[prices, (z @ relief) * (self._linking.overload[:, 0] != ABSENT)]
        return ValidCut(normal, float(level))

    def _stated(
        self, watched: np.ndarray
    ) -> tuple[list[Cone], sparse.csr_matrix, np.ndarray, sparse.csr_matrix]:
        cones, rows, constants, reliefs = [], [], [], []
        for block in self._blocks:
            kind = block.kind
            kept = np.arange(kind.number)
            kept = kept if block.branch is None else kept[watched[block.branch]]
            at = (kind.rows * kept[:, None] + np.arange(kind.rows)).ravel()
            relief = sparse.csr_matrix((len(at), len(watched)))
            if block.branch is not None and block.per_overload is not None:
                cells = kind.rows * np.arange(len(kept)), block.branch[kept]
                relief = sparse.csr_matrix((block.per_overload[kept], cells), relief.shape)
            cones.append(kind._replace(number=len(kept)))
            rows.append(block.rows[at])
            constants.append(block.constant[at])
            reliefs.append(relief)
        stacked = (sparse.vstack(parts, format="csr") for parts in (rows, reliefs))
        return cones, next(stacked), np.concatenate(constants), next(stacked)

    def _tight_branches(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those whose rows this point breaks, and also those whose limits it nearly reaches."""
        broken, near = np.zeros((2, len(self._linking.used)), dtype=bool)
        for block in self._blocks:
            if block.branch is not None:
                each = (block.rows @ point + block.constant).reshape(-1, block.kind.rows)
                size = np.linalg.norm(each[:, 1:], axis=1)
                broken[block.branch[size > each[:, 0] + 1e-6]] = True
                near[block.branch[size > NEARLY_FULL * each[:, 0] + 1e-6]] = True
        return broken, near | broken
