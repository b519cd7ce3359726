"""Where the AC grid meets the linear model."""

import hashlib
from dataclasses import dataclass, field, fields, replace

import numpy as np

from network.grid import Grid, energised_buses
from uc.lp.parts import Part
from uc.lp.program import ABSENT, Program
from uc.model.balance import BUS_BALANCE
from uc.model.formulation import Formulation
from uc.model.reactive import CEILING, EXTREME, FLOOR

# A solver needs some band where a case gives none.
_USUAL_BAND_PU = 0.5, 1.1
ANY_VOLTAGE_PU = 0.0, 10.0  # in its place, to prove that there is no operating point
_NO_PHYSICS = "controls", "reference_order"
NEARLY_FULL = 0.8  # of its limit: a branch that has come this near is watched
# Relative penalties. They put the blame on reactive power first, and on a branch last.
_ACTIVE_WEIGHT, _OVERLOAD_WEIGHT = 2.0, 5.0


def with_band(grid: Grid, band_pu: tuple[float, float] = _USUAL_BAND_PU) -> Grid:
    """With these voltage limits in place of blank ones."""
    lowest_pu, highest_pu = band_pu
    high = np.where(np.isinf(grid.v_max_pu), np.maximum(highest_pu, grid.v_min_pu), grid.v_max_pu)
    low = np.where(grid.v_min_pu == 0, np.minimum(lowest_pu, high), grid.v_min_pu)
    return replace(grid, v_min_pu=low, v_max_pu=high)


@dataclass(frozen=True)
class Linking:
    """Arrays of columns, with the period last."""

    grid: Grid
    live: np.ndarray  # by bus
    injection: np.ndarray  # each bus's net MW and Mvar: [2, bus, period]
    overload: np.ndarray  # by branch; ABSENT where it has neither a price nor hourly ratings
    # Only in the linear model itself: the units' states, and the slack that all cuts share.
    on: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), dtype=int))
    shortfall: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    is_out: np.ndarray | None = None  # by branch and period, if there are planned outages

    @classmethod
    def of(cls, form: Formulation, program: Program, penalty: float) -> "Linking":
        """Adds the shortfall. With it a commitment always has a dispatch to learn from."""
        assert form.day is not None
        model, periods, day, grid = form.model, form.periods, form.day, form.day.grid
        families = model.injection_mw, model.injection_mvar
        overload, allowance = (
            program.columns_by_period(variables, grid.branches, periods)
            for variables in (model.overload_mw, model.allowance_mva)
        )
        is_hourly = (allowance != ABSENT).any(axis=1)
        return cls(
            replace(grid, overload_cost=np.where(is_hourly, 0, grid.overload_cost)),  # not firm
            energised_buses(form.case, grid),
            np.array([program.columns_by_period(f, form.buses, periods) for f in families]),
            np.where(is_hourly[:, None], allowance, overload),
            program.columns_by_period(model.is_on, [unit.name for unit in form.fleet], periods),
            program.add_columns(len(periods), penalty),
            grid.in_service[:, None] & ~day.in_service if day.has_planned_outages else None,
        )

    def grid_in(self, t: int) -> Grid:
        return (
            self.grid
            if self.is_out is None
            else self.grid.without(np.flatnonzero(self.is_out[:, t]))
        )

    @property
    def alike(self) -> np.ndarray:
        """For each pair of periods, whether they have one topology, and so may share cuts."""
        if self.is_out is None:
            return np.ones((self.injection.shape[-1],) * 2, dtype=bool)
        topology = np.unique(self.is_out, axis=1, return_inverse=True)[1].ravel()
        return topology[:, None] == topology

    @property
    def is_in(self) -> np.ndarray:
        """By branch and period: 0 during a planned outage, and else 1."""
        return np.ones(self.overload.shape) if self.is_out is None else 1.0 * ~self.is_out

    @property
    def used(self) -> np.ndarray:
        return self.grid.in_service & self.live[self.grid.from_bus]

    @property
    def limited(self) -> np.ndarray:
        return self.used & np.isfinite(self.grid.limit_mva)

    @property
    def firmly_limited(self) -> np.ndarray:
        return self.limited & np.isnan(self.grid.overload_cost)

    @property
    def terms(self) -> np.ndarray:
        """The columns of a cut: MW, Mvar, then overloads."""
        return np.vstack([*self.injection, self.overload])

    @property
    def digest(self) -> str:
        """The same only for grids that accept the same injections."""
        parts = [*vars(self.grid.controls).values(), self.live]
        parts += [getattr(self.grid, f.name) for f in fields(Grid) if f.name not in _NO_PHYSICS]
        return hashlib.sha256(repr([np.asarray(p).tolist() for p in parts]).encode()).hexdigest()

    def within(self, part: Part, periods: np.ndarray) -> "Linking":
        injection, overload = (part.of(c[..., periods]) for c in (self.injection, self.overload))
        is_out = None if self.is_out is None else self.is_out[:, periods]
        return replace(self, injection=injection, overload=overload, is_out=is_out)

    def boxed(self, box: np.ndarray) -> tuple[Program, "Linking"]:
        """A program of nothing but injections, within [least or most, 2, bus, period]."""
        program, unpriced = Program(), np.full((len(self.used), box.shape[-1]), ABSENT)
        injection = program.add_columns(box.shape[1:], 0, *box)
        return program, replace(self, injection=injection, overload=unpriced)

    def add_slack(self, program: Program, penalty: float) -> np.ndarray:
        """Power from nowhere: [active or reactive, in or out, bus, period]."""
        weights = penalty * np.array([_ACTIVE_WEIGHT, 1]).reshape(2, 1, 1, 1)
        upper = np.where(self.live, np.inf, 0)[:, None]
        return program.add_columns((2, *self.injection.shape), weights, upper=upper)

    def add_overloads(self, program: Program, penalty: float, watched: np.ndarray) -> np.ndarray:
        """By branch and period: its priced overload, or else a new one at a penalty."""
        is_new = (self.overload == ABSENT) & (watched & self.limited)[:, None]
        columns = self.overload.copy()
        columns[is_new] = program.add_columns(int(is_new.sum()), _OVERLOAD_WEIGHT * penalty)
        return columns


def implied_range(program: Program, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most of these injections, by the rows that define them. ABSENT is 0."""
    lower, upper = np.append(program.lower, 0), np.append(program.upper, 0)
    wanted = columns[columns != ABSENT]
    others = [side.copy() for side in (lower, upper)]
    others[0][wanted] = others[1][wanted] = 0
    for kind in (BUS_BALANCE, FLOOR, CEILING, EXTREME):
        for block, _ in program.spans(kind):
            rising, falling = block.matrix.maximum(0), block.matrix.minimum(0)
            low, high = (side[: block.matrix.shape[1]] for side in others)
            ends = (
                block.lower - rising @ high - falling @ low,
                block.upper - rising @ low - falling @ high,
            )
            own = block.matrix[:, wanted].tocoo()
            ends = tuple(side[own.row] / own.data for side in ends)
            np.maximum.at(lower, wanted[own.col], np.minimum(*ends))
            np.minimum.at(upper, wanted[own.col], np.maximum(*ends))
    return lower[columns], upper[columns]
