"""The one-screen summary. Names go in as `Text`, so that Rich never reads them as markup."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from rich.columns import Columns
from rich.console import Console
from rich.table import Table
from rich.text import Text

from uc.content import ResultContent
from uc.report.text.facts import facts
from uc.report.text.words import cell_text, filled_columns, heading, headline, percent
from uc.search.search_log import Round

_MAX_UNITS, _MAX_PERIODS, _MAX_LINES = 40, 48, 25


def show_round(console: Console, step: Round) -> None:
    if step.stage == "saved":
        state = "already solved"
    elif step.cost is not None:
        state = f"cost {step.cost:,.2f}, gap {percent(step.gap)}"
    else:
        state = "no schedule yet" if step.bound is None else f"bound {step.bound:,.2f}"
    line = Text(f"round {step.round:>2} {step.seconds:6.1f} s  {step.stage:<16}  {state}")
    if step.found:
        line.append(f"  {step.found}", style="dim")
    console.print(line, soft_wrap=True)


def show_lines(console: Console, lines: Sequence[str]) -> None:
    for line in lines[:_MAX_LINES]:
        console.print(Text(f"  {line}"), soft_wrap=True)
    if len(lines) > _MAX_LINES:
        console.print(f"  ... and {len(lines) - _MAX_LINES} more; --json lists them all.")


def show_table(frame: pd.DataFrame) -> None:
    frame = filled_columns(frame)
    table = Table(box=None, pad_edge=False)
    for name in frame:
        numeric = frame[name].dtype.kind in "fi"
        table.add_column(
            Text("\n".join(heading(name))),
            justify="right" if numeric else "left",
            no_wrap=numeric,
            overflow="fold",
        )
    for row in frame.to_dict("records"):
        table.add_row(*(Text(cell_text(name, cell)) for name, cell in row.items()))
    Console(width=250).print(table)  # a wrapped line is better than a number cut short


def show_result(result: ResultContent) -> None:
    console = Console(highlight=False)
    good = result.secure and result.status == "optimal"
    console.print(Text(f"{result.case.name} ({result.seconds:.1f} s)", style="bold"))
    for line in headline(result)[:_MAX_LINES]:
        console.print(Text(line, style="green" if good else "yellow" if result.secure else "red"))
    show_lines(console, [reason["message"] for reason in result.reasons])
    if result.violations:
        console.print("The nearest schedule still has these violations:")
        show_lines(console, [violation.message for violation in result.violations])
    if result.cost is None:
        return
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    for label, value in facts(result):
        table.add_row(Text(label), Text(value))
    console.print("", table, "", sep="\n")
    _show_commitment(console, result)


def _show_commitment(console: Console, result: ResultContent) -> None:
    commitment = result.commitment
    names, on = list(commitment.columns), commitment.to_numpy().T.astype(bool)
    if on.all():
        console.print(f"All {len(names)} units run throughout.")
        if on.shape[1] == 1 and len(names) <= 4 * _MAX_UNITS:
            _show_outputs(console, result)
        return
    schedule = result.schedule
    for_grid = schedule.for_grid[schedule.unit.isin(names)].to_numpy().reshape(on.T.shape).T
    shown = np.arange(len(names))
    if len(names) > _MAX_UNITS:
        shown = np.flatnonzero(on.any(axis=1) & ~on.all(axis=1))[:_MAX_UNITS]
    stride = -(-on.shape[1] // _MAX_PERIODS)
    periods = range(0, on.shape[1], stride)
    off, running, needed = ".#+" if console.options.ascii_only else "·█▒"
    marks = np.where(for_grid, needed, np.where(on, running, off))[:, ::stride]

    width = min(20, max((len(names[unit]) for unit in shown), default=0))
    axis = " " * (width + 1) + "".join(f"{t + 1:<6}" for t in periods[::6])
    rows = [f"{names[unit][:width]:<{width}} {''.join(marks[unit])}" for unit in shown]
    halves = 2 if len(rows) > 12 and 2 * len(axis) + 4 <= console.width else 1
    height = max(1, -(-len(rows) // halves))
    blocks = [
        Text("\n".join([axis, *rows[at : at + height]])) for at in range(0, len(rows), height)
    ]
    console.print(Columns(blocks, padding=(0, 3)))
    legend = f"{running} on  {off} off" + (f"  {needed} on for the grid" if for_grid.any() else "")
    if stride > 1:
        legend += f"  (one period in {stride} is shown)"
    if len(shown) < len(names):
        always, never = on.all(axis=1).sum(), (~on.any(axis=1)).sum()
        legend += f"  ({len(shown)} of {len(names)} units; {always} always run, {never} never do)"
    console.print(legend)


def _show_outputs(console: Console, result: ResultContent) -> None:
    rows = result.schedule.to_dict("records")
    width = max(len(row["unit"]) for row in rows)
    cells = [
        f"{row['unit']:>{width}}: {row['p_mw']:8.3f} MW"
        + (f", fuel {fuel}" if isinstance(fuel := row.get("fuel"), str) and fuel else "")
        for row in rows
    ]
    console.print(Columns(map(Text, cells), padding=(0, 3)))
