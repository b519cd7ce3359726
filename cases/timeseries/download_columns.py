"""Choose among the columns of a download, and among the series that stand one below the other."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from cases.errors import Findings, listed, refuse
from cases.parsing.column_map import Rule, Rules, matching, name_of, parts_of
from cases.parsing.headings import read_heading
from cases.schema.fields import DEMAND

_FORECAST = re.compile(r"forecast|day.ahead", re.I)
_DERIVED = re.compile(r"imputed|adjusted", re.I)
_LOAD = re.compile(r"load|demand", re.I)
_WIND = re.compile(r"wind( o(n|ff)shore)?", re.I)


class Choice:
    """What `--columns` names is taken, and nothing else. Without that, the forecast is."""

    def __init__(
        self, source: str, is_load: bool, rules: Sequence[Rule], given: Rules, findings: Findings
    ) -> None:
        self._source, self._is_load, self._given, self._findings = source, is_load, given, findings
        self._names = {name: rule for rule in rules for name in parts_of(rule)}
        self._target = "demand_mw" if is_load else "PLANT"

    def _named(self, titles: Sequence[str]) -> dict[int, str]:
        """The positions that rules name, each with that name."""
        self._given.headings.update(titles)
        found: dict[int, str] = {}
        for name, rule in self._names.items():
            fitting = matching(name, titles)
            fitting = [at for at in fitting if not _DERIVED.search(titles[at])] or fitting
            # One file may give both load and wind, and the rules for both apply to it.
            other = _WIND if self._is_load else _LOAD
            if not (self._is_load and read_heading(DEMAND, rule.ours)):
                fitting = [at for at in fitting if not other.search(titles[at])]
            if len(fitting) > 1 and rule.ours:
                line = self._line([Rule(name_of(fitting[0], titles), rule.ours)], [name])
                cause = f"'{name}' fits {_quoted([titles[at] for at in fitting])}; choose one"
                raise refuse(self._source, f"{cause} with {line}")
            found |= dict.fromkeys(fitting, name)
            self._given.used.update([rule] if fitting else [])
        return found

    def _split(self, titles: Sequence[str]) -> tuple[dict[str, str], list[str]]:
        """The titles that rules ask for, with their names there; and those that none mentions."""
        named = self._named(titles)
        asked = {titles[at]: name for at, name in named.items() if self._names[name].ours}
        return asked, [title for at, title in enumerate(titles) if at not in named]

    def _line(self, rules: Sequence[Rule], replaced: Collection[str] = ()) -> str:
        return self._given.line(rules, [self._names[n] for n in replaced if n in self._names])

    def measures(self, titles: Sequence[str], empty: Collection[str]) -> dict[str, str]:
        """The headings to read, each with the name by which the rules know it."""
        asked, rest = self._split(titles)
        kinds: dict[str, list[str]] = defaultdict(list)
        for title in rest:
            if self._is_load and _LOAD.search(title):
                kinds["demand"].append(title)
            elif not self._is_load and (found := _WIND.search(title)):
                kinds[found[0]].append(title)
        if not (self._is_load or any(_WIND.search(t) or _LOAD.search(t) for t in titles)):
            kinds["wind"] = rest  # the file's name, or a label, says what they are
        free = [kind for kind in kinds if kinds[kind] and kind not in asked.values()]
        named, unnamed = self._split([] if asked and self._is_load else free)
        taken = named or ({} if asked else {kind: kind for kind in unnamed})
        if not (asked or taken):
            cause = f"is a download with no {'load' if self._is_load else 'wind'} in it"
            raise refuse(self._source, f"{cause}; it has {_quoted(titles)}")
        options = {
            name: sorted([t for t in kinds[kind] if t not in empty] or kinds[kind], key=_rank)
            for kind, name in taken.items()
        }
        filled = {name: ranked[0] for name, ranked in options.items() if ranked[0] not in empty}
        for name, best in filled.items():
            for second in options[name][1:2]:
                self._explain(name, best, second, filled, titles)
        return asked | {ranked[0]: name for name, ranked in options.items()}

    def _explain(
        self, name: str, best: str, second: str, chosen: Mapping[str, str], titles: Sequence[str]
    ) -> None:
        """Say how to get the second best of a kind, and still have the other kinds."""
        is_tie = _rank(best) == _rank(second) and (self._is_load or _FORECAST.search(best))
        ours = {kind: self._names[kind].ours if kind in self._names else kind for kind in chosen}
        ours[name] = ours[name] if name in self._names else self._target
        picked = {**chosen, name: best if is_tie else second}
        rules = [Rule(name_of(titles.index(t), titles), ours[kind]) for kind, t in picked.items()]
        line = self._line(rules, chosen)
        if is_tie:
            cause = f"holds several series alike, such as {_quoted([best, second])}; choose one"
            raise refuse(self._source, f"{cause} with {line}")
        cause = f"is the column that is used; for another, give {line}"
        self._findings.warn(self._source, cause, column=best)

    def series(
        self, labels: Sequence[str], measures: Mapping[str, str]
    ) -> dict[str, tuple[str, str]]:
        """The label and the heading of each series to read, by the name that the rules know."""
        asked, rest = self._split(labels)
        if not asked and len(labels) == 1:
            return {name: (labels[0], title) for title, name in measures.items()}
        if not (asked or self._is_load):
            asked = {label: label for label in filter(_WIND.fullmatch, rest)}
        if not asked or len(asked) > 1 < len(measures):
            likely = list(asked) or [*filter(_WIND.search, rest)] or list(labels)
            rule = Rule(name_of(labels.index(likely[0]), labels), self._target)
            line = self._line([rule], [*asked.values(), *filter(_WIND.fullmatch, self._names)])
            cause = f"holds several series one below the other: {listed(likely)}. Choose one"
            raise refuse(self._source, f"{cause} with {line}")
        (label, own), (title, name) = next(iter(asked.items())), next(iter(measures.items()))
        is_computed = name in self._names and self._names[name].theirs != name
        is_surer = name in self._names and own not in self._names
        if len(measures) > 1 or (len(asked) == 1 and (is_computed or is_surer)):
            return {name: (label, title) for title, name in measures.items()}
        return {name: (label, title) for label, name in asked.items()}

    def is_named(self, name: str) -> bool:
        return name in self._names

    def way_to_leave_out(self, name: str) -> str:
        return "" if name in self._names else f"; {self._line([Rule(name, '')])} leaves it out"


def _rank(title: str) -> tuple[bool, bool]:
    """Forecasts first, and what was imputed or adjusted last."""
    return bool(_DERIVED.search(title)), not _FORECAST.search(title)


def _quoted(titles: Sequence[str]) -> str:
    return listed([f"'{title}'" for title in titles], 6)
