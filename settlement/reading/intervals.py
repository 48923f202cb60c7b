"""Checks the start and end of a table's rows."""

import numpy as np

from settlement.periods import DAY_S, HOUR_S, QUARTER_S, format_local
from settlement.reading.findings import Findings, Mask
from settlement.reading.sources import Limits
from settlement.reading.tables import Table

_STEP_NAMES = {QUARTER_S: "a quarter of an hour", HOUR_S: "a whole hour"}


def check_intervals(table: Table, step_s: int, limits: Limits, findings: Findings) -> Table:
    """Return the rows whose `start` and `end` make an interval, on the step and within limits."""
    start, end = table.values["start"], table.values["end"]
    backward, too_long = end <= start, end - start > limits.interval_days * DAY_S
    findings.refuse_where(
        backward,
        table.rows,
        "end",
        lambda index: (
            f"The end, {format_local(int(end[index]))}, must come after the start, "
            f"{format_local(int(start[index]))}."
        ),
    )
    findings.refuse_where(too_long, table.rows, "end", interval_too_long(limits))
    return on_step(table.take(~(backward | too_long)), ("start", "end"), step_s, findings)


def on_step(table: Table, names: tuple[str, ...], step_s: int, findings: Findings) -> Table:
    """Return the rows whose times in the named columns are multiples of `step_s`."""
    good = np.ones(len(table), np.bool_)
    for name in names if step_s > 1 else ():
        good &= ~_refuse_off_step(table, name, step_s, findings)
    return table.take(good)


def interval_too_long(limits: Limits) -> str:
    return f"The interval passes the limit of {limits.interval_days} days. Split it."


def _refuse_off_step(table: Table, name: str, step_s: int, findings: Findings) -> Mask:
    times = table.values[name]
    step = _STEP_NAMES.get(step_s, f"a multiple of {step_s} seconds")

    def describe(index: int) -> str:
        before = int(times[index]) // step_s * step_s
        return (
            f"{format_local(int(times[index]))} is not on {step}. The nearest are "
            f"{format_local(before)} and {format_local(before + step_s)}."
        )

    off: Mask = times % step_s != 0
    findings.refuse_where(off, table.rows, name, describe)
    return off
