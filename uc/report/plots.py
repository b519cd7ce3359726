"""The report's charts as Plotly figures."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import refuse
from uc.content import ResultContent
from uc.report.charts import grid, grid_map, operating, units
from uc.report.charts.style import Chart
from uc.report.pages.hosting import hosting_charts
from uc.report.pages.sweep import sweep_charts
from uc.report.pages.upgrades import upgrade_charts
from uc.report.pages.wind_study import scenario_fan

CHARTS: dict[str, tuple[str, Callable[[ResultContent], Chart | None]]] = {
    "generation": ("Generation and demand", units.generation),
    "commitment": ("Which units run", units.commitment),
    "grid": ("The grid: branch loading and bus prices", grid_map.grid),
    "cost": ("Cost by period", units.cost),
    "output": ("Output by unit", units.output),
    "wind": ("Renewable output", units.wind),
    "storage": ("Storage", units.storage),
    "scenarios": ("Wind scenarios", scenario_fan),
    "loading": ("Branch loading", grid.loading),
    "congestion": ("What congestion costs, by shadow prices", grid.congestion),
    "interfaces": ("Interfaces and their limits", operating.interface_flows),
    "reserves": ("Reserve prices", operating.reserve_prices),
    "prices": ("Prices", grid.prices),
    "bus_prices": ("Prices by bus", grid.bus_prices),
    "voltages": ("Voltages and their limits", grid.voltages),
    "convergence": ("Convergence", units.convergence),
    "rounds": ("How the search closed the gap", units.rounds),
}
_OF_NAMES: dict[str, Callable[[ResultContent, Sequence[object]], Chart | None]] = {
    "loading": grid.loading_of,
    "output": units.output_of,
    "prices": grid.prices_at,
    "voltages": grid.voltages_at,
}


def as_figure(chart: Chart) -> Any:
    """With the tool bar in a margin of its own, where it covers no legend."""
    from plotly.graph_objects import Figure

    return Figure(chart).update_layout(template="none", modebar_orientation="v", margin_r=40)


def as_figures(charts: dict[str, Chart]) -> dict[str, Any]:
    return {title: as_figure(chart) for title, chart in charts.items()}


class Plots:
    """One method per chart. Calling the object itself draws the generation."""

    def __init__(self, result: ResultContent) -> None:
        self._result = result

    def __dir__(self) -> list[str]:
        return list(CHARTS)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in CHARTS:
            raise AttributeError(f"no chart is named '{name}'; there are {', '.join(CHARTS)}")

        def draw(*elements: Any) -> Any:
            names = [n for e in elements for n in (e if pd.api.types.is_list_like(e) else [e])]
            if names and name not in _OF_NAMES:
                raise refuse(f"plot.{name}", f"takes no names; {', '.join(_OF_NAMES)} do")
            result, chart = self._result, None
            if result.cost is not None:
                chart = _OF_NAMES[name](result, names) if names else CHARTS[name][1](result)
            if chart is None:
                raise refuse(f"plot.{name}", "this result has nothing to draw there")
            return as_figure(chart)

        return draw

    def __call__(self) -> Any:
        return self.generation()


def plot_study(table: pd.DataFrame, case: Case | None = None) -> dict[str, Any]:
    """Draw the table of a study.

    Args:
        table: What `sweep`, `pareto`, `upgrades` or `hosting` returned.
        case: With it, hosting capacities are drawn on its map too.

    Returns:
        Plotly figures, by title.

    Example:
        >>> figures = uc.plot_study(uc.sweep("example", load=[0.9, 1], network="none", workers=1))
        >>> {type(figure).__name__ for figure in figures.values()}
        {'Figure'}
    """
    if "binds_next" in table:
        return as_figures(upgrade_charts(table))
    return as_figures(hosting_charts(table, case) if "limited_by" in table else sweep_charts(table))
