"""An issued week that a module's tests share. Alpha has to pay, and Beta receives."""

from datetime import date

import pytest
import time_machine

from portal.invoices.models import Invoice
from portal.invoices.payments.paying import record_payment
from tests.closing import ClosingMarket
from tests.market import NOW
from tests.portal.site.lasting import lasting_data

DUE = date(2026, 5, 28)


class PayingMarket(ClosingMarket):
    def __init__(self):
        super().__init__()
        self.week = self.issued_week()
        self.debit, self.payout = (self.invoice(self.week, name) for name in ("Alpha", "Beta"))

    def pay(self, cents, invoice=None, **more):
        about = {"invoice_id": (invoice or self.debit).pk, "paid_on": DUE, "now": NOW}
        return record_payment(actor=self.staff, amount_cents=cents, **about | more)

    def open(self, invoice=None):
        return Invoice.objects.with_open().get(pk=(invoice or self.debit).pk).open_cents


@pytest.fixture(scope="module", name="market")
def lasting_market(django_db_setup, django_db_blocker):
    with time_machine.travel(NOW, tick=False), lasting_data(django_db_blocker):
        yield PayingMarket()
