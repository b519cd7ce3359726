"""The verdict on one schedule."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from cases.case import Case
from cases.errors import Findings
from cases.parsing.sheets import Sheet
from network.controls import Controls
from uc.check import audit
from uc.check.reading import read_schedule
from uc.check.security import assess_security
from uc.check.violation import Violation
from uc.options import Options


@dataclass(frozen=True)
class CheckReport:
    """What `check_schedule` found.

    Attributes:
        ok: No rule is broken.
        secure: It is `ok`, and sheds, overloads and misses nothing even at a price.
        violations: Each broken rule, with its `rule`, `element`, `period`, `amount` and `message`.
        cost: In $, recomputed from the schedule with the true cost curves.
        network: The one that it was checked on.
        shed_mwh, priced: The load shed, and the overloads, shortfalls and surpluses with a price.
        security, warnings: What was enforced or not covered, and doubts about the input.
        summary: All this as plain data, as `uc check --json` prints it.
    """

    violations: tuple[Violation, ...]
    cost: float
    network: str
    shed_mwh: float
    priced: tuple[Violation, ...]  # overloads and reserve shortfalls
    security: dict[str, Any]
    warnings: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def secure(self) -> bool:
        return self.ok and self.shed_mwh < 1e-4 and not self.priced

    @property
    def summary(self) -> dict[str, Any]:
        return {"ok": self.ok, "secure": self.secure, **asdict(self)}


def judge_one(
    case: Case,
    sheets: dict[str, Sheet],
    claims: dict[str, Any],
    network: str | None,
    n_1: bool | None,
    findings: Findings,
    n_1_ac: bool | None = None,
) -> CheckReport:
    chosen = Options.for_case(case, network or claims.get("network")).network
    if n_1 is None and chosen != "none":
        n_1 = n_1_ac or claims.get("options", {}).get("n_1")
    sheet, schedule = sheets["schedule"], read_schedule(case, sheets, chosen != "none", findings)
    given_up = claims.get("security", {}).get("given_up_in_ac", {})
    schedule = replace(schedule, outages_given_up=given_up)
    if chosen == "ac" and schedule.v_set_pu is None:
        if network is None and not n_1_ac:
            chosen, instead = "dc", "checked on the DC network only"
        else:
            instead = "the running units hold 1 pu, or the nearest voltage that their bus allows"
        findings.warn(sheet.source, f"has no voltage set-points (v_set_pu); {instead}")
    elif network is None and chosen != (fullest := Options.for_case(case, None).network):
        cause = f"is checked as it was solved ({chosen}); --network {fullest} would check more"
        findings.warn(sheet.source, cause)
    if chosen != "ac":
        schedule = replace(schedule, v_set_pu=None, q_mvar=None)
    elif schedule.steps is None and Controls.of(case).names:
        cause = "has no steps for the shunts and tap changers; they stay as the case has them"
        findings.warn(sheet.source, cause)
    if n_1_ac is None:
        n_1_ac = chosen == "ac" and n_1 and claims.get("options", {}).get("n_1_ac")

    options = Options.for_case(case, chosen, n_1, n_1_ac=bool(n_1_ac))
    checked = audit(case, schedule, options)
    violations = [*checked.violations, *misstated(claims.get("cost"), checked.cost)]
    shed_mwh = float(schedule.shed_mw.sum() * case.step_h)
    security, _ = assess_security(case, checked, options)
    priced, warnings = tuple(checked.priced), tuple(findings.warnings)
    return CheckReport(
        tuple(violations), checked.cost, chosen, shed_mwh, priced, security, warnings
    )


def misstated(claimed: object, cost: float) -> list[Violation]:
    if not isinstance(claimed, int | float) or abs(claimed - cost) <= 0.01 + 1e-8 * abs(claimed):
        return []
    text = f"The summary states a cost of {claimed:,.2f}, but it is {cost:,.2f}."
    return [Violation("cost", "summary", None, float(abs(claimed - cost)), "$", text)]
