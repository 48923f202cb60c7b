import pytest
from django.urls import reverse

from portal.auctions import rates
from portal.auctions.models import ExchangeRate
from portal.core.models import AuditEntry
from portal.core.refusals import Refused
from tests.auctions import DELIVERY, AuctionMarket
from tests.entry import TODAY, days
from tests.market import NOW, listed


@pytest.fixture
def sweden():
    return AuctionMarket()


@pytest.mark.rule("BID-3")
@pytest.mark.pitfall("a missing price stays missing")
def test_a_rate_holds_for_its_own_day_alone(sweden):
    auction = sweden.auction("fcr_first")
    sweden.rate(11, days(2))
    assert rates.rate_of(auction) is None
    sweden.rate(11.2)
    sweden.rate(11.234567)
    assert rates.rate_of(auction) == 11_234_567
    assert AuditEntry.objects.first().changes == [
        {"what": "28 Jun 2026", "before": "11.2", "after": "11.234567"}
    ]


@pytest.mark.rule("BID-3")
def test_it_is_set_from_today_for_a_month_at_most_and_the_right_way_round(sweden):
    given = {"actor": sweden.staff, "first_day": TODAY, "rate": 11_000_000, "now": NOW}
    for name, wrong in [
        ("first_day", days(-1)),
        ("last_day", days(-1)),
        ("last_day", days(31)),
        ("rate", 90_909),
        ("rate", 0),
    ]:
        with pytest.raises(Refused) as refusal:
            rates.set_rate(**given | {name: wrong})
        assert refusal.value.field == name
    rates.set_rate(last_day=days(30), **given)
    assert ExchangeRate.objects.count() == 31


def test_norway_needs_none():
    with pytest.raises(Refused, match="in euros"):
        AuctionMarket("no-2026").rate(11)


@pytest.mark.pitfall("page, API and file agree")
def test_staff_set_it_and_a_bsp_reads_it(sweden, time_machine):
    time_machine.move_to(NOW, tick=False)
    sweden.admit("Alfa")
    alfa, body = sweden.api("Alfa"), {"first_day": DELIVERY, "rate": "11,234567"}
    assert alfa.post("/api/v1/rates/", body, format="json").status_code == 403
    assert sweden.api().post("/api/v1/rates/", body, format="json").status_code == 201
    [shown] = listed(alfa, "rates/")
    assert (shown["day"], shown["currency"], shown["rate"]) == ("2026-06-28", "SEK", "11.234567")
    assert "11.234567" in sweden.browser("Alfa").get(reverse("auctions:rates")).text
