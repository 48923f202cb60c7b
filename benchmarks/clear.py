"""Time the whole `manage.py clear` process against the solver time of a plain model.

    python benchmarks/clear.py TOOLS [fcr] [frr] [--bids N] [--seeds N]

TOOLS is the folder that holds make-auction and check-auction. The first writes the auctions, and
the second checks each result and times its own plain model. Exits with status 1 if a target is
missed. Needs a Unix system, for the memory figure.
"""

import argparse
import csv
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from timings import Result, Timing, judge

MANAGE = Path(__file__).resolve().parents[1] / "manage.py"
RULEBOOKS = {"fcr": "se-2024", "frr": "no-2026"}
MAX_PERCENT = {"fcr": 25, "frr": 33}
MAX_PEAK_MB = 1_000
RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1_024


def run_tool(tool: Path, *arguments: object) -> str:
    command = [sys.executable, str(tool), *map(str, arguments)]
    return subprocess.check_output(command, text=True)


def time_clear(folder: Path, rulebook: str, out: Path) -> Timing:
    arguments = [MANAGE, "clear", folder, "--rulebook", rulebook, "--out", out]
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(f"clear failed on {folder.name}")
    peak_mb = usage.ru_maxrss * RSS_UNIT_BYTES / 1e6
    return Timing(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_mb)


def measure(tools: Path, kind: str, bids: int, seed: int) -> tuple[Timing, float]:
    """Return the run of `clear`, and the plain model's seconds in the solver."""
    with TemporaryDirectory() as scratch:
        folder, out = Path(scratch, f"{kind}-{seed}"), Path(scratch, "out")
        run_tool(tools / "make-auction", kind, bids, seed, folder)
        timing = time_clear(folder, RULEBOOKS[kind], out)
        verdict = run_tool(tools / "check-auction", folder, out)
        searches = csv.DictReader((out / "searches.csv").read_text().splitlines())
        gap_percent = max(float(search["gap_percent"]) for search in searches)
    plain_s = float(re.findall(r"took ([\d.]+) s", verdict)[-1])
    print(
        f"{kind:<5}{seed:>5}{timing.wall_s:>8.2f}{timing.cpu_s:>8.2f}{timing.peak_mb:>9.0f}"
        f"{gap_percent:>9.4f}{plain_s:>9.2f}",
        flush=True,
    )
    return timing, plain_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tools", type=Path, help="the folder of make-auction and check-auction")
    parser.add_argument("kinds", nargs="*", help="fcr, frr or both (default)")
    parser.add_argument("--bids", type=int, default=20_000)
    parser.add_argument("--seeds", type=int, default=5, help="use the seeds from 1 to this")
    options = parser.parse_args()
    if set(options.kinds) - set(RULEBOOKS) or min(options.seeds, options.bids) < 1:
        parser.error("choose fcr or frr, with at least one bid and one seed")

    print("kind  seed  wall s   CPU s  peak MB    gap %  plain s")
    results: list[Result] = []
    for kind in options.kinds or RULEBOOKS:
        runs = [measure(options.tools, kind, options.bids, n + 1) for n in range(options.seeds)]
        plain_s = sum(seconds for _, seconds in runs)
        wall_s, cpu_s, peaks_mb = zip(*(timing for timing, _ in runs), strict=True)
        percents = 100 * sum(wall_s) / plain_s, 100 * sum(cpu_s) / plain_s
        results.append((f"{kind}: % of the plain model's time", *percents, MAX_PERCENT[kind]))
        results.append((f"{kind}: peak MB", max(peaks_mb), None, MAX_PEAK_MB))
    return judge(results)


if __name__ == "__main__":
    sys.exit(main())
