"""Time a Monday at the settlement desk: a week is drafted, reviewed, prepared and released.

    python benchmarks/invoices.py [--repeats N]

The baseline is the week's seven final runs, from gathering to stored statements, in the same
process and on the same scratch SQLite database. Exits with status 1 if a target is missed.
"""

import argparse
import resource
import sys
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from resources import start_django
from timings import Result, Timing, judge, ratios, timed

SIZES = (20, 200)
"""BRPs, each with a position in one zone."""
MONDAY = date(2026, 5, 4)
MAX_RATIO = 1
MAX_GROWTH = 12
MAX_PEAK_MB = 1_000


def week_files(count: int) -> list[tuple[str, bytes]]:
    span = f"{MONDAY} 00:00,{MONDAY + timedelta(days=7)} 00:00"
    zones = ("SE1", "SE2", "SE3", "SE4")
    tables = {
        "day_ahead": ["zone,start,end,price", *(f"{zone},{span},30" for zone in zones)],
        "regulation": ["zone,start,end,direction", *(f"{zone},{span},none" for zone in zones)],
        "energy": ["brp,zone,kind,start,end,mwh"]
        + [
            f"Company {number},{zones[number % 4]},{kind},{span},{mwh}"
            for number in range(count)
            for kind, mwh in (("consumption", 6_720), ("purchase", 6_620 + number))
        ],
    }
    return [(f"{name}.csv", "\n".join(rows).encode()) for name, rows in tables.items()]


def close_a_week(count: int) -> dict[str, Timing]:
    from django.test import Client

    from portal.core import clock
    from portal.core.imports.operations import import_at_once
    from portal.invoices import drafting, reviewing
    from portal.invoices.models import Week
    from portal.markets.models import Tso
    from portal.parties.operations import register_party
    from portal.runs.models import Run
    from portal.sandbox.days import run_day
    from portal.sandbox.logins import ensure_login
    from settlement.working_days import week_days

    now, tso = clock.now(), Tso.objects.get(country="SE")
    seats = [ensure_login(tso, None, is_colleague=second, now=now) for second in (False, True)]
    staff, colleague = (seat.actor("Benchmark") for seat in seats)
    Tso.objects.update(first_day=MONDAY)
    for number in range(count):
        register_party(actor=staff, name=f"Company {number}", roles=["brp"], now=now)
    import_at_once(actor=staff, kind="market-data", files=week_files(count), now=now)
    client, later = Client(), now + timedelta(days=7)
    client.force_login(seats[0].user)

    def review() -> None:
        assert client.get(Week.objects.get().get_absolute_url()).status_code == 200

    def step(operation: Callable[..., Any], actor: Any) -> Callable[[], Any]:
        week = Week.objects.get()
        ids = list(week.invoices.values_list("pk", flat=True))
        assert len(ids) == count
        return lambda: operation(actor=actor, week_id=week.pk, invoice_ids=ids, now=later)

    days = week_days(MONDAY)
    return {
        "seven final runs": timed(lambda: [run_day(staff, d, Run.Kind.FINAL, now) for d in days]),
        "draft": timed(lambda: drafting.draft_week(actor=staff, first_day=MONDAY, now=later)),
        "review page": timed(review),
        "prepare all": timed(step(reviewing.prepare_invoices, staff)),
        "release all": timed(step(reviewing.release_invoices, colleague)),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    timings: dict[str, list[Timing]] = {}
    with TemporaryDirectory() as folder:
        start_django(Path(folder))
        from django.core.management import call_command
        from django.db import transaction
        from django.test.utils import setup_test_environment

        from portal.core import clock
        from portal.sandbox import history
        from portal.sandbox.models import Sandbox

        setup_test_environment()
        call_command("migrate", verbosity=0)
        Sandbox.objects.create(state=Sandbox.State.READY, is_empty=True)
        history.create_markets(with_companies=False, now=clock.now())
        for count in SIZES:
            tries = []
            for _repeat in range(repeats):
                with transaction.atomic():
                    tries.append(close_a_week(count))
                    transaction.set_rollback(True)
            for name in tries[0]:
                timings.setdefault(name, []).append(best := min(one[name] for one in tries))
                print(f"{name:<20}{count:>6} invoices {best.wall_s * 1_000:>7.0f} ms")
    base = timings.pop("seven final runs")[1]
    results: list[Result] = []
    for name, (small, large) in timings.items():
        results.append((f"{name}, to the runs", *ratios(large, base), MAX_RATIO))
        results.append((f"{name}, growth", *ratios(large, small), MAX_GROWTH))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1_000
    return judge([*results, ("peak memory, MB", peak_mb, None, MAX_PEAK_MB)])


if __name__ == "__main__":
    sys.exit(main())
