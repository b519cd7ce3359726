"""Which branch or interface is worth a higher limit, by solving again with the commitment free.

Candidates are the branches that bind in a rough solve. One more solve raises all other limits at
once. Its bound shows how little any of those can save, and the branches on which it uses the room
become candidates too. If it uses none, its schedule and bound are also those of the case as it is.
"""

from collections.abc import Iterable
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.edits import find_branches
from cases.edits.additions import quantity
from cases.errors import listed, refuse
from cases.labels import branch_labels
from cases.parsing.cells import as_text
from cases.schema.fields import TABLES
from uc.options import Options
from uc.report.charts.grid import congestion_totals
from uc.report.pages.upgrades import upgrades_page
from uc.results.checking import judge
from uc.results.result import Result
from uc.results.storage.saved_parts import fingerprint
from uc.results.tables.totals import periods_by
from uc.studies.points import Job, Point, cost_of
from uc.studies.runner import Plan, Runner, just, roughly, running, study_summary
from uc.studies.workers import Venue

Corridor = tuple[str, ...]  # the circuits that are upgraded together
_ROUGH_GAP = 1e-3
_LIMITS = ["limit_mva", "emergency_limit_mva"]
_COLUMNS = (
    *("branch", "from_bus", "to_bus", "limit_mva", "saving", "saving_min", "saving_max"),
    *("shadow_price_estimate", "hours_at_limit", "hours_at_limit_after", "binds_next"),
    *("cost", "status", "secure", "reason"),
)
_NUMERIC = (*_COLUMNS[3:10], "cost")


def rank_upgrades(
    case: Case,
    options: Options,
    by_mva: float,
    named: Iterable[object] | None,
    top: int,
    venue: Venue,
) -> pd.DataFrame:
    by_mva = quantity("the MVA to add", by_mva, positive=True)
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise refuse("top", f"{top} must be a whole number of at least 1")
    if options.network == "none":
        raise refuse(case.name, "upgrades need a grid, and the dc or the ac network")
    corridors = _corridors(case) if named is None else _named(case, named)
    if not corridors:
        raise refuse(case.name, "has no branch with a limit to raise")
    with running("upgrades", venue, len(corridors) + 1, fingerprint(case, options)) as runner:
        study = _Study(case, options, by_mva, runner)
        base, others = study.solve(corridors, top if named is None else None)
        study.improve_on(base)
        return study.finish(base, others)


def _limited(case: Case) -> pd.DataFrame:
    """The branches in service that have a limit, and then the interfaces, which have no buses."""
    branches, hourly, interfaces = case.branches, case.branch_periods, case.interfaces
    is_rated = branches.index.isin(hourly.dropna(subset=_LIMITS, how="all").branch)
    branches = branches[branches.in_service & (is_rated | branches[_LIMITS].notna().any(axis=1))]
    sizes = np.fmax(-interfaces.min_mw, interfaces.max_mw).to_frame("limit_mva")
    tables = branches[["from_bus", "to_bus", "limit_mva"]], sizes.assign(from_bus="", to_bus="")
    return pd.concat([table for table in tables if len(table)] or tables[:1])


def _labels(case: Case) -> dict[str, str]:
    interfaces = {name: f"interface {name}" for name in case.interfaces.index}
    return ("branch " + branch_labels(case)).to_dict() | interfaces


def _corridors(case: Case) -> list[Corridor]:
    """Parallel circuits go together, since one of them alone seldom helps."""
    found: dict[object, list[str]] = {}
    for name, *ends in _limited(case)[["from_bus", "to_bus"]].itertuples():
        found.setdefault(frozenset(ends) if all(ends) else name, []).append(name)
    return [tuple(names) for names in found.values()]


def _named(case: Case, named: Iterable[object]) -> list[Corridor]:
    corridors, limited = [], _limited(case).index
    for label in map(as_text, named):
        meant = [label] if label in case.interfaces.index else find_branches(case, label)
        if not (names := [name for name in meant if name in limited]):
            raise refuse(f"branch {label}", "has no limit to raise, or is out of service")
        corridors.append(tuple(names))
    return list(dict.fromkeys(corridors))


def _emergency_ratio(case: Case) -> pd.Series:
    branches = case.branches
    return (branches.emergency_limit_mva / branches.limit_mva).fillna(1)


def _raised(case: Case, names: Iterable[str], by_mva: float) -> Case:
    """The emergency limit rises in proportion, as with `Case.with_limit`."""
    chosen, ratio, tables = list(names), _emergency_ratio(case), {}
    for table in ("branches", "branch_periods", "interfaces", "interface_periods"):
        if (rows := TABLES[table].unlabelled(getattr(case, table))).empty:
            continue
        more = by_mva * rows.iloc[:, 0].isin(chosen)
        if "branch" in rows:
            steps = {"limit_mva": more, "emergency_limit_mva": more * rows.branch.map(ratio)}
        else:
            steps = {"min_mw": -more, "max_mw": more}
        tables[table] = rows.assign(**{name: rows[name] + step for name, step in steps.items()})
    labels = _labels(case)
    return case._changed(f"{by_mva:g} MVA more on {listed(map(labels.get, chosen))}", **tables)


def _binding(result: Result) -> dict[str, Any]:
    """What one more MVA is worth and when it binds, by element; and the same worth for voltages."""
    case, limits = result.case, result.limits
    flows = limits[limits.kind.isin(["flow", "interface", "unit_outage"]) & (limits.element != "")]
    voltages, further = limits[limits.kind.isin(["v_min", "v_max"])], flows[flows.kind != "flow"]
    factor = flows.element.map(_emergency_ratio(case)).where(flows.outage != "", 1)
    periods = congestion_totals(result).periods.to_dict()
    for name, at in periods_by(further, "element").items():
        periods[name] = sorted({*at, *periods.get(name, ())})
    return {
        "worth": (flows.shadow_price * factor * case.step_h).groupby(flows.element).sum().to_dict(),
        "periods": periods,
        "voltages": voltages.groupby("element").shadow_price.sum().to_dict(),
    }


def _overloaded(case: Case, options: Options, result: Result) -> dict[str, Any]:
    """By how much a schedule exceeds the case's own limits, by element."""
    verdict, excess = judge(case, result, options.network, options.n_1), dict[str, float]()
    for found in (*verdict.violations, *verdict.priced):
        if found.rule in ("branch_limit", "outage_limit", "interface_limit", "delivery"):
            excess[found.element] = excess.get(found.element, 0) + found.amount
    return {"excess": excess}


def _largest(corridors: list[Corridor], scores: dict[str, float]) -> list[Corridor]:
    """Those that have a score, the highest first."""
    scored = [corridor for corridor in corridors if not scores.keys().isdisjoint(corridor)]
    return sorted(scored, key=lambda corridor: -sum(scores.get(name, 0) for name in corridor))


class _Study:
    def __init__(self, case: Case, options: Options, by_mva: float, runner: Runner) -> None:
        self.case, self.options, self.by_mva = case, options, by_mva
        self.runner = runner
        self.solved: dict[Corridor, Point] = {}
        self.done, self.planned = 0, 2

    def _advance(self) -> None:
        self.done += 1
        self.runner.venue.progress(self.done, self.planned)

    def _upgrade(self, corridor: Corridor, *near: Point) -> Job:
        case = _raised(self.case, corridor, self.by_mva)
        return Job(case, self.options, _binding, near, is_shown=True)

    def solve(self, corridors: list[Corridor], top: int | None) -> tuple[Point, Point | None]:
        """The case as it is, and with all that were not tried upgraded. No `top` tries them all."""
        case, options = self.case, self.options
        rough = self.runner.first(Job(case, roughly(options, _ROUGH_GAP), _binding))
        self._advance()
        scores = dict.fromkeys(rough["figures"]["periods"], 0.0) | rough["figures"]["worth"]
        chosen = corridors if top is None else _largest(corridors, scores)[:top]
        # The lesser upgrades change little, so they wait for the best start: the exact schedule.
        early = chosen[: len(chosen) // 2]
        self.planned += 1 + len(early)
        plans: list[Plan[Any]] = [self._all_others(corridors, chosen, top or 0, rough)]
        plans += [just(self._upgrade(names, rough)) for names in early]
        (chosen, others), *points = self.runner.run(plans, self._advance)
        self.solved |= zip(early, points, strict=True)
        late = chosen[len(early) :]
        self.planned += len(late)
        job = Job(case, options, _binding, [others, rough], is_shown=True)
        base = self.runner.first(job)
        self._advance()
        points = self.runner.run(
            [just(self._upgrade(names, base)) for names in late], self._advance
        )
        self.solved |= zip(late, points, strict=True)
        return base, others if len(chosen) < len(corridors) else None

    def _all_others(
        self, corridors: list[Corridor], chosen: list[Corridor], top: int, near: Point
    ) -> Plan[tuple[list[Corridor], Point]]:
        """Raises all limits but the chosen, and chooses those that use it, until none does."""
        measure = partial(_overloaded, self.case, self.options)
        options = roughly(self.options, _ROUGH_GAP)
        while True:
            rest = [corridor for corridor in corridors if corridor not in chosen]
            if not rest or len(chosen) >= top:
                options = self.options
            eased = _raised(self.case, (name for names in rest for name in names), self.by_mva)
            near = yield Job(eased, options, measure, [near])
            excess = near.get("figures", {}).get("excess", {})
            if new := _largest(rest, excess)[: top - len(chosen)]:
                chosen = [*chosen, *new]
            elif options == self.options:
                return chosen, near
            else:
                options = self.options

    def improve_on(self, base: Point) -> None:
        """Within the gap, an upgrade may have come out dearer. The base's schedule suits it too."""
        dearer = [
            names for names, point in self.solved.items() if cost_of(point) > cost_of(base) + 5e-3
        ]
        jobs = [self._upgrade(names, base, self.solved[names]) for names in dearer]
        self.planned += len(jobs)
        points = self.runner.run([just(job) for job in jobs], self._advance)
        for names, point in zip(dearer, points, strict=True):
            self.solved[names] = min(self.solved[names], point, key=cost_of)

    def finish(self, base: Point, others: Point | None) -> pd.DataFrame:
        ranked = sorted(self.solved, key=lambda names: round(cost_of(self.solved[names]), 2))
        rows = [self._row(names, base, self.solved[names]) for names in ranked]
        table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_NUMERIC, float)).round(4)
        keys = [self.solved[names]["key"] for names in ranked]
        names = {key: str(k) for k, key in enumerate(keys, 1)} | {base["key"]: "base"}
        paths = self.runner.results.name(names)
        bound = others["row"].get("bound") if others else None
        tried = {name for names in ranked for name in names}
        summary = study_summary(self.case, self.options) | {
            "by_mva": self.by_mva,
            "base": {key: base["row"][key] for key in ("cost", "bound", "gap", "status", "secure")},
            "others": len(_limited(self.case)) - len(tried) if others else 0,
            "others_save_at_most": None if bound is None else cost_of(base) - bound,
            "base_result": paths.get(base["key"], ""),
            "results": [paths.get(key, "") for key in keys],
        }
        return self.runner.finish(self.case, table, summary, upgrades_page(summary, table))

    def _row(self, names: Corridor, base: Point, point: Point) -> dict[str, Any]:
        branches, old, new = _limited(self.case).loc[list(names)], base["row"], point["row"]
        worth = sum(base["figures"]["worth"].get(name, 0) for name in names)
        row = {
            "branch": "+".join(names),
            **branches[["from_bus", "to_bus"]].iloc[0],
            "limit_mva": branches.limit_mva.sum(min_count=1),
            "shadow_price_estimate": worth * self.by_mva,
            "hours_at_limit": self._hours(names, base),
            "binds_next": "",
            **{key: new[key] for key in ("status", "secure", "reason")},
        }
        if "figures" not in point:
            return row
        return row | {
            "cost": new["cost"],
            "saving": old["cost"] - new["cost"],
            # A higher limit cannot raise the optimum.
            "saving_min": 0 if old["bound"] is None else max(0, old["bound"] - new["cost"]),
            "saving_max": None if new["bound"] is None else old["cost"] - new["bound"],
            "hours_at_limit_after": self._hours(names, point),
            "binds_next": self._next_limit(names, base["figures"], point["figures"]),
        }

    def _hours(self, names: Corridor, point: Point) -> float:
        periods = point["figures"]["periods"]
        return len({t for name in names for t in periods.get(name, ())}) * self.case.step_h

    def _next_limit(self, names: Corridor, old: dict[str, Any], new: dict[str, Any]) -> str:
        """The other limit whose shadow price rises most; else this one, if it still binds."""
        labels = _labels(self.case)
        for kind, least in (("worth", 0.01), ("voltages", 1)):
            rises = {
                name: price - old[kind].get(name, 0)
                for name, price in new[kind].items()
                if kind == "voltages" or name not in names
            }
            if rises and rises[name := max(rises, key=rises.__getitem__)] > least:
                return labels[name] if kind == "worth" else f"voltage at bus {name}"
        return "itself" if any(new["worth"].get(name) for name in names) else "none"
