"""The columns of the path LP: units' paths, pieces of their output, and load that is shed.

At the origin, each unit follows one path, with each piece of its curve either full or empty. A path
column moves a share of the unit to another path. A piece column empties a full piece or fills an
empty one, as far as the paths leave it room. Most pieces are far from the margin, and get none.
"""

import numpy as np
from scipy import sparse

from uc.lp.program import ABSENT, values
from uc.lp.solvers import Solvers
from uc.model.pools import ON, OUTPUT, SPARE, SQUARE
from uc.search.lagrangian.function import DualFunction, Evaluation
from uc.search.paths.fleet import KINDS, PathFigures, PathFleet
from uc.search.paths.projection import ProjectedLp

_GAIN_PER_MW = 1e-7


class NoPath(Exception):
    """A unit cannot keep its own rules, whatever the others do."""


class PathColumns:
    """The first quantities are the pooled model's columns. Arrays have one row per period."""

    def __init__(
        self,
        function: DualFunction,
        fleet: PathFleet,
        share_on: np.ndarray,
        is_full: np.ndarray,
        solvers: Solvers,
    ) -> None:
        """The origin's paths are those nearest to `share_on`."""
        self._function, self._fleet, self._is_full = function, fleet, is_full
        program, (periods, units) = function.model.program, share_on.shape
        shapes = (KINDS, periods, units), is_full.shape, (units,), (units,), (periods,)
        ends = np.cumsum([len(program.cost), *map(np.prod, shapes)])
        self.totals, self._room, self._cost, self._choice, self.overload = (
            np.arange(ends[k], ends[k + 1]).reshape(shape) for k, shape in enumerate(shapes)
        )
        self._to_pools, self.program_columns = self._pooling(ends[-1]), slice(0, ends[0])

        self._unit, self._on = np.arange(units), self._nearest(share_on)  # of each known path
        first = fleet.figures(self._unit, self._on, is_full)
        if not (np.isfinite(first.cost) & self._is_allowed(function.fixed)).all():
            raise NoPath
        self._held = function.fixed
        self._known = {(g, on.tobytes()) for g, on in enumerate(self._on.T)}
        self._path_column = np.full(units, ABSENT)
        self._min_room_mw, self._max_room_mw = first.room_mw, first.room_mw.copy()
        self._piece_column, self._has_row = np.full(is_full.shape, ABSENT), np.zeros_like(is_full)
        self._shed = np.zeros((3, 0), dtype=int)  # the column, its period and its bus

        self._origin = origin = np.zeros(ends[-1])
        origin[self.totals], origin[self._room] = first.totals, first.room_mw
        origin[self._cost] = first.cost
        origin += origin @ self._to_pools
        cost = np.append(program.cost, np.zeros(ends[-1] - ends[0]))
        cost[self._cost] = 1
        self.lp = ProjectedLp(origin, cost, self._to_buses(), function.limits, solvers)
        self.lp.highs.program.offset += program.offset

    def _pooling(self, size: int) -> sparse.csr_matrix:
        """From what the units give to the totals of their pools."""
        model = self._function.model
        pooled = model.totals[:, :, model.pool]
        weight = np.ones(pooled.shape)
        weight[SQUARE] /= self._function.width_mw[model.pool]
        used = pooled != ABSENT
        cells = self.totals[: len(pooled)][used], pooled[used]
        return sparse.csr_matrix((weight[used], cells), (size, size))

    def _to_buses(self) -> sparse.csr_matrix:
        if not (limits := self._function.limits):
            return sparse.csr_matrix((len(self._origin), 0))
        output, others = self.totals[OUTPUT], limits.by_column.tocoo()
        at = np.arange(len(output))[:, None] * limits.factors.shape[1] + limits.unit_buses
        cells = np.append(others.row, output), np.append(others.col, at)
        shape = len(self._origin), others.shape[1]
        return sparse.csr_matrix((np.append(others.data, np.ones(at.size)), cells), shape)

    def add(self, directions: sparse.csr_matrix, upper: np.ndarray | float) -> np.ndarray:
        """Columns that change what single units give, and so their pools."""
        return self.lp.add_columns(directions + directions @ self._to_pools, 0, upper)

    def _nearest(self, share_on: np.ndarray) -> np.ndarray:
        spans = self._function.spans()
        return np.hstack([group.nearest(share_on[:, span]) for group, span in spans])

    def _is_allowed(self, fixed: np.ndarray) -> np.ndarray:
        """By known path."""
        return (fixed[:, self._unit] * (2 * self._on - 1) >= 0).all(axis=0)

    def hold(self, fixed: np.ndarray) -> bool:
        """Allow only the paths that keep these states. False if some unit has no such path."""
        self._function.hold(fixed)
        self._held = fixed
        for is_first in (True, False):
            is_allowed = self._is_allowed(fixed)
            if (lacks := np.bincount(self._unit, is_allowed) == 0).any():
                if not is_first:
                    return False
                units = np.flatnonzero(lacks)
                self.add_paths(units, self._nearest(self._on[:, : len(lacks)])[:, units])
        has = self._path_column != ABSENT
        self.lp.highs.program.upper[self._path_column[has]] = is_allowed[has]
        return True

    def add_paths(self, units: np.ndarray, on: np.ndarray) -> int:
        """Path k is column k of `on`. Returns how many were new."""
        keys = {
            (g, path.tobytes()): k
            for k, (g, path) in enumerate(zip(units.tolist(), on.T, strict=True))
        }
        new = [k for key, k in keys.items() if key not in self._known]
        if not new:
            return 0
        self._known.update(keys)
        units, on, lp = units[new], on[:, new], self.lp
        found = self._fleet.figures(units, on, self._is_full)
        if len(first := np.unique(units[self._path_column[units] == ABSENT])):
            choice = lp.terms(self._choice[first][None], 1)
            lp.add_rows(choice, 1, 1)
            self._path_column[first] = lp.add_columns(choice, 0, 1)
        usable = np.isfinite(found.cost)
        # At extreme prices, the dynamic program may rather pay its penalty than keep a state.
        is_allowed = (self._held[:, units] * (2 * on - 1) >= 0).all(axis=0)
        columns = self.add(self._directions(units, found)[usable], is_allowed[usable])
        self._unit = np.append(self._unit, units[usable])
        self._on = np.hstack([self._on, on[:, usable]])
        self._path_column = np.append(self._path_column, columns)
        np.minimum.at(self._min_room_mw.T, found.piece, found.room_mw.T)
        np.maximum.at(self._max_room_mw.T, found.piece, found.room_mw.T)
        self._limit_pieces()
        return len(new)

    def _directions(self, units: np.ndarray, found: PathFigures) -> sparse.csr_matrix:
        at = np.vstack([*self.totals[:, :, units], self._cost[units], self._choice[units]])
        amounts = np.vstack([*found.totals, np.nan_to_num(found.cost), np.ones(len(units))])
        room = self._room[:, found.piece]
        by_pair = self.lp.terms(room, found.room_mw - self._origin[room])
        pairs = sparse.csr_matrix(
            (np.ones(len(found.path)), (found.path, np.arange(room.shape[1])))
        )
        return self.lp.terms(at, amounts - self._origin[at]) + pairs @ by_pair

    def free_pieces(self, chosen: np.ndarray) -> int:
        """Give these a column, as far as they have room and none yet. Returns how many."""
        t, piece = np.nonzero(chosen & (self._piece_column == ABSENT) & self.has_room)
        if len(t):
            fleet, g = self._fleet, self._fleet.unit[piece]
            at = [
                *self.totals[[OUTPUT, SPARE, SQUARE]][:, t, g],
                self._cost[g],
                self._room[t, piece],
            ]
            way = np.where(self._is_full[t, piece], -1, 1)
            factors = way, -way, way * fleet.square_slope[t, piece], way * fleet.slope[t, piece]
            directions = self.lp.terms(np.array(at), [*factors, -np.ones(len(t))])
            self._piece_column[t, piece] = self.add(directions, self._max_room_mw[t, piece])
            self._limit_pieces()
        return len(t)

    def free_changes(self, chosen: np.ndarray) -> None:
        """Free these pieces in their period and the one before, if the two may differ."""
        is_free, is_full = self._piece_column != ABSENT, self._is_full
        differs = is_free[1:] | is_free[:-1] | (is_full[1:] != is_full[:-1])
        both = np.pad(chosen[1:] & differs, ((1, 1), (0, 0)))
        self.free_pieces(both[1:] | both[:-1])

    def _limit_pieces(self) -> None:
        """A bound will do while all known paths leave a piece the same room."""
        has = self._piece_column != ABSENT
        self.lp.highs.program.upper[self._piece_column[has]] = self._max_room_mw[has]
        if (new := has & ~self._has_row & (self._max_room_mw > self._min_room_mw + 1e-9)).any():
            self.lp.add_rows(self.lp.terms(self._room[new][None], 1), 0, np.inf)
            self._has_row |= new

    def add_shedding(self, chosen: np.ndarray) -> int:
        """By period and bus. Returns how many were new."""
        function = self._function
        if not chosen.any() or function.sheddable_mw is None:
            return 0
        chosen[*self._shed[1:]] = False
        t, bus = np.nonzero(chosen)
        total = self.lp.terms(function.shed_columns[function.island[bus], t][None], 1)
        cells = np.ones(len(t)), (np.arange(len(t)), t * chosen.shape[1] + bus)
        injected = sparse.csr_matrix(cells, (len(t), chosen.size)) if function.limits else None
        columns = self.lp.add_columns(total, 0, function.sheddable_mw[t, bus], injected)
        self._shed = np.hstack([self._shed, [columns, t, bus]])
        return len(t)

    def shed_mw(self, z: np.ndarray) -> np.ndarray | float:
        """What is shed from the pool, by period and bus."""
        columns, t, bus = self._shed[:, self._shed[0] < len(z)]
        if self._function.sheddable_mw is None or not z[columns].any():
            return 0.0
        shed_mw = np.zeros_like(self._function.sheddable_mw)
        shed_mw[t, bus] = z[columns]
        return shed_mw

    @property
    def has_room(self) -> np.ndarray:
        """Whether any known path leaves room for each piece."""
        return self._max_room_mw > 1e-9

    def paths_in(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `add_paths` takes them: those that have a column and a share."""
        is_used = (
            values(np.append(z, np.zeros(len(self.lp.highs.program.cost))), self._path_column)
            > 1e-9
        )
        return self._unit[is_used], self._on[:, is_used]

    def margin(self, found: Evaluation) -> np.ndarray:
        """What a MW of each piece earns beyond its cost."""
        fleet = self._fleet
        margin = found.output_price[:, fleet.unit] - fleet.slope
        if found.prices[SQUARE].any():
            square = np.broadcast_to(found.prices[SQUARE], found.on.shape)[:, fleet.unit]
            margin += square * (fleet.square_slope - 2 * fleet.p_min_mw[fleet.unit])
        return margin

    def price(
        self, found: Evaluation, x: np.ndarray, of_ramps: np.ndarray, paths: int, pieces: int
    ) -> int:
        """Add the best of what would gain at these prices: so many paths, and pieces a period.

        `of_ramps` is what each unit pays at `x` for breaking its ramps. Returns how many were new.
        """
        fleet, totals = self._fleet, x[self.totals]
        margin = self.margin(found)
        per_mw = np.where(self._is_full, -margin, margin) * (self._piece_column == ABSENT)
        by_pieces = (per_mw.clip(0) * x[self._room]).sum(axis=0)
        earned = sum(
            (price * own).sum(axis=0) for price, own in zip(found.prices, totals, strict=False)
        )
        gain = x[self._cost] + of_ramps - earned - np.hstack([s.cost for s in found.solutions])
        gain -= np.add.reduceat(by_pieces, fleet.first_piece[:-1])
        gaining = np.flatnonzero(gain > 1e-11 * abs(self.lp.highs.program.offset))
        ranked = gaining[
            np.argsort(-gain[gaining] / fleet.size_mw[gaining], kind="stable")
        ].tolist()
        units = np.array(
            [g for g in ranked if (g, found.on[:, g].tobytes()) not in self._known][:paths],
            dtype=int,
        )
        new = self.add_paths(units, found.on[:, units])

        in_use = totals[ON] > 1e-9
        in_use[:, units] |= found.on[:, units]
        per_mw *= (in_use | found.on)[:, fleet.unit] & self.has_room
        new += self.free_pieces(best_of_each_row(per_mw, _GAIN_PER_MW, pieces))
        if (gain := found.shed_gain.copy()).size:
            gain[*self._shed[1:]] = 0
            new += self.add_shedding(best_of_each_row(gain, _GAIN_PER_MW, pieces))
        return new


def best_of_each_row(scores: np.ndarray, above: float, most: np.ndarray | int) -> np.ndarray:
    """Whether each is above that level, and among the `most` highest of its row."""
    chosen, most = scores > above, np.broadcast_to(most, len(scores))
    for row in np.flatnonzero(chosen.sum(axis=1) > most).tolist():
        chosen[row, np.argpartition(-scores[row], most[row])[most[row] :]] = False
    return chosen
