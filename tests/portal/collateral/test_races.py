from functools import partial

import pytest

from portal.collateral.cover import Cover
from portal.collateral.drawing import draw_collateral
from portal.collateral.models import Draw
from portal.collateral.operations import release_deposit
from portal.core.refusals import Refused
from tests.closing import MONDAY, ClosingMarket, moment
from tests.entry import TODAY, days
from tests.market import NOW
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.mark.rule("COL-3")
def test_simultaneous_draws_take_no_more_than_is_open_or_posted(time_machine):
    # Here a run is carried out as it commits, by the clock. One day is week enough.
    time_machine.move_to(moment(days(-33)), tick=False)
    market = ClosingMarket(first_day=days(-46))
    party = market.party("Alpha")
    invoice = market.invoice(market.issued_week(MONDAY))
    deposit = market.deposit("Alpha", "brp", invoice.open_cents, MONDAY, now=moment(MONDAY))
    most = {"actor": market.staff, "amount_cents": invoice.open_cents - 1, "now": NOW}
    draw = partial(draw_collateral, invoice_id=invoice.pk, reason="Test", **most)

    results = together(draw, draw, partial(release_deposit, deposit_id=deposit.pk, **most))

    assert sum(not isinstance(result, Refused) for result in results) == 1
    assert Cover.of(party.pk, "brp").posted_cents(TODAY) == 1
    assert invoice.payments.count() == Draw.objects.count() <= 1
