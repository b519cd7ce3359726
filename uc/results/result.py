"""The outcome of a solve."""

import os
from pathlib import Path
from typing import Any

from cases.errors import refuse
from uc.content import ResultContent
from uc.report.pages.result import result_page, result_words
from uc.report.plots import Plots
from uc.results.storage.folder import load_tables, save_tables, save_workbook
from uc.results.to_pandapower import pandapower_net


class Result(ResultContent):
    """A schedule with its proof and prices, or the reasons why there is none.

    It cannot be changed. Its tables are copies, and are empty if there is no schedule.

    Example:
        >>> result = uc.solve("example", network="dc")
        >>> result.status, result.secure
        ('optimal', True)
    """

    @property
    def plot(self) -> Plots:
        """The report's charts, as methods that return Plotly figures. `dir()` lists them.

        `loading`, `output`, `prices` and `voltages` also take the names of what to draw.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> type(result.plot.loading("north-city")).__name__
            'Figure'
        """
        return Plots(self)

    def to_pandapower(self, period: int, outage: str | None = None) -> Any:
        """A pandapower net at one period's set-points, ready for `runpp`.

        Args:
            period: Counted from 1.
            outage: Gives the grid after it. A contingency, or a branch as in `Case.with_limit`.

        Raises:
            InputError: If the result has no schedule, or the case no buses.

        Example:
            >>> uc.solve("example", network="ac").to_pandapower(4).bus.name.tolist()
            ['north', 'south', 'city']
        """
        if self.cost is None:
            raise refuse("result", f"holds no schedule; its status is {self.status}")
        return pandapower_net(self.case, self._tables, period, outage)

    def to_pypsa(self, network: Any = None) -> Any:
        """A PyPSA network with this schedule as its results, as if `optimize` had found it.

        It is a copy of the network that the case was read from, with whatever was added to the
        case. For any other case it is a new one, with only the data that PyPSA's plots need.

        Args:
            network: The PyPSA network or its path, for a result that was stored and read again.

        Raises:
            InputError: If the result has no schedule, or PyPSA is not installed.

        Example:
            >>> network = uc.solve("example", network="dc").to_pypsa()
            >>> float(network.generators_t.p.coal.iloc[0])
            120.0
        """
        from uc.results.to_pypsa import pypsa_network

        if self.cost is None:
            raise refuse("result", f"holds no schedule; its status is {self.status}")
        return pypsa_network(self.case, self._tables, self.cost, network)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what `--out` writes: the summary, the tables, the case and report.html.

        Args:
            folder: A new or empty one, or an earlier solve's result, which is replaced. A name that
                ends in .xlsx gives a workbook, as `to_excel` does.

        Example:
            >>> uc.solve("example", network="dc").save("day")
            >>> uc.load_result("day").status
            'optimal'
        """
        save_tables(folder, self.case, self._summary, self._tables, result_page(self))

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write a workbook: the answer in words, then a sheet for each table.

        Args:
            path: A new .xlsx file. Nothing is overwritten.

        Example:
            >>> import pandas as pd
            >>> uc.solve("example", network="dc").to_excel("day.xlsx")
            >>> len(pd.read_excel("day.xlsx", "periods"))
            6
        """
        save_workbook(Path(path).expanduser(), self._tables, result_words(self))

    def _repr_html_(self) -> str:
        return result_words(self).card()

    def __repr__(self) -> str:
        cost = "" if self.cost is None else f", cost {self.cost:,.2f}"
        doubt = ", NOT SECURE" if cost and not self.secure else ""
        return f"<Result {self.case.name!r}: {self.status}{cost}{doubt}>"


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read back what `--out` or `Result.save` wrote, with this release or an earlier one.

    Args:
        folder: The result's folder.

    Raises:
        InputError: If it holds no finished result of one solve, or a damaged one.

    Example:
        >>> cost = uc.solve("example", network="none", out="day").cost
        >>> uc.load_result("day").cost == cost
        True
    """
    case, summary, tables = load_tables(folder)
    if "status" not in summary:
        has_points = any(Path(folder).expanduser().glob("points/*/summary.json"))
        hint = "; the folders in its points/ are results" * has_points
        raise refuse(folder, f"holds a study, not the result of one solve{hint}")
    return Result(case, summary, tables)
