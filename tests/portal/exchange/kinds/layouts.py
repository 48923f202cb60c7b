"""Capacity bids, plans and schedules as documents. `parts` replaces elements by name."""

from uuid import uuid4

from settlement.cim.codes import Coded
from settlement.cim.writing import document, interval
from settlement.codes import ZONE_EIC
from settlement.periods import DAY_S, HOUR_S
from tests.auctions import hour

ALPHA, BETA = Coded("NSE", "99999"), Coded("NSE", "88888")
OPERATORS = {"SE": "10X1001A1001A418", "NO": "10X1001A1001A38Y", "DK": "10X1001A1001A248"}
_SWEDEN = Coded("A01", "10YSE-1--------K")


def zone_code(zone):
    return zone and Coded("A01", ZONE_EIC[zone])


def _period(start, minutes, points):
    return [
        ("timeInterval", interval(start, start + len(points) * minutes * 60)),
        ("resolution", f"PT{minutes}M"),
        *(("Point", [("position", n), *point]) for n, point in enumerate(points, 1)),
    ]


def _header(kind, process, span_name, *, around=None, country="SE", party=ALPHA, **more):
    around = around or hour(0)
    return list(
        {
            "mRID": more.get("mrid") or str(uuid4()),
            "revisionNumber": more.get("revision", 1),
            "type": kind,
            "process.processType": process,
            "process.classificationType": "A01" if kind == "A01" else None,
            "sender_MarketParticipant.mRID": party,
            "sender_MarketParticipant.marketRole.type": "A46",
            "receiver_MarketParticipant.mRID": Coded("A01", OPERATORS[country]),
            "receiver_MarketParticipant.marketRole.type": "A04",
            "createdDateTime": more.get("created", "2026-06-25T07:59:00Z"),
            f"{span_name}.timeInterval": interval(around - DAY_S, around + 9 * DAY_S),
            "domain.mRID": _SWEDEN,
        }.items()
    )


def bid(mrid="one", mw=5, price="21.5", start=None, *, minimum=None, zone="SE3", parts=None):
    """FCR-N. A list of MW gives an hour for each."""
    points = [
        [("quantity.quantity", w), ("minimum_Quantity.quantity", minimum), ("price.amount", price)]
        for w in (mw if isinstance(mw, list) else [mw])
    ]
    series = {
        "mRID": mrid,
        "auction.mRID": "FCR",
        "businessType": "C26",
        "acquiring_Domain.mRID": _SWEDEN,
        "connecting_Domain.mRID": zone_code(zone),
        "quantity_Measurement_Unit.name": "MAW",
        "currency_Unit.name": "EUR",
        "price_Measurement_Unit.name": "MAW",
        "divisible": "A01",
        "flowDirection.direction": "A03",
        "marketAgreement.type": "A13",
        "Period": _period(start or hour(2), 60, points),
    }
    return "Bid_TimeSeries", list((series | (parts or {})).items())


def bids(*series, process="A52", **more):
    header = _header("A24", process, "reserveBid_Period", **more)
    return document("ReserveBid_MarketDocument", "451-7:reservebiddocument:7:4", [*header, *series])


def _quantities(start, minutes, figures):
    return _period(start, minutes, [[("quantity", figure)] for figure in figures])


def plan(mrid, *mw, start=None, minutes=60, parts=None):
    """FCR-N in SE3."""
    series = {
        "mRID": mrid,
        "businessType": "C26",
        "flowDirection.direction": "A03",
        "product": "8716867000016",
        "connecting_Domain.mRID": zone_code("SE3"),
        "resourceProvider_MarketParticipant.mRID": ALPHA,
        "measurement_Unit.name": "MAW",
        "Series_Period": _quantities(start or hour(2), minutes, mw),
    }
    return "PlannedResource_TimeSeries", list((series | (parts or {})).items())


def plans(*series, **more):
    nodes = [*_header("A26", "A28", "schedule_Period", **more), *series]
    root = "PlannedResourceSchedule_MarketDocument"
    return document(root, "451-7:plannedresourcescheduledocument:6:3", nodes)


def scheduled(mrid, business, zone, start, *figures, minutes=60, unit="MAW", parts=None, **sides):
    series = {
        "mRID": mrid,
        "version": 1,
        "businessType": business,
        "product": "8716867000016",
        "objectAggregation": "A03",
        "in_Domain.mRID": zone_code(zone),
        "in_MarketParticipant.mRID": sides.get("buyer"),
        "out_MarketParticipant.mRID": sides.get("seller"),
        "measurement_Unit.name": unit,
        "Period": _quantities(start, minutes, figures),
    }
    return "TimeSeries", list((series | (parts or {})).items())


def schedules(*series, **more):
    nodes = [*_header("A01", "A01", "schedule_Time_Period", **more), *series]
    return document("Schedule_MarketDocument", "451-2:scheduledocument:5:2", nodes)


def held(start, hours, mw):
    """A period under curve type A03, whose one point holds for all its quarters."""
    return [
        ("timeInterval", interval(start, start + hours * HOUR_S)),
        ("resolution", "PT15M"),
        ("Point", [("position", 1), ("quantity", mw)]),
    ]
