from datetime import timedelta
from functools import partial

import pytest

from portal.core import audit, jobs
from portal.core.models import Notification
from portal.invoices import drafting, reviewing
from portal.invoices.models import Invoice, Week
from tests.closing import ClosingMarket, monday
from tests.market import NOW
from tests.portal.runs.test_races import together


@pytest.fixture
def market(monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)
    return ClosingMarket(first_day=monday(1) - timedelta(days=1))


def prepared_ids(market, week):
    ids = list(week.invoices.values_list("pk", flat=True))
    reviewing.prepare_invoices(actor=market.staff, week_id=week.pk, invoice_ids=ids, now=NOW)
    return ids


@pytest.mark.rule("INV-3")
@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_workers_that_draft_and_release_at_once_give_one_invoice_each_and_no_gap(market):
    market.final_week()
    together(*[partial(drafting.draft_due_weeks, NOW)] * 4)
    week = Week.objects.get()
    ids = prepared_ids(market, week)
    release = partial(reviewing.release_invoices, actor=market.colleague, week_id=week.pk, now=NOW)

    chosen = (ids, ids[::-1], ids[:1], ids[1:]) * 2
    assert together(*(partial(release, invoice_ids=some) for some in chosen)) == [week] * 8

    assert sorted(Invoice.objects.values_list("number", flat=True)) == [1, 2]
    assert Notification.objects.filter(key__startswith="invoice.issued").count() == 2


@pytest.mark.rule("INV-3")
def test_a_release_that_fails_half_way_uses_no_number(market, monkeypatch):
    week = market.drafted_week()
    what = {"week_id": week.pk, "invoice_ids": prepared_ids(market, week), "now": NOW}

    def fail_at_the_second(*arguments, subject, **named):
        if subject.number == 2:
            raise OSError("The worker lost its connection")

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(audit, "announce", fail_at_the_second)
        reviewing.release_invoices(actor=market.colleague, **what)
    assert not Invoice.objects.issued().exists()
    reviewing.release_invoices(actor=market.colleague, **what)
    assert sorted(Invoice.objects.values_list("number", flat=True)) == [1, 2]
