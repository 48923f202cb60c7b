from functools import partial

import pytest

from portal.core import jobs
from portal.core.refusals import Refused
from portal.positions.deliveries.operations import deliver
from portal.positions.models import DeliveredSeries, Responsibility
from portal.positions.responsibilities import add_retailer
from tests.entry import TODAY
from tests.market import NOW
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.mark.rule("POS-1")
def test_of_two_brps_who_report_one_retailer_at_once_one_gets_it(market):
    what = {"retailer": "Homes", "grid_areas": ["AAA"], "kinds": ["consumption"]}
    report = partial(add_retailer, first_day=TODAY, now=NOW, **what)

    answers = together(*(partial(report, actor=market.actor(name)) for name in ("Alpha", "Beta")))

    assert [isinstance(answer, Refused) for answer in answers].count(True) == 1
    assert Responsibility.objects.count() == 1


def test_a_delivery_that_is_sent_twice_at_once_is_one_version(market, monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)
    market.hold("Alpha", "Homes")
    row = {"retailer": "Homes", "grid_area": "AAA", "kind": "consumption", "mwh": "4"}
    row |= {"start": "2026-06-24 00:00", "end": "2026-06-24 01:00"}
    hub = market.provider("Hub", "meter_data")

    sent = together(*[partial(deliver, actor=hub, kind="meter-data", rows=[row], now=NOW)] * 2)

    assert [upload.state for upload in sent] == ["applied"] * 2
    assert DeliveredSeries.objects.count() == 1
