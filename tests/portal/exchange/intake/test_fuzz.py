"""Seeded damage to documents. Each gets an acknowledgement, and a rejected one stores nothing."""

from collections import Counter
from copy import deepcopy
from random import Random

from lxml import etree

from portal.activation.models.bids import EnergyBid
from portal.exchange.intake.receiving import receive_document
from settlement.cim.energy_bids import read_energy_series
from settlement.cim.header import read_header
from settlement.cim.reading import Unreadable
from settlement.faults import BadInput
from settlement.reading.sources import DEFAULT_LIMITS, Source
from settlement.reading.xml_documents import children, parse_xml
from tests.bid_documents import bid_document, link, reason, series
from tests.cim import assert_valid
from tests.market import NOW
from tests.messages import Answer
from tests.portal.site.lasting import rolled_back
from tests.shared_files import shared

_CHAIN = {
    "linkedBidsIdentification": "chain",
    "resting_ConstraintDuration.duration": "PT30M",
    "maximum_ConstraintDuration.duration": "PT15M",
    "mktPSRType.psrType": "B19",
}
_SLOW = {"multipartBidIdentification": "m", "activation_ConstraintDuration.duration": "PT20M"}
RICH = bid_document(
    series("a", resource=("NSE", "ZZZ"), parts=_CHAIN, tail=reason("Z64") + reason("A95", "Label")),
    series("b", number=1, minimum=None, status="A65", tail=link("a", "A55")),
    series("c", kind="A02", parts=_SLOW),
    mrid="rich",
)
_VALUES = (
    *("", " ", "0", "-1", "1.5", "1e400", "NaN", "9" * 19, "9" * 5_000, "٣", "²", "1,000"),
    *("A01", "A02", "A03", "A66", "A67", "Z01", "Z74", "DKK", "%s {0} %(id)d", "=1+1", "ß" * 60),
    *("PT0M", "PT1S", "PT60M", "P9999D", "PT9999999M", "\u202e", "\x85", "\U0001f600", "x\ny"),
    *("1990-01-01T00:00Z", "2100-12-31T23:45Z", "9999-12-31T23:59Z", "2026-06-25T24:00Z"),
    *("2026-06-25T10:00+99:99", "2026-06-25T10:07:30Z", "KVART1", "KVART99999999999"),
    *("10YFI-1--------U", "a", "b"),
)  # fmt: skip
_BYTES = (b"\0", b"\xff", b"<", b"&", b"&#0;", b"&x;", b"]]>", b"<!--", b"<x:y/>", b"<?p?>", b'"')


def damaged(content, random):
    if random.random() < 0.15:
        at = random.randrange(len(content))
        return content[:at] + random.choice(_BYTES) + content[at + random.choice((0, 1, 9, 999)) :]
    root = etree.fromstring(content, etree.XMLParser(remove_comments=True))
    for _ in range(random.choice((1, 1, 2, 4))):
        if not (elements := list(root.iterdescendants())):
            break
        element, other = random.choice(elements), random.choice(elements)
        match random.randrange(10):
            case 0:
                element.getparent().remove(element)
            case 1:
                element.addnext(deepcopy(element))
            case 2:
                element.append(deepcopy(other))
            case 3:
                element.tag = other.tag
            case 4:
                element.set("codingScheme", random.choice(_VALUES))
            case 5:
                element.text = other.text
            case _:
                element.text = random.choice(_VALUES)
    return etree.tostring(root)


def test_the_readers_refuse_damage_and_never_crash():
    random, outcomes = Random(1), Counter()
    for _ in range(1_500):
        try:
            root = parse_xml(Source.of_bytes("", damaged(RICH, random)), DEFAULT_LIMITS)
            read_header(root)
            for element in children(root, "Bid_TimeSeries"):
                read_energy_series(element, None)
            outcomes["read"] += 1
        except (BadInput, Unreadable) as error:
            outcomes[type(error).__name__] += 1
    assert len(outcomes) == 4 and min(outcomes.values()) > 20, outcomes


def _answer(actor, content):
    """Return it with the number of bids that were stored, and undo them."""
    with rolled_back():
        message = receive_document(actor=actor, content=content, now=NOW).message
        return Answer(message.status, bytes(message.answer)), EnergyBid.objects.count()


def test_a_damaged_bid_document_is_stored_whole_or_not_at_all(market):
    random, actor, statuses = Random(2), market.actor("Alpha"), Counter()
    for _ in range(150):
        content = damaged(RICH, random)
        answer, count = _answer(actor, content)
        assert answer.is_accepted == (answer.status == 200) == bool(count), content
        statuses[answer.status] += 1
    assert all(statuses[status] > 5 for status in (200, 400, 422)), statuses


def test_every_kind_of_sample_gets_a_valid_answer_when_it_is_damaged(market):
    random, bsp = Random(3), market.actor("Alpha")
    files = [f for f in sorted(shared("public/cim").glob("*/*.xml")) if f.stat().st_size < 9_000]
    for file in files:
        # Finland's are made Alpha's, so that they get past the header.
        root = etree.parse(file).getroot()
        for name, scheme, value in (
            *((side, "NSE", "99999") for side in ("sender", "subject")),
            ("receiver", "A01", "10X1001A1001A418"),
        ):
            for code in root.iterfind(f"{{*}}{name}_MarketParticipant.mRID"):
                code.text, code.attrib["codingScheme"] = value, scheme
        actor = market.staff if file.parent.name == "entsoe" else bsp
        for _ in range(3):
            assert_valid(_answer(actor, damaged(etree.tostring(root), random))[0].content)
