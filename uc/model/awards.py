"""What a provider can hold of the reserve products: x while it runs, and y while a unit is off.

With the whole output p, the reserve r0 that has no product, and z = 1 while a unit regulates:

    x, with the better products, <= most u          y, with those, <= most (1 - u - sum(w or v))
    r0 + sum(x up) <= r                             ramp rule `within`
    p + r0 + sum(x up) <= p_max u - (p_max - top of the band) z
    p - sum(x down) >= p_min u + (bottom of the band - p_min) z         x regulation <= most z
    p[t] + r0 - p[t-1] + sum(h / response time * x up) <= ramp          ramp rule `shared`, each way

The sum has the stops after which the unit must still rest or is on its way down; a second row has
the starts for which it is on its way up. A plant has its available and its firm output as p_max and
p_min. A store has its rates, and needs the energy or the room to sustain x. These rules follow the
ancillary services of Egret, in which a shared ramp takes the mean x of two periods, but for ramping
products.
"""

import math
from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Binary, quicksum

from cases.arrays.operating import Trajectory, providers, trajectories
from cases.arrays.profiles import available_mw, firm_mw, profile, unit_profiles
from cases.arrays.reserves import ReserveMarket, plain_reserves
from uc.lp.program import RowKind
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, Terms, is_known

_ROWS = RowKind("award_limit")


class _Offer(NamedTuple):
    """Lists are by period, from 1."""

    number: int
    product: int
    is_up: bool
    kind: str
    ramp_rule: str
    running_mw: list[float]
    offline_mw: list[float]
    cost: list[float]


Held = list[tuple[_Offer, Any]]


class Awards:
    """`mw` has the variables of each offer and period."""

    def __init__(self, form: Formulation, market: ReserveMarket) -> None:
        self._form, self._market, case = form, market, form.case
        self._variable, self._rows = form.variables("award_mw"), form.constraints(_ROWS)
        self._plain, self._regulates = (
            form.variables("plain_reserve_mw"),
            form.variables("regulates", Binary),
        )
        self.mw: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self._offers: dict[int, dict[int, int]] = defaultdict(dict)  # by provider and product
        for offer, (g, product) in enumerate(
            zip(market.provider.tolist(), market.product.tolist(), strict=True)
        ):
            self._offers[g][product] = offer
        # No award need exceed all that it counts for, which also bounds each variable.
        needed_mw = (market.includes @ market.required_mw) * (market.required_mw > 0)
        self._useful_mw = (market.counts[:, :, None] * needed_mw[:, None]).max(axis=0)
        self._has_plain = (case.demand.reserve_mw.to_numpy() > 0) | plain_reserves(case)[1].any(
            axis=0
        )
        self._units, self._limits = case.units, unit_profiles(case)
        self._products, self._trajectories = list(market.products.itertuples()), trajectories(case)

        for unit in form.fleet:
            self._add_unit(unit)
        for g in set(range(len(case.units))).difference(*(unit.members for unit in form.fleet)):
            stop = [0, int(self._units.initial_status_h.iloc[g] > 0), *[0] * len(form.periods)]
            idle = Terms([0] * len(stop), stop=stop)
            self._add_offline(self._units.index[g], self._of([g]), idle)
        self._add_others()

    def _of(self, rows: list[int]) -> list[_Offer]:
        """Of a provider; of a pool, the most generous of its members."""
        market, found = self._market, []
        for product in self._offers[rows[0]]:
            own, about = [self._offers[g][product] for g in rows], self._products[product]
            terms = (
                market.running_mw[own].max(0),
                market.offline_mw[own].max(0),
                market.cost[own].min(0),
            )
            is_up, by_period = about.direction == "up", ([0.0, *part.tolist()] for part in terms)
            found.append(_Offer(own[0], product, is_up, about.kind, about.ramp_rule, *by_period))
        return found

    def _hold(
        self, name: str, offers: list[_Offer], limit: str, t: int, *states: Any, count: int = 1
    ) -> Held:
        """A variable for each offer, within its `limit` times each of the `states`."""
        form, held = self._form, []
        for offer in offers if all(not is_known(state) or state > 0 for state in states) else ():
            if max_mw := min(
                count * getattr(offer, limit)[t], self._useful_mw[offer.number, t - 1]
            ):
                mw = self._variable[name, offer.product, limit, t]
                mw.setub(max_mw)
                held.append((offer, mw))
                self.mw[offer.number, t].append(mw)
                if offer.cost[t]:
                    form.costs.append(form.step_h * offer.cost[t] * mw)
        for offer in offers:
            chain = [mw for other, mw in held if self._market.better[offer.product, other.product]]
            for k, state in enumerate(states):
                if 0 < (mw := getattr(offer, limit)[t]) < math.inf and len(chain) > is_known(state):
                    self._rows[name, offer.product, limit, k, t] = quicksum(chain) - mw * state <= 0
        return held

    def _add_offline(self, g: str, offers: list[_Offer], terms: Terms, count: int = 1) -> None:
        """Only a unit that could start holds any. A pool's switches are unknown, so left out."""
        form, row = self._form, self._units.loc[g]
        if not any(any(offer.offline_mw) for offer in offers):
            return
        is_exact = not (form.is_pooled or form.case.settings["reserve_ignores_availability"])
        curves = self._trajectories.get(g, Trajectory((), (), ()))
        resting = set(range(math.ceil(row.min_down_h / form.step_h - 1e-9)))
        after_stop = sorted(resting | {k for k, mw in enumerate(curves.stop) if mw})
        left_h = row.min_down_h + row.initial_status_h if row.initial_status_h < 0 else 0
        for t in form.periods:
            states = [off := count - terms.on[t]]
            if is_exact:
                if (t - 1) * form.step_h < left_h - 1e-9 or any(curves.remaining[t - 1 : t]):
                    continue
                states = [off - sum(terms.stop[t - k] for k in after_stop if k < t)]
                ahead = zip(curves.start, terms.start[t + 1 :], strict=False)
                states += [off - sum(starts)] if (starts := [v for mw, v in ahead if mw]) else []
            self._hold(g, offers, "offline_mw", t, *states, count=count)

    def _add_unit(self, unit: Unit) -> None:
        form, g, rows = self._form, unit.name, list(unit.members)
        if not (offers := self._of(rows)):
            return
        high_mw = self._limits.p_max_mw[rows].max(axis=0)
        if not form.is_pooled:  # for a unit without a limit, the fleet has one of a usable size
            high_mw = np.minimum(high_mw, unit.p_min_mw + unit.width_mw)
        low_mw = self._limits.p_min_mw[rows].min(axis=0)
        self._add_offline(g, offers, form.terms[g], unit.count)
        earlier: Held = []
        for t in form.periods:
            on, p_mw = form.terms[g].on[t], form.output_mw(g, t)
            held = self._hold(g, offers, "running_mw", t, on, count=unit.count)
            up, down = ([mw for offer, mw in held if offer.is_up == way] for way in (True, False))
            within = [mw for offer, mw in held if offer.is_up and offer.ramp_rule == "within"]
            high, low, plain = float(high_mw[t - 1]), float(low_mw[t - 1]), 0
            if held and self._has_plain[t - 1]:
                plain = form.plain_reserve[g, t] = self._plain[g, t]
                self._plain[g, t].setub(unit.count * max(high - low, 0))
            if within or not is_known(plain):
                self._rows[g, "spare", t] = plain + quicksum(within) - form.spare_mw(g, t) <= 0
            above, below = (0, 0) if form.is_pooled else self._band(g, held, high, low, t)
            if len(up) > len(within) or not is_known(above):
                self._rows[g, "up", t] = p_mw + plain + quicksum(up) + above - high * on <= 0
            if down or not is_known(below):
                self._rows[g, "down", t] = quicksum(down) + below + low * on - p_mw <= 0
            if not form.is_pooled:
                self._share_ramps(unit, offers, held, earlier, t)
            earlier = held

    def _band(self, g: str, held: Held, high_mw: float, low_mw: float, t: int) -> tuple[Any, Any]:
        """What regulating takes off each end of the unit's range."""
        top_mw = float(np.fmin(self._units.regulation_max_mw[g], high_mw))
        bottom_mw = float(np.fmax(self._units.regulation_min_mw[g], low_mw))
        regulation = [(offer, mw) for offer, mw in held if offer.kind == "regulation"]
        if not regulation or (top_mw, bottom_mw) == (high_mw, low_mw):
            return 0, 0
        regulates = self._regulates[g, t]
        self._rows[g, "regulates", t] = regulates - self._form.model.is_on[g, t] <= 0
        for offer, mw in regulation:
            max_mw = min(mw.ub, max(top_mw - bottom_mw, 0))
            self._rows[g, offer.product, "regulation", t] = mw - max_mw * regulates <= 0
        return (high_mw - top_mw) * regulates, (bottom_mw - low_mw) * regulates

    def _share_ramps(
        self, unit: Unit, offers: list[_Offer], held: Held, earlier: Held, t: int
    ) -> None:
        if not (shared := [offer for offer in offers if offer.ramp_rule == "shared"]):
            return
        form, g, terms = self._form, unit.name, self._form.terms[unit.name]
        row, low_mw = self._units.loc[g], self._limits.p_min_mw[unit.members[0]]
        (before, on), start, stop = terms.on[t - 1 : t + 1], terms.start[t], terms.stop[t]
        before_mw = (
            form.output_mw(g, t - 1) if t > 1 else 0.0 if unit.was_on is False else row.initial_p_mw
        )
        if t == 1 and (math.isnan(before_mw) or (before is None and not before_mw)):
            return
        if before is None:  # without a history, it does not switch in period 1
            before, before_mw = on, before_mw * on
        rise_mw, min_before_mw = form.output_mw(g, t) - before_mw, float(low_mw[max(t - 2, 0)])
        if t == 1 and is_known(before_mw):
            min_before_mw = min(min_before_mw, before_mw)
        first_mw, last_mw = (
            row.p_max_mw if math.isnan(mw) else mw
            for mw in (row.startup_limit_mw, row.shutdown_limit_mw)
        )
        for is_up, ramp_mw in ((True, unit.ramp_up_mw), (False, unit.ramp_down_mw)):
            own = [offer for offer in shared if offer.is_up == is_up]
            if not own or math.isinf(ramp_mw):
                continue
            used = quicksum(self._deployed_mw(offer, held, earlier, t) for offer in own)
            if is_up:
                plain = form.plain_reserve.get((g, t), 0)
                room = (
                    ramp_mw * (on - start)
                    + first_mw * start
                    - min_before_mw * stop
                    - rise_mw
                    - plain
                )
            else:
                room = (
                    ramp_mw * (before - stop)
                    + last_mw * stop
                    - float(low_mw[t - 1]) * start
                    + rise_mw
                )
            self._rows[g, is_up, "ramp", t] = used - room <= 0

    def _deployed_mw(self, offer: _Offer, held: Held, earlier: Held, t: int) -> Any:
        """The ramp that an award takes in a period."""
        now, before = (sum(mw for other, mw in part if other is offer) for part in (held, earlier))
        before = before if t > 1 else float(self._market.initial_mw[offer.number])
        is_alone = offer.kind == "ramping" or (t == 1 and math.isnan(before))
        weight = 60 * self._form.step_h / self._products[offer.product].response_minutes
        return weight * (now if is_alone else (now + before) / 2)

    def _add_others(self) -> None:
        form, case, data = self._form, self._form.case, partial(profile, self._form.case, "storage")
        first, plants = len(case.units), len(case.renewables)
        high_mw = np.vstack([available_mw(case), data("discharge_mw")]).tolist()
        low_mw = np.vstack([firm_mw(case), -data("charge_mw")]).tolist()
        for k, name in enumerate(providers(case).index[first:]):
            offers = self._of([first + k])
            for t, high, low in zip(form.periods, high_mw[k], low_mw[k], strict=True):
                held = self._hold(name, offers, "running_mw", t, int(high > low))
                p_mw = (form.model.renewable_mw if k < plants else form.model.device_mw)[name, t]
                for is_up, room_mw in ((True, high - p_mw), (False, p_mw - low)):
                    if own := [(offer, mw) for offer, mw in held if offer.is_up == is_up]:
                        self._rows[name, is_up, "range", t] = (
                            quicksum(mw for _, mw in own) - room_mw <= 0
                        )
                        if k >= plants:
                            self._sustain(name, k - plants, own, t)

    def _sustain(self, name: str, store: int, held: Held, t: int) -> None:
        form, is_up = self._form, held[0][0].is_up

        def now(column: str) -> float:
            return float(profile(form.case, "storage", column)[store, t - 1])

        level = form.model.level_mwh[name, t]
        if is_up:
            room_mwh = (level - now("energy_min_mwh")) * now("discharge_efficiency")
        elif profile(form.case, "storage", "inflow_mw")[store].max() > 0:  # a reservoir can spill
            return
        else:
            room_mwh = (now("energy_mwh") - level) / now("charge_efficiency")
        needed_mwh = quicksum(self._products[offer.product].sustain_h * mw for offer, mw in held)
        self._rows[name, is_up, "energy", t] = needed_mwh - room_mwh <= 0
