"""One bid's whole way, with the BSP's software on the API and staff on the operations."""

from datetime import timedelta

import pytest

from portal.activation.models.orders import Order
from portal.invoices.drafting import draft_week
from settlement.periods import to_utc
from settlement.working_days import week_days
from tests.activation import ActivationMarket, quarter
from tests.bid_documents import bid_document, series
from tests.cim import texts
from tests.closing import Closing
from tests.entry import TODAY
from tests.market import NOW
from tests.messages import give_code, group_of, post
from tests.needs import LEAD, give, select
from tests.outbox import acknowledgement_of, response_to
from tests.portal.activation.delivering import LATER, adjustments_wh, day_ahead

pytestmark = pytest.mark.django_db


class Market(Closing, ActivationMarket):
    pass


def lines(invoice):
    settled = invoice.lines.filter(kind="settlement")
    return {line.code: (line.quantity, line.amount_cents) for line in settled}


@pytest.mark.rule("ACT-1", "ACT-6", "ACT-9", "ENE-1", "ENE-2", "IMB-1")
def test_an_xml_bid_is_ordered_answered_delivered_and_invoiced(time_machine):
    time_machine.move_to(NOW, tick=False)
    market = Market("se-2024")
    market.energy_bidder("Alpha")
    market.open_books(TODAY)
    market.start_activation()
    give_code(market, "Alpha", "NSE", "99999")
    give_code(market, "Alpha", "NSE", "ZZZ", group_of(market, "Alpha"))
    monday = TODAY - timedelta(days=TODAY.weekday())
    days = [day for day in week_days(monday) if day >= TODAY]
    market.store(day_ahead("SE1", len(days)))
    api = market.api("Alpha")

    bids = [series("cheap", 20, "80", resource=("NSE", "ZZZ")), series("dear", 20, "95")]
    assert post(api, bid_document(*bids)).is_accepted
    assert api.get("/api/v1/outbox/next.xml").status_code == 204

    give(market, {"SE1": 12})
    time_machine.move_to(to_utc(quarter(0)) - LEAD, tick=False)
    select(market)
    order = api.get("/api/v1/outbox/next.xml").content
    assert "cheap" in texts(order, "mRID") and "dear" not in texts(order, "mRID")
    assert texts(order, "quantity") == ["12"]
    assert post(api, response_to(order)).is_accepted
    post(api, acknowledgement_of(order))
    assert api.get("/api/v1/outbox/next.xml").status_code == 204
    stored = Order.objects.get()
    assert stored.answer == "activated"

    # 2.4 of the 3 MWh arrive.
    time_machine.move_to(LATER, tick=False)
    report = {"activation": stored.basis_id, "mwh": "2.4"}
    assert api.post("/api/v1/delivery-reports/", report, format="json").status_code < 300

    runs = [market.bind(day) for day in days]
    invoiced_at = market.invoice_time(monday)
    week = market.issue(draft_week(actor=market.staff, first_day=monday, now=invoiced_at))
    assert lines(market.invoice(week, "Alpha", "bsp")) == {
        "energy": (3_000_000, 24_000),
        "deduction": (None, -4_800),
    }
    assert adjustments_wh(runs[0], "Balance") == {0: 2_400_000}
    # Balance has no metered production, so it lacks what was delivered, at the bid's price.
    assert lines(market.invoice(week, "Balance")) == {"imbalance": (2_400_000, -19_200)}
