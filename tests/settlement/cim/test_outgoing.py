"""The layouts that Kvart writes, against the schemas and the operators' samples."""

from datetime import date

import pytest
from lxml import etree

from settlement.cim import allocations, availability, orders
from settlement.cim.codes import Coded
from settlement.cim.outgoing import Envelope
from settlement.codes import ActivationKind, Product, Purpose
from settlement.periods import day_end, day_start
from settlement.reading.fields import read_time
from tests.cim import assert_valid, texts
from tests.shared_files import shared

START, END = read_time("2022-02-04T13:24Z"), read_time("2022-02-04T13:45Z")
ENVELOPE = Envelope(
    "a-document",
    Coded("A01", "10X1001A1001A38Y"),
    Coded("A01", "10YNO-0--------C"),
    Coded("A10", "7080000000005"),
    START - 60,
)
RESOURCE = Coded("NNO", "Group")
SERIES = orders.OrderSeries("a-bid", Product.MFRR_UP, "NO5", RESOURCE, START, END, 10_500_000)
ODD_TEXT = "<b>&\x00 å" * 200
KINDS = [ActivationKind(kind) for kind in ("scheduled", "direct", "period_shift", "faster")]


def order(kind=ActivationKind.DIRECT, **changes):
    series = [SERIES._replace(**changes)]
    return orders.write_order(ENVELOPE, order_id="an-order", revision=1, kind=kind, series=series)


def capacity(product, spans=((START - 1_440, START + 2_160),), won_w=2_000_000, is_monthly=False):
    result = allocations.CapacityResult(
        "bid-1", "a-bid", product, "NO1", None, spans, 2_000_000, 65, won_w, {}, ODD_TEXT
    )
    return allocations.write_capacity_results(
        ENVELOPE, [result], currency="EUR", is_monthly=is_monthly
    )


def energy(kind, product):
    spans = [allocations.PricedSpan(START, START + 360, -450), (START + 360, END, None)]
    result = allocations.EnergyResult(
        *("order-1", "a-bid", ODD_TEXT, product, "DK1", RESOURCE, kind, Purpose.CONGESTION),
        *(5_000_000, 100, "DKK", [allocations.PricedSpan(*span) for span in spans]),
    )
    return allocations.write_energy_results(ENVELOPE, [result])


def test_every_layout_passes_its_schema():
    bids = [
        availability.UnavailableBid("a-bid", ODD_TEXT, "SE3", [(ground, ODD_TEXT)])
        for ground in availability.Ground
    ]
    for content in (
        *(order(kind, label=ODD_TEXT) for kind in KINDS),
        order(product=Product.MFRR_D_DOWN, resource=None, is_deactivated=True, is_cancelled=True),
        orders.write_heartbeat(ENVELOPE, order_id="a-heartbeat"),
        *(energy(kind, p) for kind in KINDS for p in (Product.MFRR_UP, Product.MFRR_D_DOWN)),
        *(capacity(product, is_monthly=product is Product.MFRR_D_UP) for product in Product),
        availability.write_availability(ENVELOPE, START, END, bids),
    ):
        assert_valid(content)


def test_a_direct_order_has_the_elements_and_codes_of_the_sample():
    sample = shared("public/cim/statnett/SN_Activation_MarketDocument_Direct_Request.xml")
    ours, theirs = (
        [(element.tag, (element.text or "").strip()) for element in root.iter(etree.Element)]
        for root in (etree.fromstring(order()), etree.parse(sample).getroot())
    )
    differing = {own[0].rpartition("}")[2] for own, one in zip(ours, theirs) if own != one}  # noqa: B905
    assert [tag for tag, _text in ours] == [tag for tag, _text in theirs]
    assert {name for name in differing if not name.endswith("mRID")} == {
        "createdDateTime",
        "quantity",
    }


@pytest.mark.parametrize(
    ("kind", "document_type", "reasons"),
    [
        ("scheduled", "A39", ["B49"]),
        ("direct", "A40", ["B49"]),
        ("period_shift", "Z40", ["B49"]),
        ("faster", "A40", ["B49", "Z60"]),
    ],
)
def test_an_order_says_its_kind(kind, document_type, reasons):
    content = order(ActivationKind(kind))
    assert (texts(content, "type"), texts(content, "code")) == ([document_type], reasons)
    assert texts(content, "start") == ["2022-02-04T13:15Z", "2022-02-04T13:24Z"]
    assert texts(content, "resolution") + texts(content, "quantity") == ["PT21M", "10.5"]


def test_seconds_never_give_an_empty_period():
    content = order(start=START + 10, end=START + 40)
    assert texts(content, "Period", "timeInterval", "end") == ["2022-02-04T13:25Z"]
    assert texts(content, "resolution") == ["PT1M"]


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25)])
def test_a_days_result_has_a_point_for_each_of_its_hours(day, hours):
    content = capacity(Product.FCR_N, [(day_start(day), day_end(day))])
    assert texts(content, "position") == [str(n + 1) for n in range(hours)]
    assert texts(content, "resolution") == ["PT60M"]


@pytest.mark.parametrize(("won_w", "code"), [(2_000_000, "A73"), (1_900_000, "A72"), (0, "B09")])
def test_a_capacity_bid_is_accepted_in_whole_in_part_or_not(won_w, code):
    assert texts(capacity(Product.AFRR_UP, won_w=won_w), "code") == [code]
