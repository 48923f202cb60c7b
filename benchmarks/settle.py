"""Time the whole `manage.py settle` process on large generated bases.

    python benchmarks/settle.py [energy] [reserves] [--repeats N]

Exits with status 1 if a target is missed. Needs a Unix system, for the memory figure.
"""

import argparse
import csv
import os
import random
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from timings import Result, Timing, judge, ratios, timed

MANAGE = Path(__file__).resolve().parents[1] / "manage.py"
FIRST = datetime(2026, 9, 30, 22, tzinfo=UTC)
ZONES = ("SE1", "SE2", "SE3", "SE4")
KINDS = ("production", "consumption", "purchase", "sale")
PARTIES = [
    f"{place}{ending} {trade}"
    for place, (ending, trade) in product(
        ("Björk", "Älg", "Sjö", "Grå", "Ørne", "Myr", "Lönn", "Kvæl"),
        (
            ("fors", "Kraft AB"),
            ("vik", "Energi AB"),
            ("dal", "Elhandel"),
            ("näs", "Vind AS"),
            ("holm", "Voima Oy"),
        ),
    )
]
ROWS_PER_QUARTER = len(PARTIES) * len(ZONES) * len(KINDS)

MAX_RATIO = 5
MAX_PEAK_MB = 1_000
MAX_GROWTH = 12


@cache
def span(quarter: int, length: int = 1) -> tuple[str, ...]:
    moments = (FIRST + timedelta(minutes=15 * n) for n in (quarter, quarter + length))
    return tuple(f"{moment:%Y-%m-%dT%H:%M:%SZ}" for moment in moments)


def write(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header + "\n")
        csv.writer(file, lineterminator="\n").writerows(rows)


def write_day_ahead(folder: Path, quarters: int, dice: random.Random) -> None:
    write(
        folder / "day_ahead.csv",
        "zone,start,end,price",
        ((z, *span(q), f"{dice.uniform(-5, 90):.2f}") for z, q in product(ZONES, range(quarters))),
    )


def write_energy_basis(folder: Path, rows: int) -> None:
    """Every BRP has four kinds of energy in every zone and quarter, so four rows make a line."""
    dice, quarters = random.Random(1), -(-rows // ROWS_PER_QUARTER)
    write_day_ahead(folder, quarters, dice)
    write(
        folder / "regulation.csv",
        "zone,start,end,direction,up_price,down_price",
        (
            (
                *(zone, *span(quarter), dice.choice(["up", "down", "none"])),
                *(f"{dice.uniform(90, 300):.2f}", f"{dice.uniform(-60, -5):.2f}"),
            )
            for zone, quarter in product(ZONES, range(quarters))
        ),
    )
    cells = zip(range(rows), product(range(quarters), PARTIES, ZONES, KINDS), strict=False)
    write(
        folder / "energy.csv",
        "brp,zone,kind,start,end,mwh",
        (
            (brp, zone, kind, *span(quarter), f"{dice.uniform(0, 500):.6f}")
            for _, (quarter, brp, zone, kind) in cells
        ),
    )


def write_reserve_basis(folder: Path, activations: int) -> None:
    """A month of activations with deliveries, and for every tenth an award that falls short."""
    dice, quarters = random.Random(2), 30 * 96
    products = ("mfrr_up", "mfrr_down")
    write_day_ahead(folder, quarters, dice)
    write(
        folder / "capacity_prices.csv",
        "zone,product,auction,start,end,price",
        (
            (zone, name, "main", *span(quarter, 4), f"{dice.uniform(1, 40):.2f}")
            for zone, name, quarter in product(ZONES, products, range(0, quarters, 4))
        ),
    )
    orders = [
        (
            dice.choice(PARTIES),
            dice.choice(PARTIES),
            dice.choice(ZONES),
            dice.choice(products),
            dice.randrange(quarters),
            dice.randint(5, 45),
        )
        for _ in range(activations)
    ]

    def activation_rows() -> Iterator[Sequence[object]]:
        for n, (bsp, brp, zone, name, quarter, mw) in enumerate(orders):
            kind = dice.choice(["scheduled"] * 16 + ["direct"] * 3 + ["skipped"])
            when, bid = span(quarter, 1 + (kind == "direct")), f"{dice.uniform(-60, 300):.2f}"
            yield f"A{n}", bsp, brp, zone, name, kind, "balancing", *when, mw, bid

    write(
        folder / "activations.csv",
        "id,bsp,brp,zone,product,kind,purpose,start,end,mw,price",
        activation_rows(),
    )
    write(
        folder / "deliveries.csv",
        "activation,brp,start,end,mwh",
        (
            (f"A{n}", brp, *span(quarter), f"{mw / 4 * dice.uniform(0.9, 1.2):.6f}")
            for n, (_, brp, _, _, quarter, mw) in enumerate(orders)
            if n % 2
        ),
    )
    held = {(bsp, zone, name, q - q % 4): mw for bsp, _, zone, name, q, mw in orders[::10]}
    write(
        folder / "awards.csv",
        "bsp,zone,product,auction,start,end,mw",
        ((*key, "main", *span(quarter, 4), mw) for (*key, quarter), mw in held.items()),
    )
    write(
        folder / "availability.csv",
        "bsp,zone,product,start,end,mw",
        ((*key, *span(quarter), mw - 1) for (*key, quarter), mw in held.items()),
    )


def time_settle(folder: Path, out: Path) -> Timing:
    command = [sys.executable, str(MANAGE), "settle", str(folder), "--rulebook", "se-2024"]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    began = time.perf_counter()
    process = os.posix_spawn(
        sys.executable,
        [*command, "--out", str(out), "--no-progress"],
        os.environ,
        file_actions=quiet,
    )
    _, status, usage = os.wait4(process, 0)
    wall_s = time.perf_counter() - began
    if status:
        sys.exit(f"settle failed on {folder.name}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1_024)
    return Timing(wall_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def time_csv_reader(folder: Path) -> Timing:
    def read() -> None:
        for path in folder.iterdir():
            with path.open(encoding="utf-8", newline="") as file:
                for _ in csv.reader(file):
                    pass

    return timed(read)


def measure(name: str, size: int, repeats: int) -> tuple[Timing, Timing]:
    """Return the fastest run of `settle` and of the bare reader, which take turns."""
    with TemporaryDirectory() as scratch:
        folder, out = Path(scratch, name), Path(scratch, "out")
        folder.mkdir()
        (write_energy_basis if name == "energy" else write_reserve_basis)(folder, size)
        runs = [(time_settle(folder, out), time_csv_reader(folder)) for _ in range(repeats)]
        with (out / "lines.csv").open("rb") as file:
            lines = sum(1 for _ in file) - 1
    settle, reader = (min(timings) for timings in zip(*runs, strict=True))
    print(
        f"{name:<9}{size:>10,}{lines:>9,}{settle.wall_s:>8.2f}{settle.cpu_s:>8.2f}"
        f"{settle.peak_mb:>9.0f}{reader.wall_s:>10.2f}{reader.cpu_s:>8.2f}",
        flush=True,
    )
    return settle, reader


def main() -> int:
    sizes = {"energy": 2_000_000, "reserves": 100_000}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("bases", nargs="*", help=f"any of {', '.join(sizes)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if set(options.bases) - set(sizes) or options.repeats < 1:
        parser.error(f"choose from {', '.join(sizes)}, and repeat at least once")

    print("basis          rows    lines  wall s   CPU s  peak MB  reader s   CPU s")
    results: list[Result] = []
    for name in options.bases or sizes:
        small, _ = measure(name, sizes[name] // 10, options.repeats)
        large, reader = measure(name, sizes[name], options.repeats)
        if name == "energy":
            results.append((f"{name}: times csv.reader", *ratios(large, reader), MAX_RATIO))
        results.append((f"{name}: growth for 10 × the rows", *ratios(large, small), MAX_GROWTH))
        results.append((f"{name}: peak MB", large.peak_mb, None, MAX_PEAK_MB))
    return judge(results)


if __name__ == "__main__":
    sys.exit(main())
