"""The outcome of a solve."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cases.errors import refuse, suggestion
from uc.report.pages.result import result_page, result_words
from uc.report.plots import Plots
from uc.results.content import ResultContent
from uc.results.storage.folder import load_tables, save_tables, save_workbook
from uc.results.tables.by_element import ByElement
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
    def commitment(self) -> pd.DataFrame:
        """1 or 0, by period (row) and unit (column).

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.commitment.coal.tolist()
            [1, 1, 1, 1, 1, 1]
        """
        on = self._by_period("schedule", "unit", "on")
        return on if on.empty else ByElement.of(on[self.case.units.index])

    @property
    def dispatch(self) -> pd.DataFrame:
        """MW by period and unit, with plants, stores and links. Drawing power is negative.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.dispatch.loc[1].to_dict()
            {'coal': 120.0, 'gas': 0.0, 'peaker': 0.0, 'wind': 60.0}
        """
        return self._by_period("schedule", "unit", "p_mw")

    @property
    def flows(self) -> pd.DataFrame:
        """MW into the from-end, by period and branch.

        `flows["14-16"]` is what leaves bus 14 for bus 16, over all circuits between them.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> round(result.flows.L2.max())
            160
            >>> round(result.flows["city-north"].min())
            -160
        """
        flows = self._by_period("branches", "branch", "p_mw")
        return ByElement.of(flows, partial(_flow_between, self._tables.get("branches")))

    @property
    def prices(self) -> pd.DataFrame:
        """Locational marginal prices (LMP) in $/MWh, by period and bus; NaN where there is none.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.prices.loc[1].round(2).tolist()
            [18.96, 18.96, 18.96]
        """
        return self._by_period("buses", "bus", "price")

    @property
    def voltages(self) -> pd.DataFrame:
        """Per unit, by period and bus. NaN except on the AC network.

        Example:
            >>> result = uc.solve("example", network="ac")
            >>> round(float(result.voltages.north.max()), 2)
            1.05
        """
        return self._by_period("buses", "bus", "v_pu")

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

    def _by_period(self, table: str, element: str, column: str) -> pd.DataFrame:
        long = self._tables.get(table)
        if long is None or long.empty:
            return pd.DataFrame()
        wide = long.pivot(index="period", columns=element, values=column)
        return ByElement.of(wide[long[element].unique()])

    def _repr_html_(self) -> str:
        return result_words(self).card()

    def __repr__(self) -> str:
        cost = "" if self.cost is None else f", cost {self.cost:,.2f}"
        doubt = ", NOT SECURE" if cost and not self.secure else ""
        return f"<Result {self.case.name!r}: {self.status}{cost}{doubt}>"


def _flow_between(branches: pd.DataFrame | None, ends: str) -> pd.Series | None:
    if branches is None or branches.empty:
        return None
    forward = branches.from_bus + "-" + branches.to_bus
    backward = branches.to_bus + "-" + branches.from_bus
    if ((forward == ends) | (backward == ends)).any():
        leaving_mw = branches.p_mw * (forward == ends) + branches.p_to_mw * (backward == ends)
        return leaving_mw.groupby(branches.period).sum()
    if hint := suggestion(ends, [*branches.branch.unique(), *forward.unique()]):
        raise KeyError(f"no branch is named '{ends}' or joins those buses{hint}")
    return None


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
