"""Time the pages that a BSP on call needs, and a transfer, as its obligations grow.

    python benchmarks/obligations.py [--repeats N]

The baseline is an ordinary list page, that of the same BSP's awards, in the same process and on
the same scratch SQLite database. Exits with status 1 if a target is missed.
"""

import argparse
import resource
import sys
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from resources import start_django
from timings import Result, Timing, judge, ratios, timed

SIZES = (200, 2_000)
"""One-hour awards of the BSP on each of two days. Each of three others has as many."""
MAX_RATIO = 10
MAX_GROWTH = 4
MAX_PEAK_MB = 1_000


class Market:
    """The demo's Swedish companies, without their history."""

    def __init__(self) -> None:
        from django.core.management import call_command
        from django.test import Client
        from django.test.utils import setup_test_environment

        from portal.core import clock
        from portal.markets.models import Tso
        from portal.parties.models import Party
        from portal.sandbox import admissions, fleets, history
        from portal.sandbox.cast import MARKETS
        from portal.sandbox.logins import ensure_login
        from portal.sandbox.models import Sandbox

        setup_test_environment()
        call_command("migrate", verbosity=0)
        Sandbox.objects.create(state=Sandbox.State.READY, is_empty=False)
        self.now, cast = clock.now(), MARKETS[0]
        history.create_markets(with_companies=True, now=self.now)
        self.tso = Tso.objects.get(country=cast.country)
        staff = ensure_login(self.tso, None, now=self.now).actor("Benchmark")
        parties = admissions.admit_companies(cast, staff, self.now)
        fleets.build_fleets(cast, staff, parties, self.now - admissions.ADMITTED_AGO, self.now)
        self.bsp = parties[cast.flexible.name]
        self.others = [Party.objects.get(name=rival.name) for rival in cast.rivals]
        login = ensure_login(self.tso, self.bsp, now=self.now)
        self.actor, self.client = login.actor("Benchmark"), Client()
        self.client.force_login(login.user)
        self.day = clock.day_of(self.now) + timedelta(days=1)

    def award(self, count: int) -> None:
        """Spread 4 MW of each of four products over that many awards a day."""
        from portal.obligations import ledger
        from portal.obligations.models import Award
        from settlement.periods import HOUR_S, day_periods, to_utc

        products = ("fcr_n", "fcr_d_up", "mfrr_up", "mfrr_down")
        Award.objects.all().delete()
        awards = [
            Award(
                party=party,
                product=products[number // len(hours) % len(products)],
                zone="SE3",
                start=to_utc(hours[number % len(hours)]),
                end=to_utc(hours[number % len(hours)] + HOUR_S),
                watts=4_000_000 * 96 // count,
                auction="first",
                price_cents=1_000 + number,
                amount_cents=0,
                currency="EUR",
            )
            for party in (self.bsp, *self.others)
            for hours in (day_periods(self.day - timedelta(days=n), HOUR_S) for n in (0, 1))
            for number in range(count)
        ]
        ledger.grant(self.tso.pk, self.bsp, awards, self.now)

    def get(self, path: str) -> Callable[[], None]:
        def fetch() -> None:
            assert self.client.get(path).status_code == 200, path

        return fetch

    def transfer(self) -> None:
        from django.db import transaction

        from portal.obligations.transfers import agreeing
        from portal.sandbox.bidders import simulated
        from settlement.codes import Product
        from settlement.obligations.portions import Portion
        from settlement.periods import HOUR_S, day_start

        start, receiver = day_start(self.day), self.others[1]
        portion = Portion.of(Product.FCR_D_UP, "SE3", start, start + 6 * HOUR_S, [1_000_000])
        with transaction.atomic():
            offered = agreeing.offer_transfer(
                actor=self.actor, portion=portion, receiver_id=receiver.pk, now=self.now
            )
            agreeing.confirm_transfer(
                actor=simulated(receiver), transfer_id=offered.pk, now=self.now
            )
            transaction.set_rollback(True)

    def tasks(self) -> dict[str, Callable[[], Any]]:
        need = f"product=fcr_d_up&zone=SE3&start={self.day} 02:00&end={self.day} 08:00"
        return {
            "list of awards": self.get("/awards/"),
            "home page": self.get("/"),
            "board": self.get(f"/obligations/?day={self.day}"),
            "ways out": self.get(f"/obligations/ways-out/?{need}"),
            "offer and confirm": self.transfer,
        }


def fastest(task: Callable[[], Any], repeats: int) -> Timing:
    timings = [timed(task) for _repeat in range(repeats + 1)]
    return min(timings[1:])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    timings: dict[str, list[Timing]] = {}
    with TemporaryDirectory() as folder:
        start_django(Path(folder))
        market = Market()
        for count in SIZES:
            market.award(count)
            for name, task in market.tasks().items():
                timings.setdefault(name, []).append(timing := fastest(task, repeats))
                print(f"{name:<20}{count:>6} awards {timing.wall_s * 1_000:>7.0f} ms")
    base = timings.pop("list of awards")[0]
    results: list[Result] = []
    for name, (small, large) in timings.items():
        results.append((f"{name}, to a list page", *ratios(small, base), MAX_RATIO))
        results.append((f"{name}, growth", *ratios(large, small), MAX_GROWTH))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1_000
    return judge([*results, ("peak memory, MB", peak_mb, None, MAX_PEAK_MB)])


if __name__ == "__main__":
    sys.exit(main())
