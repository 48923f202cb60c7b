import re
from datetime import UTC, date, datetime

import pytest
from lxml import etree

from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, Link
from settlement.cim import identities, reading
from settlement.cim.acknowledging import SeriesFault, acknowledgement
from settlement.cim.codes import Coded
from settlement.cim.energy_bids import SeriesBreach, read_energy_series
from settlement.cim.header import Header, read_header
from settlement.cim.reading import MEGAWATTS, PRICE, Unreadable
from settlement.periods import day_end, day_start, format_utc, to_instant
from tests.activation import quarter
from tests.bid_documents import link, reason, series
from tests.cim import assert_valid, texts

TEN = to_instant(datetime(2026, 3, 16, 10, tzinfo=UTC))


def holding(text):
    return etree.fromstring(f"<a><v>{text}</v></a>")


def offer_in(text, span=None):
    return read_energy_series(etree.fromstring(text), span).offer


@pytest.mark.parametrize(
    ("text", "cents"),
    [
        *(("10.000", 1_000), (" +.5 ", 50), ("0", 0), ("\N{MINUS SIGN}5.10", -510)),
        *(("2 454,31", 245_431), ("1e2", 10_000), ("", None)),
    ],
)
@pytest.mark.pitfall("read the whole number")
def test_a_figure_is_read_whole(text, cents):
    assert reading.number(holding(text), "v", PRICE) == cents


@pytest.mark.parametrize(
    "text", ["10,000", "1.005", "NaN", "1<b/>0", "1</v><v>2", "9" * 5_000, "."]
)
def test_a_figure_that_could_mean_two_things_or_nothing_is_refused(text):
    with pytest.raises(Unreadable, match=r"^v"):
        reading.number(holding(text), "v", PRICE)


@pytest.mark.parametrize(
    "text", ["2026-03-16T10:00Z", "2026-03-16T10:00:00.123Z", "2026-03-16T11:00:00+01:00"]
)
def test_a_time_is_read_with_its_offset(text):
    assert reading.instant(holding(text), "v") == TEN


@pytest.mark.parametrize("text", ["2026-03-16T10:00", "2026-02-30T10:00Z", "0001-01-01T00:00Z", ""])
def test_a_time_without_an_offset_or_a_place_in_the_calendar_is_refused(text):
    with pytest.raises(Unreadable):
        reading.instant(holding(text), "v")


def test_a_duration_is_read_in_any_of_its_spellings():
    spellings = ["PT90M", "PT1H30M", "PT5400S", "P0Y0M0DT1H30M0.000S"]
    assert {reading.duration_s(holding(text), "v") for text in spellings} == {5_400}
    for text in ("P", "PT", "P1M", "-PT5M", "90", "PT1.5M"):
        with pytest.raises(Unreadable, match="not a duration"):
            reading.duration_s(holding(text), "v")


def curve(kind, *positions, span=(TEN, TEN + 3_600), resolution="PT15M", periods=1):
    points = "".join(f"<Point><position>{n}</position><q>{n}</q></Point>" for n in positions)
    start, end = map(format_utc, span)
    period = f"<timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
    period = f"<Period>{period}<resolution>{resolution}</resolution>{points}</Period>"
    steps = reading.steps(
        etree.fromstring(f"<s><curveType>{kind}</curveType>{period * periods}</s>")
    )
    return [
        (step.start - span[0], reading.number(step.point, "q", MEGAWATTS) // 10**6)
        for step in steps
    ]


@pytest.mark.pitfall("a repeated price is left out")
def test_a_value_holds_until_the_next_position_only_under_curve_a03():
    assert curve("A03", 3, 1) == [(0, 1), (900, 1), (1_800, 3), (2_700, 3)]
    with pytest.raises(Unreadable, match=r"Position 2 .* is missing"):
        curve("A01", 3, 1)


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 92), (date(2026, 10, 25), 100)])
def test_a_day_on_which_the_clock_changes_has_all_its_quarters(day, count):
    assert len(curve("A03", 1, span=(day_start(day), day_end(day)))) == count


@pytest.mark.parametrize(
    ("positions", "options", "cause"),
    [
        ((2,), {}, "Position 1 .* is missing"),
        ((1, 5), {}, "outside the period"),
        ((1, 1), {}, "more than once"),
        ((1,), {"resolution": "PT25M"}, "whole steps"),
        ((1,), {"resolution": "PT0M"}, "whole steps"),
        ((1,), {"periods": 2}, "overlap"),
        ((1,), {"periods": 0}, "Period is missing"),
        ((1,), {"span": (TEN, TEN)}, "must end after"),
        ((1,), {"span": (TEN, TEN + 10**9), "resolution": "PT1S"}, "too many steps|whole steps"),
    ],
)
def test_a_broken_period_is_refused(positions, options, cause):
    with pytest.raises(Unreadable, match=cause):
        curve("A03", *positions, **options)


@pytest.mark.rule("ACT-2")
def test_every_attribute_of_an_energy_bid_is_read():
    parts = {
        "flowDirection.direction": "A02",
        "linkedBidsIdentification": "chain",
        "inclusiveBidsIdentification": "both",
        "activation_ConstraintDuration.duration": "PT2M30S",
        "resting_ConstraintDuration.duration": "PT1H",
        "maximum_ConstraintDuration.duration": "PT30M",
        "mktPSRType.psrType": "B19",
    }
    tail = reason("Z65") + reason("A95", "Upper\n  falls")
    offer = offer_in(series("a", 12, "-3.25", minimum=4, kind="A05", parts=parts, tail=tail))
    assert (offer.reference, offer.name, offer.zone) == ("a", "Upper falls", "SE1")
    assert (offer.product, offer.kind, offer.technology) == ("mfrr_down", BidKind.SCHEDULED, "B19")
    assert (offer.start, offer.end) == (quarter(0), quarter(1))
    assert (offer.w, offer.min_w, offer.price_cents) == (12_000_000, 4_000_000, -325)
    assert (offer.shifts_start, offer.shifts_end, offer.activation_s) == (False, True, 150)
    assert (offer.bundle, offer.bundle_id) == (Bundle.INCLUSIVE, "both")
    assert (offer.technical_link, offer.rest_minutes, offer.duration_minutes) == ("chain", 60, 30)


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize(
    ("condition", "bars", "frees"),
    [
        (Condition.ACTIVATED, "A55", "A67"),
        (Condition.NOT_ACTIVATED, "A56", "A68"),
        (Condition.SCHEDULED, "A59", "A69"),
        (Condition.DIRECT, "A60", "A70"),
        (Condition.SCHEDULED_FOR_DIRECT, "A58", "A72"),
        (Condition.DIRECT_FOR_DIRECT, "A57", "A71"),
    ],
)
def test_each_condition_is_read_under_its_own_status_alone(condition, bars, frees):
    for status, conditional, own, other in (
        ("A65", Conditional.UNAVAILABLE_IF, bars, frees),
        ("A66", Conditional.AVAILABLE_IF, frees, bars),
    ):
        offer = offer_in(series(status=status, tail=link("b", own)))
        assert (offer.conditional, offer.links) == (conditional, (Link("b", condition),))
        with pytest.raises(SeriesBreach, match="must suit"):
            offer_in(series(status=status, tail=link("b", other)))


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"minimum": None, "parts": {"divisible": "A01"}}, "needs minimum_Quantity"),
        ({"minimum": 3, "parts": {"divisible": "A02"}}, "has no minimum"),
        ({"tail": link("b", "A55")}, "needs the status"),
        ({"parts": {"resting_ConstraintDuration.duration": "PT90S"}}, "whole minutes"),
        ({"parts": {"minimum_ConstraintDuration.duration": "PT16M"}}, "minimum duration"),
        (
            {"parts": {"exclusiveBidsIdentification": "x", "multipartBidIdentification": "y"}},
            "at most one group",
        ),
    ],
)
def test_attributes_that_contradict_each_other_are_refused_but_for_a_cancellation(options, cause):
    with pytest.raises(SeriesBreach, match=cause):
        offer_in(series(**options))
    assert offer_in(series(mw=0, **options)).w == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mRID", "x" * 61),
        ("mRID", None),
        ("businessType", "C26"),
        ("connecting_Domain.mRID", "10YSE-1--------K"),
        ("quantity_Measurement_Unit.name", "KWT"),
        ("energyPrice_Measure_Unit.name", "MAW"),
        ("currency_Unit.name", "Euro"),
        ("divisible", None),
        ("status", "<value>A11</value>"),
        ("flowDirection.direction", "A03"),
        ("standard_MarketProduct.marketProductType", "A01"),
        ("mktPSRType.psrType", "wind"),
    ],
)
def test_a_fault_names_its_element(name, value):
    with pytest.raises(Unreadable, match=f"^{re.escape(name)}"):
        offer_in(series(parts={name: value}))


def test_a_bid_lies_within_its_documents_interval():
    assert offer_in(series(), (quarter(0), quarter(1))).start == quarter(0)
    with pytest.raises(Unreadable, match="outside the document"):
        offer_in(series(number=1), (quarter(0), quarter(1)))


def test_a_bid_that_names_no_product_type_is_open_to_scheduled_activation_only():
    assert offer_in(series(kind=None)).kind is BidKind.SCHEDULED


def test_a_code_is_checked_by_its_scheme():
    assert identities.company_code(Coded("A01", "10x1001a1001a418")).value == "10X1001A1001A418"
    assert identities.resource_code(Coded("A01", "10YSE-1--------K")).scheme == "A01"
    for read, code, cause in (
        (identities.company_code, ("A01", "10X1001A1001A419"), "check digit"),
        (identities.company_code, ("A01", "9999909919920"), "scheme A10"),
        (identities.company_code, ("NSE", "1" * 17), "at most 16"),
        (identities.company_code, ("", "99999"), "coding scheme"),
        (identities.resource_code, ("A10", "9999909919921"), "not a GS1 code"),
        (identities.resource_code, ("A01", "ZZZ"), "not an EIC"),
    ):
        with pytest.raises(ValueError, match=cause):
            read(Coded(*code))


def answer_to(header, *faults):
    codes = {"operator": Coded("A01", "10X1001A1001A418"), "caller": Coded("NSE", "1")}
    return acknowledgement(header, faults, mrid="m", created=TEN, summary="Words", **codes)


def test_an_answer_passes_its_schema_whatever_the_document_called_itself():
    for code in (f"{letter}{number:02}" for letter in "ABZ" for number in range(100)):
        sender = Coded(code, "1" * 16)
        assert_valid(answer_to(Header(type=code, process=code, sender_role=code, sender=sender)))
    root = etree.fromstring(
        f"<a><mRID>{'x' * 61}</mRID><revisionNumber>0</revisionNumber>"
        "<createdDateTime>now</createdDateTime>"
        f"<sender_MarketParticipant.mRID codingScheme='A01'>{'-' * 17}"
        "</sender_MarketParticipant.mRID></a>"
    )
    header = read_header(root)
    assert len(header.faults) == 3
    assert_valid(answer_to(header, SeriesFault("y" * 99, "ACT-1", "\0" * 999)))


def test_an_answer_names_a_series_once_with_each_of_its_rules():
    faults = [SeriesFault("a", rule, "x" * 600) for rule in ("ACT-1", "ACT-2", "ACT-2")]
    answer = answer_to(Header(), *faults)
    assert texts(answer, "Rejected_TimeSeries", "mRID") == ["a"]
    assert [text[:6] for text in texts(answer, "text")] == ["ACT-1:", "ACT-2:", "Words"]
    assert texts(answer, "code") == ["999", "999", "A02"]
