"""The published bidding client, against a running portal."""

from pathlib import Path

import pytest
import time_machine

from portal.activation.models.bids import EnergyBid
from portal.parties.tokens import issue_token
from settlement.periods import to_utc
from tests.activation import ActivationMarket, quarter
from tests.clients import run_client
from tests.market import NOW
from tests.messages import give_code, group_of


@pytest.mark.rule("ACT-1", "ACT-2")
@pytest.mark.parametrize(("rulebook", "tso"), [("se-2024", "SVK"), ("no-2026", "STATNETT")])
@time_machine.travel(NOW, tick=False)
def test_nexa_places_updates_and_cancels_bids(transactional_db, live_server, rulebook, tso):
    market = ActivationMarket(rulebook)
    market.energy_bidder("Alpha")
    give_code(market, "Alpha", "A10", "9999909919920")
    give_code(market, "Alpha", f"N{market.tso.country}", "ZZZ", group_of(market, "Alpha"))
    token = issue_token(actor=market.actor("Alpha"), name="Bidder", days=1, now=NOW)[1]

    *accepted, refused = run_client(
        Path(__file__).with_name("nexa_bidder.py"),
        *(live_server.url, tso, market.tso.zones[0]),
        *(f"{to_utc(quarter(number)):%Y-%m-%dT%H:%MZ}" for number in range(3)),
        KVART_TOKEN=token,
    )

    assert accepted == [{"verdict": "A01", "rejected": {}}] * 4
    assert refused["verdict"] == "A02" and list(refused["rejected"]) == ["dear"]
    assert refused["rejected"]["dear"].startswith("ACT-1: 20000.00 EUR is too high")
    standing = EnergyBid.objects.standing().order_by("pk")
    plain = standing.get(reference="plain")
    assert (plain.watts, plain.min_w, plain.price_cents) == (25_000_000, 5_000_000, 9_999)
    assert EnergyBid.objects.get(reference="doomed").ended_by is not None
    assert standing.get(reference="follower").links == [["plain", "activated"]]
    chained = standing.filter(technical_link="chain")
    assert list(chained.values_list("rest_minutes", "duration_minutes")) == [(30, 15)] * 2
    bundles = [bid.bundle for bid in standing if bid.bundle]
    assert bundles == ["exclusive"] * 2 + ["multipart"] * 2 + ["inclusive"] * 2
    assert len(standing) == 10
