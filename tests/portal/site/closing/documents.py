"""The files of Sweden's issued invoice, and the exports of the day of its issue."""

from tests.portal.site.crowds import _copies, _numbered


def equip(scene):
    if scene.country != "SE":
        return
    invoice = scene.issued_invoice
    scene.named["invoices:file_"] = invoice
    scene.named |= dict.fromkeys(("invoices:week_zip", "api:weeks-invoices"), invoice.week)
    period = dict.fromkeys(("first_day", "last_day"), invoice.issued_on)
    scene.queries |= dict.fromkeys(("invoices:ledger", "api:ledger-csv", "api:ledger-xlsx"), period)


def crowd(scene, size):
    if scene.country == "SE":
        notes = ({"edition": n, "number": n, "total_cents": 100} for n in _numbered(size))
        _copies(scene.issued_invoice, notes)
