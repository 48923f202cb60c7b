"""The demo's objections and breaches, with something left for each role."""

from datetime import datetime, timedelta
from typing import Any

from django.db import transaction

from portal.breaches import deciding, notices, sanctions
from portal.breaches.models import Breach
from portal.core.access import Actor, Role
from portal.core.attachments import Document
from portal.core.clock import day_of
from portal.invoices.models import Invoice
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.objections.deciding import uphold_objection
from portal.objections.disputed import Disputed
from portal.objections.models import Objection
from portal.objections.raising import object_to_line, object_to_statement
from portal.parties.models import Party
from portal.runs.models import Statement
from portal.sandbox.cast import Market
from portal.sandbox.logins import demo_actor
from settlement.billing.sums import IMBALANCES
from settlement.disputes.deadlines import Topic
from settlement.disputes.sanctions import Finding, Measure


@transaction.atomic
def object_to_invoice(market: Market, staff: Actor, invoice: Invoice, now: datetime) -> Objection:
    """Object to the first day of the largest imbalance line. Its `line` names the zone."""
    lock_tso(staff.tso_id)
    if known := Objection.objects.filter(line__invoice=invoice).first():
        return known
    lines = invoice.lines.filter(code__in=IMBALANCES, corrects=None)
    line = max(lines, key=lambda line: abs(line.amount_cents))
    day = min(Disputed.of(line).runs)
    note = f"Made-up note from the grid owner: one meter in {line.zone} was misread on {day}.\n"
    return object_to_line(
        actor=demo_actor(invoice.party, now),
        line_id=line.pk,
        topic=Topic.IMBALANCE,
        days=[day],
        text="The metered volume differs from our own readings. The grid owner has found a faulty "
        "meter, and will send corrected values.",
        document=Document("grid-owners-note.txt", note.encode()),
        now=now,
    )


@transaction.atomic
def uphold(market: Market, staff: Actor, objection: Objection, now: datetime) -> Objection:
    """If the day's inputs have changed, this queues its run."""
    objection.refresh_from_db()
    if objection.state != Objection.State.OPEN:
        return objection
    reason = "The grid owner confirms the fault, and has sent corrected values."
    return uphold_objection(actor=staff, objection_id=objection.pk, reason=reason, now=now)


def _object_to_a_day(party: Party, now: datetime) -> None:
    statement = Statement.objects.listed().filter(party=party, is_current=True).first()
    if statement and not Objection.objects.filter(party=party, line=None).exists():
        object_to_statement(
            actor=demo_actor(party, now),
            statement_id=statement.pk,
            topic=Topic.IMBALANCE,
            text="One of our made-up wind farms seems to be missing from the day's production.",
            now=now,
        )


def _fine(party: Party, staff: Actor, now: datetime) -> None:
    breach = notices.open_breach(
        actor=staff,
        party_id=party.pk,
        role=Role.BRP,
        ground=Breach.Ground.IMBALANCE,
        text="In a made-up week your purchases were short of your consumption in every hour.",
        key="demo:fined",
        now=now - timedelta(days=6),
    )
    if breach.finding:
        return
    notices.answer_breach(
        actor=demo_actor(party, now),
        breach_id=breach.pk,
        text="Our forecast lacked a new customer. It is in the forecast now.",
        is_remedied=True,
        now=now - timedelta(days=4),
    )
    about: dict[str, Any] = {"actor": staff, "breach_id": breach.pk, "now": now}
    reason = (
        "It went on for a week after we had pointed it out. The fine is low, as it is remedied."
    )
    deciding.decide_breach(finding=Finding.MATERIAL, reason=reason, **about)
    sanctions.fine(amount_cents=5_000_00, rate=11_250_000, rate_source="a made-up rate", **about)


@transaction.atomic
def build_disputes(market: Market, staff: Actor, now: datetime) -> None:
    lock_tso(staff.tso_id)
    parties = {party.name: party for party in Party.objects.visible_to(staff)}
    _object_to_a_day(parties[market.wind.name], now)
    terms = Calendar(staff.tso_id).nearest_rulebook(day_of(now)).disputes
    if Measure.FINE in terms.measures[Role.BRP]:
        _fine(parties[market.retailer.name], staff, now)
    notices.open_breach(
        actor=staff,
        party_id=parties[market.flexible.name].pk,
        role=Role.BSP,
        ground=Breach.Ground.REPORTING,
        text="Your real-time measurements did not reach us on three made-up days. Say why, and "
        "what you have done about it.",
        key="demo:unanswered",
        now=now,
    )
