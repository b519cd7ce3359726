"""The look that all charts share. A chart is a plain dict in Plotly's schema."""

import html
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case

Chart = dict[str, Any]

# Okabe and Ito's palette, which stays distinct under each common colour blindness.
BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PINK, "#555555", YELLOW)
INK, GREY = "#1c2430", "#9aa3ad"
RISING = [[0, "#f4f7fa"], [0.5, "#6baed6"], [1, "#08306b"]]
TOWARDS_LIMIT = [[0, "#f4f7fa"], [0.6, "#9ecae1"], [0.75, "#fbe3a1"], [0.9, ORANGE], [1, "#8a2b00"]]
DIVERGING = [[0, BLUE], [0.5, "#f7f7f7"], [1, RED]]
MAX_ROWS = 40


def label(name: object) -> str:
    """Plotly reads tags and templates in text, so a user's name must be escaped."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")


def numbers(values: Any, decimals: int = 2) -> list[Any]:
    rounded = np.round(np.asarray(values, dtype=float), decimals)
    return np.where(np.isfinite(rounded), rounded, None).tolist()  # type: ignore[call-overload]


def chart(
    traces: Iterable[dict[str, Any]], x_title: str, y_title: str, height: int = 360, **layout: Any
) -> Chart:
    axis = {"automargin": True, "gridcolor": "#e6e9ed", "zeroline": False}
    base: dict[str, Any] = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": list(PALETTE),
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "xaxis": axis | {"title": {"text": x_title}} | layout.pop("xaxis", {}),
        "yaxis": axis
        | {
            "title": {"text": y_title, "standoff": 10},
            "exponentformat": "none",
            "separatethousands": True,
        }
        | layout.pop("yaxis", {}),
    }
    return {"data": list(traces), "layout": base | layout}


def line(name: object, x: Any, y: Any, decimals: int = 2, **more: Any) -> dict[str, Any]:
    x = list(x)
    mode = "lines+markers" if len(x) <= 30 else "lines"
    return {
        "type": "scatter",
        "mode": mode,
        "name": label(name),
        "x": x,
        "y": numbers(y, decimals),
    } | more


def dashed(
    name: object, x: Any, y: Any, colour: str, decimals: int = 2, **look: Any
) -> dict[str, Any]:
    """A limit, or another line to read the rest against."""
    look = {"color": colour, "dash": "dash", "shape": "hvh"} | look
    return line(name, x, y, decimals, mode="lines", line=look)


def marks(name: object, x: Any, y: Any, decimals: int = 2, **marker: Any) -> dict[str, Any]:
    return line(name, x, y, decimals, mode="markers", marker=marker)


def bars(name: object, x: Any, y: Any, colour: str, **marker: Any) -> dict[str, Any]:
    return {
        "type": "bar",
        "name": label(name),
        "x": list(x),
        "y": numbers(y),
        "marker": {"color": colour} | marker,
    }


def period_axis(periods: int, step_h: float) -> tuple[str, dict[str, Any]]:
    title = "Hour" if step_h == 1 else f"Period ({60 * step_h:g} min)"
    return title, {"range": [0.5, periods + 0.5], "showgrid": False} | (
        {"dtick": 1} if periods <= 8 else {}
    )


def over_time(traces: Iterable[dict[str, Any]], case: Case, y_title: str, **layout: Any) -> Chart:
    title, axis = period_axis(len(case.periods), case.step_h)
    return chart(traces, title, y_title, xaxis=axis, **layout)


def by_period(table: pd.DataFrame, case: Case, y_title: str, decimals: int = 2) -> Chart:
    """A line for each column."""
    title, axis = period_axis(len(table), case.step_h)
    traces = [line(name, table.index, values, decimals) for name, values in table.items()]
    return chart(traces, title, y_title, xaxis=axis, showlegend=True)


def ranking(names: Iterable[str], series: dict[str, Any], x_title: str, y_title: str) -> Chart:
    """Lying bars, the first name on top."""
    rows = list(map(label, names))
    traces = [
        {"type": "bar", "orientation": "h", "name": label(name), "x": numbers(values), "y": rows}
        for name, values in series.items()
    ]
    return chart(
        traces,
        x_title,
        y_title,
        30 * (len(series) > 1) + max(140, 70 + (10 + 14 * len(series)) * len(rows)),
        xaxis={"exponentformat": "none", "separatethousands": True},
        yaxis={"type": "category", "autorange": "reversed", "dtick": 1, "ticksuffix": " "},
    )


def heatmap(
    table: pd.DataFrame, step_h: float, rows_are: str, unit: str, scale: Any, **trace: Any
) -> Chart:
    """From a table with a row per period and a column per element."""
    title, axis = period_axis(len(table), step_h)
    cells = {
        "type": "heatmap",
        "x": list(table.index),
        "y": [label(name) for name in table.columns],
        "z": numbers(table.T, 3),
        "colorscale": scale,
        "colorbar": {"title": {"text": unit, "side": "right"}, "thickness": 10, "outlinewidth": 0},
        "xgap": int(len(table) <= 60),
        "ygap": 1,
        "hovertemplate": f"%{{y}}<br>{title} %{{x}}: %{{z}} {unit}<extra></extra>",
    }
    rows = {
        "type": "category",
        "autorange": "reversed",
        "dtick": 1,
        "showgrid": False,
        "tickfont": {"size": 11},
    }
    return chart(
        [cells | trace], title, rows_are, max(170, 90 + 15 * table.shape[1]), xaxis=axis, yaxis=rows
    )


def top_columns(
    table: pd.DataFrame, score: pd.Series, noun: str, why: str
) -> tuple[pd.DataFrame, str]:
    """The columns that score highest, in their own order, and an axis title that says so."""
    if table.shape[1] <= MAX_ROWS:
        return table, noun
    kept = table.columns.isin(score.nlargest(MAX_ROWS).index)
    return table.loc[:, kept], f"{noun} (the {MAX_ROWS} {why}, of {table.shape[1]})"
