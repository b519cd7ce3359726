"""A PyPSA network on its way to a case: its snapshots, and the names of its elements."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from cases.errors import Findings, refuse
from cases.formats.builder import Builder
from cases.formats.pypsa.fields import FIELDS
from cases.formats.pypsa.files import PIECEWISE
from cases.formats.pypsa.tables import COMPONENTS, Component, NetworkTables, heading
from cases.parsing.limits import check_horizon
from cases.parsing.time_columns import looks_like_time
from cases.parsing.times import AmbiguousDate, BadTime, has_date, read_times, usual_step
from cases.timeseries.preparing import ReadOptions
from cases.timeseries.spans import HOUR, NotCovered, counted_from_start

# Components whose elements share one set of names in a case, with the word that sets them apart.
_SHARING = (
    {"generators": "", "storage_units": "storage unit", "stores": "store"},
    {"lines": "", "transformers": "transformer"},
)


def case_names(names: Mapping[str, Sequence[str]]) -> dict[str, dict[str, str]]:
    """By component, each element's name in the case. A component keeps them if none is taken."""
    found = {}
    for group in _SHARING:
        taken: set[str] = set()
        for component, word in group.items():
            prefix = "" if taken.isdisjoint(names[component]) else f"{word} "
            found[component] = {name: prefix + name for name in names[component]}
            taken.update(found[component].values())
    return found


def module_name(generator: str, number: int) -> str:
    return f"{generator}#{number}"


def free_branch_name(branch: str) -> str:
    """That of the link that stands for a branch whose flow no impedance decides."""
    return f"branch {branch}"


class Network:
    """A period is as long as the snapshots weigh in the objective, if they all weigh the same."""

    def __init__(self, tables: NetworkTables, options: ReadOptions, findings: Findings) -> None:
        self.built, snapshots = Builder(tables.source, findings), tables.snapshots
        if snapshots.columns.keys() & {"period", "timestep"}:
            raise refuse(
                tables.source, "has investment periods; capacity expansion is not modelled"
            )
        if not len(snapshots.labels):
            raise refuse(snapshots.source, "has no snapshots")
        self.positions, moments = _chosen(tables, options)
        self.periods = len(self.positions)
        self.is_cut = self.periods < len(snapshots.labels)
        columns = {name: {"": cells} for name, cells in snapshots.columns.items()}
        FIELDS.check("snapshots", columns, snapshots.source, findings)
        elements = sum(len(tables.names(c)) for c in ("buses", *_SHARING[0]))
        check_horizon(tables.source, elements, self.periods)
        weights = {
            kind: self._weights(tables, kind) for kind in ("objective", "stores", "generators")
        }
        findings.raise_if_any()
        objective, spacing = weights["objective"], usual_step(moments)
        is_even = len(set(objective)) == 1 and objective[0] > 0
        self.step_h = float(objective[0]) if is_even else (spacing or HOUR) / HOUR
        # What a cost, a store's balance and a sum of energy are multiplied by in each period.
        self.cost_weight, self.store_weight, self.energy_weight = (
            weight / self.step_h for weight in weights.values()
        )
        self.moments = moments if self._fit(moments) else []
        if not is_even:
            self.built.warn(
                "the snapshots differ in weight, so each period's prices include its own"
            )
        if moments and not self.moments:
            self.built.warn(f"the snapshots' times are left out: a period counts {self.step_h:g} h")
        self._parts = {c: Component(tables, c, self.positions, findings) for c in COMPONENTS}
        self._names = case_names({component: tables.names(component) for component in COMPONENTS})
        self._check_fields(tables)

    def __getitem__(self, component: str) -> Component:
        return self._parts[component]

    def names(self, component: str) -> list[str]:
        own = self._names.get(component, {})
        return [own.get(name, name) for name in self[component].names]

    def _weights(self, tables: NetworkTables, kind: str) -> np.ndarray:
        block, findings = tables.snapshots, self.built.findings
        column = next((name for name in (kind, "weightings") if name in block.columns), None)
        values = block.floats(column, self.positions, findings) if column else np.ones(self.periods)
        for k in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
            findings.error(block.source, "must be 0 or more", block.row(self.positions[k]), column)
        return values

    def _fit(self, moments: Sequence[datetime]) -> bool:
        step = timedelta(hours=self.step_h)
        return all(moment == moments[0] + k * step for k, moment in enumerate(moments))

    def _check_fields(self, tables: NetworkTables) -> None:
        capped = list(self["global_constraints"].texts("carrier_attribute"))
        for name, part in self._parts.items():
            part.check_fields([*capped, *map(heading, capped)] if name == "carriers" else ())
            for attribute in tables.series.get(name, {}):
                if attribute.endswith(PIECEWISE) and not attribute.startswith("capital"):
                    cause = "piecewise curves are not read; a unit's can be given as cost_points"
                    self.built.findings.error(part.source, cause, None, attribute)
        for name, cause in (("processes", "a process"), ("scenarios", "a stochastic network")):
            self[name].refuse(np.ones(len(self[name]), bool), "name", f"{cause} is not modelled")

    def carriers(self, component: str, end: str) -> np.ndarray:
        """For the components whose elements, as in PyPSA, have their bus's unless they name one."""
        buses, part = self["buses"], self[component]
        by_bus = dict(zip(buses.names, buses.texts("carrier", "AC"), strict=True))
        pairs = zip(part.texts("carrier"), part.texts(end), strict=True)
        return np.array([own or by_bus.get(bus, "") for own, bus in pairs], dtype=object)

    def add(self, table: str, name: str, series: Mapping[str, np.ndarray], **record: Any) -> None:
        """A row with its first values, and the periods of whatever changes."""
        cells = {column: values.tolist() for column, values in series.items()}
        self.built.add_varying(table, name, cells, **blank_nans(record))

    def warn_of_unread_series(self) -> None:
        for part in self._parts.values():
            part.warn_of_unread_series()


def blank_nans(record: Mapping[str, Any]) -> dict[str, Any]:
    """With plain values, and no limit as a blank."""
    plain = {key: v.item() if isinstance(v, np.generic) else v for key, v in record.items()}
    return {k: None if isinstance(v, float) and not np.isfinite(v) else v for k, v in plain.items()}


def _chosen(tables: NetworkTables, options: ReadOptions) -> tuple[list[int], list[datetime]]:
    """The positions of the snapshots to use, and their times if they have any."""
    snapshots, moments = tables.snapshots, []
    if looks_like_time(snapshots.labels[0]):
        try:
            moments = read_times(list(snapshots.labels), None)
        except BadTime as error:
            # A spreadsheet can leave day and month in doubt. The order of the rows still holds.
            if options.span or not isinstance(error, AmbiguousDate):
                raise refuse(snapshots.source, str(error), snapshots.row(error.position)) from None
    positions = list(range(len(snapshots.labels)))
    if span := options.span:
        try:
            dated = span.dated(moments or counted_from_start(positions, HOUR), tables.source)
            positions, options.is_cut = span.positions(dated, tables.source), True
            moments = dated if has_date(dated[0]) else moments
        except NotCovered:
            if not options.span_is_optional:
                raise
    return positions, [moments[k] for k in positions] if moments else []
