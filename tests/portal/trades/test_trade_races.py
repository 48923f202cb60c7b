"""Reports that really arrive together."""

from functools import partial

import pytest

from portal.core import jobs
from portal.core.refusals import Conflict
from portal.trades.models import Trade
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.mark.rule("POS-2")
def test_two_sides_at_once_make_one_trade_and_one_colleague_wins(market, monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)
    for name in ("Alpha", "Beta"):
        market.actor(name)
    three_days = [5] * 200
    together(
        partial(market.report, "Alpha", "Beta", *three_days),
        partial(market.report, "Beta", "Alpha", *(-mwh for mwh in three_days)),
    )
    assert list(Trade.objects.values_list("state", flat=True)) == ["matched"] * 6

    results = together(
        *(partial(market.report, "Alpha", "Beta", mwh, seen_version=1) for mwh in (1, 2, 3, 4))
    )
    assert sum(isinstance(result, Conflict) for result in results) == 3
