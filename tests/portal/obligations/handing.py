"""What the tests of transfers share. Where a name is None, staff act."""

from datetime import UTC, date, datetime

import pytest

from portal.core import registry
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.obligations import purchasing
from portal.obligations.transfers import agreeing, correcting, due, moving, reporting
from settlement.periods import to_utc
from tests.auctions import cents
from tests.entry import mw
from tests.market import NOW
from tests.obligations import EVE, portion

AUTUMN, BEFORE_AUTUMN = date(2026, 10, 25), datetime(2026, 10, 22, 8, tzinfo=UTC)
NO1 = {"product": "mfrr_up", "zone": "NO1"}


def mfrr(megawatts, first=2, hours=6, **more):
    return portion(megawatts, first, hours, **NO1 | more)


def refusal(operation, *arguments, **named):
    with pytest.raises(Refused) as caught:
        operation(*arguments, **named)
    return caught.value


def award(market, name, what, euros=10, now=NOW):
    """Buy it as special purchases, and return them."""
    return [
        purchasing.make_special_purchase(
            actor=market.staff,
            party_id=market.party(name).pk,
            product=use.product,
            zone=use.zone,
            start=to_utc(use.start),
            end=to_utc(use.end),
            volume_w=use.watts,
            price_cents=cents(euros),
            reason="A test",
            now=now,
        )
        for use in what.uses()
    ]


def report(market, name, side, other, what, now=EVE, **more):
    about = {"side": side, "other_id": market.party(other).pk, "portion": what, "now": now}
    return reporting.report_transfer(actor=market.actor(name), **about, **more)


def move(market, name, what, now=EVE, **more):
    return moving.move_delivery(actor=market.actor(name), portion=what, now=now, **more)


def _on_a_transfer(operation, **defaults):
    def act(market, name, transfer, now=EVE, **more):
        given = defaults | more
        return operation(actor=market.actor(name), transfer_id=transfer.pk, now=now, **given)

    return act


decline = _on_a_transfer(agreeing.decline_transfer)
withdraw = _on_a_transfer(agreeing.withdraw_transfer)
let_stand = _on_a_transfer(correcting.let_transfer_stand)
refuse = _on_a_transfer(correcting.refuse_transfer, reason="A bottleneck")


def reverse(market, transfer, now=EVE, reason="A mistake"):
    call = market.call(at=now, reason=reason)
    return correcting.reverse_transfer(
        actor=market.staff, transfer_id=transfer.pk, call=call, now=now
    )


def correct(market, transfer, what, now=EVE, at=None):
    call = market.call(at=at or now)
    return correcting.correct_transfer(
        actor=market.staff, transfer_id=transfer.pk, portion=what, call=call, now=now
    )


def tick(now):
    due.lapse_hours(now)
    due.send_reminders(now)


def state(transfer):
    transfer.refresh_from_db()
    return transfer.state


def states(transfer):
    return [row.state for row in transfer.hours.all()]


def figures(transfer):
    return [(row.giver_w, row.receiver_w) for row in transfer.hours.all()]


def stated(*pairs):
    """What `figures` gives for these MW of giver and receiver."""
    return [tuple(figure and mw(figure) for figure in pair) for pair in pairs]


def told(market, name, kind=""):
    own = Notification.objects.filter(party_id=market.party(name).pk).order_by("pk")
    return list(own.filter(key__startswith=f"transfer.{kind}").values_list("text", flat=True))


def queued(market, kind, now=EVE):
    """The addresses of the cases of a kind that wait for staff."""
    return {case.url for case in registry.cases_of(market.staff, now) if case.kind == kind}


def urls(*records):
    return {record.get_absolute_url() for record in records}
