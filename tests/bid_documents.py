"""ReserveBid documents of energy bids, written from text so that any part can be made wrong."""

from uuid import uuid4

from settlement.codes import ZONE_EIC
from settlement.periods import QUARTER_S, to_utc
from tests.activation import quarter

SVK, STATNETT, ENERGINET = "10X1001A1001A418", "10X1001A1001A38Y", "10X1001A1001A248"


def _element(name, content):
    """A pair is a coding scheme and a code, and None is left out."""
    if isinstance(content, tuple):
        return f'<{name} codingScheme="{content[0]}">{content[1]}</{name}>\n'
    return "" if content is None else f"<{name}>{content}</{name}>\n"


def _elements(parts):
    return "".join(_element(name, content) for name, content in parts.items())


def _interval(start, end):
    ends = {"start": start, "end": end}
    return _elements({name: f"{to_utc(at):%Y-%m-%dT%H:%MZ}" for name, at in ends.items()})


def series(mrid="one", mw=10, price="50.5", number=0, *, minimum=0, start=None, minutes=15, **more):
    """`parts` replaces elements by name, and `tail` is added as it stands."""
    start = start or quarter(number)
    point = {"position": 1, "quantity.quantity": mw, "minimum_Quantity.quantity": minimum}
    period = {
        "timeInterval": _interval(start, start + minutes * 60),
        "resolution": f"PT{minutes}M",
        "Point": _elements(point | {"energy_Price.amount": price}),
    }
    zone = more.get("zone", "SE1")
    parts = {
        "mRID": mrid,
        "businessType": "B74",
        "connecting_Domain.mRID": zone and ("A01", ZONE_EIC[zone]),
        "quantity_Measurement_Unit.name": "MAW",
        "currency_Unit.name": "EUR",
        "divisible": "A02" if minimum is None else "A01",
        "status": _element("value", more.get("status", "A06")),
        "registeredResource.mRID": more.get("resource"),
        "flowDirection.direction": "A01",
        "standard_MarketProduct.marketProductType": more.get("kind", "A07"),
        "Period": _elements(period),
    }
    return _element(
        "Bid_TimeSeries", _elements(parts | more.get("parts", {})) + more.get("tail", "")
    )


def reason(code, text=None):
    return _element("Reason", _elements({"code": code, "text": text}))


def link(mrid, condition):
    parts = {"mRID": mrid, "status": _element("value", condition)}
    return _element("Linked_BidTimeSeries", _elements(parts))


def bid_document(*own, mrid=None, party=("NSE", "99999"), to=SVK, span=None, parts=None):
    header = {
        "mRID": mrid or uuid4(),
        "revisionNumber": 1,
        "type": "A37",
        "process.processType": "A47",
        "sender_MarketParticipant.mRID": party,
        "sender_MarketParticipant.marketRole.type": "A46",
        "receiver_MarketParticipant.mRID": ("A01", to),
        "receiver_MarketParticipant.marketRole.type": "A34",
        "createdDateTime": "2026-06-25T07:59:00Z",
        "reserveBid_Period.timeInterval": _interval(
            *span or (quarter(-24), quarter(0) + 48 * QUARTER_S)
        ),
        "subject_MarketParticipant.mRID": party,
    }
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<ReserveBid_MarketDocument '
        'xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4">\n'
        f"{_elements(header | (parts or {}))}{''.join(own)}</ReserveBid_MarketDocument>"
    ).encode()
