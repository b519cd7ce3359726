"""What is kept of one window of a rolling horizon."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from uc.methods.base import MethodResult
from uc.model.family import ShadowPrice
from uc.schedule import Schedule
from uc.search.pricing import Prices
from uc.search.search_log import Round

_NOT_ARRAYS = "limits", "v_set_after_pu", "outages_given_up"


@dataclass(frozen=True)
class Window:
    """`schedule` covers the look-ahead too; only its first `kept` periods count."""

    first: int
    kept: int
    schedule: Schedule
    prices: Prices
    for_grid: np.ndarray
    rounds: list[Round]
    stopped_by: str | None

    @classmethod
    def of(cls, result: MethodResult, first: int, kept: int) -> "Window":
        assert result.checked and result.prices
        schedule = result.checked.schedule
        for_grid = np.zeros_like(schedule.on) if result.for_grid is None else result.for_grid
        return cls(first, kept, schedule, result.prices, for_grid, result.rounds, result.stopped_by)

    def as_data(self) -> dict[str, Any]:
        def plain(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
            return {k: plain(v.items()) if isinstance(v, dict) else listed(v) for k, v in items}

        def listed(value: Any) -> Any:
            return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

        return asdict(self, dict_factory=plain)

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Window":
        periods = len(data["for_grid"][0])

        def arrays(part: dict[str, Any]) -> dict[str, Any]:
            return {
                name: value if value is None else np.array(value or np.zeros((0, periods)))
                for name, value in part.items()
                if name not in _NOT_ARRAYS
            }

        limits = [ShadowPrice(**limit) for limit in data["prices"]["limits"]]
        return cls(
            data["first"],
            data["kept"],
            Schedule(
                **arrays(schedule := data["schedule"]),
                v_set_after_pu=arrays(schedule.get("v_set_after_pu", {})),
                outages_given_up=schedule.get("outages_given_up", {}),
            ),
            Prices(**arrays(data["prices"]), limits=limits),
            np.array(data["for_grid"]),
            [Round(**step) for step in data["rounds"]],
            data["stopped_by"],
        )


def join(windows: list[Window]) -> tuple[Schedule, Prices, np.ndarray]:
    def end_to_end(arrays: list[Any]) -> Any:
        if arrays[0] is None:
            return None
        return np.concatenate([a[..., : w.kept] for a, w in zip(arrays, windows, strict=True)], -1)

    def joined(parts: list[Any]) -> dict[str, Any]:
        names = (field.name for field in fields(parts[0]) if field.name not in _NOT_ARRAYS)
        return {name: end_to_end([getattr(part, name) for part in parts]) for name in names}

    limits = [
        replace(limit, period=limit.period + window.first - 1)
        for window in windows
        for limit in window.prices.limits
        if limit.period <= window.kept
    ]
    schedules = [window.schedule for window in windows]
    given_up = {name: why for part in schedules for name, why in part.outages_given_up.items()}
    after = {
        name: end_to_end([part.v_set_after_pu[name] for part in schedules])
        for name in schedules[0].v_set_after_pu
        if name not in given_up
    }
    return (
        Schedule(**joined(schedules), v_set_after_pu=after, outages_given_up=given_up),
        Prices(**joined([window.prices for window in windows]), limits=limits),
        end_to_end([window.for_grid for window in windows]),
    )
