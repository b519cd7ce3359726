"""The reactive power that each bus can inject on the AC network, given which units run.

    sum(q_min u) + low <= injection + reactive load that is served <= sum(q_max u) + high

`low` and `high` are those of the bus's plants, stores and links. A plant's power factor makes them
follow its output p: high <= p tan(phi), and low >= -p tan(phi).
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import Reals, quicksum

from cases.arrays.devices import converters
from cases.case import Case
from cases.schema.fields import UNLIMITED_MW
from uc.lp.program import RowKind
from uc.model.balance import AC_NETWORK
from uc.model.family import Coupling, Family, Shortcut
from uc.model.formulation import Formulation
from uc.options import Options

FLOOR, CEILING = RowKind("reactive_floor"), RowKind("reactive_ceiling")
EXTREME, POWER_FACTOR = RowKind("reactive_extreme"), RowKind("power_factor")
_ByBusAndPeriod = dict[tuple[str, int], list[Any]]


class ReactiveSupply(Family):
    def build(self, form: Formulation) -> None:
        if form.options.network != "ac":
            return
        model = form.model
        injection = form.variables("injection_mvar", Reals)
        floor, ceiling = form.constraints(FLOOR), form.constraints(CEILING)
        # After an outage a bus may inject any other amount within the same range.
        extreme, extremes = form.variables("extreme_mvar", Reals), form.constraints(EXTREME)
        lows, highs = _ranges(form)
        for b, bus in enumerate(form.buses):
            for t in form.periods:
                drawn = load_mvar = float(form.load_mvar[b, t - 1])
                if (bus, t) in model.shed_mw:  # load is shed at its own power factor
                    drawn -= load_mvar / float(form.load_mw[b, t - 1]) * model.shed_mw[bus, t]
                low, high = (quicksum(side.get((bus, t), ())) - drawn for side in (lows, highs))
                if (bus, t) in lows:
                    floor[bus, t] = injection[bus, t] - low >= 0
                    ceiling[bus, t] = injection[bus, t] - high <= 0
                else:
                    floor[bus, t] = injection[bus, t] - low == 0
                if form.options.n_1_ac:
                    extremes[bus, "low", t] = extreme[bus, "low", t] - low == 0
                    extremes[bus, "high", t] = extreme[bus, "high", t] - high == 0

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if options.network == "ac":
            yield Coupling(AC_NETWORK, Shortcut.BY_PERIOD & ~Shortcut.WIND_REUSE)


def _ranges(form: Formulation) -> tuple[_ByBusAndPeriod, _ByBusAndPeriod]:
    """The terms of the least and of the greatest reactive output."""
    model, found, plants = form.model, converters(form.case), form.case.renewables.index
    sides: tuple[_ByBusAndPeriod, _ByBusAndPeriod] = defaultdict(list), defaultdict(list)
    ample_mvar = _more_than_the_grid_can_take(form)

    def finite(mvar: float) -> float:
        return mvar if abs(mvar) < UNLIMITED_MW else math.copysign(ample_mvar, mvar)

    for unit in form.fleet:
        for side, mvar in zip(sides, (unit.q_min_mvar, unit.q_max_mvar), strict=True):
            for t in form.periods:
                side[unit.bus, t].append(finite(mvar) * model.is_on[unit.name, t])
    allowed, following = form.variables("plant_mvar"), form.constraints(POWER_FACTOR)
    for k in np.flatnonzero(found.high_mvar > found.low_mvar).tolist():
        per_mw = float(found.mvar_per_mw[k])
        for side, sign, most in zip(sides, (-1, 1), (found.low_mvar, found.high_mvar), strict=True):
            for t in form.periods:
                size = abs(finite(float(most[k])))
                if math.isfinite(per_mw):
                    key = plants[k], sign, t
                    allowed[key].setub(size)
                    size = allowed[key]
                    following[key] = size - per_mw * model.renewable_mw[plants[k], t] <= 0
                side[found.buses[k], t].append(sign * size)
    return sides


def _more_than_the_grid_can_take(form: Formulation) -> float:
    """Stands in for a blank limit, which must still fall to zero when its unit is off."""
    grid = form.grid
    assert grid is not None
    passive_mvar = np.abs(grid.b_pu).sum() * grid.base_mva + np.abs(grid.shunt_mvar).sum()
    load_mva = np.hypot(form.load_mw, form.load_mvar).sum(axis=0).max()
    return float(5 * (passive_mvar + load_mva) + grid.base_mva)
