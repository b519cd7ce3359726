"""Keys, references and periods: the rules that follow from `cases.schema.fields` alone."""

from collections import defaultdict
from collections.abc import Iterable

from cases.errors import listed, suggestion
from cases.schema import Table
from cases.schema.field_kinds import PROVIDERS
from cases.schema.fields import TABLES
from cases.validate.draft import Draft


def check_structure(draft: Draft, table: Table) -> None:
    parsed = draft.parsed(table.name)
    if parsed.frame.empty and not table.wide:
        if table.required and parsed.readable:
            draft.reject_row(table.name, None, None, "needs at least one row")
        return
    _check_key(draft, table)
    _check_references(draft, table)
    if "period" in table.key:
        _check_periods(draft, table)
    if table.wide and parsed.readable:
        _check_wide_columns(draft, table)


def _ids(draft: Draft, table: str) -> set[str] | None:
    """None if the table's own faults hide its names."""
    if table == PROVIDERS:
        parts = [_ids(draft, name) for name in ("units", "renewables", "storage")]
        return None if None in parts else {name for part in parts for name in part or ()}
    ids = set(draft[table][TABLES[table].key[0]])
    hidden = not draft.parsed(table).readable or ids == {""} or (TABLES[table].required and not ids)
    return None if hidden else ids - {""}


def _check_key(draft: Draft, table: Table) -> None:
    frame = draft[table.name]
    if len(set(zip(*(frame[name].tolist() for name in table.key), strict=True))) == len(frame):
        return
    key = frame[list(table.key)]
    unread = key.isna().any(axis=1) | (key == "").any(axis=1)
    if "period" in key:
        unread |= key["period"] == 0
    label = " with ".join(f"{name} '{{{name}}}'" for name in table.key)
    draft.reject(table.name, key[key.duplicated() & ~unread], table.key[-1], f"{label} is repeated")


def _resolve(names: Iterable[str], ids: set[str]) -> dict[str, str]:
    """Each name, or the one id that it spells in other letter case or, like 14.0, as a float."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in ids:
        spellings[name.casefold()].append(name)
        if name.isdigit():
            spellings[f"{name}.0"].append(name)
    unique = {spelling: found[0] for spelling, found in spellings.items() if len(found) == 1}
    return {name: name if name in ids else unique.get(name.casefold(), name) for name in names}


def _check_references(draft: Draft, table: Table) -> None:
    frame = draft[table.name]
    for field in table.fields if len(frame) else ():
        ids = _ids(draft, field.refers_to) if field.refers_to else None
        if ids is None:
            continue
        if field.name == "bus" and not field.required:
            if not ids:
                continue  # without a grid, a bus name is only a label
            cause = "is blank, but the case has buses"
            draft.reject(table.name, frame["bus"] == "", "bus", cause)
        if (ids | {""}).issuperset(frame[field.name].tolist()):
            continue
        meant = _resolve(frame[field.name].unique(), ids)
        names = frame[field.name].map(meant)
        frame = draft[table.name] = frame.assign(**{field.name: names})
        for count, (position, name) in enumerate(names[~names.isin(ids | {""})].items()):
            hint = suggestion(name, ids) if count < 20 else ""
            cause = f"'{name}' is not in {field.refers_to}{hint}"
            draft.reject_row(table.name, position, field.name, cause)


def _check_periods(draft: Draft, table: Table) -> None:
    frame = draft[table.name]
    periods = set(frame["period"])
    if frame.empty or 0 in periods or draft["demand"].empty:
        return
    if table.name != "demand" and draft.findings.faults_periods(draft.parsed("demand").source):
        return
    last = int(draft["demand"]["period"].max())
    if table.name != "demand" and last:
        cause = f"period {{period}} is beyond the last period of demand, {last}"
        beyond = frame[frame["period"] > last]
        draft.reject(table.name, beyond.head(1) if table.wide else beyond, "period", cause)
    if table.index == "period":
        horizon = range(1, min(last, len(draft["demand"]) + 1000) + 1)
        if missing := [period for period in horizon if period not in periods]:
            draft.reject_row(table.name, None, "period", f"missing period {listed(missing)}")


def _check_wide_columns(draft: Draft, table: Table) -> None:
    assert table.wide and table.wide.refers_to
    owner = table.wide.refers_to
    ids = _ids(draft, owner)
    if ids is None:
        return
    frame = draft[table.name]
    columns = list(frame.columns[len(table.fields) :])
    meant = list(_resolve(columns, ids).values())
    if meant != columns and len(set(meant)) == len(meant):
        draft[table.name] = frame.rename(columns=dict(zip(columns, meant, strict=True)))
        columns = meant
    for name in columns:
        if name not in ids:
            cause = f"'{name}' is not in {owner}{suggestion(name, ids)}"
            draft.reject_row(table.name, None, name, cause)
    missing = sorted(ids if frame.empty else ids - set(columns))
    if table.name == "bus_demand" and len(frame) and not columns:
        cause = "there is no demand_mw column, and no column for any bus"
        draft.reject_row(table.name, None, None, cause)
    if table.wide.required and missing:
        draft.reject_row(table.name, None, None, f"needs a column of values for {listed(missing)}")
