"""The rules of the system as a whole: balance, losses, the largest unit and shedding."""

from collections.abc import Iterator

import numpy as np

from cases.arrays.profiles import bus_loads, loss_formula
from cases.case import Case
from uc.check.units import reserve_mw
from uc.check.violation import BALANCE_TOLERANCE_MW, Violation, excesses
from uc.options import Options
from uc.schedule import Schedule


def check_system(case: Case, schedule: Schedule, options: Options) -> Iterator[Violation]:
    demand_mw = case.demand.demand_mw.to_numpy()[None, :]
    if options.network == "none":
        short_mw = formula_loss_mw(case, schedule, options) - loss_mw(case, schedule)
        yield from imbalances(["system"], ["the system"], short_mw[None, :], BALANCE_TOLERANCE_MW)
    if (cap_mwh := case.settings["loss_cap_mwh"]) is not None:
        over_mwh = float(loss_mw(case, schedule).sum() * case.step_h - cap_mwh)
        if over_mwh > BALANCE_TOLERANCE_MW:
            text = f"Losses are {over_mwh:.4g} MWh above their cap of {cap_mwh:g} MWh."
            yield Violation("loss_cap", "system", None, over_mwh, "MWh", text)

    if case.settings["reserve_covers_largest_unit"]:
        spare_mw = reserve_mw(case, schedule)
        held_mw = spare_mw.sum(axis=0, keepdims=True)
        yield from excesses(
            "largest_unit",
            list(case.units.index),
            schedule.p_mw * schedule.on - (held_mw - spare_mw),
            "the other units' reserve is {amount} short of the {p} MW that unit {name} gives",
            tolerance=BALANCE_TOLERANCE_MW,
            p=schedule.p_mw,
        )

    by_bus = len(schedule.shed_mw) == len(case.buses)
    load_mw = bus_loads(case)[0] if by_bus else demand_mw
    allowed_mw = np.maximum(load_mw, 0) * (case.settings["lost_load_cost"] is not None)
    yield from excesses(
        "shedding",
        list(case.buses.index) if by_bus else ["system"],
        np.maximum(schedule.shed_mw - allowed_mw, -schedule.shed_mw),
        "bus {name} sheds {shed} MW, {amount} outside the 0 to {allowed} MW that may be shed",
        shed=schedule.shed_mw,
        allowed=allowed_mw,
    )


def formula_loss_mw(case: Case, schedule: Schedule, options: Options) -> np.ndarray:
    """The AC network has losses of its own, and leaves the formula aside."""
    formula = None if options.network == "ac" else loss_formula(case)
    return formula.loss_mw(schedule.p_mw.T) if formula else np.zeros(len(case.periods))


def loss_mw(case: Case, schedule: Schedule) -> np.ndarray:
    """Whatever is supplied beyond demand."""
    supplies = schedule.p_mw, schedule.renewable_mw, schedule.shed_mw, schedule.device_mw
    return sum(part.sum(axis=0) for part in supplies) - case.demand.demand_mw.to_numpy()


def imbalances(
    names: list[str], places: list[str], short_mw: np.ndarray, tolerance_mw: float
) -> Iterator[Violation]:
    return excesses(
        "balance",
        names,
        np.abs(short_mw),
        "supply in {place} is {amount} {side} what is drawn",
        tolerance=tolerance_mw,
        place=np.array(places)[:, None],
        side=np.where(short_mw > 0, "short of", "above"),
    )
