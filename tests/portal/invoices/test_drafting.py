from datetime import date, timedelta

import pytest

from portal.core.refusals import Conflict, Refused
from portal.invoices import drafting, extras
from portal.invoices.models import Invoice, Week
from portal.invoices.proof import prove
from portal.parties.operations import set_details
from tests.closing import MONDAY, ClosingMarket, moment, monday
from tests.market import NOW

WEDNESDAY = MONDAY + timedelta(days=2)


def lines_of(invoice):
    return [(line.text, line.quantity, line.amount_cents) for line in invoice.lines.all()]


def corrections_of(invoice):
    return [
        (line.code, line.quantity, line.amount_cents)
        for line in invoice.lines.exclude(corrects=None)
    ]


def assert_adds_up(week):
    proofs = prove(week)
    assert proofs and [(p.difference_cents, p.differing_parties) for p in proofs] == [
        (0, set())
    ] * len(proofs)


@pytest.mark.rule("INV-2", "INV-3")
def test_an_invoice_is_its_runs_plus_fees_and_vat(market):
    week = market.drafted_week()
    alpha, beta = market.invoice(week), market.invoice(week, "Beta")
    assert lines_of(alpha) == [
        ("Imbalance, deficit, SE1", 67_200_000, -2_016_00),
        ("Fee on production and consumption", 672_000_000, -1_344_00),
        ("Fee on imbalance", 67_200_000, -77_28),
        ("Weekly fee", 1_000_000, -30_00),
    ]
    assert (alpha.net_cents, alpha.vat_cents, alpha.total_cents) == (-3_467_28, -866_82, -4_334_10)
    assert lines_of(beta)[-1] == ("Imbalance, surplus, SE1", 67_200_000, 2_016_00)
    assert (beta.total_cents, beta.kind_label) == (705_90, "Credit note")
    [proof] = prove(week)
    assert (proof.runs_cents, proof.tso_net_cents) == (0, 2 * 1_451_28)
    assert proof.invoices_cents == proof.expected_cents == 705_90 - 4_334_10


@pytest.mark.rule("INV-2")
@pytest.mark.parametrize(
    ("rulebook", "fees"), [("no-2026", [-24_96, -11_04, -30_00]), ("dk-2025", [])]
)
def test_fees_differ_by_country(rulebook, fees):
    market = ClosingMarket(rulebook, first_day=monday(1) - timedelta(days=1))
    lines = market.invoice(market.drafted_week()).lines.filter(kind="fee")
    assert [line.amount_cents for line in lines] == fees


@pytest.mark.rule("INV-2")
def test_a_fee_that_changes_within_the_week_gives_a_line_for_each_rate(market):
    market.set_parameter("volume_fee", "3", since=WEDNESDAY)
    lines = market.invoice(market.drafted_week()).lines.filter(code="volume_fee")
    assert [(line.price_cents, line.amount_cents) for line in lines] == [
        (2_00, -2 * 96 * 2_00),
        (3_00, -5 * 96 * 3_00),
    ]


@pytest.mark.rule("INV-1")
def test_a_week_is_drafted_once_on_the_first_working_day_after_its_last_day_is_final(market):
    days = [MONDAY + timedelta(days=n) for n in range(7)]
    market.store(market.prices(days) | market.volumes(days))
    for day in days[:-1]:
        market.bind(day)
    with pytest.raises(Refused, match="all its days are final"):
        drafting.draft_week(actor=market.staff, first_day=MONDAY, now=NOW)
    assert drafting.coming_weeks(market.tso) == [(MONDAY, days[-1:], None)]

    market.bind(days[-1])
    # Final on a Saturday, and the Monday after is Whit Monday.
    tuesday = moment(date(2026, 5, 26), 0)
    drafting.draft_due_weeks(tuesday - timedelta(seconds=1))
    with pytest.raises(Refused, match="Tue 26 May 2026"):
        drafting.draft_week(
            actor=market.staff, first_day=MONDAY, now=tuesday - timedelta(seconds=1)
        )
    assert not Week.objects.exists()
    for _again in range(2):
        drafting.draft_due_weeks(tuesday)
    assert (Week.objects.count(), Invoice.objects.count()) == (1, 2)
    assert drafting.coming_weeks(market.tso) == []


@pytest.mark.rule("INV-1")
def test_the_week_over_the_turn_of_the_year_is_one_week():
    first_day = date(2025, 12, 29)
    market = ClosingMarket(first_day=first_day)
    week = market.drafted_week(first_day)
    assert (str(week), week.inclusions.count()) == ("Week 1, 2026", 7)
    assert market.invoice(week).total_cents == -4_334_10


@pytest.mark.rule("RUN-2")
def test_a_correction_goes_on_the_next_invoice_and_on_no_later_one(market):
    first = market.issued_week()
    market.correct(WEDNESDAY, market.invoice_time(), consumed=100.8)
    market.correct(WEDNESDAY, market.invoice_time(), consumed=91.2)
    second = market.issued_week(monday(1))
    assert corrections_of(market.invoice(second)) == [
        ("imbalance", -4_800_000, 144_00),
        ("volume_fee", -4_800_000, 9_60),
        ("imbalance_fee", -4_800_000, 5_52),
    ]
    assert corrections_of(market.invoice(second, "Beta")) == []
    assert market.invoice(first).total_cents == -4_334_10

    market.correct(WEDNESDAY, market.invoice_time(monday(1)), consumed=81.6)
    third = market.drafted_week(monday(2))
    # The deficit that was billed is taken back, and the surplus is a purchase.
    assert corrections_of(market.invoice(third)) == [
        ("imbalance", -4_800_000, 144_00),
        ("volume_fee", -9_600_000, 19_20),
        ("imbalance", 4_800_000, 144_00),
    ]
    for week in (first, second, third):
        assert_adds_up(week)


def test_drafting_again_takes_in_a_correction_until_an_invoice_is_issued(market):
    week = market.drafted_week()
    again = {"actor": market.staff, "week_id": week.pk, "now": NOW}
    market.correct(WEDNESDAY, NOW, consumed=100.8)
    drafting.redraft_week(**again)
    assert lines_of(market.invoice(week))[0][1:] == (72_000_000, -2_160_00)

    market.issue(week, [market.invoice(week, "Beta")])
    market.correct(WEDNESDAY, NOW, consumed=96)
    drafting.redraft_week(**again)
    assert lines_of(market.invoice(week))[0][1:] == (72_000_000, -2_160_00)
    assert_adds_up(week)
    market.issue(week)
    with pytest.raises(Conflict, match="Credit one"):
        drafting.redraft_week(**again)


@pytest.mark.rule("INV-3")
def test_vat_follows_the_partys_dated_rate_or_its_country(market):
    week = market.drafted_week()
    alpha, beta = market.party("Alpha"), market.party("Beta")
    about = {"actor": market.staff, "party_id": alpha.pk, "reason": "Test", "now": NOW}
    with pytest.raises(Refused, match="from 0 to 100"):
        extras.set_vat(first_day=MONDAY, rate_bp=10_001, **about)
    extras.set_vat(first_day=monday(1), rate_bp=10_000, **about)
    assert market.invoice(week).vat_cents == -866_82
    extras.set_vat(first_day=WEDNESDAY, rate_bp=1_200, **about)
    assert market.invoice(week).vat == [
        ["S", 1_200, -2_485_20, -298_22],
        ["S", 2_500, -982_08, -245_52],
    ]
    set_details(beta, {"country": "FI"}, actor=market.staff, now=NOW)
    drafting.redraft_week(actor=market.staff, week_id=week.pk, now=NOW)
    assert market.invoice(week, "Beta").vat == [["AE", 0, 564_72, 0]]
    assert_adds_up(week)


@pytest.mark.rule("INV-1", "INV-3")
def test_each_role_and_currency_has_an_invoice_of_its_own():
    market = ClosingMarket("dk-2020", first_day=monday(1) - timedelta(days=1))
    party = market.party("Alpha", ("brp", "bsp"))
    fine = {"party_id": party.pk, "text": "Fine", "amount_cents": -5_00, "reason": "Test"}
    for role in ("brp", "bsp"):
        extras.add_extra(actor=market.staff, role=role, kind="fine", now=NOW, **fine)
    with pytest.raises(Refused, match="DKK, EUR"):
        extras.add_extra(actor=market.staff, role="brp", currency="SEK", now=NOW, **fine)
    week = market.drafted_week()
    own = week.invoices.filter(party=party).order_by("role", "currency")
    assert list(own.values_list("role", "currency", "total_cents")) == [
        ("brp", "DKK", -360_00),
        ("brp", "EUR", -5_00),
        ("bsp", "EUR", -5_00),
    ]
    assert_adds_up(week)


@pytest.mark.rule("INV-2", "RUN-2")
def test_a_fee_that_is_changed_for_an_invoiced_day_is_put_right_on_the_next_invoice(market):
    market.issued_week()
    sunday = monday(1) - timedelta(days=1)
    with pytest.raises(Refused, match="1 settled day"):
        market.set_parameter("volume_fee", "1.5", since=sunday)
    market.set_parameter("volume_fee", "1.5", since=sunday, reason="The rate was mistyped")
    assert market.changed_days() == [str(sunday)]
    market.bind(sunday, "correction", NOW)
    assert corrections_of(market.invoice(market.drafted_week(monday(1)))) == [
        ("volume_fee", 96_000_000, -144_00),
        ("volume_fee", -96_000_000, 192_00),
    ]
