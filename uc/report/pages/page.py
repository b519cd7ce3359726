"""A report: words, charts and tables, as one HTML file that works offline."""

from dataclasses import dataclass, field
from importlib import resources
from typing import Any, Literal

import pandas as pd

from uc.report.charts.style import Chart
from uc.report.text.words import cell_text, heading, telling_columns

Tone = Literal["good", "fair", "bad"]
MAX_ROWS = 200
LINK = "full_result"  # a column of that name holds the folder of each row's own report


@dataclass(frozen=True)
class Page:
    title: str
    answer: list[str]  # the finding first
    tone: Tone
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    facts: list[tuple[str, str]] = field(default_factory=list)
    charts: dict[str, Chart] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    library_at: str | None = None  # a copy of Plotly that several pages share

    def card(self) -> str:
        """The words alone, as a piece of HTML."""
        return _render("answer.html", page=self)

    def html(self) -> str:
        tables = {name: _cells(table) for name, table in self.tables.items() if len(table)}
        inline = plotly_library() if self.charts and not self.library_at else ""
        return _render("page.html", page=self, tables=tables, plotly=inline)

    def rows(self) -> list[tuple[str, str]]:
        """The words, each with a label, for a workbook."""
        lines = {"Answer": self.answer, "Reason": self.details, "Warning": self.warnings}
        return [(label, line) for label in lines for line in lines[label]] + self.facts


def plotly_library() -> str:
    library = resources.files("plotly") / "package_data" / "plotly.min.js"
    return library.read_text(encoding="utf-8")


def _render(template: str, **values: Any) -> str:
    from jinja2 import Environment, PackageLoader

    pages = Environment(loader=PackageLoader("uc.report.pages"), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages.get_template(template).render(**values)


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    shown = telling_columns(table.head(MAX_ROWS))
    kinds = [
        "link" if name == LINK else "number" if shown[name].dtype.kind in "fi" else "text"
        for name in shown
    ]
    return {
        "header": [" ".join(heading(name)) for name in shown.columns],
        "kinds": kinds,
        "rows": [
            [cell_text(name, cell) for name, cell in row.items()]
            for row in shown.to_dict("records")
        ],
        "left_out": len(table) - len(shown),
    }
