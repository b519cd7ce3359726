"""The search for the largest farm that keeps a threshold of curtailment.

A solve shows what the system takes from the farm in each period that curtails. Holding those
amounts fixed gives the size at which the threshold is reached, and that size is solved next.
"""

import math
from dataclasses import dataclass

import numpy as np

from uc.studies.points import Job, Point

_NOISE_MW = 1e-4
_MAX_MARGIN = 0.02  # schedules within the gap curtail more or less, so the size stays this far back
_MARGIN_PER_GAP = 200
_CLOSEST = 1e-3
_MAX_TRIALS = 16


@dataclass(frozen=True, eq=False)
class Trial:
    size_mw: float
    added_mw: np.ndarray  # curtailment of all plants, beyond that without the farm
    job: Job
    point: Point


class Sizing:
    """Of the solved farms, `kept` keeps the threshold and `broken` is the smallest beyond it."""

    def __init__(
        self, shape: np.ndarray, threshold: float, room_mw: np.ndarray, base_gap: float | None
    ) -> None:
        self._shape, self._threshold, self._room_mw = shape, threshold, room_mw.clip(0)
        self._gaps, self._tried, self._pushes, self._was_nil = [base_gap], 0, 0, False
        self.kept: Trial | None = None
        self.broken: Trial | None = None
        self.doubt = ""

    def share(self, trial: Trial) -> float:
        return float(trial.added_mw.sum() / (trial.size_mw * self._shape.sum()))

    def first_mw(self) -> float:
        return _rounded(self._estimate_mw()) or 1.0

    def telling_trial(self) -> Trial:
        """The one whose curtailment shows the cause."""
        trial = self.kept if self.broken is None or self._is_near(self.kept) else self.broken
        assert trial is not None
        return trial

    def next_mw(self, trial: Trial, is_fine: bool) -> float | None:
        """None when the search is over. A trial that is not fine only improves the estimate."""
        self._learn(trial)
        gaps = [*self._gaps, trial.point["row"]["gap"]]
        worst = max(math.inf if gap is None else gap for gap in gaps)
        margin = min(_MAX_MARGIN, _MARGIN_PER_GAP * worst) * (worst > 1e-6)
        limit_mw = self._estimate_mw()
        aim_mw = _rounded(limit_mw / (1 + margin))
        if not is_fine:
            return aim_mw or trial.size_mw
        self._gaps, self._tried = gaps, self._tried + 1
        allowed_mw = self._threshold * trial.size_mw * self._shape.sum() + _NOISE_MW
        if trial.added_mw.sum() > allowed_mw:
            self.broken = trial
        elif self._is_near(trial) and limit_mw <= trial.size_mw * (1 + 1.75 * margin) + 0.01:
            self.kept = trial
            is_too_close = aim_mw * (1 + 0.7 * margin) < trial.size_mw and self._tried < _MAX_TRIALS
            return aim_mw if is_too_close and aim_mw else None
        else:
            self.kept = trial
        return self._within_bracket(aim_mw, max(1.5 * margin, _CLOSEST))

    def _within_bracket(self, aim_mw: float, closeness: float) -> float | None:
        low_mw = self.kept.size_mw if self.kept else 0.0
        high_mw = self.broken.size_mw if self.broken else math.inf
        if high_mw <= low_mw * (1 + closeness) + 0.011:
            return None
        if self._tried >= _MAX_TRIALS:
            beyond = f"{high_mw:,.1f} MW is too much" if self.broken else "more may fit"
            self.doubt = f"The search did not settle; {beyond}."
            return None
        if not aim_mw and not low_mw:  # nothing seems to fit: a much smaller farm must agree
            if self._was_nil:
                return None
            self._was_nil, aim_mw = True, high_mw / 8
        elif aim_mw <= low_mw * (1 + closeness / 2):
            aim_mw = low_mw * (1 + closeness * 4**self._pushes) + 0.01
            self._pushes += 1
        if not low_mw < _rounded(aim_mw) < high_mw:
            aim_mw = (low_mw + high_mw) / 2
        return _rounded(aim_mw)

    def _is_near(self, trial: Trial | None) -> bool:
        """Whether it curtails enough for its own estimate to be trusted."""
        return trial is not None and self.share(trial) > 0.6 * self._threshold + 1e-6

    def _learn(self, trial: Trial) -> None:
        offered_mw, added_mw = trial.size_mw * self._shape, trial.added_mw.clip(0)
        # Stores and commitment move curtailment between periods; the total is what counts.
        added_mw *= max(trial.added_mw.sum(), 0) / (added_mw.sum() or 1)
        taken_mw = offered_mw - added_mw
        self._room_mw = np.where(
            added_mw > _NOISE_MW, taken_mw, np.maximum(self._room_mw, offered_mw)
        ).clip(0)

    def _estimate_mw(self) -> float:
        """The largest size whose excess over the room keeps the threshold.

        The excess is the most over any set of periods. The worst sets are those that fill first.
        """
        windy = self._shape > 0
        shape, room_mw = self._shape[windy], self._room_mw[windy]
        order = np.argsort(room_mw / shape)
        rate = shape[order].cumsum() - self._threshold * shape.sum()
        return float((room_mw[order].cumsum()[rate > 0] / rate[rate > 0]).min())


def _rounded(size_mw: float) -> float:
    return math.floor(100 * size_mw + 1e-3) / 100
