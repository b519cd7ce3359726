"""Whether the grid has an operating point after one outage."""

import time
from dataclasses import dataclass, replace

import numpy as np

from network.grid import Grid
from network.nets import Loading
from network.post_contingency import Response, post_contingency_flow
from network.slack import fittest_references
from uc.cuts.ac.linking import ANY_VOLTAGE_PU, Linking, with_band
from uc.cuts.ac.nlp.equations import AcState, PowerFlow
from uc.cuts.ac.nlp.opf import OutageCopy, after_outage
from uc.cuts.ac.relaxation import Relaxation
from uc.lp.program import Program

_PRECISION_PU, _PRECISION_MVA = 1e-6, 1e-3


@dataclass(frozen=True)
class Trial:
    """One outage against a dispatch, in some periods. Arrays have the period last."""

    grid: Grid  # after the outage
    live: np.ndarray
    injection_mw: np.ndarray
    response: Response  # its Mvar are net of the load
    steps: np.ndarray
    voltage_pu: np.ndarray  # complex; its sizes are the set-points to try first
    deadline: float

    def periods(self, which: np.ndarray) -> "Trial":
        arrays = {n: getattr(self, n)[:, which] for n in ("injection_mw", "steps", "voltage_pu")}
        return replace(self, response=self.response.periods(which), **arrays)


def operating_point(trial: Trial) -> np.ndarray:
    """Complex voltages within all limits; NaN in a period for which none were found."""
    voltage_pu = _post_contingency_flow(trial)
    if len(failed := np.flatnonzero(np.isnan(voltage_pu[trial.live]).any(axis=0))):
        state = _with_free_set_points(trial.periods(failed))
        voltage_pu[:, failed] = (
            np.where(state.lacking, np.nan, state.complex_pu) if state else np.nan
        )
    return np.where(trial.live[:, None], voltage_pu, 1)


def _post_contingency_flow(trial: Trial) -> np.ndarray:
    """Most outages need no other set-points than before, and a power flow shows that quickly."""
    grid, response, live = with_band(trial.grid), trial.response, trial.live[:, None]
    regulates, nothing = response.high_mvar > response.low_mvar + 1e-9, 0 * trial.injection_mw
    is_reference = fittest_references(grid, regulates) & live
    set_pu = np.where(regulates | is_reference, np.abs(trial.voltage_pu), np.nan)
    loading = Loading(
        trial.injection_mw, nothing, nothing, response.low_mvar, set_pu, is_reference, trial.steps
    )
    _, voltage_pu, mvar = post_contingency_flow(
        grid, loading, response, np.where(live, trial.voltage_pu, np.nan)
    )
    v_pu = np.abs(voltage_pu)
    loads_mva = grid.loads_mva(grid.end_mva(voltage_pu, trial.steps), v_pu).max(axis=0)
    is_broken = np.vstack(
        [
            np.maximum(grid.v_min_pu[:, None] - v_pu, v_pu - grid.v_max_pu[:, None])
            > _PRECISION_PU,
            np.maximum(response.low_mvar - mvar, mvar - response.high_mvar) > _PRECISION_MVA,
            loads_mva > grid.limit_mva[:, None] + _PRECISION_MVA,
        ]
    )
    return np.where(is_broken.any(axis=0), np.nan, voltage_pu)


def _with_free_set_points(trial: Trial) -> AcState | None:
    """Nothing but slack has a cost, so the point lies well within the limits, and serves again."""
    program, response = Program(), trial.response
    fixed = np.array([trial.injection_mw, response.low_mvar, response.high_mvar])
    columns = program.add_columns(fixed.shape, lower=fixed, upper=fixed)
    every = np.arange(fixed.shape[-1])
    copy = OutageCopy(trial.grid, every, response.loss_share, columns[1:])
    linking = after_outage(program, Linking(trial.grid, trial.live, columns[:2], every), copy)
    return _nearest(program, linking, (trial.steps,) * 2, trial.voltage_pu, trial.deadline)


def _nearest(
    program: Program,
    linking: Linking,
    step_range: tuple[np.ndarray, ...],
    voltage_pu: np.ndarray,
    deadline: float,
) -> AcState | None:
    from uc.lp.ipopt import solve_smooth

    steps = program.add_columns(step_range[0].shape, 0, *step_range)
    flow = PowerFlow(program, linking, steps, linking.limited, 1.0)
    start = program.padded(np.zeros(0))
    flow.guess(start, voltage_pu)
    solution = solve_smooth(program, start, deadline - time.time(), None)
    return flow.state(solution) if solution else None


def is_beyond_any_commitment(
    trial: Trial, linking: Linking, box: np.ndarray, largest_clique: int
) -> bool:
    """Whether a relaxation proves that, in some period, no injections in the box would do."""
    last = np.outer(trial.grid.controls.last_step, np.ones(box.shape[-1]))
    program, linking = replace(linking, grid=trial.grid).boxed(box)
    state = _nearest(program, linking, (0 * last, last), trial.voltage_pu, trial.deadline)
    if state is None or not state.lacking.any():
        return False
    relaxation = Relaxation(
        replace(linking, grid=with_band(trial.grid, ANY_VOLTAGE_PU)), largest_clique
    )
    worst = int(state.slack_by_period_mva.argmax())
    return bool(relaxation.excluded(box, worst, trial.deadline - time.time()).any())
