"""Gives an installation something to lose: a second TSO with an invoice and an attachment."""

import json
from datetime import date, timedelta

from portal.core.attachments import Document, attach
from portal.markets.models import Tso
from portal.parties.tokens import issue_token
from portal.runs.models import Run
from tests.closing import MONDAY, ClosingMarket
from tests.market import NOW


def write_history():
    """Print a token of its staff, and where the API serves what was written."""
    market = ClosingMarket("no-2026", first_day=MONDAY + timedelta(days=6))
    invoice = market.invoice(market.issued_week())
    about = {"subject": invoice.party, "party_id": invoice.party_id, "purpose": "proof"}
    proof = attach(Document("proof.pdf", b"%PDF\xff\0"), actor=market.staff, now=NOW, **about)
    # So that no tick has months to catch up on.
    Tso.objects.update(first_day=date(2099, 1, 1))
    paths = {
        "attachment": f"attachments/{proof.pk}/file/",
        "invoice": f"invoices/{invoice.pk}/invoice.xml",
        "basis": f"runs/{Run.objects.get().pk}/basis.zip",
        "result": f"runs/{Run.objects.get().pk}/result.zip",
    }
    token = issue_token(actor=market.staff, name="Test", days=1, now=NOW)[1]
    print(json.dumps({"token": token, "paths": paths}))
