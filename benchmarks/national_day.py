"""Time the run of a national day, and eight such days on one Celery worker and on two.

    python benchmarks/national_day.py [--parties N] [--series N] [--days N] [--repeats N]

The baseline only fetches and unpacks the day's series, in the same process. Needs Linux, and
DATABASE_URL and REDIS_URL. Exits with status 1 if a target is missed.
"""

import argparse
import resource
import sys
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
from installation import scratch_installation
from processes import celery_workers
from timings import Timing, judge, print_table, ratios, timed

LAST_DAY = date(2026, 6, 24)
ZONES = ("SE1", "SE2", "SE3", "SE4")
SIDES = ("production", "consumption")
AREA_COUNT = 280
QUARTERS = 96

MAX_RATIO = 5
MAX_PEAK_MB = 1_500
MIN_SPEED_UP = 1.5


class Nation:
    """Every BRP has retailers with production and with consumption in each of the four zones."""

    def __init__(self, party_count: int, series_count: int, day_count: int) -> None:
        from django.db import connection

        from portal.core import clock
        from portal.core.access import Actor
        from portal.markets.models import Tso
        from portal.markets.terms import add_rulebook
        from portal.parties.operations import register_party

        self.now = now = clock.now()
        self.days = [LAST_DAY - timedelta(days=back) for back in reversed(range(day_count))]
        self.tso = Tso.objects.create(country="SE", name="Example Grid", first_day=self.days[0])
        self.staff = staff = Actor.system(self.tso.pk)
        add_rulebook(actor=staff, rulebook="se-2024", since=date(2026, 1, 1), now=now)
        self.parties = [
            register_party(actor=staff, name=f"Example Energy {number}", roles=["brp"], now=now)
            for number in range(party_count)
        ]
        self._import_prices()
        self.metered_wh = self._deliver(self._supplies(series_count))
        self._copy_to_earlier_days()
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE")  # Or autovacuum would do it during the timings.

    def _import_prices(self) -> None:
        from portal.core.imports.operations import import_at_once
        from settlement.periods import QUARTER_S, day_periods, format_utc

        dice = np.random.default_rng(1)
        places = [
            f"{zone},{format_utc(start)},{format_utc(start + QUARTER_S)}"
            for day in self.days
            for start in day_periods(day)
            for zone in ZONES
        ]
        tables = {
            "day_ahead.csv": ["zone,start,end,price"]
            + [f"{place},{dice.uniform(-5, 90):.2f}" for place in places],
            "regulation.csv": ["zone,start,end,direction,up_price,down_price"]
            + [
                f"{place},{dice.choice(['up', 'down', 'none'])},"
                f"{dice.uniform(90, 300):.2f},{dice.uniform(-60, -5):.2f}"
                for place in places
            ],
        }
        files = [(name, "\n".join(rows).encode()) for name, rows in tables.items()]
        upload = import_at_once(actor=self.staff, kind="market-data", files=files, now=self.now)
        if upload.faults:
            sys.exit(f"The prices were refused: {upload.faults[0]}")

    def _supplies(self, count: int) -> list[Any]:
        from portal.markets.models import GridArea
        from portal.positions.models import Responsibility, Supply

        own: dict[str, Any] = {"tso": self.tso}
        areas = GridArea.objects.bulk_create(
            GridArea(code=f"A{n}", zone=ZONES[n % len(ZONES)], created_at=self.now, **own)
            for n in range(AREA_COUNT)
        )
        supplies, parties = [], []
        for number in range(count):
            place, party = divmod(number, len(self.parties))
            rest, side = divmod(place, len(SIDES))
            name = f"retailer {party} {rest // AREA_COUNT}"
            area = areas[(rest + party) % AREA_COUNT]
            supplies.append(
                Supply(area=area, retailer=name, likeness=name, side=SIDES[side], **own)
            )
            parties.append(self.parties[party])
        Supply.objects.bulk_create(supplies, batch_size=2_000)
        held = (
            Responsibility(party=party, supply=supply, first_day=self.days[0], **own)
            for party, supply in zip(parties, supplies, strict=True)
        )
        Responsibility.objects.bulk_create(held, batch_size=2_000)
        return supplies

    def _deliver(self, supplies: list[Any]) -> int:
        """Store the last day as a delivery leaves it, and return the sum of its figures."""
        from portal.core.queries import batches
        from portal.core.series import Stamp
        from portal.markets.models import DataProvider
        from portal.positions.models import DeliveredSeries

        hub = DataProvider.objects.create(
            tso=self.tso, name="Example Hub", deliveries=["meter_data"], created_at=self.now
        )
        dice, stamp, total_wh = np.random.default_rng(2), Stamp("Example Hub", self.now), 0
        for some in batches(supplies):
            figures_wh = dice.integers(0, 2_000_000, (len(some), QUARTERS))
            rows = [
                DeliveredSeries(tso=self.tso, supply=one, kind=one.side, day=LAST_DAY, provider=hub)
                for one in some
            ]
            for row, wh in zip(rows, figures_wh, strict=True):
                row.follow(None, wh, stamp)
            DeliveredSeries.objects.bulk_create(rows)
            total_wh += int(figures_wh.sum())
        return total_wh

    def _copy_to_earlier_days(self) -> None:
        from django.db import connection

        from portal.positions.models import DeliveredSeries

        meta = DeliveredSeries._meta
        same = ", ".join(f'"{f.column}"' for f in meta.fields if f.name not in ("id", "day"))
        with connection.cursor() as cursor:
            for day in self.days[:-1]:
                cursor.execute(
                    f"INSERT INTO {meta.db_table} (day, {same}) "
                    f"SELECT %s, {same} FROM {meta.db_table} WHERE day = %s",
                    [day, LAST_DAY],
                )

    def fetch_and_unpack(self) -> None:
        from portal.core.series import unpack
        from portal.positions.models import DeliveredSeries

        series = DeliveredSeries.objects.current(self.tso.pk, LAST_DAY)
        for packed in series.values_list("packed", flat=True):
            unpack(packed)

    def start(self, day: date) -> int:
        from portal.runs.operations import start_run

        return start_run(actor=self.staff, day=day, kind="preliminary", now=self.now).pk

    def check_and_forget_runs(self, count: int) -> None:
        """Every run must have settled every Wh. The next then finds its day unsettled too."""
        from portal.runs.models import Run, RunFiles, Statement

        if len(runs := Run.objects.all()) != count:
            sys.exit(f"There are {len(runs)} runs, not {count}.")
        for run in runs:
            volumes = list(run.statements.values_list("volumes_wh", flat=True))
            settled_wh = sum(sum(kinds.values()) for zones in volumes for kinds in zones.values())
            found = run.state, run.gaps, len(volumes), settled_wh
            if found != (Run.State.DONE, [], len(self.parties), self.metered_wh):
                sys.exit(f"{run} did not settle the whole day: {run.faults or found}")
        for model in (Statement, RunFiles, Run):
            model.objects.all().delete()


def time_run(nation: Nation) -> Timing:
    """Do the worker's part in this process. A worker that later gets the message ignores it."""
    from portal.runs.execution import execute_run

    timing = timed(partial(execute_run, nation.start(LAST_DAY)))
    nation.check_and_forget_runs(1)
    return timing


def time_workers(nation: Nation, count: int) -> Timing:
    """From the moment at which the days' runs are queued, until the last is stored."""
    from django.db import transaction

    from portal.runs.models import Run

    running = Run.objects.filter(state=Run.State.RUNNING)
    with celery_workers(count) as workers:
        with transaction.atomic():  # Its commit sends all the messages.
            for day in nation.days:
                nation.start(day)
        timing = workers.timed(lambda: workers.wait_until(lambda: not running.exists()))
    nation.check_and_forget_runs(len(nation.days))
    return timing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parties", type=int, default=200)
    parser.add_argument("--series", type=int, default=70_000)
    parser.add_argument("--days", type=int, default=8)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if min(vars(options).values()) < 1 or options.series < options.parties or options.days > 80:
        parser.error("give at least 1 of each, a series for every party, and at most 80 days")

    with scratch_installation():
        nation = Nation(options.parties, options.series, options.days)
        turns = [(timed(nation.fetch_and_unpack), time_run(nation)) for _ in range(options.repeats)]
        base, run = (min(timings) for timings in zip(*turns, strict=True))
        one, two = time_workers(nation, 1), time_workers(nation, 2)

    own_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1_024 / 1e6
    peak_mb, speed_up = max(one.peak_mb, two.peak_mb), one.wall_s / two.wall_s
    steps = {
        "Only fetching and unpacking the series": base,
        "The run, from gathering to stored result": run,
        f"{options.days} days, one worker": one,
        f"{options.days} days, two workers": two,
    }
    print_table(
        [f"{options.parties:,} parties, {options.series:,} series a day", "Wall", "CPU"],
        ([name, f"{t.wall_s:.2f} s", f"{t.cpu_s:.2f} s"] for name, t in steps.items()),
    )
    print_table(
        ["Target", "Limit", "Measured"],
        [
            ["The run, as a multiple of fetching", f"≤ {MAX_RATIO}", f"{ratios(run, base)[0]:.1f}"],
            ["A worker's peak memory", f"≤ {MAX_PEAK_MB:,} MB", f"{peak_mb:,.0f} MB"],
            ["Two workers' speed, as a multiple of one's", f"≥ {MIN_SPEED_UP}", f"{speed_up:.2f}"],
        ],
    )
    return judge(
        [
            ("run: times fetching", *ratios(run, base), MAX_RATIO),
            ("peak MB, of any process", max(peak_mb, own_mb), None, MAX_PEAK_MB),
            (
                f"two workers: % of one's time / {MIN_SPEED_UP}",
                100 * MIN_SPEED_UP / speed_up,
                None,
                100,
            ),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
