"""What the checker needs to know of one kind of device."""

from collections.abc import Iterator

import numpy as np

from cases.case import Case
from uc.check.violation import Violation


class DeviceRules:
    """`p_mw` is what the devices of this kind inject, by terminal and period."""

    def __init__(self, case: Case, p_mw: np.ndarray) -> None:
        self.case, self.p_mw = case, p_mw

    @staticmethod
    def cost_label(case: Case) -> str:
        """Names their cost in a report. Empty if they have none."""
        raise NotImplementedError

    def cost_per_h(self) -> np.ndarray:
        """Shaped like `p_mw`."""
        raise NotImplementedError

    def violations(self) -> Iterator[Violation]:
        """Of any rule but the range of power, which is checked for all kinds alike."""
        return iter(())

    def columns(self) -> dict[str, np.ndarray]:
        """Further columns of a result's schedule, each shaped like `p_mw`."""
        return {}
