"""The full results of a study's solves, each a folder in its `points/`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from uc.report.pages.page import plotly_library
from uc.report.pages.result import result_page
from uc.results.result import Result
from uc.results.storage.destination import POINTS, earlier_summary
from uc.results.storage.folder import save_tables, write_file

_LIBRARY = "plotly.min.js"  # once for all their reports, since it takes 5 MB


class PointResults:
    """A result is named by its key while the study runs, and gets a plain name at the end."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        found = self._folder.glob("[!.]*/") if self._folder else ()
        keys = {path: earlier_summary(path).get("point") for path in found}
        self._paths: dict[str, Path] = {key: path for path, key in keys.items() if key}

    def lacks(self, key: str) -> bool:
        return self._folder is not None and key not in self._paths

    def keep(self, key: str, result: Result) -> None:
        if self._folder is None:
            return
        if not (library := self._folder / _LIBRARY).exists():
            write_file(library, lambda file: file.write_text(plotly_library(), "utf-8"))
        path = self._paths.setdefault(key, self._folder / key)
        page = replace(result_page(result), library_at=f"../{_LIBRARY}")
        save_tables(path, result.case, {**result.summary, "point": key}, result.tables, page)

    def name(self, names: Mapping[str, str]) -> dict[str, str]:
        """Renames these keys' folders, and gives each one's path within the study."""
        for key in self._paths:
            self._move(key, key)
        for key in self._paths.keys() & names.keys():
            self._move(key, names[key])
        return {key: f"{POINTS}/{path.name}" for key, path in self._paths.items()}

    def _move(self, key: str, name: str) -> None:
        if not (target := self._paths[key].with_name(name)).exists():
            self._paths[key] = self._paths[key].rename(target)
