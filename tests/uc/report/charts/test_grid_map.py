import numpy as np

from tests.support.builders import line, make_case, unit
from uc.report.charts.grid_map import _positions


def test_a_large_ring_is_drawn_as_a_circle_beside_a_lone_bus():
    ring = [f"b{k}" for k in range(500)]
    case = make_case(
        [unit("G", bus="b0")],
        [50],
        buses=[*({"bus": bus, "load_mw": 1} for bus in ring), {"bus": "lone", "load_mw": 0}],
        branches=[line(f"L{k}", ring[k - 1], ring[k]) for k in range(500)],
    )
    places = _positions(case)
    assert np.isfinite(places.to_numpy()).all()
    around = places.loc[ring].to_numpy()
    radius = np.hypot(*(around - around.mean(axis=0)).T)
    assert radius.min() > 0.9 * radius.max()
    assert np.hypot(*np.diff(around, axis=0).T).max() < 0.05 * radius.max()
