"""A BSP's program, which bids with nexa-mfrr-nordic-eam. It runs in the clients' environment.

Its arguments are the portal's address, the TSO, the zone, and the starts of three quarters.
It prints each answer, and the bids that stand after it.
"""

import json
import os
import sys

import nexa_mfrr_eam as nexa
import requests
from lxml import etree

address, tso, zone, first, second, third = sys.argv[1:]
zone, scheme = nexa.BiddingZone[zone], {"SVK": "NSE", "STATNETT": "NNO"}[tso]
direct, up = nexa.MarketProductType.SCHEDULED_AND_DIRECT, nexa.Direction.UP
session = requests.Session()
session.trust_env = False
session.headers["Authorization"] = f"Bearer {os.environ['KVART_TOKEN']}"


def simple(mrid, mw, euros, start=first):
    bid = nexa.Bid.up(mw, euros).for_mtu(start).bidding_zone(zone).resource("ZZZ", scheme)
    return bid.product_type(direct).with_mrid(mrid)


def group(kind, *parts):
    own = kind(zone).for_mtu(third).direction(up).product_type(direct).resource("ZZZ", scheme)
    for mw, euros in parts:
        own.add_component(mw, euros, divisible=False)
    return own.build()


def send(*bids, version=nexa.SchemaVersion.V74):
    document = nexa.BidDocument(nexa.TSO[tso]).sender("9999909919920", "A10").add_bids(bids).build()
    xml = document.to_xml(schema_version=version)
    answer = etree.fromstring(session.post(f"{address}/api/v1/documents/", xml).content)
    assert answer.findtext("{*}received_MarketDocument.mRID") == document.model.mrid
    return {
        "verdict": answer.findtext("{*}Reason/{*}code"),
        "rejected": {
            one.findtext("{*}mRID"): one.findtext("{*}Reason/{*}text")
            for one in answer.iterfind("{*}Rejected_TimeSeries")
        },
    }


plain = simple("plain", 30, 85.5).divisible(10).build()
follower = simple("follower", 10, 90, second).indivisible().conditionally_available()
follower.link_to(plain, nexa.ConditionalStatus.NOT_AVAILABLE_IF_ACTIVATED)
chain = nexa.TechnicalLink(zone, "chain").resource("ZZZ", scheme).max_duration(15).resting_time(30)
for start in (first, second):
    chain.add_mtu(start, up, 11, 70, divisible=False)
groups = [
    *group(nexa.ExclusiveGroup, (12, 60), (13, 61)),
    *group(nexa.MultipartGroup, (14, 62), (15, 63)),
    *group(nexa.InclusiveGroup, (16, 64), (17, 64)),
]
answers = [
    send(plain, follower.build(), simple("doomed", 20, 40).indivisible().build(), *chain.build()),
    send(*groups, version=nexa.SchemaVersion.V72),
    send(simple("plain", 25, 99.99).divisible(5).build()),
    send(simple("doomed", 0, 40).indivisible().build()),
    send(
        simple("plain", 1, 1).divisible(0).build(), simple("dear", 10, 20_000).indivisible().build()
    ),
]
print(json.dumps(answers))
