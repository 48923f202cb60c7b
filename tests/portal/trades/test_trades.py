"""Reports of bilateral trades, through the operations."""

from datetime import timedelta

import pytest

from portal.core import audit
from portal.core.refusals import Conflict, Refused
from portal.parties.models import Agreement
from portal.trades.bilateral.reporting import accept_trade, deny_trade, withdraw_trade
from portal.trades.models import Trade, TradeReport
from settlement.periods import day_periods, day_start, to_utc
from tests.market import DAY, totals
from tests.portal.trades.dealing import AUTUMN, EVE, SECOND, SPRING, TradeMarket, moment

pytestmark = pytest.mark.rule("POS-2")
UNMATCHED = "trade.unmatched"


def answer(operation, market, name, now=EVE, **more):
    return operation(actor=market.actor(name), trade_id=market.side(name).pk, now=now, **more)


def test_both_sides_count_the_same_whatever_they_report(market):
    market.report("Alpha", "Beta", 5, 5, 5, 5, None, 5)
    assert [market.side(name).state for name in ("Alpha", "Beta")] == ["waiting", "asked"]
    market.report("Beta", "Alpha", -5, -3, 2, None, -4, 0)
    assert market.counted("Alpha") == [5, 3, 0, 5, 4, 0]
    assert market.counted("Beta") == [-5, -3, 0, -5, -4, 0]
    alpha, beta = market.side("Alpha"), market.side("Beta")
    assert (alpha.state, alpha.bought_wh, alpha.sold_wh) == ("differing", 17_000_000, 0)
    assert (beta.state, beta.bought_wh, beta.sold_wh) == ("differing", 0, 17_000_000)


@pytest.mark.parametrize("start", ["10:00", "2026-03-29T03:00", "2026-10-25T02:15+01:00"])
def test_a_quarter_changes_until_45_minutes_before_it(market, start):
    gate = moment(start) - timedelta(minutes=45)
    market.report("Alpha", "Beta", 1, 1, start=start, now=gate - SECOND)
    with pytest.raises(Refused, match="ask the TSO to correct") as refused:
        market.report("Alpha", "Beta", 2, 2, start=start, now=gate)
    assert (refused.value.rule, market.counted("Alpha")) == ("POS-2", [1, 1])
    market.report("Alpha", "Beta", 1, 2, start=start, now=gate)
    assert market.counted("Alpha") == [1, 2]


def test_the_gate_is_a_parameter(market):
    market.set_parameter("trade_gate_minutes", 20, reason="Test")
    market.report("Alpha", "Beta", 1, now=moment("09:40") - SECOND)
    with pytest.raises(Refused, match="closed Wed 24 Jun 09:40"):
        market.report("Alpha", "Beta", 2, now=moment("09:40"))


def test_a_refusal_on_one_day_leaves_the_other_unwritten(market):
    with pytest.raises(Refused, match="Check the unit"):
        market.report("Alpha", "Beta", 1, 10_001, start="23:45")
    assert not Trade.objects.exists()


def test_every_change_is_a_version_and_colleagues_do_not_overwrite_each_other(market):
    market.report("Alpha", "Beta", 1, seen_version=0)
    with pytest.raises(Conflict, match="changed after you looked"):
        market.report("Alpha", "Beta", 2, seen_version=0)
    with pytest.raises(Conflict, match="already has other figures at 10:00–10:15"):
        market.report("Alpha", "Beta", 2, replace=False)
    market.report("Alpha", "Beta", 1, replace=False)
    market.report("Beta", "Alpha", -1)
    market.report("Alpha", "Beta", 2, seen_version=1, replace=False)
    versions = market.side("Alpha").reports.values_list("version", "is_current")
    assert list(versions) == [(2, True), (1, False)]


def test_both_sides_hear_of_a_mismatch_and_have_it_to_do_until_its_gate(market):
    market.report("Alpha", "Beta", 5, 5)
    assert market.told("Alpha") == market.todos("Alpha", UNMATCHED) == []
    assert "10:00–10:30 count unless you report others" in market.told("Beta")[0]
    assert "10 MWh are settled otherwise" in market.todos("Beta", UNMATCHED)[0].consequence

    market.report("Beta", "Alpha", -5, -3)
    for name, words in (("Alpha", "2 MWh are settled otherwise"), ("Beta", "2 MWh more than you")):
        latest = market.told(name)[-1]
        assert "differ at 10:15–10:30. The first gate closes Wed 24 Jun 09:30" in latest
        [todo] = market.todos(name, UNMATCHED, moment("09:30") - SECOND)
        assert todo.deadline == moment("09:30") and words in todo.consequence
        assert market.todos(name, UNMATCHED, moment("09:30")) == []
    assert market.told("Gamma") == market.todos("Gamma", UNMATCHED) == []


def test_a_contract_over_several_days_is_one_to_do(market):
    market.report("Alpha", "Beta", *[1] * 200)
    [todo] = market.todos("Beta", UNMATCHED)
    assert "Wed 24 Jun" in todo.title and "2 later days" in todo.consequence


def test_accepting_takes_the_figures_that_were_seen_in_the_open_quarters(market):
    market.report("Alpha", "Beta", 5, 5, 5, None)
    market.report("Beta", "Alpha", -1, 1, None, -7)
    with pytest.raises(Conflict):
        answer(accept_trade, market, "Beta", seen_counterparty_version=0)
    answer(accept_trade, market, "Beta", moment("09:15"), seen_counterparty_version=1)
    assert market.counted("Alpha") == [1, 5, 5, 7]
    with pytest.raises(Refused, match="closed"):
        answer(accept_trade, market, "Beta", moment("09:15"))


def test_a_lone_report_stands_until_it_is_denied_or_withdrawn(market):
    market.report("Alpha", "Beta", 5)
    answer(deny_trade, market, "Beta")
    assert market.counted("Alpha") == [0]
    answer(withdraw_trade, market, "Beta")
    assert market.counted("Alpha") == [5]
    answer(withdraw_trade, market, "Alpha")
    assert (market.counted("Beta"), market.side("Beta").state) == ([], "withdrawn")
    assert len(market.told("Beta")) == 4


def test_who_may_not_trade_can_only_lessen_a_trade(market):
    market.report("Alpha", "Beta", 5, 5)
    market.report("Beta", "Alpha", -5)
    Agreement.objects.filter(party=market.party("Beta")).end_before(DAY)
    with pytest.raises(Refused, match="You may not trade on Wed 24 Jun 2026"):
        market.report("Beta", "Alpha", -6)
    with pytest.raises(Refused, match="No trade with Beta can be reported"):
        market.report("Alpha", "Beta", 6)
    market.report("Beta", "Alpha", -4, 0)
    assert market.counted("Alpha") == [4, 0]


@pytest.mark.parametrize(
    ("other", "more", "words"),
    [
        ("Alpha", {}, "between two BRPs"),
        ("Beta", {"zone": "SE3"}, "Choose one of NO1"),
        ("Beta", {"retailer": "Shop"}, "name no retailers"),
        ("Beta", {"start": "2030-01-01T00:00"}, "too far ahead"),
        ("Beta", {"start": "10:05"}, "No period begins"),
        ("Beta", {"reason": " "}, "Say why"),
    ],
)
def test_what_is_no_trade_is_refused(market, other, more, words):
    with pytest.raises(Refused, match=words):
        market.report("Alpha", other, 1, **more)


def test_a_swedish_trade_names_a_retailer_of_each_side_however_it_is_spelt():
    market = TradeMarket("se-2024")
    market.retailer("Alpha", "Made-up Shop")
    market.retailer("Beta", "Unreal Energy")

    def report(name, other, mwh, own, others):
        market.report(name, other, mwh, retailer=own, counterparty_retailer=others)

    with pytest.raises(Refused, match=r"Name the retailer.*Alpha.*Made-up Shop"):
        report("Alpha", "Beta", 5, "", "Unreal Energy")
    with pytest.raises(Refused, match="no retailer of Beta") as refused:
        report("Alpha", "Beta", 5, "Made-up Shop", "Made-up Shop")
    assert "Unreal" not in str(refused.value)
    report("Alpha", "Beta", 5, "made-up shop", "UNREAL  ENERGY")
    report("Beta", "Alpha", -5, "Unreal Energy", "Made-up Shop")
    beta = market.side("Beta")
    assert (beta.state, beta.counterparty_retailer) == ("matched", "Made-up Shop")

    report("Alpha", "Beta", 1, "alpha", "Beta")
    assert b"counts twice" in market.browser("Beta").get(beta.get_absolute_url()).content


def test_staff_correct_a_settled_day_with_a_reason_that_only_that_side_reads(market):
    market.price(DAY)
    market.report("Alpha", "Beta", 5)
    market.report("Beta", "Alpha", -3)
    assert totals(market.settle()) == {"Alpha": 9_000, "Beta": -9_000}
    assert market.changed_days() == []

    market.report("Beta", "Alpha", -5, reason="A typing error", now=moment("2026-06-26T12:00"))
    assert market.changed_days() == [str(DAY)]
    assert totals(market.settle()) == {"Alpha": 15_000, "Beta": -15_000}
    assert TradeReport.objects.first().reason == "A typing error"
    for name, reads in (("Alpha", False), ("Beta", True)):
        entry = audit.history_of(market.actor(name), market.side(name))[0]
        assert "The TSO entered" in market.told(name)[-1]
        assert ("typing error" in entry.summary + market.told(name)[-1]) is reads


@pytest.mark.parametrize(("day", "quarters"), [(SPRING, 92), (AUTUMN, 100)])
def test_statements_show_every_quarter_of_a_clock_change(market, day, quarters):
    market.price(day)
    about = {"start": day_start(day), "now": to_utc(day_start(day)) - timedelta(hours=1)}
    market.report("Alpha", "Beta", *[2] * len(day_periods(day)), **about)
    market.report("Alpha", "Gamma", *[-0.5] * len(day_periods(day)), **about)
    each = {"Alpha": 4_500, "Beta": -6_000, "Gamma": 1_500}
    assert totals(market.settle(day)) == {name: quarters * cents for name, cents in each.items()}
