"""Taps and acceptances that really arrive together."""

from functools import partial

import pytest

from portal.core import jobs
from portal.core.refusals import Conflict
from portal.obligations.buybacks import replacing
from portal.obligations.ways.taking import take_way
from tests.obligations import EVE, portion, sweden
from tests.portal.obligations.costing import offer_to, ways
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.mark.rule("OBL-2")
def test_simultaneous_taps_buy_back_once_and_simultaneous_acceptances_sell_once(monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)
    market, need = sweden(), portion(2)
    seen = ways(market, need)["buyback"].fingerprint
    tap = partial(
        take_way, actor=market.actor("Alpha"), need=need, kind="buyback", seen=seen, now=EVE
    )
    [[buyback]] = [made for made in together(*[tap] * 6) if not isinstance(made, Conflict)]
    assert market.owed("Alpha") == [10] * 6

    [offer] = offer_to(market, buyback, "Beta")
    accept = partial(
        replacing.accept_replacement, actor=market.actor("Beta"), offer_id=offer.pk, now=EVE
    )
    assert sum(isinstance(result, Conflict) for result in together(*[accept] * 6)) == 5
    assert market.owed("Beta") == [2] * 6
