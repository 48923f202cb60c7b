"""Documents under one id that really arrive together."""

from functools import partial

import pytest

from portal.activation.models.bids import EnergyBid
from portal.exchange.intake.receiving import receive_document
from tests.activation import ActivationMarket
from tests.bid_documents import bid_document, series
from tests.market import NOW
from tests.messages import give_code
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.mark.pitfall("a resend gets the first answer")
def test_of_documents_under_one_id_only_one_takes_effect():
    market = ActivationMarket("se-2024")
    market.energy_bidder("Alpha")
    give_code(market, "Alpha", "NSE", "99999")
    receive = partial(receive_document, actor=market.actor("Alpha"), now=NOW)

    def sent(mrid, *bids):
        documents = [bid_document(series(bid), mrid=mrid) for bid in bids]
        return together(*(partial(receive, content=content) for content in documents))

    twins = sent("same", "a", "a")
    assert sorted(one.is_repeat for one in twins) == [False, True]
    assert len({bytes(one.message.answer) for one in twins}) == 1
    assert sorted(one.message.status for one in sent("rivals", "b", "c")) == [200, 409]
    assert EnergyBid.objects.count() == 2
