"""Time the import of metering points, from the upload to the stored rows.

    python benchmarks/resources.py [groups] [units] [--repeats N]

The baseline reads the same file with csv.reader and stores its resources, tenures and points with
a bare bulk_create. Each run is a process of its own, on a scratch SQLite database.
Exits with status 1 if a target is missed. Needs a Unix system, for the memory figure.
"""

import argparse
import csv
import io
import multiprocessing
import os
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, date, datetime
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory
from typing import Any

from timings import Result, Timing, judge, ratios, timed

ROOT = Path(__file__).resolve().parents[1]
NOW = datetime(2026, 6, 25, 8, tzinfo=UTC)
SIZES = (5_000, 50_000)
POINTS_PER_RESOURCE = {"groups": 500, "units": 1}

MAX_RATIO = 5
MAX_PEAK_MB = 1_000
MAX_GROWTH = 12


def start_django(folder: Path) -> None:
    import django

    sys.path.insert(0, str(ROOT))
    os.environ.pop("DATABASE_URL", None)
    os.environ.update(
        DJANGO_SETTINGS_MODULE="portal.site.settings", KVART_DATA=str(folder), KVART_SANDBOX="1"
    )
    django.setup()


def prepare(folder: Path) -> None:
    """Make a database with a TSO, a BSP and a BRP."""
    start_django(folder)
    from django.core.management import call_command
    from django.db import connection

    from portal.core.access import Actor
    from portal.markets.models import Tso
    from portal.markets.terms import add_rulebook
    from portal.parties.operations import register_party

    call_command("migrate", verbosity=0)
    tso = Tso.objects.create(country="SE", name="Example Grid", first_day=NOW.date())
    staff = Actor.system(tso.pk)
    add_rulebook(actor=staff, rulebook="se-2024", since=date(2020, 1, 1), now=NOW)
    for name, role in (("Example Flex AB", "bsp"), ("Example Retail AB", "brp")):
        register_party(actor=staff, name=name, roles=[role], now=NOW)
    connection.close()


def sheet(rows: int, points_per_resource: int) -> bytes:
    from portal.sandbox.papers import gs1

    lines = (
        f"Heat pumps {n // points_per_resource},{gs1(n, 18)},0.{n % 900 + 1:04d},"
        "consumption,SE3,Example Retail AB,2.5,1\n"
        for n in range(rows)
    )
    header = "resource,metering_point,point_mw,technology,zone,brp,up_mw,down_mw\n"
    return (header + "".join(lines)).encode()


def importing(content: bytes) -> Callable[[], None]:
    """As in the portal: the preview, and after the confirmation a second reading."""
    from portal.core import jobs
    from portal.core.imports.operations import confirm_import, process_import, upload_files
    from portal.parties.models import Membership, Party, User

    vars(jobs)["send_task"] = lambda *arguments: None  # This process is the worker.
    bsp, user = Party.objects.get(is_bsp=True), User.objects.for_email("bsp@example.com")
    member = Membership.objects.create(user=user, tso=bsp.tso, party=bsp, created_at=NOW)
    actor = member.actor("Benchmark")

    def run() -> None:
        upload = upload_files(actor=actor, kind="resources", files=[("a.csv", content)], now=NOW)
        process_import(upload.pk, now=NOW)
        confirm_import(actor=actor, import_id=upload.pk, accept=True, now=NOW)
        process_import(upload.pk, now=NOW)

    return run


def storing_bare(content: bytes) -> Callable[[], None]:
    from django.db import transaction

    from portal.parties.models import Party
    from portal.resources.models import MeteringPoint, Resource, Tenure

    bsp, brp, day = Party.objects.get(is_bsp=True), Party.objects.get(is_brp=True), NOW.date()
    own: dict[str, Any] = {"tso_id": bsp.tso_id, "party": bsp, "held_since": day}
    terms: dict[str, Any] = {"tso_id": bsp.tso_id, "bsp": bsp, "brp": brp, "first_day": day}

    @transaction.atomic
    def run() -> None:
        rows = list(csv.reader(io.StringIO(content.decode())))[1:]
        names = dict.fromkeys(row[0] for row in rows)
        named = {name: Resource(name=name, up_w=1, down_w=1, **own) for name in names}
        Resource.objects.bulk_create(named.values())
        Tenure.objects.bulk_create(
            Tenure(resource=each, created_at=NOW, **terms) for each in named.values()
        )
        MeteringPoint.objects.bulk_create(
            MeteringPoint(
                resource=named[name], code=code, watts=round(float(mw) * 1e6), first_day=day
            )
            for name, code, mw, *_ in rows
        )

    return run


def time_one(
    make: Callable[[bytes], Callable[[], None]], blank: Path, name: str, rows: int
) -> Timing:
    with TemporaryDirectory() as scratch:
        copyfile(blank / "kvart.db", Path(scratch, "kvart.db"))
        start_django(Path(scratch))
        from django.urls import reverse

        from portal.resources.models import MeteringPoint

        reverse("resources:resources")  # A worker has its routes loaded.
        run = make(sheet(rows, POINTS_PER_RESOURCE[name]))
        wall_s, cpu_s, _ = timed(run)
        if MeteringPoint.objects.count() != rows:
            sys.exit(f"{make.__name__} failed on {name}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Timing(wall_s, cpu_s, peak * (1 if sys.platform == "darwin" else 1_024) / 1e6)


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def measure(blank: Path, name: str, rows: int, repeats: int) -> tuple[Timing, Timing]:
    """Return the fastest run of the import and of the baseline, which take turns."""
    runs = [
        [apart(time_one, make, blank, name, rows) for make in (importing, storing_bare)]
        for _ in range(repeats)
    ]
    whole, bare = (min(timings) for timings in zip(*runs, strict=True))
    print(
        f"{name:<7}{rows:>8,}{whole.wall_s:>8.2f}{whole.cpu_s:>8.2f}{whole.peak_mb:>9.0f}"
        f"{bare.wall_s:>8.2f}{bare.cpu_s:>8.2f}{bare.peak_mb:>9.0f}",
        flush=True,
    )
    return whole, bare


def main() -> int:
    kinds = ", ".join(POINTS_PER_RESOURCE)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sheets", nargs="*", help=f"any of {kinds} (default: all)")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if set(options.sheets) - set(POINTS_PER_RESOURCE) or options.repeats < 1:
        parser.error(f"choose from {kinds}, and repeat at least once")

    print("sheet    points  wall s   CPU s  peak MB  bare s   CPU s  peak MB")
    results: list[Result] = []
    with TemporaryDirectory() as blank:
        apart(prepare, Path(blank))
        for name in options.sheets or POINTS_PER_RESOURCE:
            small, large = (measure(Path(blank), name, rows, options.repeats) for rows in SIZES)
            for rows, timings in zip(SIZES, (small, large), strict=True):
                results.append((f"{name}: {rows:,}, times bare", *ratios(*timings), MAX_RATIO))
            growth = ratios(large[0], small[0])
            results.append((f"{name}: growth for 10 × the rows", *growth, MAX_GROWTH))
            results.append((f"{name}: peak MB", large[0].peak_mb, None, MAX_PEAK_MB))
    return judge(results)


if __name__ == "__main__":
    sys.exit(main())
