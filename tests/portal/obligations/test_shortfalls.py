"""Reports of what is missing, from the report to the settled amount."""

from datetime import timedelta

import pytest

from portal.core.models import Notification
from portal.core.refusals import Conflict, Refused
from portal.obligations.models import Shortfall
from portal.obligations.shortfalls import reporting
from settlement.basis import rows
from settlement.codes import Auction, Product
from settlement.obligations.portions import Portion
from settlement.periods import to_instant
from tests.auctions import DELIVERY, SECOND, hour
from tests.entry import mw
from tests.market import listed
from tests.obligations import EVE, ObligationMarket, moment, norway, portion, sweden
from tests.portal.obligations.planning import AUTUMN, lines_of, main_text, sweden_on


def part(megawatts, start, end, product="fcr_d_up", zone="SE3"):
    return Portion.of(Product(product), zone, to_instant(start), to_instant(end), [mw(megawatts)])


def charged(market, name="Alpha"):
    return lines_of(market, market.run(), name, "shortfall")


def owing(rulebook, product, zone):
    """Alpha owes 12 MW in hours 2 to 7 by an imported award, at a price of 10."""
    market = ObligationMarket(rulebook)
    market.party("Alpha", ("bsp", "brp"))
    about = {"zone": zone, "product": Product(product), "start": hour(2), "end": hour(8)}
    market.store_rows(
        rows.Award(bsp="Alpha", auction=Auction.MAIN, w=mw(12), **about),
        rows.CapacityPrice(auction=Auction.MAIN, price_cents=1_000, **about),
    )
    market.publish_prices()
    return market


def end_early(market, report, end, now, name="Alpha", **more):
    about = {"shortfall_id": report.pk, "end": end, "now": now}
    return reporting.end_shortfall(actor=market.actor(name), **about, **more)


def correct(market, report, what, at=EVE, cause="notified"):
    about = {"shortfall_id": report.pk, "portion": what, "cause": cause, "now": moment(40)}
    return reporting.correct_shortfall(actor=market.staff, call=market.call(at=at), **about)


@pytest.mark.rule("OBL-8")
@pytest.mark.parametrize("day", [DELIVERY, AUTUMN])
def test_an_hour_can_be_reported_until_an_hour_after_it_ends(day):
    market = sweden_on(day)
    for number in (2, 3):
        closes, what = moment(number + 2, day=day), portion(3, number, 2, day=day)
        with pytest.raises(Refused, match=r"closed .*\(OBL-8\)"):
            market.fall_short("Alpha", what, closes)
        assert market.fall_short("Alpha", what, closes - SECOND).hourly_w == what.hourly_w

    late = {"what": what, "now": moment(30, day=day)}
    with pytest.raises(Refused, match="closed"):
        market.fall_short(None, call=market.call("Alpha", closes), **late)
    entered = market.fall_short(
        None, call=market.call("Alpha", closes - SECOND), cause="grid", **late
    )
    assert (entered.party.name, entered.reported_at) == ("Alpha", closes - SECOND)


@pytest.mark.rule("OBL-8")
def test_a_report_is_of_whole_quarters_and_of_mw_that_are_owed():
    market = sweden()
    for what, why in (
        (portion(12.1), "Give at most 12 MW"),
        (portion(1, 7, 2), "owes 0 MW"),
        (portion(0), "more than 0"),
        (part(1, moment(2, 10), moment(3)), "whole quarter"),
    ):
        with pytest.raises(Refused, match=why):
            market.fall_short("Alpha", what)
    report = market.fall_short("Alpha", portion([0, 12, 0, 1, 0], 1))
    assert (report.start, report.end) == (moment(2), moment(5))
    assert market.fall_short("Alpha", portion([12, 0, 1]), EVE + SECOND) == report
    told = Notification.objects.get(key__startswith="shortfall")
    assert (told.party_id, "Alpha cannot deliver 1–12 MW" in told.text) == (None, True)


@pytest.mark.rule("CAP-3")
def test_the_lowest_of_the_reports_and_the_measurement_counts_with_the_reported_cause():
    market = sweden()
    market.fall_short("Alpha", part(4, moment(2, 15), moment(4)))
    market.fall_short("Alpha", part(8, moment(2, 45), moment(3, 15)), cause="grid")
    market.fall_short("Alpha", part(2, moment(5), moment(6, 30)))
    about = {"bsp": "Alpha", "zone": "SE3", "product": Product.FCR_D_UP}
    market.store_rows(
        rows.Availability(start=hour(5), end=hour(6), w=mw(11), **about),
        rows.Availability(start=hour(6), end=hour(8), w=mw(6), **about),
    )
    market.publish_prices()

    # Reported MWh cost 11 EUR, and those that are only measured 20.
    assert charged(market) == {
        2: -1_100 * (4 + 4 + 8) // 4,
        3: -1_100 * (8 + 4 + 4 + 4) // 4,
        5: -1_100 * 2,
        6: -1_100 * 3 - 2_000 * 3,
        7: -2_000 * 6,
    }


@pytest.mark.rule("OBL-8")
def test_ending_early_keeps_the_quarters_that_have_passed():
    market = sweden()
    report, ahead = (market.fall_short("Alpha", w) for w in (portion([4, 8, 4]), portion(4, 6, 2)))
    for end, now, why in (
        (moment(3, 15), moment(3, 30), "Only the TSO"),
        (moment(3, 40), moment(3, 30), "whole quarter"),
        (moment(5), moment(3, 30), "report the rest anew"),
    ):
        with pytest.raises(Refused, match=why):
            end_early(market, report, end, now)
    with pytest.raises(Shortfall.DoesNotExist):
        end_early(market, report, moment(4), EVE, "Beta")
    assert end_early(market, report, moment(3, 15), moment(3, 30) - SECOND).end == moment(3, 15)
    assert end_early(market, ahead, moment(6), moment(5)).state == "withdrawn"
    with pytest.raises(Conflict):
        end_early(market, ahead, moment(6), moment(5))
    market.publish_prices()
    assert charged(market) == {2: -4_400, 3: -2_200}

    end_early(market, report, moment(2, 30), moment(40), None, call=market.call(at=moment(2, 30)))
    assert (market.changed_days(), charged(market)) == ([str(DELIVERY)], {2: -2_200})


@pytest.mark.rule("CAP-3")
def test_a_correction_is_of_what_was_owed_at_the_report_and_a_reversal_takes_all_back():
    market = sweden()
    report = market.fall_short("Alpha", portion(8, 2, 2))
    market.transfer("Alpha", "Beta", portion([4, 12]))
    market.publish_prices()
    assert charged(market) == {2: -4_400}

    with pytest.raises(Refused, match="closed"):
        correct(market, report, portion([6, 6, 1]), moment(6))
    with pytest.raises(Refused, match="at most"):
        correct(market, report, portion([12.1, 6]))
    correct(market, report, portion([6, 6, 1]), moment(6) - SECOND)
    # In the first hour 6 of the 12 MW were left, and 8 are still owed.
    assert (market.changed_days(), charged(market)) == ([str(DELIVERY)], {2: -2_200, 4: -1_100})

    about = {"actor": market.staff, "shortfall_id": report.pk, "now": moment(40)}
    reporting.reverse_shortfall(call=market.call(), **about)
    assert (market.changed_days(), charged(market)) == ([str(DELIVERY)], {})
    with pytest.raises(Conflict):
        correct(market, report, portion(1))


@pytest.mark.rule("OBL-1")
def test_a_bsp_takes_on_no_more_than_it_has_reported_as_left():
    market, mfrr = norway(), {"product": "mfrr_up", "zone": "NO1"}
    market.transfer("Alpha", "Beta", portion(6, **mfrr))
    report = market.fall_short("Beta", part(2, moment(3, 45), moment(4), **mfrr))
    market.transfer("Beta", "Gamma", portion(3, **mfrr))
    market.transfer("Alpha", "Beta", portion(1, **mfrr))
    offered = market.offer("Alpha", "Beta", portion(1, **mfrr))
    with pytest.raises(Refused, match=r"4 MW are available .* end that shortfall report"):
        market.accept("Beta", offered)
    end_early(market, report, moment(3), EVE, "Beta")
    market.accept("Beta", offered)
    assert market.owed("Beta", **mfrr) == [5] * 6


@pytest.mark.rule("OBL-8")
def test_mfrr_d_counts_as_notified_only_in_quarters_more_than_two_days_ahead():
    market, mfrr_d = owing("no-2026", "mfrr_d_up", "NO1"), {"product": "mfrr_d_up", "zone": "NO1"}
    notice = timedelta(hours=48)
    early = market.fall_short("Alpha", portion(4, 2, 1, **mfrr_d), moment(2) - notice - SECOND)
    market.fall_short("Alpha", portion(4, 3, 1, **mfrr_d), moment(3) - notice)
    market.fall_short("Alpha", portion(4, 4, 1, **mfrr_d), moment(4))
    market.fall_short("Alpha", portion(4, 5, 1, **mfrr_d), moment(5), cause="grid")
    assert charged(market) == {2: -4_000, 3: -2_000 - 3_000, 4: -8_000, 5: -4_000}

    for more in ([5], [4, 0, 0, 0, 4]):
        with pytest.raises(Refused, match="too late to give notice"):
            correct(market, early, portion(more, **mfrr_d))
    correct(market, early, portion([3], **mfrr_d))
    correct(market, early, portion([5], **mfrr_d), early.reported_at)
    assert charged(market)[2] == -5_000


@pytest.mark.rule("CAP-3")
@pytest.mark.parametrize(
    ("rulebook", "product", "zone", "own_cents", "grid_cents"),
    [
        ("no-2026", "mfrr_up", "NO1", 2_000, 1_000),
        ("se-2027", "afrr_up", "SE3", 1_100, 1_100),
        ("dk-2020", "mfrr_up", "DK1", 1_000, 1_000),
        ("dk-2025", "mfrr_up", "DK1", 1_000, 1_000),
    ],
)
def test_each_country_charges_by_its_own_factor(rulebook, product, zone, own_cents, grid_cents):
    market = owing(rulebook, product, zone)
    market.fall_short("Alpha", part(4, moment(2, 15), moment(2, 30), product, zone))
    market.fall_short("Alpha", portion(1, 3, 1, product, zone), moment(5) - SECOND, cause="grid")
    with pytest.raises(Refused, match="closed"):
        market.fall_short("Alpha", portion(2, 3, 1, product, zone), moment(5))
    assert charged(market) == {2: -own_cents, 3: -grid_cents}


def test_a_report_goes_from_the_page_to_its_correction_and_end_in_the_api(time_machine):
    market = sweden()
    time_machine.move_to(moment(2, 20), tick=False)
    typed = {
        "product": "fcr_d_up",
        "zone": "SE3",
        "cause": "grid",
        "mw": "12 7,5",
        "note": "A trip",
    }
    typed |= {"start": "2026-06-28 02:15", "end": "2026-06-28 04:00"}
    page = main_text(market.browser("Alpha").post("/shortfalls/new/", typed, follow=True))
    assert "03:00–04:00 7.5 4.5" in page
    own, staff = market.api("Alpha"), market.api()
    url = f"/api/v1/shortfalls/{listed(own, 'shortfalls/')[0]['id']}/"
    assert market.api("Beta").get(url).status_code == 404
    for name in ("correct", "reverse"):
        assert own.post(f"{url}{name}/", {}, format="json").status_code == 403

    corrected = staff.post(f"{url}correct/", {"mw": [12, 7], "reason": "Misread"}, format="json")
    assert [float(row["available_mw"]) for row in corrected.json()["hours"]] == [0, 5]
    assert own.post(f"{url}end/", {}, format="json").status_code == 200
    report = Shortfall.objects.get()
    assert (report.start, report.end, report.cause) == (moment(2, 15), moment(2, 30), "grid")
    reversal = staff.post(f"{url}reverse/", {"reason": "No trip"}, format="json")
    assert reversal.json()["state"] == "withdrawn"
