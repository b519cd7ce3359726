"""Switched shunts and tap changers. Each stands on a whole step, counted from 0."""

from dataclasses import dataclass

import numpy as np

from cases.case import Case


@dataclass(frozen=True, eq=False)
class Controls:
    """The shunts come first. A tap changer has the name of its branch."""

    names: list[str]
    last_step: np.ndarray
    usual_step: np.ndarray  # for a schedule that gives none
    shunt_bus: np.ndarray
    step_mvar: np.ndarray
    step_mw: np.ndarray
    tap_branch: np.ndarray
    tap_min: np.ndarray
    tap_step: np.ndarray

    @classmethod
    def of(cls, case: Case) -> "Controls":
        shunts, branches = case.shunts, case.branches
        taps = branches[branches.tap_step.notna() & branches.in_service]
        low, step = taps.tap_min.to_numpy(), taps.tap_step.to_numpy()
        last = ((taps.tap_max.to_numpy() - low) / step).round()
        usual = ((taps.tap.to_numpy() - low) / step).round().clip(0, last)
        return cls(
            names=[*shunts.index, *taps.index],
            last_step=np.r_[shunts.steps, last],
            usual_step=np.r_[shunts.step, usual],
            shunt_bus=case.buses.index.get_indexer(shunts.bus),
            step_mvar=shunts.step_mvar.to_numpy(),
            step_mw=shunts.step_mw.to_numpy(),
            tap_branch=branches.index.get_indexer(taps.index),
            tap_min=low,
            tap_step=step,
        )

    @property
    def kinds(self) -> list[str]:
        return ["shunt"] * len(self.shunt_bus) + ["tap"] * len(self.tap_branch)

    def split(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the shunts, and those of the tap changers."""
        return steps[: len(self.shunt_bus)], steps[len(self.shunt_bus) :]

    def ratios(self, steps: np.ndarray) -> np.ndarray:
        """Of the tap changers. `steps` has a row per control and a column per period."""
        return self.tap_min[:, None] + self.tap_step[:, None] * self.split(steps)[1]
