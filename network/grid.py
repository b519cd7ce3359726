"""A case's grid as arrays. Buses and branches are numbered by their position in the case."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cases.arrays.devices import devices
from cases.arrays.profiles import ratings_mva
from cases.case import Case
from cases.content import once_per_case
from network.controls import Controls


@dataclass(frozen=True, eq=False)
class Grid:
    """Blank limits are infinite here, and a blank lowest voltage is 0.

    Where limits change by period, it has the tightest. `day` has those, and planned outages.
    """

    base_mva: float
    buses: pd.Index
    base_kv: np.ndarray
    v_min_pu: np.ndarray
    v_max_pu: np.ndarray
    emergency_v_min_pu: np.ndarray
    emergency_v_max_pu: np.ndarray
    shunt_mw: np.ndarray  # with the iron losses
    dc_shunt_mw: np.ndarray  # without them
    shunt_mvar: np.ndarray
    reference_order: np.ndarray  # buses, the best choice of reference first
    branches: pd.Index
    from_bus: np.ndarray
    to_bus: np.ndarray
    r_pu: np.ndarray
    x_pu: np.ndarray
    b_pu: np.ndarray
    tap: np.ndarray
    shift_rad: np.ndarray
    limit_mva: np.ndarray
    emergency_limit_mva: np.ndarray
    rated_pu: np.ndarray  # by end and branch: where a limit on current is its MVA; else NaN
    overload_cost: np.ndarray  # NaN where the limits are hard
    angle_min_rad: np.ndarray
    angle_max_rad: np.ndarray
    in_service: np.ndarray
    controls: Controls  # `tap` and the shunts above leave them out, until `at_steps`

    @staticmethod
    @once_per_case
    def of(case: Case) -> "Grid":
        buses, branches = case.buses, case.branches
        capacity_mw = case.units.groupby("bus").p_max_mw.sum().reindex(buses.index, fill_value=0)
        limit_mva, emergency_mva = (mva.min(axis=1) for mva in ratings_mva(case, each_period=False))
        shift_deg = branches.shift_deg.to_numpy()
        return Grid(
            base_mva=case.settings["base_mva"],
            buses=buses.index,
            base_kv=buses.base_kv.to_numpy(),
            v_min_pu=buses.v_min_pu.fillna(0).to_numpy(),
            v_max_pu=buses.v_max_pu.fillna(np.inf).to_numpy(),
            emergency_v_min_pu=buses.emergency_v_min_pu.fillna(buses.v_min_pu).fillna(0).to_numpy(),
            emergency_v_max_pu=np.fmax(
                buses.emergency_v_max_pu, buses.v_max_pu.fillna(np.inf)
            ).to_numpy(),
            shunt_mw=(buses.shunt_mw + buses.iron_loss_mw).to_numpy(),
            dc_shunt_mw=buses.shunt_mw.to_numpy(),
            shunt_mvar=buses.shunt_mvar.to_numpy(),
            reference_order=np.lexsort((-capacity_mw.to_numpy(), ~buses.slack.to_numpy())),
            branches=branches.index,
            from_bus=buses.index.get_indexer(branches.from_bus),
            to_bus=buses.index.get_indexer(branches.to_bus),
            r_pu=branches.r_pu.to_numpy(),
            x_pu=branches.x_pu.where(branches.x_pu.abs() >= 1e-9, 1e-6).to_numpy(),
            b_pu=branches.b_pu.to_numpy(),
            tap=branches.tap.to_numpy(),
            shift_rad=np.radians(shift_deg - 360 * np.round(shift_deg / 360)),  # 330 is -30
            limit_mva=limit_mva,
            emergency_limit_mva=emergency_mva,
            rated_pu=np.where(
                branches.limits_current, [branches.rated_from_pu, branches.rated_to_pu], np.nan
            ),
            overload_cost=branches.overload_cost.fillna(
                case.settings["overload_cost"] or np.nan
            ).to_numpy(),
            angle_min_rad=np.radians(branches.angle_min_deg.fillna(-np.inf).to_numpy()),
            angle_max_rad=np.radians(branches.angle_max_deg.fillna(np.inf).to_numpy()),
            in_service=branches.in_service.to_numpy(),
            controls=Controls.of(case),
        )

    def without(self, branches: Iterable[int]) -> "Grid":
        in_service = self.in_service.copy()
        in_service[list(branches)] = False
        return replace(self, in_service=in_service)

    def after(self, lost: Iterable[int]) -> "Grid":
        """Without these branches, and with the emergency limits as its limits, at no price."""
        return replace(
            self.without(lost),
            limit_mva=self.emergency_limit_mva,
            v_min_pu=self.emergency_v_min_pu,
            v_max_pu=self.emergency_v_max_pu,
            angle_min_rad=np.full(len(self.branches), -np.inf),
            angle_max_rad=np.full(len(self.branches), np.inf),
            overload_cost=np.full(len(self.branches), np.nan),
        )

    def settings(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`tap`, `shunt_mw` and `shunt_mvar`, with a column for each column of `steps`."""
        controls = self.controls
        tap, mw, mvar = (
            np.repeat(fixed[:, None].astype(float), steps.shape[1], axis=1)
            for fixed in (self.tap, self.shunt_mw, self.shunt_mvar)
        )
        tap[controls.tap_branch] = controls.ratios(steps)
        for total, per_step in ((mw, controls.step_mw), (mvar, controls.step_mvar)):
            np.add.at(total, controls.shunt_bus, per_step[:, None] * controls.split(steps)[0])
        return tap, mw, mvar

    def at_steps(self, steps: np.ndarray) -> "Grid":
        """With each control on this step. Call it once only, since shunts are added."""
        if not len(steps):
            return self
        tap, mw, mvar = (values[:, 0] for values in self.settings(steps[:, None]))
        return replace(self, tap=tap, shunt_mw=mw, shunt_mvar=mvar)

    def loads_mva(self, end_mva: np.ndarray, v_pu: np.ndarray) -> np.ndarray:
        """What the limit holds against, by end, branch and period: a current at rated voltage."""
        at_ends, rated_pu = v_pu[[self.from_bus, self.to_bus]], self.rated_pu[:, :, None]
        return end_mva * np.where(np.isnan(rated_pu) | ~(at_ends > 0), 1, rated_pu / at_ends)

    @cached_property
    def island(self) -> np.ndarray:
        """Each bus's island, numbered from 0."""
        ends = self.from_bus[self.in_service], self.to_bus[self.in_service]
        links = sparse.coo_matrix((np.ones(len(ends[0])), ends), shape=(len(self.buses),) * 2)
        return connected_components(links, directed=False)[1]

    @cached_property
    def references(self) -> np.ndarray:
        """Each island's reference bus."""
        _, first = np.unique(self.island[self.reference_order], return_index=True)
        return self.reference_order[first]

    def gather(self, buses: Iterable[str], values: np.ndarray) -> np.ndarray:
        """Add up rows of `values` by the bus that each belongs to."""
        total = np.zeros((len(self.buses), *values.shape[1:]))
        np.add.at(total, self.buses.get_indexer(list(buses)), values)
        return total

    def island_totals(self, values: np.ndarray) -> np.ndarray:
        """For each bus (row), the sum of the rows of its island."""
        total = np.zeros((len(self.references), *values.shape[1:]))
        np.add.at(total, self.island, values)
        return total[self.island]

    def end_mva(self, voltage_pu: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """By end, branch and period, at these complex voltages and steps of the controls."""
        ratio = self.tap[:, None] / self.settings(steps)[0]
        near, far = voltage_pu[self.from_bus] * ratio, voltage_pu[self.to_bus]
        from_from, from_to, to_from, to_to = np.array(self.branch_admittances())[:, :, None]
        powers = near * (from_from * near + from_to * far), far * (to_from * near + to_to * far)
        return self.base_mva * np.abs(powers)

    @cached_property
    def _names(self) -> tuple[list[str], list[str]]:
        """As lists, since a pandas index is slow to ask one at a time."""
        return self.buses.tolist(), self.branches.tolist()

    def ends(self, branch: int | np.integer) -> str:
        buses = self._names[0]
        return f"{buses[self.from_bus[branch]]}-{buses[self.to_bus[branch]]}"

    def label(self, branch: int | np.integer) -> str:
        return f"{self._names[1][branch]} ({self.ends(branch)})"

    @property
    def has_limits(self) -> bool:
        """Whether anything can limit a DC flow."""
        limits = self.limit_mva, self.emergency_limit_mva, self.angle_min_rad, self.angle_max_rad
        return bool((np.isfinite(limits) & self.in_service).any())

    def branch_admittances(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Per unit: from-from, from-to, to-from and to-to (MATPOWER manual, section 3.2)."""
        series = self.in_service / (self.r_pu + 1j * self.x_pu)
        to_to = series + 0.5j * self.b_pu * self.in_service
        ratio = self.tap * np.exp(1j * self.shift_rad)
        return to_to / self.tap**2, -series / ratio.conj(), -series / ratio, to_to

    def admittance_matrix(self) -> sparse.csr_matrix:
        start, end, bus = self.from_bus, self.to_bus, np.arange(len(self.buses))
        shunts = (self.shunt_mw + 1j * self.shunt_mvar) / self.base_mva
        rows = np.concatenate([start, start, end, end, bus])
        columns = np.concatenate([start, end, start, end, bus])
        return sparse.csr_matrix(
            (np.concatenate([*self.branch_admittances(), shunts]), (rows, columns))
        )


def energised_buses(case: Case, grid: Grid) -> np.ndarray:
    """False for the buses of an island that holds no source at all."""
    return np.isin(grid.island, grid.island[grid.buses.get_indexer(_serving_buses(case))])


@once_per_case
def _serving_buses(case: Case) -> pd.Index:
    units = case.units
    return pd.Index([*units.bus[units.in_service], *case.renewables.bus, *devices(case).buses])
