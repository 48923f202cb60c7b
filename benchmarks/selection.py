"""Time a quarter with many energy bids: the whole `manage.py select` process, and the worker.

    python benchmarks/selection.py [--bids N] [--seeds N]

The target is 1% of the 7.5 minutes by which orders precede their quarter. Exits with status 1 if
a case misses it, or if its result is not proven the best. Needs a Unix system, for the CPU time.
"""

import argparse
import os
import random
import subprocess
import sys
import time
from datetime import timedelta
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from resources import start_django
from timings import Result, Timing, judge, timed

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from settlement.activation.offers import Bundle  # noqa: E402
from settlement.activation.selecting.files import folder_files  # noqa: E402
from settlement.activation.selecting.grid import borders_of  # noqa: E402
from settlement.activation.selecting.rows import Bid, Folder  # noqa: E402
from settlement.codes import Product  # noqa: E402
from settlement.money import MEGA  # noqa: E402
from settlement.rulebooks import get_rulebook  # noqa: E402

START = 1_782_295_200
RULEBOOKS = ("se-2024", "no-2026")
BSP_COUNT = 40
LIMIT_MS = 4_500
KINDS = {
    "mixed": "a third indivisible, a fifth with a minimum, a third in groups",
    "blocks": "every bid indivisible",
    "ties": "as mixed, at only five prices each way",
    "scarce": "as mixed, with more need than bids in one zone",
}


def make_folder(rulebook_key: str, kind: str, count: int, seed: int) -> Folder:
    rulebook, dice = get_rulebook(rulebook_key), random.Random(seed)
    bids: list[Bid] = []
    while len(bids) < count:
        zone, sign = dice.choice(rulebook.zones), dice.choice((1, -1))
        bundle = dice.choice(list(Bundle)) if dice.random() < 1 / 7 else None
        name, price_cents = f"group {len(bids)}", 0
        for number in range(dice.randint(2, 4) if bundle else 1):
            if bundle is not Bundle.INCLUSIVE or not number:
                away = 500 * dice.randint(1, 5) if kind == "ties" else dice.randint(1, 30_000)
                price_cents = 4_000 + sign * away
            size, shape = dice.randint(1, 50), 0 if kind == "blocks" else dice.random()
            least = size if shape < 1 / 3 else dice.randint(1, size) if shape < 0.53 else 0
            bids.append(
                Bid(
                    id=str(len(bids)),
                    zone=zone,
                    product=Product.MFRR_UP if sign > 0 else Product.MFRR_DOWN,
                    w=size * MEGA,
                    price_cents=price_cents,
                    min_w=least * MEGA or None,
                    bundle=bundle,
                    bundle_id=bundle and name,
                    unavailable="staff" if dice.random() < 0.02 else None,
                )
            )
    step_w = rulebook.activation.step_w
    needs_w = {z: dice.randrange(-600 * MEGA, 1_200 * MEGA, step_w) for z in rulebook.zones}
    if kind == "scarce":
        needs_w[rulebook.zones[-1]] = min(10 * count, 100_000) * MEGA
    return Folder(
        start=START,
        end=START + rulebook.period_s,
        bids=tuple(bids[:count]),
        needs_w=needs_w,
        borders_w={border: dice.randint(0, 400) * MEGA for border in borders_of(rulebook)},
    )


def time_select(folder: Folder, rulebook: str) -> tuple[Timing, bool]:
    """Return the run of `select`, and whether it proved its result."""
    with TemporaryDirectory() as scratch:
        given, out = Path(scratch, "folder"), Path(scratch, "out")
        given.mkdir()
        for name, content in folder_files(folder).items():
            (given / name).write_bytes(content)
        arguments = [ROOT / "manage.py", "select", given, "--rulebook", rulebook, "--out", out]
        command = [sys.executable, *map(str, arguments), "--time-limit", "60"]
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
            printed = run.stdout.read() if run.stdout else ""
            _, status, usage = os.wait4(run.pid, 0)
        timing = Timing(time.perf_counter() - began, usage.ru_utime + usage.ru_stime)
    if status:
        sys.exit("select failed")
    return timing, "time limit" not in printed


def time_worker(folder: Folder, rulebook: str) -> Timing:
    """Time the due work on a scratch SQLite database: bars, selection, orders and messages."""
    from portal.activation.models.selections import Selection
    from portal.activation.selecting.schedule import select_due
    from settlement.periods import to_utc
    from tests.activation import ActivationMarket, energy_offer, quarter
    from tests.needs import give

    market = ActivationMarket(rulebook)
    offers: list[list[Any]] = [[] for _ in range(BSP_COUNT)]
    for bid in folder.bids:
        # A group's bids belong to one BSP, and the parts of a multipart bid differ in price.
        first = int((bid.bundle_id or bid.id).removeprefix("group "))
        cents = bid.price_cents + bid.sign * (int(bid.id) - first) * (bid.bundle == "multipart")
        offers[first % BSP_COUNT].append(
            energy_offer(
                bid.zone,
                bid.w / MEGA,
                cents / 100,
                product=bid.product,
                min_mw=bid.min_w and bid.min_w / MEGA,
                bundle=bid.bundle,
                bundle_id=bid.bundle_id or "",
                technical_link=f"link {first}" * (first % 3 == 0),
            )
        )
    for number, own in enumerate(offers):
        market.energy_bidder(name := f"BSP {number}", max_mw=3_000, zones=market.tso.zones)
        market.energy_bids(name, *own)
    figures = chain(folder.needs_w.items(), folder.borders_w.items())
    give(market, {key: w / MEGA for key, w in figures})
    timing = timed(lambda: select_due(to_utc(quarter(0)) - timedelta(seconds=450)))
    made = Selection.objects.get(tso=market.tso)
    if made.state != made.State.MET or not made.is_proven:
        sys.exit(f"The worker's selection ended as: {made.get_state_display()}")
    print(f"{rulebook}: {made.bid_count:,} bids of {BSP_COUNT} BSPs, {made.order_count} orders")
    return timing


def worker_results(count: int) -> list[Result]:
    results: list[Result] = []
    with TemporaryDirectory() as scratch:
        start_django(Path(scratch))
        from django.core.management import call_command

        call_command("migrate", verbosity=0)
        for rulebook in RULEBOOKS:
            wall_s, cpu_s, _ = time_worker(make_folder(rulebook, "mixed", count, 1), rulebook)
            results.append((f"{rulebook}, the worker: ms", 1e3 * wall_s, 1e3 * cpu_s, LIMIT_MS))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bids", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, default=3, help="use the seeds from 1 to this")
    options = parser.parse_args()
    if min(options.seeds, options.bids) < 1:
        parser.error("give at least one bid and one seed")

    print(*(f"{kind}: {words}" for kind, words in KINDS.items()), sep="\n")
    print("\nrulebook kind    seed  wall s   CPU s")
    results: list[Result] = []
    unproven = 0
    for rulebook in RULEBOOKS:
        for kind in KINDS:
            timings = []
            for seed in range(1, options.seeds + 1):
                folder = make_folder(rulebook, kind, options.bids, seed)
                timing, is_proven = time_select(folder, rulebook)
                timings.append(timing)
                unproven += not is_proven
                print(f"{rulebook:<9}{kind:<7}{seed:>5}{timing.wall_s:>8.2f}{timing.cpu_s:>8.2f}")
            wall_s, cpu_s, _ = map(max, zip(*timings, strict=True))
            results.append((f"{rulebook}, {kind}: slowest ms", 1e3 * wall_s, 1e3 * cpu_s, LIMIT_MS))
    results += worker_results(options.bids)
    return judge([*results, ("Results that are not proven", unproven, None, 0)])


if __name__ == "__main__":
    sys.exit(main())
