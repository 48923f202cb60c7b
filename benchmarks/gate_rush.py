"""Time the rush before a gate: every BSP sends its bids at once to two gunicorn workers.

    python benchmarks/gate_rush.py [capacity] [energy] [--bsps N] [--bids N]

The baseline is a bare `bulk_create` of the rows that the JSON rush stored. XML is reported beside
it, with no limit on its time. Needs Linux, and DATABASE_URL and REDIS_URL. Exits with status 1 if
a target is missed. Do not run it in the day's last hour, when tomorrow's first gates have closed.
"""

import argparse
import json
import random
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from http.client import HTTPConnection, HTTPException
from threading import Barrier
from typing import Any, NamedTuple

from installation import scratch_installation
from lxml import etree
from processes import Processes, gunicorn
from timings import Result, Timing, judge, print_table, ratios, timed

KINDS = {"capacity": 3, "energy": 1}
"""With the days ahead for which they are bid."""
PRODUCTS = {"mfrr_up": "A01", "mfrr_down": "A02"}
"""With the code of each one's direction."""
WORKERS = 2
MAX_RATIO = 5


class Bsp(NamedTuple):
    pk: int
    code: str
    token: str


class Row(NamedTuple):
    """A bid as it is sent, and as it has to be found again."""

    name: str
    product: str
    zone: str
    start: int
    end: int
    mw: int
    price_cents: int

    @property
    def price(self) -> str:
        return f"{self.price_cents / 100:.2f}"


class Document(NamedTuple):
    bsp: Bsp
    rows: list[Row]
    path: str
    media_type: str
    body: bytes


class Answer(NamedTuple):
    status: int
    """0 if none came."""
    body: bytes

    @property
    def is_accepted(self) -> bool:
        if self.status != 200:
            return self.status == 201
        return etree.fromstring(self.body).findtext("{*}Reason/{*}code") == "A01"


class Rush(NamedTuple):
    timing: Timing
    answers: list[Answer]
    wrong_count: int
    """Accepted bids that the database lacks, and bids in it that were not accepted."""


class Bidders:
    """Swedish BSPs, admitted by the real operations, each with a unit in every zone."""

    def __init__(self, count: int, bids_each: int) -> None:
        from portal.core import clock
        from portal.exchange.intake.coding import register_code
        from portal.parties.tokens import issue_token
        from tests.auctions import AuctionMarket

        market: Any = AuctionMarket()
        now, self.bids_each, self.bsps = clock.now(), bids_each, list[Bsp]()
        self.zones, self.today = market.tso.zones, clock.day_of(now)
        for number in range(count):
            name, code = f"Example Reserves {number}", f"{10_000 + number}"
            pk = market.bidder(name, PRODUCTS, 3_000, zones=self.zones).pk
            register_code(actor=market.staff, party_id=pk, scheme="NSE", value=code, now=now)
            token = issue_token(actor=market.actor(name), name="Rush", days=1, now=now)[1]
            self.bsps.append(Bsp(pk, code, token))
        # Energy bids are taken from a time on the eve, so that is made midnight.
        market.set_parameter("energy_bids_open", 0, reason="For the benchmark")
        self.days = {kind: self.today + timedelta(days=ahead) for kind, ahead in KINDS.items()}
        self.auction_id = market.auction("frr", day=self.days["capacity"], now=now).pk

    def _rows(self, bsp: Bsp, day: date, period_s: int) -> list[Row]:
        """Go round the day's periods, zones and directions, with random volumes and prices."""
        from settlement.periods import day_periods

        dice = random.Random(bsp.pk)
        places = [
            (product, zone, start, start + period_s)
            for start in day_periods(day, period_s)
            for zone in self.zones
            for product in PRODUCTS
        ]
        return [
            Row(
                f"{day}-{n}", *places[n % len(places)], dice.randint(1, 50), dice.randint(1, 30_000)
            )
            for n in range(self.bids_each)
        ]

    def as_json(self, kind: str, bsp: Bsp) -> Document:
        from settlement.periods import HOUR_S, QUARTER_S, format_utc

        is_energy = kind == "energy"
        rows = self._rows(bsp, self.days[kind], QUARTER_S if is_energy else HOUR_S)
        bids = [
            {"reference" if is_energy else "name": row.name, "product": row.product}
            | {"zone": row.zone, "start": format_utc(row.start), "end": format_utc(row.end)}
            | {"mw": str(row.mw), "price": row.price}
            for row in rows
        ]
        path = "energy-bids/submit/" if is_energy else f"auctions/{self.auction_id}/submit/"
        return Document(bsp, rows, path, "application/json", json.dumps({"bids": bids}).encode())

    def as_xml(self, kind: str, bsp: Bsp) -> Document:
        from settlement.cim.codes import Coded
        from settlement.periods import HOUR_S, QUARTER_S, day_end, day_start
        from tests import bid_documents
        from tests.portal.exchange.kinds import layouts

        energy: Any = bid_documents
        capacity: Any = layouts
        day = self.days[kind]
        span, sender = (day_start(day), day_end(day)), Coded("NSE", bsp.code)
        rows = self._rows(bsp, day, QUARTER_S if kind == "energy" else HOUR_S)
        write_series = energy.series if kind == "energy" else capacity.bid
        series = [
            write_series(
                *(row.name, row.mw, row.price),
                start=row.start,
                zone=row.zone,
                parts={"businessType": "B74", "flowDirection.direction": PRODUCTS[row.product]},
            )
            for row in rows
        ]
        if kind == "energy":
            body = energy.bid_document(*series, party=sender, span=span)
        else:
            body = capacity.bids(*series, process="A47", party=sender, around=span[0])
        return Document(bsp, rows, "documents/", "application/xml", body)


def model_of(kind: str) -> Any:
    from portal.activation.models.bids import EnergyBid
    from portal.auctions.models import Bid

    return EnergyBid if kind == "energy" else Bid


def ask(port: int, bsp: Bsp, path: str, media_type: str = "", body: bytes | None = None) -> Answer:
    headers = {"Authorization": f"Bearer {bsp.token}", "Content-Type": media_type}
    connection = HTTPConnection("127.0.0.1", port, timeout=900)
    try:
        connection.request("POST" if body else "GET", f"/api/v1/{path}", body, headers)
        response = connection.getresponse()
        return Answer(response.status, response.read())
    except (OSError, HTTPException) as error:
        return Answer(0, str(error).encode())
    finally:
        connection.close()


def rush(kind: str, documents: Sequence[Document], server: Processes, port: int) -> Rush:
    together, answers = Barrier(len(documents)), list[Answer]()

    def send(own: Document) -> Answer:
        together.wait()
        return ask(port, own.bsp, own.path, own.media_type, own.body)

    with ThreadPoolExecutor(len(documents)) as senders:
        timing = server.timed(lambda: answers.extend(senders.map(send, documents)))
    if refused := [answer for answer in answers if not answer.is_accepted]:
        print(f"Not accepted: {refused[0].status} {refused[0].body[:2_000]!r}", file=sys.stderr)
    accepted = [own for own, answer in zip(documents, answers, strict=True) if answer.is_accepted]
    return Rush(timing, answers, count_wrong(kind, accepted))


def count_wrong(kind: str, accepted: Sequence[Document]) -> int:
    from settlement.money import MEGA
    from settlement.periods import to_instant

    columns = ("product", "zone", "start", "end", "watts", "price_cents")
    name = "reference" if kind == "energy" else "name"
    stored = model_of(kind).objects.standing().order_by().values_list("party", name, *columns)
    found = Counter(
        (party_id, (*names, to_instant(start), to_instant(end), watts / MEGA, cents))
        for party_id, *names, start, end, watts, cents in stored
    )
    found.subtract((own.bsp.pk, row) for own in accepted for row in own.rows)
    return sum(map(abs, found.values()))


def empty_table(model: Any) -> None:
    """So that each timing starts from the same state."""
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute(f"TRUNCATE {model._meta.db_table} CASCADE")


def time_bulk_create(model: Any) -> Timing:
    """Store the table's rows again. Making the objects is not timed."""
    rows = list(model.objects.order_by("pk"))
    if not rows:
        sys.exit("No bid was stored.")
    for row in rows:
        row.pk = None
    empty_table(model)
    return timed(lambda: model.objects.bulk_create(rows, batch_size=1_000))


def measure(kind: str, bidders: Bidders, server: Processes, port: int) -> list[Result]:
    as_json = rush(kind, [bidders.as_json(kind, bsp) for bsp in bidders.bsps], server, port)
    base = time_bulk_create(model := model_of(kind))
    empty_table(model)
    as_xml = rush(kind, [bidders.as_xml(kind, bsp) for bsp in bidders.bsps], server, port)

    rows = [["Bare `bulk_create`", f"{base.wall_s:.1f} s", f"{base.cpu_s:.1f} s", *[""] * 4]]
    results: list[Result] = [
        (f"{kind}, JSON: times baseline", *ratios(as_json.timing, base), MAX_RATIO)
    ]
    for name, (timing, answers, wrong_count) in {"JSON": as_json, "XML": as_xml}.items():
        accepted_count = sum(answer.is_accepted for answer in answers)
        times = f"{timing.wall_s:.1f} s", f"{timing.cpu_s:.1f} s", f"{ratios(timing, base)[0]:.1f}"
        counts = f"{accepted_count} of {len(answers)}", f"{wrong_count}"
        rows.append([name, *times, *counts, f"{timing.peak_mb:.0f} MB"])
        results.append((f"{kind}, {name}: not accepted", len(answers) - accepted_count, None, 0))
        results.append((f"{kind}, {name}: bids lost or wrong", wrong_count, None, 0))
    title = f"{len(bidders.bsps)} × {bidders.bids_each:,} {kind} bids"
    print_table([title, "Wall", "CPU", "Ratio", "Accepted", "Bids lost", "A worker's peak"], rows)
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", help=f"any of {', '.join(KINDS)} (default: both)")
    parser.add_argument("--bsps", type=int, default=50)
    parser.add_argument("--bids", type=int, default=2_000, help="of each BSP")
    options = parser.parse_args()
    if set(options.kinds) - set(KINDS) or min(options.bsps, options.bids) < 1:
        parser.error(f"choose from {', '.join(KINDS)}, with at least one BSP and one bid")

    results: list[Result] = []
    with scratch_installation(), gunicorn(WORKERS) as (server, port):
        bidders = Bidders(options.bsps, options.bids)
        # A worker loads the routes for its first request, which at a real gate is long past.
        with ThreadPoolExecutor(4 * WORKERS) as callers:
            list(callers.map(lambda _: ask(port, bidders.bsps[0], "auctions/"), range(4 * WORKERS)))
        for kind in dict.fromkeys(options.kinds or KINDS):
            results += measure(kind, bidders, server, port)
    return judge(results)


if __name__ == "__main__":
    sys.exit(main())
