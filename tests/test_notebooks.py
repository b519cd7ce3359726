import json
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_results_show_without_running_anything(path):
    cells = [cell for cell in json.loads(path.read_text())["cells"] if cell["cell_type"] == "code"]
    assert all(cell["outputs"] for cell in cells), "run notebooks/refresh.py"
    kinds = {k for cell in cells for out in cell["outputs"] for k in out.get("data", ["stream"])}
    assert kinds <= {"text/plain", "text/html", "image/png"}
    assert path.stat().st_size < 400_000
