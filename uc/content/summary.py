"""The keys of a result's summary, for type checkers. docs/results.md says what each means."""

from typing import Any, Literal, TypedDict

from uc.options.groups import Network

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
Rows = list[dict[str, Any]]
PeriodsByName = dict[str, list[int]]


class _OfAnyResult(TypedDict):
    format: int
    case: str
    status: Status
    cost: float | None
    objective: float | None
    bound: float | None
    gap: float | None
    secure: bool
    seconds: float
    network: Network
    stopped_by: str | None
    options: dict[str, Any]
    reasons: Rows
    violations: Rows
    warnings: list[str]


class Summary(_OfAnyResult, total=False):
    """The type of `Result.summary`, which is a plain dict. The keys of this class may be absent.

    Example:
        >>> summary: uc.Summary = uc.solve("example", network="none").summary
        >>> summary["status"]
        'optimal'
    """

    # A result of an earlier release may lack these.
    rules: int
    bound_holds_for: str | None
    route: dict[str, str]
    changes: list[str]
    stage_seconds: dict[str, float]
    # With a schedule.
    costs: dict[str, float]
    energy_mwh: dict[str, float]
    emissions: dict[str, float]
    starts: int
    binding_branches: PeriodsByName
    binding_after_outage: PeriodsByName
    committed_for_grid: PeriodsByName
    voltage_range_pu: list[float] | None
    average_price: float | None
    price_range: list[float] | None
    price_note: str | None
    congestion_rent: float | None
    make_whole: float | None
    shed: Rows
    reserve_shortfalls: Rows
    overloads: Rows
    surpluses: Rows
    security: dict[str, Any]
    # With the option that calls for them.
    security_cost: float
    without_outages: float
    windows: int
    heuristic: dict[str, Any]
    scenarios: dict[str, Any]
    point: str  # the key of a study's solve
