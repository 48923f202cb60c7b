"""What the benchmarks measure, and how they hold it against their targets."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

Result = tuple[str, float, float | None, int]
"""A label, the figure, the same by CPU time where that applies, and the limit."""


class Timing(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float = 0


def ratios(timing: Timing, base: Timing) -> tuple[float, float]:
    return timing.wall_s / base.wall_s, timing.cpu_s / base.cpu_s


def judge(results: list[Result]) -> int:
    """Print each verdict, and return the exit status."""
    print()
    for label, figure, by_cpu, limit in results:
        cpu = "" if by_cpu is None else f"(CPU {by_cpu:.2f})"
        verdict = "met" if figure <= limit else "MISSED"
        print(f"{label:<36}{figure:>8.2f} {cpu:<12} at most {limit:,}: {verdict}")
    return int(any(figure > limit for _, figure, _, limit in results))


def timed(task: Callable[[], object]) -> Timing:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    task()
    return Timing(time.perf_counter() - wall_s, time.process_time() - cpu_s)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, with every column but the first aligned right."""
    print(f"\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
