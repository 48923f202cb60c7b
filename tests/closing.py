"""A TSO that closes its weeks. Everything goes through the real operations."""

from datetime import date, time, timedelta

from portal.invoices.drafting import draft_week
from portal.invoices.reviewing import prepare_invoices, release_invoices
from portal.markets.models import Tso
from portal.markets.registers import change_billing
from portal.parties.models import Membership, User
from portal.runs.execution import execute_run
from portal.runs.operations import start_run
from portal.sandbox import papers
from settlement.periods import local_instant, to_utc
from settlement.rulebooks import get_rulebook
from settlement.working_days import week_days, working_days_after
from tests.auctions import AuctionMarket
from tests.market import NOW

MONDAY = date(2026, 5, 4)
"""Its week is invoiced on Tuesday 26 May, and the two after it before `NOW` too."""


def moment(day, hour=9, minute=0, second=0):
    """A time on the market's clock."""
    return to_utc(local_instant(day, time(hour, minute))) + timedelta(seconds=second)


def monday(weeks):
    return MONDAY + timedelta(weeks=weeks)


class Closing:
    """Each day, at a price of 30, Alpha consumes 96 MWh and is 9.6 short, and Beta 9.6 long."""

    def open_books(self, first_day=MONDAY):
        Tso.objects.filter(pk=self.tso.pk).update(first_day=first_day)
        details = papers.details(self.tso.country, 900)
        billing = {name: details[name] for name in ("address", "vat_number", "iban", "bic")}
        self.tso = change_billing(actor=self.staff, now=NOW, **billing)
        self.book = get_rulebook(self.rulebook)
        self.zone = self.book.zones[0]
        user = User.objects.for_email(f"releaser@{self.tso.country}.example")
        self.colleagues_seat = Membership.objects.create(user=user, tso=self.tso, created_at=NOW)
        self.colleague = self.colleagues_seat.actor("Test")
        """A second member of staff."""

    def volumes(self, days, consumed=96, names=("Alpha", "Beta")):
        rows = [
            f"{name},{self.zone},{kind},{day} 00:00,{day} 24:00,{mwh}\n"
            for day in days
            for name, kind, mwh in (
                (names[0], "consumption", consumed),
                (names[0], "purchase", 86.4),
                (names[1], "production", 96),
                (names[1], "sale", 86.4),
            )
        ]
        return {"energy": "brp,zone,kind,start,end,mwh\n" + "".join(rows)}

    def prices(self, days):
        spans = [f"{zone},{days[0]} 00:00,{days[-1]} 24:00" for zone in self.book.zones]
        return {
            "day_ahead": "zone,start,end,price\n" + "".join(f"{s},30\n" for s in spans),
            "regulation": "zone,start,end,direction\n" + "".join(f"{s},none\n" for s in spans),
        }

    def bind(self, day, kind="final", now=None):
        """Make a day final on the day that it is due, or give it a correction run."""
        now = now or moment(day + timedelta(days=self.book.final_after_days))
        run = start_run(actor=self.staff, day=day, kind=kind, now=now)
        execute_run(run.pk, now=now)
        run.refresh_from_db()
        assert run.state == "done", run.faults
        return run

    def final_week(self, first_day=MONDAY, files=None, **volumes):
        """Return the runs. `files` are stored with the usual prices and volumes."""
        days = [day for day in week_days(first_day) if day >= self.tso.first_day]
        self.store(self.prices(days) | self.volumes(days, **volumes) | (files or {}))
        return [self.bind(day) for day in days]

    def correct(self, day, now, **volumes):
        self.store(self.volumes([day], **volumes))
        return self.bind(day, "correction", now)

    def invoice_time(self, first_day=MONDAY):
        final_day = first_day + timedelta(days=6 + self.book.final_after_days)
        return moment(working_days_after(final_day))

    def drafted_week(self, first_day=MONDAY, **more):
        self.final_week(first_day, **more)
        return draft_week(actor=self.staff, first_day=first_day, now=self.invoice_time(first_day))

    def issue(self, week, invoices=None, now=None):
        """Prepare and release these invoices, or all that are not issued."""
        ids = [invoice.pk for invoice in invoices or week.invoices.unissued()]
        what = {"week_id": week.pk, "invoice_ids": ids, "now": now or week.drafted_at}
        prepare_invoices(actor=self.staff, **what)
        return release_invoices(actor=self.colleague, **what)

    def issued_week(self, first_day=MONDAY, **more):
        return self.issue(self.drafted_week(first_day, **more))

    def invoice(self, week, name="Alpha", role="brp"):
        """The party's latest of that week that is no reversal."""
        own = week.invoices.filter(party__name=name, role=role, credits=None)
        return own.with_open().latest("edition")


class ClosingMarket(Closing, AuctionMarket):
    def __init__(self, rulebook="se-2024", first_day=MONDAY, **more):
        super().__init__(rulebook, **more)
        self.open_books(first_day)
