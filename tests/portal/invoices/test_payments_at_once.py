"""Payments that really arrive together."""

from functools import partial

import pytest

from portal.core import jobs
from portal.invoices.models import BankEntry, Payment
from tests.bank import confirm, preview, table
from tests.portal.invoices.paying import PayingMarket
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


def test_simultaneous_payments_and_imports_never_exceed_what_is_open(monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)
    market = PayingMarket()
    results = together(*[partial(market.pay, market.open() - 150)] * 6)
    assert sum(isinstance(result, Payment) for result in results) == 1

    uploads = [preview(market, table((100, market.debit.reference))) for _ in range(4)]
    together(*(partial(confirm, market, upload) for upload in uploads))
    assert (market.open(), BankEntry.objects.count()) == (50, 1)
