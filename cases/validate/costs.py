"""Cost curves must be complete and unambiguous. None is ever repaired."""

from cases.errors import listed
from cases.schema.fields import COST_TABLES, POLYNOMIAL_COST, VALVE_COST
from cases.validate.draft import Draft
from cases.validate.equipment import ROUNDING_MW, check_order

NO_COST = (
    "no unit has a cost; give cost_linear, cost_fixed or cost_quadratic in units, or a curve in "
    "cost_points. A network file takes them from --units. If running is meant to be free, write 0"
)
_COST_COLUMNS = [field.name for field in (*POLYNOMIAL_COST, VALVE_COST[0])]


def states_costs(draft: Draft, zero_counts: bool = True) -> bool:
    """Whether running a unit has a stated price. `zero_counts` if a 0 was written on purpose."""
    units = draft.parsed("units")
    return bool(
        (zero_counts and units.given.intersection(_COST_COLUMNS))
        or units.frame[_COST_COLUMNS].to_numpy().any()
        or any(map(draft.has, COST_TABLES))
        or draft["unit_periods"][_COST_COLUMNS[:3]].notna().to_numpy().any()
        or draft["pollutants"].price.any()
    )


def report_no_cost(draft: Draft) -> None:
    """An error if the costs are likely in a column that was not understood."""
    units = draft.parsed("units")
    if units.unused:
        titles = ", ".join(f"'{title}'" for title in units.unused)
        draft.findings.heading_error(
            units.source, f"{NO_COST}. These columns are not known: {titles}"
        )
    else:
        draft.findings.doubt(units.source, NO_COST)


def report_unpriced(draft: Draft) -> None:
    """A price that is blank, or that may stand in an unknown column, is seldom meant as 0."""
    parsed, by_period = draft.parsed("units"), draft["unit_periods"]
    unknown = () if "cost_linear" in parsed.given else parsed.unused
    if not (parsed.blank_costs or unknown):
        return
    units = parsed.frame if unknown else parsed.frame.iloc[list(parsed.blank_costs)]
    priced = {unit for table in COST_TABLES for unit in draft[table].unit}
    priced.update(by_period.unit[by_period[_COST_COLUMNS[1:3]].notna().any(axis=1)])
    is_free = (units.cost_quadratic == 0) & ~units.unit.isin(priced)
    if len(free := units.unit[is_free & units.in_service & (units.p_max_mw > 0)]):
        cause = (
            f"is missing for {listed(free)}, whose energy is then free; if that is meant, write 0"
        )
        if unknown:
            cause += f". If one of {listed(unknown)} holds the price, name it with --columns"
        draft.findings.warn(parsed.source, cause, parsed.row_numbers[free.index[0]], "cost_linear")


def check_curves(draft: Draft) -> None:
    _check_single_definition(draft)
    check_span(draft, "cost_points", "p_mw", "p_mw")
    check_span(draft, "cost_segments", "from_mw", "to_mw")
    check_order(draft, "cost_segments", "from_mw", "to_mw")
    segments = draft["cost_segments"].sort_values("from_mw")
    segments = segments.assign(previous_mw=segments.groupby("unit").to_mw.shift())
    draft.reject(
        "cost_segments",
        segments[(segments.from_mw - segments.previous_mw).abs() > ROUNDING_MW],
        "from_mw",
        "{from_mw:g} is not where the segment before it ends, {previous_mw:g}",
    )


def check_startup_steps(draft: Draft) -> None:
    steps = draft.with_unit("startup_costs", "startup_cost").sort_values("after_off_h")
    steps["warmer"] = steps.groupby("unit").cost.shift().fillna(steps.unit_startup_cost)
    draft.reject(
        "startup_costs",
        steps[steps.cost < steps.warmer],
        "cost",
        "{cost:g} is less than a start after a shorter rest, {warmer:g}",
    )


def _check_single_definition(draft: Draft) -> None:
    units, segments = draft["units"], draft["cost_segments"]
    for table in ("cost_points", "cost_segments"):
        has_curve = units.unit.isin(draft[table].unit)
        for column in _COST_COLUMNS:
            cause = f"must be blank, since {table} gives the whole cost of '{{unit}}'"
            draft.reject("units", has_curve & (units[column].abs() > 0), column, cause)
    twice = segments[segments.unit.isin(draft["cost_points"].unit)].drop_duplicates("unit")
    draft.reject("cost_segments", twice, "unit", "'{unit}' also has a curve in cost_points")


def check_span(draft: Draft, table: str, start: str, end: str) -> None:
    rows = draft.with_unit(table, "p_min_mw", "p_max_mw").sort_values(start)
    first = rows.drop_duplicates("unit")
    last = rows.drop_duplicates("unit", keep="last")
    draft.reject(
        table,
        first[first[start] > first.unit_p_min_mw + ROUNDING_MW],
        start,
        f"the curve of '{{unit}}' starts at {{{start}:g}} MW, "
        "above its p_min_mw, {unit_p_min_mw:g}",
    )
    draft.reject(
        table,
        last[last[end] < last.unit_p_max_mw - ROUNDING_MW],
        end,
        f"the curve of '{{unit}}' ends at {{{end}:g}} MW, below its p_max_mw, {{unit_p_max_mw:g}}",
    )
