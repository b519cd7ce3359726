"""The methods of `Case` that add a farm or a store, or scale its wind, load or limits."""

import os
from collections.abc import Iterable
from typing import Any, Self

from cases.content import CaseContent
from cases.edits import additions
from cases.edits.additions import Like, quantity
from cases.errors import check_known
from cases.parsing.cells import as_text
from cases.schema.fields import SYSTEM_BUS


def _at(bus: object) -> str:
    return SYSTEM_BUS if bus is None else as_text(bus)


class EditMethods(CaseContent):
    def _changed(self, change: str, /, **parts: Any) -> Self:
        """A validated copy with these parts, and with `change` added to its `changes`."""
        raise NotImplementedError

    def with_added_wind(self, bus: str | int | None, capacity_mw: float, like: Like = None) -> Self:
        """A copy with one more wind farm, named `wind@BUS`. It may be curtailed at no cost.

        Args:
            bus: Where it connects. None if the case has no buses.
            capacity_mw: Its size.
            like: Gives its shape over the periods: a plant of the case, a CSV file with one
                series, or the values themselves. Values above 1 are scaled so that their peak is
                the capacity. By default, all the case's wind together.

        Example:
            >>> case = uc.load("example").with_added_wind("city", 40)
            >>> case.availability["wind@city"].tolist()
            [30.0, 25.0, 15.0, 7.5, 12.5, 27.5]
        """
        size_mw = quantity("capacity of the farm", capacity_mw)
        shape = "" if like is None else f":{like if isinstance(like, str | os.PathLike) else '...'}"
        parts = additions.with_farm(self, bus, size_mw, like)
        return self._changed(f"--add-wind {_at(bus)}={size_mw:.10g}{shape}", **parts)

    def with_added_storage(
        self, bus: str | int | None, power_mw: float, energy_mwh: float, efficiency: float = 1.0
    ) -> Self:
        """A copy with one more store, named `store@BUS`. It begins and ends half full.

        Args:
            bus: Where it connects. None if the case has no buses.
            power_mw: The most that it draws or gives.
            energy_mwh: The most that it holds.
            efficiency: Of a round trip.

        Example:
            >>> store = uc.load("example").with_added_storage("city", 20, 80).storage
            >>> store.end_min_mwh.to_dict()
            {'store@city': 40.0}
        """
        sizes = [
            quantity("power of the store", power_mw),
            quantity("energy of the store", energy_mwh),
            quantity("efficiency of the store", efficiency, positive=True),
        ]
        typed = ":".join(f"{size:.10g}" for size in sizes[: 2 + (sizes[2] != 1)])
        parts = additions.with_store(self, bus, *sizes)
        return self._changed(f"--add-storage {_at(bus)}={typed}", **parts)

    def with_wind_scale(self, factor: float, farms: Iterable[str] | None = None) -> Self:
        """A copy whose wind farms are larger or smaller, in capacity and in every period.

        Args:
            factor: 2 doubles them.
            farms: The plants to scale. By default, those with "wind" in their kind or name.

        Example:
            >>> uc.load("example").with_wind_scale(2).renewables.capacity_mw.tolist()
            [160.0]
        """
        factor = quantity("wind scale", factor)
        parts = additions.scaled_wind(self, factor, farms)
        return self._changed(f"--wind-scale {factor:.10g}", **parts)

    def with_load_scale(self, factor: float) -> Self:
        """A copy with more or less load at every bus. The required reserve stays as it is.

        Args:
            factor: 1.1 adds a tenth.

        Example:
            >>> uc.load("example").with_load_scale(0.5).demand.demand_mw.tolist()[:2]
            [90.0, 110.0]
        """
        factor = quantity("load scale", factor)
        return self._changed(f"--load-scale {factor:.10g}", **additions.scaled_load(self, factor))

    def with_loss_covered(self, units: str | int | Iterable[str | int] | None = None) -> Self:
        """A copy in which reserve must replace any one of these units, through the grid.

        Args:
            units: One or several. By default all that only give power.

        Example:
            >>> uc.load("example").with_loss_covered("peaker").units.loss_covered.tolist()
            [False, False, True]
        """
        table = self.units
        giving = table.index[(table.p_min_mw >= 0) & (table.p_max_mw > 0)]
        asked = giving if units is None else [units] if isinstance(units, str | int) else units
        names = [as_text(name) for name in asked]
        check_known(self.name, "unit", names, table.index)
        table.loc[names, "loss_covered"] = True
        return self._changed(
            f"--cover-loss {'all' if units is None else ','.join(names)}", units=table
        )

    def with_limit_scale(self, factor: float) -> Self:
        """A copy with all branch limits scaled, the emergency limits included.

        Args:
            factor: Above 0.

        Example:
            >>> uc.load("example").with_limit_scale(0.5).branches.limit_mva.tolist()
            [100.0, 80.0, 100.0]
        """
        factor = quantity("limit scale", factor, positive=True)
        parts = additions.scaled_limits(self, factor)
        return self._changed(f"--limit-scale {factor:.10g}", **parts)
