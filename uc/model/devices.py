"""What stores, flexible loads and the ends of DC links inject, within their limits.

A flexible load earns its value. A link that takes P at one end gives (1 - share) P - loss at the
other, as in MATPOWER, and pays for P. `storage` has the rows of the stores.
"""

from collections.abc import Iterator

from pyomo.core import Reals

from cases.arrays.devices import devices
from cases.arrays.profiles import profile
from cases.case import Case
from cases.content import rows_of
from uc.lp.program import RowKind
from uc.model.family import Coupling, Family, Injections, Shortcut
from uc.model.formulation import Formulation
from uc.options import Options

TRANSFER = RowKind("link_transfer")


class Devices(Family):
    def build(self, form: Formulation) -> None:
        case, found = form.case, devices(form.case)
        injected = form.variables("device_mw", Reals)
        for name, bus, lows, highs in zip(
            found.names, found.buses, found.low_mw.tolist(), found.high_mw.tolist(), strict=True
        ):
            for t, *bounds in zip(form.periods, lows, highs, strict=True):
                injected[name, t].bounds = bounds
                form.add_supply(bus, t, injected[name, t])
        if not found.names:
            return

        for name, values in zip(
            case.flexible_loads.index,
            profile(case, "flexible_loads", "value").tolist(),
            strict=True,
        ):
            form.costs += [form.step_h * values[t - 1] * injected[name, t] for t in form.periods]
        transfer = form.constraints(TRANSFER)
        columns = (profile(case, "links", name).tolist() for name in ("loss_share", "cost_linear"))
        for link, shares, costs in zip(rows_of(case, "links"), *columns, strict=True):
            for t, share, cost in zip(form.periods, shares, costs, strict=True):
                start, end = injected[f"{link.Index}:from", t], injected[f"{link.Index}:to", t]
                transfer[link.Index, t] = (1 - share) * start + end == -link.loss_mw
                if cost:
                    form.costs.append(-form.step_h * cost * start)
                elif form.grid is None and not share:  # on one bus it has nothing to do
                    start.bounds = [min(max(0, start.lb), start.ub)] * 2

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if devices(case).names:
            yield Coupling("storage, links or flexible loads", Shortcut.BY_TOTALS)

    def injections(self, case: Case) -> Injections:
        found = devices(case)
        return Injections(found.buses, found.low_mw, found.high_mw)
