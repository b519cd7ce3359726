"""Solve a long horizon window by window, keeping the first part of each."""

import ctypes
import gc
import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any, Protocol

from cases.arrays.profiles import unit_profiles
from cases.case import Case
from cases.edits import period_tables
from cases.errors import refuse
from uc.check import audit
from uc.check.end_state import end_state
from uc.lp.errors import SolverFault
from uc.methods.base import MethodResult, Route
from uc.methods.deterministic import solve_deterministic
from uc.methods.rolling.windows import Window, join
from uc.model.family import FIXED, NextWindow, Shortcut
from uc.model.fleet import build_fleet
from uc.model.formulation import Formulation
from uc.model.reasons import Reason, series
from uc.options import Options
from uc.search.bounds import INFEASIBLE, Bound, Scope
from uc.search.context import Context
from uc.search.infeasibility.direct import direct_reasons
from uc.search.search_log import Round
from uc.search.warm_start import WarmStart

_WORTH_COLLECTING = 200  # unit-periods; a smaller window solves faster than a collection runs


class WindowStore(Protocol):
    """Keeps finished windows, so that a rerun resumes."""

    def fingerprint(self, case: Case, options: Options) -> str: ...
    def load(self, key: str, *entries: str) -> dict[str, Any] | None: ...
    def keep(self, key: str, part: dict[str, Any]) -> None: ...


def solve_in_windows(
    case: Case,
    options: Options,
    context: Context,
    warm_start: WarmStart | None,
    store: WindowStore | None,
) -> MethodResult:
    """Each window is solved to the gap. The joined schedule is checked, but has no bound."""
    assert options.window_h is not None
    window = _periods(case, "window", options.window_h)
    step = _periods(case, "step", options.step_h or options.window_h)
    horizon, clock = len(case.periods), context.clock
    if window >= horizon:
        return solve_deterministic(case, options, context, warm_start)
    if obstacles := context.obstacles(case, options, Shortcut.WINDOWS):
        raise refuse("window", f"{series(obstacles)} cannot be kept window by window")
    if context.take_model:
        raise refuse("write model", "needs one model, but each window has its own")

    route = Route("rolling horizon", f"windows of {options.window_h:g} h were asked for")
    joined = MethodResult(route, Bound(scope=Scope.NOTHING))
    windows: list[Window] = []
    first, before = 1, None

    def report(step: Round) -> None:
        found = "; ".join(filter(None, [f"window from period {first}", step.found]))
        context.report(replace(step, round=len(joined.rounds) + step.round, found=found))

    while first <= horizon:
        last = min(first + window - 1, horizon)
        kept = last - first + 1 if last == horizon else step
        parts, clashes = _cases_for(NextWindow(case, first, last, before), context)
        if clashes:
            stuck = MethodResult(route, reasons=clashes)
            return _failed(case, options, context, stuck, joined, first)
        digest = store and store.fingerprint(parts[0], replace(options, time_limit_s=None))
        key = f"{first:06}-{first + kept - 1:06}-{digest}"
        if done := store and _resumed(store, key, parts[-1], options):
            report(Round(1, "saved", round(clock.elapsed_s, 2), None, None, None, ""))
        else:
            share = context.for_part(clock.share(-(-(horizon - last) // step) + 1), report)
            result = _first_sound(
                solve_deterministic(one, options, share, warm_start) for one in parts
            )
            if result.checked is None:
                return _failed(case, options, context, result, joined, first)
            joined.faults += result.faults
            done = Window.of(result, first, kept)
            if store and result.stopped_by != "interrupt" and not result.faults:
                store.keep(key, {"window": done.as_data(), "limit_s": options.time_limit_s})
            del result
            if done.schedule.on.size > _WORTH_COLLECTING:
                _release_memory()
        windows.append(done)
        joined.rounds += [replace(r, round=len(joined.rounds) + r.round) for r in done.rounds]
        joined.stopped_by = joined.stopped_by or done.stopped_by
        first, before = first + kept, end_state(parts[-1], done.schedule, kept)

    schedule, joined.prices, joined.for_grid = join(windows)
    with clock.stage("check"):
        joined.checked = audit(case, schedule, options)
    if violations := joined.checked.violations:
        raise SolverFault(f"the checker rejected the joined schedule: {violations[0]}")
    joined.summary["windows"] = len(windows)
    return joined


def _cases_for(window: NextWindow, context: Context) -> tuple[list[Case], list[Reason]]:
    """The window as a case, with what the families carry over. The last of several asks least.

    The reasons name each state that the window before has settled against the case's own.
    """
    tables, own = period_tables(window.case, window.first, window.last), unit_profiles(window.case)
    cases, clashes = [], []
    for parts in product(*(family.for_window(window) for family in context.families)):
        changed = {name: t for part in parts for name, t in part.items() if name != FIXED}
        case = window.case.replace(**tables | changed)
        for rows in (part[FIXED] for part in parts if FIXED in part):
            case = case.with_commitment(rows)
            for t, g, on in rows[["period", "unit", "on"]].itertuples(index=False):
                cell = case.units.index.get_loc(g), window.first + t - 2
                if own.fixed[cell] == (not on) or (own.must_run[cell] and not on):
                    text = f"Period {t}: the periods before leave unit {g} unable to switch."
                    clashes.append(Reason("initial_conditions", t, [g], case.step_h, "h", text))
        cases.append(case)
    return cases, clashes


def _first_sound(results: Iterable[MethodResult]) -> MethodResult:
    """The first that buys no shortfall; failing that, the last one that has a schedule."""
    seen = []
    for result in results:
        seen.append(result)
        if (checked := result.checked) and not (
            checked.schedule.shed_mw.sum() > 1e-4 or checked.priced
        ):
            break
    return next((result for result in reversed(seen) if result.checked), seen[-1])


def _release_memory() -> None:
    """A model is full of cycles, and glibc keeps what each of HiGHS's threads has freed."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _resumed(store: WindowStore, key: str, part: Case, options: Options) -> Window | None:
    """One that a time limit cut short is solved again under any other limit."""
    if (data := store.load(key, "window", "limit_s")) is None:
        return None
    try:
        window = Window.from_data(data["window"])
        intact = audit(part, window.schedule, options).ok
    except (IndexError, KeyError, TypeError, ValueError):
        return None
    hurried = window.stopped_by == "time_limit" and data["limit_s"] != options.time_limit_s
    return window if intact and not hurried else None


def _periods(case: Case, name: str, hours: float) -> int:
    count = hours / case.step_h
    if abs(count - round(count)) > 1e-6 or round(count) < 1:
        raise refuse(
            name, f"{hours:g} h is not a whole number of {60 * case.step_h:g}-minute periods"
        )
    return round(count)


def _failed(
    case: Case,
    options: Options,
    context: Context,
    window: MethodResult,
    joined: MethodResult,
    first: int,
) -> MethodResult:
    """A window's failure proves the whole case infeasible only if it asks no more than the case."""

    def shifted(found: Any) -> Any:
        names = getattr(found, "elements", None) or [getattr(found, "element", "")]
        text = (
            f"{_renumbered(found.message, first - 1, names)} (In the window from period {first}.)"
        )
        return replace(found, period=found.period and found.period + first - 1, message=text)

    joined.rounds += [replace(r, round=len(joined.rounds) + r.round) for r in window.rounds]
    joined.reasons = list(map(shifted, window.reasons))
    joined.violations = tuple(map(shifted, window.violations))
    joined.stopped_by = window.stopped_by or "dead_end"
    is_relaxation = first == 1 and not context.obstacles(case, options, Shortcut.FIRST_WINDOW)
    if window.bound.proves_infeasible and is_relaxation:
        return MethodResult(joined.route, INFEASIBLE, rounds=joined.rounds, reasons=joined.reasons)
    if not (window.stopped_by or context.customize):
        form = Formulation(case, options, build_fleet(case), presolved=False)
        if reasons := direct_reasons(form, context.families):
            return MethodResult(joined.route, INFEASIBLE, rounds=joined.rounds, reasons=reasons)
    return joined


def _renumbered(text: str, offset: int, names: list[str]) -> str:
    """With the window's periods counted as the case's. A name such as "period 2" stays."""

    def moved(found: re.Match[str]) -> str:
        return re.sub(r"\d+", lambda number: str(int(number[0]) + offset), found[0])

    periods = r"\b[Pp]eriods? \d+(?:-\d+)?"
    kept = [re.escape(name) for name in names if re.search(periods, name)]
    pattern = "|".join([*kept, f"({periods})"])
    return re.sub(pattern, lambda found: moved(found) if found[1] else found[0], text)
