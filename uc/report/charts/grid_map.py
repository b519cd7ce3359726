"""The grid as a map."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from cases.case import Case
from cases.labels import branch_labels
from uc.content import ResultContent
from uc.report.charts import style
from uc.report.charts.grid import loading_percent
from uc.report.charts.style import Chart, chart, label, numbers, period_axis

# From which loading in percent each look applies. Width repeats what colour says.
_LOADINGS = (
    (-np.inf, "below 70%", "#b8c0c9", 1.5),
    (70, "70-90%", style.BLUE, 2.5),
    (90, "above 90%", style.ORANGE, 4),
    (99.95, "at the limit", "#8a2b00", 6),
)
_MAX_MAP_VALUES, _MAX_NAMED_BUSES = 100_000, 40
_MAX_BUSES_ON_SPRINGS, _PIVOTS = 400, 60  # springs take half a minute for 3,000 buses


def _positions(case: Case) -> pd.DataFrame:
    buses, branches = case.buses, case.branches
    if buses[["x", "y"]].notna().all(axis=None):
        return buses[["x", "y"]]
    import networkx as nx

    graph = nx.Graph(zip(branches.from_bus, branches.to_bus, strict=True))
    graph.add_nodes_from(buses.index)
    if len(graph) > _MAX_BUSES_ON_SPRINGS:
        adjacency = nx.to_scipy_sparse_array(graph, nodelist=buses.index)
        return pd.DataFrame(_by_pivots(adjacency), buses.index, ["x", "y"])
    is_connected = nx.is_connected(graph)
    places = nx.kamada_kawai_layout(graph) if is_connected else nx.spring_layout(graph, seed=0)
    return pd.DataFrame.from_dict(places, "index", columns=["x", "y"]).loc[buses.index]


def _by_pivots(adjacency: Any) -> np.ndarray:
    """Pivot MDS (Brandes and Pich 2007): a place for each bus from its distances to a few."""
    pivots = np.linspace(0, adjacency.shape[0] - 1, _PIVOTS, dtype=int)
    hops = shortest_path(sparse.csr_matrix(adjacency.astype(float)), "D", indices=pivots).T
    squared = np.minimum(hops, hops[np.isfinite(hops)].max() + 1) ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = axes[:, :2] * np.sqrt(sizes[:2])
    return places / np.abs(places).max()


def _layout(case: Case) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray, np.ndarray]:
    """The buses' places, the branches in service, and the places of their two ends."""
    places, branches = _positions(case).round(4), case.branches.query("in_service")
    start, end = (places.loc[branches[side]].to_numpy() for side in ("from_bus", "to_bus"))
    return places, branches, start, end


def _map(traces: list[dict[str, Any]], height: int, **layout: Any) -> Chart:
    hidden = {"visible": False}
    return chart(traces, "", "", height, xaxis=hidden, yaxis=hidden, **layout)


def _lines(colour: str, width: float, **more: Any) -> dict[str, Any]:
    look = {"color": colour, "width": width}
    return {"type": "scatter", "mode": "lines", "hoverinfo": "skip", "line": look} | more


def _buses(names: pd.Index, unit: str, marker: dict[str, Any], **more: Any) -> dict[str, Any]:
    scale = {"title": {"text": unit, "side": "right"}, "thickness": 10}
    return {
        "type": "scatter",
        "mode": "markers+text" if len(names) <= _MAX_NAMED_BUSES else "markers",
        "text": list(map(label, names)),
        "cliponaxis": False,
        "marker": marker | {"line": {"color": style.INK, "width": 1}, "colorbar": scale},
    } | more


def grid(result: ResultContent) -> Chart | None:
    if result.branches.empty:
        return None
    case, loading, prices, flows = result.case, loading_percent(result), result.prices, result.flows
    places, branches, start, end = _layout(case)
    # Parallel circuits bow apart.
    pairs = [tuple(sorted(ends)) for ends in zip(branches.from_bus, branches.to_bus, strict=True)]
    circuit = (
        pd.Series(0, pd.Index(pairs, tupleize_cols=False)).groupby(level=0).cumcount().to_numpy()
    )
    middle = (start + end) / 2 + 0.12 * circuit[:, None] * (end - start)[:, ::-1] * [1, -1]
    paths = np.stack([start, middle, end, np.full_like(start, np.nan)], axis=1)

    def frame(t: int) -> dict[str, list[Any]]:
        percent = loading.loc[t, branches.index].to_numpy()
        look = np.digitize(np.nan_to_num(percent), [low for low, *_ in _LOADINGS]) - 1
        segments = [paths[look == k].reshape(-1, 2) for k in range(len(_LOADINGS))]
        points = [
            *(part if len(part) else np.full((1, 2), np.nan) for part in segments),
            middle,
            places.to_numpy(),
        ]
        values = np.column_stack([flows.loc[t, branches.index], percent])
        return {
            "x": [numbers(part[:, 0], 4) for part in points],
            "y": [numbers(part[:, 1], 4) for part in points],
            "customdata": [*[None] * len(_LOADINGS), numbers(values, 1), numbers(prices.loc[t])],
            "marker.color": [*[None] * len(_LOADINGS), "rgba(0,0,0,0)", numbers(prices.loc[t])],
        }

    shown = list(case.periods[:: -(-len(branches) * len(case.periods) // _MAX_MAP_VALUES) or 1])
    frames = [frame(t) for t in shown]
    first = int(np.argmax(result.periods.set_index("period").demand_mw[shown]))
    traces = _map_traces(case, branches.index, prices)
    for k, trace in enumerate(traces):
        trace |= {key: frames[first][key][k] for key in ("x", "y", "customdata")}
        trace.setdefault("marker", {})["color"] = frames[first]["marker.color"][k]
    slider = {
        "active": first,
        "currentvalue": {"prefix": period_axis(1, case.step_h)[0] + " "},
        "pad": {"t": 0, "b": 5, "l": 10, "r": 10},
        "steps": [
            {"label": str(t), "method": "restyle", "args": [data]}
            for t, data in zip(shown, frames, strict=True)
        ],
    }
    return _map(traces, 620, sliders=[slider] * (len(shown) > 1), hovermode="closest")


def _map_traces(case: Case, branches: pd.Index, prices: pd.DataFrame) -> list[dict[str, Any]]:
    named = len(case.buses) <= _MAX_NAMED_BUSES
    low, high = float(prices.min(axis=None)), float(prices.max(axis=None))
    lines = [_lines(colour, width, name=name) for _, name, colour, width in _LOADINGS]
    middles = {
        "type": "scatter",
        "mode": "markers",
        "showlegend": False,
        "text": list(map(label, branch_labels(case)[branches])),
        "hovertemplate": "Branch %{text}: %{customdata[0]} MW, %{customdata[1]}%<extra></extra>",
    }
    marker = {"size": 16 if named else 8, "colorscale": "Cividis"}
    buses = _buses(
        case.buses.index,
        "Price ($/MWh)",
        marker | {"cmin": low, "cmax": max(high, low + 0.01)},
        showlegend=False,
        textposition="top right",
        hovertemplate="Bus %{text}: %{customdata} $/MWh<extra></extra>",
    )
    return [*lines, middles, buses]


def bus_map(case: Case, sizes: pd.Series, notes: pd.Series) -> Chart:
    """The buses that have a value, larger and darker with it, on the grey grid."""
    places, _, start, end = _layout(case)
    path = np.stack([start, end, np.full_like(start, np.nan)], axis=1).reshape(-1, 2)
    lines = _lines("#b8c0c9", 1.5, x=numbers(path[:, 0], 4), y=numbers(path[:, 1], 4))
    named, at = len(sizes) <= _MAX_NAMED_BUSES, places.loc[sizes.index]
    marker = {
        "size": numbers(6 + (22 if named else 10) * np.sqrt(sizes / (sizes.max() or 1))),
        "color": numbers(sizes),
        "opacity": 1,
        "colorscale": style.RISING,
        "cmin": 0,
        "cmax": float(sizes.max()) or 1,
    }
    texts = [label(f"Bus {bus}: {mw:,.0f} MW, {notes[bus]}") for bus, mw in sizes.items()]
    buses = _buses(sizes.index, "MW", marker, textposition="top center", hovertext=texts)
    buses |= {"x": numbers(at.x, 4), "y": numbers(at.y, 4), "hoverinfo": "text"}
    return _map([lines, buses], 560, showlegend=False)
