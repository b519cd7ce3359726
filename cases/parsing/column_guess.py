"""What a user's headings mean: the common synonyms, and a guess at the rest that is only shown."""

import math
import re
from collections.abc import Sequence
from statistics import median

from cases.errors import Findings
from cases.parsing.cells import as_text, is_blank
from cases.parsing.column_map import FUEL, ROW_NUMBER, Headed, Rule, as_option, name_of
from cases.parsing.conversions import conversion
from cases.parsing.headings import read_heading
from cases.parsing.names import resembling, squash
from cases.parsing.quantities import without_brackets
from cases.parsing.sheets import cells_at
from cases.parsing.time_columns import is_period_title, looks_like_time
from cases.schema import Table

_OUTPUT = "(power|output|generation|gen|mw|pg?|capacity|cap)"
_RAMP, _START, _STOP = "ramp(ing)?(rate|limit)?", "start(up|ing)?", "(shutdown|stop)"
_START_PRICE = r"(?=.*(start|hot))(?!.*(cold|warm)).*(cost|price|charge|fee).*"
_COLD_START = r".*((cold|warm).*cost|cost.*(cold|warm)|ccost).*|.*csc"
_TIME = "(time|hours?|hrs?)?"
# For `units`, by field: headings that have no other meaning, and those that often mean it.
# They are matched without case, punctuation and unit.
# fmt: off
_MEANINGS = {
    "unit": (r"(unit|gen|generator)(name|u?id|no|number)|plant(name)?", r"resource|no|nr|.*name"),
    "bus": (r"(bus|node)(no|number|name|location)|genbus", r".*(bus|node).*|location"),
    "p_max_mw": (rf"(max(imum)?|installed|existing|rated|nameplate){_OUTPUT}|{_OUTPUT}max|pnom",
                 r".*(cap|max).*|size|rating"),
    "p_min_mw": (rf"min(imum)?({_OUTPUT}|stable(generation|level|load)?)|{_OUTPUT}min|msg",
                 r"pmin.*|min(imum)?(load|stable.*|power.*)?"),
    "cost_linear": (r"(variable|marginal|incremental)costs?|srmc",
                    r"(fuel|energy|operating|running|production|unit|offer)?(costs?|price)|mc|ci"),
    "cost_fixed": (r"noload(costs?)?|standbycost|nlc", r"c?nl"),
    "startup_cost": (rf"(hot)?{_START}costs|hot({_START})?cost|{_START}costhot|cost{_START}|suc",
                     rf"{_START}|c?su(cost)?|hs?c|hcost|{_START_PRICE}"),
    "shutdown_cost": (rf"{_STOP}costs?|cost{_STOP}|sdc", rf"{_STOP}|c?sd(cost)?"),
    "min_up_h": (rf"min(imum)?(up|on|run){_TIME}|mut|uptime", r"ut|tup|ton"),
    "min_down_h": (rf"min(imum)?(down|off){_TIME}|mdt|downtime", r"dt|tdown|tdn|toff"),
    "ramp_up_mw_per_h": (rf"{_RAMP}up(rate|limit)?|up{_RAMP}|ru|ur", rf"{_RAMP}up.*"),
    "ramp_down_mw_per_h": (rf"{_RAMP}(down|dn)(rate|limit)?|down{_RAMP}|rd",
                           rf"{_RAMP}(down|dn).*|dr"),
    "startup_limit_mw": (rf"{_START}ramp(limit)?", "(?!)"),
    "shutdown_limit_mw": (rf"{_STOP}ramp(limit)?", "(?!)"),
    "initial_p_mw": (r"initial(power|generation)|pinit?(ial)?", r"p0"),
    "initial_status_h": ("(?!)", r"i(nit?(ial)?)?s(tate|tatus)?|tini"),
}
# fmt: on
_RAMPS = ("ramp_up_mw_per_h", "ramp_down_mw_per_h")
_OF_CAPACITY = ("p_min_mw", *_RAMPS, "startup_limit_mw", "shutdown_limit_mw")
_COSTS = ("cost_quadratic", "cost_linear", "cost_fixed")
_HEAT_RATE, _FUEL_PRICE = r"(av(era)?ge?|inc(remental)?)?heatrate|i?hr(avg0?)?", r"fuel(price|cost)"
_VARIABLE = r"vom|var(iable)?om(costs?)?"
_OPERATING = rf"{_VARIABLE}|(var(iable)?)?(om|op(s|erations?|erational)?)costs?|opex"
# What may be a cost, though no field is known for it.
_MONEY = re.compile(r"cost|price|[$€£]|usd|eur|heat.?rate|fuel|vom|start", re.IGNORECASE)
_COEFFICIENTS = (("a", "b", "c"), ("alpha", "beta", "gamma"), ("c0", "c1", "c2"))
_MAX_HEAT_RATE = 100  # in MMBtu or GJ per MWh; a larger one is in Btu or kJ per kWh


class Guess:
    """`sure` are the rules that apply unasked. `likely` would make the table readable."""

    def __init__(
        self, table: Table, sheet: Headed, given: Sequence[Rule], has_curves: bool
    ) -> None:
        self._table, self._sheet, self._has_curves = table, sheet, has_curves
        self.sure: list[Rule] = []
        self.likely: list[Rule] = []
        self._caveat = ""
        self._unordered: list[str] = []  # the headings of cost coefficients that name no power
        self._cold_starts: list[str] = []  # the headings of costs that need a table of their own
        taken = {at for rule in given for at in sheet.parts(rule)}
        taken -= {at for rule in given for at in sheet.parts(rule)[1:]}  # as a capacity may be
        self._found: dict[str, str] = {}  # the heading that gives each field
        self._unknown: dict[int, str] = {}  # the stem of each other heading
        for at, title in enumerate(sheet.titles):
            column = read_heading(table, title)
            if column and not column.is_refused:
                self._found.setdefault(column.field.name, self._name(at))
            elif title and at not in taken and not self._is_time(at):
                unit = sheet.unit(at)
                stem = without_brackets(title)
                self._unknown[at] = squash(re.sub(r"[ _]per[ _].*", "", stem.removesuffix(unit)))
        for rule in given:
            if rule.ours and (column := read_heading(table, rule.ours)):
                self._found[column.field.name] = rule.theirs
        if table.name == "units":
            self._units()
        self._required()

    def report(self, line: str, findings: Findings) -> None:
        """Say what was assumed and what is left out. `line` holds the likely rules."""
        source, row = self._sheet.sheet.source, self._sheet.number
        likely = {rule.ours: rule.theirs for rule in self.likely if rule.ours}
        known = self._found.keys() - likely.keys()
        if self.sure:
            findings.warn(source, f"is read as with {as_option(self.sure)}")
        if self.likely:
            findings.advice[source] = f"{self._caveat}This would most likely read the table: {line}"
        if self._unordered:
            cause = f"the order of {', '.join(self._unordered)} as costs is never guessed"
            findings.heading_error(source, cause, row)
        elif "cost_linear" in likely and known & {"cost_fixed"} and "cost_quadratic" not in known:
            cause = (
                "no unit has a price of energy; if it is meant to be free, give cost_linear as 0"
            )
            findings.heading_error(source, cause, row)
        if self._table.name != "units":
            return
        # A table that changes a fleet may well leave out the unit's name or minimum.
        meant = [field for field, theirs in likely.items() if theirs not in ("0", ROW_NUMBER)]
        if meant:
            cause = f"gives no {', '.join(meant)}"
            cause += ", so its starts are free" * ("startup_cost" in meant)
            findings.warn(source, f"{cause}. {findings.advice[source]}", row)
        for title in self._cold_starts:
            cause = (
                "every start is priced as a hot one, unless the table startup_costs gives this "
                "as rows of unit, after_off_h and cost"
            )
            findings.warn(source, cause, row, title)
        for at, stem in self._unknown.items():
            title = self._sheet.titles[at]
            if _MONEY.search(title) and any(self._values(at)):
                is_free = "start" in stem and "startup_cost" not in self._found
                cause = "may be a cost, but counts for nothing" + ", so starts are free" * is_free
                findings.warn(source, cause, row, title)

    def _name(self, at: int) -> str:
        return name_of(at, self._sheet.titles)

    def _is_time(self, at: int) -> bool:
        cells = cells_at(self._sheet.body[:1], at)
        is_time = is_period_title(self._sheet.titles[at]) or any(map(looks_like_time, cells))
        return "period" in self._table.key and is_time

    def _values(self, at: int) -> list[float]:
        return [value for value in self._sheet.numbers(at) if not math.isnan(value)]

    def _first(self, pattern: str, is_number: bool = True) -> int | None:
        """A column of zeros comes last."""
        fitting = (at for at, stem in self._unknown.items() if re.fullmatch(pattern, stem))
        found = [at for at in fitting if not is_number or self._values(at)]
        return max(found, key=lambda at: is_number and any(self._values(at)), default=None)

    def _take(self, rules: list[Rule], theirs: str, field: str, *parts: int) -> None:
        rules.append(Rule(theirs, field))
        self._found[field] = theirs
        for at in parts:
            self._unknown.pop(at, None)

    def _units(self) -> None:
        has_curves = self._has_curves
        if not (has_curves or self._found.keys() & set(_COSTS[:2])):
            self._from_fuel()
            self._from_coefficients()
        is_nameless = self._sheet.titles[:1] == [""] and self._is_unique(0) and not self._values(0)
        if is_nameless and "unit" not in self._found:
            self._take(self.sure, f"{ROW_NUMBER}1", "unit")
        both = self._first(_RAMP)
        for field in _RAMPS:
            is_open = field not in self._found and self._first(_MEANINGS[field][0]) is None
            if both is not None and is_open:
                self._number(self.sure, both, field)
        for column, rules in enumerate((self.sure, self.likely)):
            for field, patterns in _MEANINGS.items():
                is_text = field in ("unit", "bus")
                at = self._first(patterns[column], not is_text)
                if field == "unit" and at is not None and not self._is_unique(at):
                    continue
                if at is None or field in self._found or (field in _COSTS and has_curves):
                    continue
                if is_text:
                    self._take(rules, self._name(at), field, at)
                else:
                    self._number(rules, at, field)
        for field, pattern in (("cost_linear", _OPERATING), ("startup_cost", _COLD_START)):
            is_open = field not in self._found and not (has_curves and field in _COSTS)
            if is_open and (at := self._first(pattern)) is not None:  # for want of anything better
                self._number(self.likely, at, field)
        if "startup_cost" in self._found.keys() - {rule.ours for rule in self.likely}:
            for at in [k for k, stem in self._unknown.items() if re.fullmatch(_COLD_START, stem)]:
                self._cold_starts.append(self._sheet.titles[at])
                self._take(self.sure, self._name(at), "", at)
        if "p_max_mw" in self._found and "p_min_mw" not in self._found:
            self._take(self.likely, "0", "p_min_mw")

    def _number(self, rules: list[Rule], at: int, field: str) -> None:
        """Values that look like shares of capacity, or prices per MW of it, are never sure."""
        title, unit = self._sheet.titles[at], self._sheet.unit(at)
        spec = next(f for f in self._table.fields if f.name == field)
        says_share = not unit and re.search("percent|frac|share|ratio", title, re.IGNORECASE)
        is_share = field in _OF_CAPACITY and bool(says_share or 0 < max(self._values(at)) <= 1)
        is_share &= not re.search("[kmg]w", unit, re.IGNORECASE)
        is_share &= not any("%" in str(cell) for cell in cells_at(self._sheet.body, at))
        per_mw = field.endswith("_cost") and re.search(r"(/|per.?)mw\W*$", title, re.IGNORECASE)
        if (is_share or per_mw) and (capacity := self._capacity()):
            scale = "*100" if is_share and conversion(self._table, spec, unit) else ""
            scale = "*0.01" if says_share and median(self._values(at)) > 5 else scale
            self._take(self.likely, f"{self._name(at)}*{capacity}{scale}", field, at)
        elif not unit or conversion(self._table, spec, unit):
            self._take(rules, self._name(at), field, at)

    def _capacity(self) -> str | None:
        found = (self._first(pattern) for pattern in _MEANINGS["p_max_mw"])
        titles = (self._name(at) for at in found if at is not None)
        return self._found.get("p_max_mw") or next(titles, None)

    def _from_fuel(self) -> None:
        rate, price, other = map(self._first, (_HEAT_RATE, _FUEL_PRICE, _VARIABLE))
        if rate is None or (price is not None and "wh" in self._sheet.unit(price).lower()):
            return  # or the price is the product already
        if price is None and any(self._first(p) is not None for p in _MEANINGS["cost_linear"]):
            return
        is_large = not self._sheet.unit(rate) and max(self._values(rate)) > _MAX_HEAT_RATE
        rules = self.likely if is_large or price is None else self.sure
        other = other if rules is self.sure else self._first(_OPERATING)
        theirs = f"{self._name(rate)}*{'PRICE' if price is None else self._name(price)}"
        theirs += "*0.001" * is_large + ("" if other is None else f"+{self._name(other)}")
        if price is None:
            self._caveat = "For PRICE, write the price of fuel or add a column of it. "
        parts = (at for at in (rate, price, other) if at is not None)
        self._take(rules, theirs, "cost_linear", *parts)

    def _from_coefficients(self) -> None:
        """The smallest is most likely the quadratic one, and the middle one the linear."""
        for names in _COEFFICIENTS:
            found = [self._first(f"(cost)?{name}i?") for name in names]
            positions = [at for at in found if at is not None]
            if len(positions) < 3 or "cost_linear" in self._found:
                continue
            first, last = (median(map(abs, self._values(at))) for at in positions[::2])
            self._caveat = "Check the order of the coefficients, since textbooks differ. "
            order = _COSTS if first <= last else _COSTS[::-1]
            price = self._first(_FUEL_PRICE)
            for at, field in zip(positions, order, strict=True):
                self._unordered.append(self._sheet.titles[at])
                is_fuel = price is not None and FUEL.search(self._sheet.unit(at))
                theirs = self._name(at) + (f"*{self._name(price or 0)}" if is_fuel else "")
                self._take(self.likely, theirs, field, at)

    def _required(self) -> None:
        titles, fields = self._sheet.titles, self._table.fields
        for at in list(self._unknown):
            absent = [field for field in fields if field.name not in self._found]
            if meant := resembling(titles[at], absent):
                # One that is nearer still to a field that has its column is only a relative.
                is_spare = resembling(titles[at], fields) in self._found
                self._take(self.likely, self._name(at), "" if is_spare else meant, at)
        for field in fields:
            if not field.required or field.name in (*self._found, "period"):
                continue
            numeric = [at for at in self._unknown if self._values(at)]
            if field.kind == "text":
                names = [at for at in self._unknown if at not in numeric and self._is_unique(at)]
                if field.name == self._table.index and names:
                    self._take(self.likely, self._name(names[0]), field.name, names[0])
                elif self._table.name == "units":
                    self._take(self.likely, ROW_NUMBER, field.name)
            elif numeric and self._table.name != "units":
                self._take(self.likely, self._name(numeric[0]), field.name, numeric[0])

    def _is_unique(self, at: int) -> bool:
        cells = cells_at(self._sheet.body, at)
        return len({as_text(cell) for cell in cells if not is_blank(cell)}) == len(cells)
