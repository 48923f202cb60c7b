"""The operators' own bid documents, and those of the client, read from ../shared."""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from lxml import etree

from portal.activation.models.bids import EnergyBid
from portal.core.clock import day_of
from settlement.codes import ZONE_EIC
from tests.activation import ActivationMarket
from tests.cim import assert_valid, texts
from tests.entry import mw
from tests.messages import give_code, group_of, send
from tests.shared_files import SHARED, shared

_PATTERNS = ("svk/*ReserveBid*.xml", "statnett/*ReserveBid*.xml", "client/bid-[!c]*.xml")
_FOLDER = SHARED / "public/cim"
SAMPLES = sorted(str(f.relative_to(_FOLDER)) for p in _PATTERNS for f in _FOLDER.glob(p))
SIMPLE = "svk/SVK_Simple_ReserveBid_MarketDocument.xml"
_ZONES = {eic: zone for zone, eic in ZONE_EIC.items()}
_KINDS = {"A05": "scheduled", "A07": "direct", "A02": "non_standard", "Z01": "period_shift"}
_CONDITIONS = {"A55": "activated", "A56": "not_activated", "A67": "activated"}


def sample(name):
    return shared(f"public/cim/{name}").read_bytes()


def market_for(content):
    """Set up the document's party and resource. Return also a time when its gate is open."""
    root = etree.fromstring(content)
    [zone] = {_ZONES[eic] for eic in texts(content, "connecting_Domain.mRID")}
    start = min(map(datetime.fromisoformat, texts(content, "Period", "timeInterval", "start")))
    early = start - timedelta(days=2)
    market = ActivationMarket("se-2024" if zone.startswith("SE") else "no-2026")
    market.admit("Alpha", now=early)
    market.admit("Balance", ("brp",), now=early)
    unit = market.resource("Alpha", "Falls", zone=zone, up_w=mw(200), down_w=mw(200), now=early)
    for product in ("mfrr_up", "mfrr_down"):
        market.prequalify(unit, product, 200, last_day=day_of(start) + timedelta(days=9), now=early)
    market.structure("Alpha", day_of(early), now=early)
    for name, group in (("subject_MarketParticipant", None), ("registeredResource", "mfrr")):
        code = root.find(f".//{{*}}{name}.mRID")
        about = group and group_of(market, "Alpha")
        give_code(market, "Alpha", code.get("codingScheme"), code.text, about)
    return market, start - timedelta(hours=1)


def stated(series):
    """What the series says, read without the product's reader."""

    def text(name):
        return series.findtext(f".//{{*}}{name}")

    def minutes(name):
        given = text(f"{name}_ConstraintDuration.duration")
        return given and int(given.removeprefix("PT").removesuffix("M"))

    groups = {
        "exclusive": text("exclusiveBidsIdentification"),
        "multipart": text("multipartBidIdentification"),
        "inclusive": text("inclusiveBidsIdentification"),
    }
    bundle = next((kind for kind, name in groups.items() if name), "")
    least = "quantity.quantity" if text("divisible") == "A02" else "minimum_Quantity.quantity"
    reasons = [code.text for code in series.iterfind("{*}Reason/{*}code")]
    return {
        "reference": text("mRID"),
        "zone": _ZONES[text("connecting_Domain.mRID")],
        "product": {"A01": "mfrr_up", "A02": "mfrr_down"}[text("flowDirection.direction")],
        "start": datetime.fromisoformat(text("start")),
        "end": datetime.fromisoformat(text("end")),
        "watts": mw(int(text("quantity.quantity"))),
        "min_w": mw(int(text(least))) or None,
        "price_cents": Decimal(text("energy_Price.amount")) * 100,
        "kind": _KINDS[text("standard_MarketProduct.marketProductType")],
        "shifts_start": "Z64" in reasons,
        "shifts_end": "Z65" in reasons,
        "activation_s": minutes("activation") and minutes("activation") * 60,
        "bundle": bundle,
        "bundle_id": groups.get(bundle, ""),
        "technical_link": text("linkedBidsIdentification") or "",
        "rest_minutes": minutes("resting"),
        "duration_minutes": minutes("maximum"),
        "conditional": {"A06": "", "A65": "unavailable_if", "A66": "available_if"}[text("value")],
        "links": [
            [one.findtext("{*}mRID"), _CONDITIONS[one.findtext(".//{*}value")]]
            for one in series.iterfind("{*}Linked_BidTimeSeries")
        ],
    }


@pytest.mark.rule("ACT-1", "ACT-2")
@pytest.mark.parametrize("name", SAMPLES or [SIMPLE])
def test_every_sample_is_accepted_and_stored_with_its_attributes(name):
    market, now = market_for(content := sample(name))
    answer = send(market, "Alpha", content, now)
    assert answer.is_accepted, answer
    assert_valid(answer.content)
    expected = [stated(one) for one in etree.fromstring(content).iterfind("{*}Bid_TimeSeries")]
    own = EnergyBid.objects.filter(group_id=group_of(market, "Alpha").pk).order_by("pk")
    assert list(own.values(*expected[0])) == expected


def test_the_clients_cancellation_takes_the_first_bid_of_its_simple_sample():
    market, now = market_for(simple := sample("client/bid-simple.xml"))
    for content in (simple, sample("client/bid-cancel.xml")):
        assert send(market, "Alpha", content, now).is_accepted
    assert EnergyBid.objects.standing().get().reference == texts(simple, "mRID")[-1]


@pytest.mark.rule("ACT-1")
def test_a_sample_is_refused_for_the_rules_that_it_really_breaks():
    """It was created before bids open, and one of its up bids is below the day-ahead price."""
    content = sample("statnett/SN_Simple_MaxDurationAndRestingTime_ReserveBid_MarketDocument.xml")
    market, now = market_for(content)
    document_id, *bid_ids = texts(content, "mRID")
    created = datetime.fromisoformat(texts(content, "createdDateTime")[0])
    early = send(market, "Alpha", content.replace(document_id.encode(), b"early"), created)
    assert list(early.series) == bid_ids and "are taken from" in early.series[bid_ids[0]]
    market.store({"day_ahead": "zone,start,end,price\nNO2,2021-11-09 00:00,2021-11-10 00:00,30\n"})
    answer = send(market, "Alpha", content, now)
    assert list(answer.series) == [bid_ids[1]] and "day-ahead" in answer.series[bid_ids[1]]


def test_no_other_sample_breaks_the_intake_or_becomes_an_energy_bid(sweden):
    sweden.party("Alpha", ("bsp", "brp"))
    give_code(sweden, "Alpha", "NSE", "99999")
    files = sorted(shared("public/cim").rglob("*.xml"))
    assert len(files) > 50
    for file in files:
        assert_valid(send(sweden, "Alpha", file.read_bytes()).content)
    assert not EnergyBid.objects.exists()
