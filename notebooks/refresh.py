"""Run the notebooks and store their outputs, with each chart as a small picture.

A page that shows a notebook runs no JavaScript, so a Plotly chart would be blank there.
Needs the extra `dev`, and Chromium on PATH or in UC_BROWSER.
"""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from playwright.sync_api import sync_playwright

from uc.report.pages.page import plotly_library

_CHART = "application/vnd.plotly.v1+json"
_DRAW = "f => Plotly.toImage(f, {format: 'png', width: 720, height: f.layout.height})"


def replace_charts(notebook: Any) -> None:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    with sync_playwright() as playwright:
        path = os.environ.get("UC_BROWSER") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=path).new_page()
        page.add_script_tag(content=plotly_library())
        for output in outputs:
            if figure := output.get("data", {}).get(_CHART):
                output["data"] = {"image/png": page.evaluate(_DRAW, figure).partition(",")[2]}


if __name__ == "__main__":
    os.environ["PLOTLY_RENDERER"] = "plotly_mimetype"
    for file in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        notebook = nbformat.read(file, 4)
        NotebookClient(notebook, record_timing=False).execute()
        replace_charts(notebook)
        notebook.metadata.pop("language_info", None)
        nbformat.write(notebook, file)
