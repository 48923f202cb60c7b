"""Ask for every page with a week and with a year of history.

    DATABASE_URL=… REDIS_URL=… python benchmarks/pages.py [--routes REGEX] [--requests N]

With the year no page may make more queries, or take more than twice as long plus 20 ms, by the
median of its requests. Exits with status 1 if one does, or fails.
"""

import argparse
import multiprocessing
import re
import secrets
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from installation import scratch_installation
from timings import judge, print_table

if TYPE_CHECKING:
    from year.databases import Histories
    from year.visiting import Measured, Site, Unreached

MAX_FACTOR, MAX_EXTRA_MS = 2, 20
_NAMED = 5
_LARGEST_TABLES = 12
_site: "Site"
"""Set before the processes fork."""


def allowed_ms(page: "Measured") -> float:
    return MAX_FACTOR * page.ms[0] + MAX_EXTRA_MS


def print_titled(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if listed := list(rows):
        print(f"\n{title}")
        print_table(header, listed)


def print_pages(title: str, pages: Iterable["Measured"]) -> None:
    header = ("Page", "As", "Queries, week", "Year", "ms, week", "Year", "Allowed")
    rows = (
        (f"`{p.name}`", p.who, *p.queries, *(f"{ms:.0f}" for ms in (*p.ms, allowed_ms(p))))
        for p in pages
    )
    print_titled(title, header, rows)


def print_sizes(counts: dict[str, tuple[int, int]]) -> None:
    largest = sorted(counts.items(), key=lambda item: -item[1][1])[:_LARGEST_TABLES]
    total = (f"All {len(counts)} that grow", tuple(map(sum, zip(*counts.values(), strict=True))))
    rows = ((label, f"{week:,}", f"{year:,}") for label, (week, year) in (*largest, total))
    print_titled("The largest tables", ("Table", "Rows, week", "Year"), rows)
    if same := [label for label, (week, year) in counts.items() if year <= week]:
        print(f"\nWith nothing to copy: {', '.join(same)}")


def prepare(histories: "Histories") -> None:
    from django.core.management import call_command
    from year import building, seeding

    if histories.exist():
        for _side in histories.in_turn():
            call_command("migrate", verbosity=0)
        return
    histories.drop()
    call_command("migrate", verbosity=0)
    print("Building the demo, and copying it back to a year", file=sys.stderr)
    seeding.build_demo()
    seeding.add_what_the_demo_lacks()
    try:
        building.multiply(histories)
    except BaseException:
        histories.drop()  # Or half a year would be kept, and measured the next time.
        raise


def prepare_apart(histories: "Histories") -> None:
    """The demo typesets PDFs. A process forked after that would wait for threads that it lacks."""
    histories.close()
    builder = multiprocessing.get_context("fork").Process(target=prepare, args=[histories])
    builder.start()
    builder.join()
    if builder.exitcode:
        sys.exit("The histories could not be built.")


def walk(name: str) -> list["Measured | Unreached"]:
    from year.addresses import routes

    return [one for route in routes() if route.name == name for one in _site.walk(route)]


def report(pages: list["Measured"], unreached: list["Unreached"]) -> int:
    slowest = {page.name: page for page in sorted(pages, key=lambda page: page.ms[1])}
    print_pages("The five slowest", list(slowest.values())[: -_NAMED - 1 : -1])
    nearest = sorted(pages, key=lambda page: -page.ms[1] / allowed_ms(page))
    print_pages("Nearest to their limit", nearest[:_NAMED])
    asking = [page for page in pages if page.queries[1] > page.queries[0]]
    slow = [page for page in nearest if page.ms[1] > allowed_ms(page)]
    print_pages("More queries with a year", asking)
    print_pages("Too slow with a year", slow)
    reasons = defaultdict(list)
    for name, why in unreached:
        reasons[why].append(f"`{name}`")
    rows = ((why, ", ".join(names)) for why, names in sorted(reasons.items()))
    print_titled("Not measured", ("Because it", "Routes"), rows)
    print(f"\nMeasured {len(pages)} pages of {len(slowest)} routes.")
    return judge(
        [
            ("pages with more queries", len(asking), None, 0),
            ("pages that are too slow", len(slow), None, 0),
            ("pages that fail", sum(why.startswith("failed") for _, why in unreached), None, 0),
        ]
    )


def run(histories: "Histories", options: argparse.Namespace) -> int:
    from year import building, seeding
    from year.addresses import routes
    from year.visiting import Measured, Site, Unreached

    global _site
    seeding.stop_the_clock()
    prepare_apart(histories)
    print_sizes(building.row_counts(histories))
    _site = Site(histories, options.requests)
    found = [_site.idle_tick()] if re.search(options.routes, "tick") else []
    names = dict.fromkeys(r.name for r in routes() if re.search(options.routes, r.name))
    histories.close()
    with multiprocessing.get_context("fork").Pool(options.processes) as pool:
        for own in pool.imap_unordered(walk, names):
            found += own
            for one in own if options.verbose else ():
                print(one, file=sys.stderr)
    pages = [one for one in found if isinstance(one, Measured)]
    print_pages("The idle tick", (page for page in pages if page.name == "tick"))
    return report(pages, [one for one in found if isinstance(one, Unreached)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", default="", help="only those whose name matches; also `tick`")
    parser.add_argument("--requests", type=int, default=20, help="of each page in each history")
    parser.add_argument("--processes", type=int, default=2, help="that share the pages")
    parser.add_argument(
        "--keep", metavar="NAME", help="keep the databases NAME_week and NAME_year, or reuse them"
    )
    parser.add_argument("--verbose", action="store_true", help="print each page as it is measured")
    options = parser.parse_args()
    if min(options.requests, options.processes) < 1:
        parser.error("--requests and --processes must be at least 1")
    if options.keep and not re.fullmatch(r"[a-z]\w{0,50}", options.keep, re.ASCII):
        parser.error("--keep takes a short name of letters, digits and underscores")
    with scratch_installation(migrates=False, KVART_SANDBOX="1", KVART_API_OPEN_RATE="100000"):
        from year.databases import Histories

        histories = Histories(options.keep or f"kvart_pages_{secrets.token_hex(4)}")
        try:
            return run(histories, options)
        finally:
            histories.close()
            if not options.keep:
                histories.drop()


if __name__ == "__main__":
    sys.exit(main())
