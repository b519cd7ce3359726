"""What each unit did just before and after each period."""

import numpy as np

from cases.case import Case
from cases.content import shared_table
from uc.schedule import Schedule, column


class History:
    def __init__(self, case: Case, schedule: Schedule) -> None:
        units, on, step_h = shared_table(case, "units"), schedule.on, case.step_h
        status_h, initial_mw = column(units, "initial_status_h"), column(units, "initial_p_mw")
        unknown = np.isnan(status_h)
        was_on = np.hstack([np.where(unknown, on[:, :1], status_h > 0), on[:, :-1]])
        self.starts = on & ~was_on
        self.stops = ~on & was_on
        self.stays_on = on & was_on
        self.stops_next = np.hstack([self.stops[:, 1:], np.zeros_like(unknown)])
        # With no history, an initial output of 0 says that the unit was not running.
        initial_mw = np.where(unknown & (initial_mw == 0), np.nan, initial_mw)
        self.previous_mw = np.hstack([initial_mw, schedule.p_mw[:, :-1]])

        # How long the unit had been in its previous state when the period began.
        self.elapsed_h = np.empty(on.shape)
        elapsed_h = np.where(unknown, np.inf, np.abs(status_h))[:, 0]
        for t in range(on.shape[1]):
            self.elapsed_h[:, t] = elapsed_h
            elapsed_h = np.where(on[:, t] == was_on[:, t], elapsed_h, 0) + step_h
