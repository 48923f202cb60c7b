"""A TSO that moves to Kvart, and the sheets that it brings."""

from datetime import date

from portal.core.imports.operations import confirm_import, process_import, upload_files
from portal.sandbox import papers
from tests.closing import ClosingMarket
from tests.market import NOW

FIRST_DAY = date(2026, 7, 6)
"""A Monday, eleven days after `NOW`."""
POINTS = [papers.gs1(number, 18) for number in (71, 72, 73)]
_ALPHA, _FLEX = (papers.details("SE", serial) for serial in (11, 12))

SHEETS = {
    "parties": (
        "party,country,company_number,vat_number,address,iban,bic,administrator\n"
        f"Alpha,SE,{_ALPHA['company_number']},{_ALPHA['vat_number']},Example Street 11,"
        f"{_ALPHA['iban']},{_ALPHA['bic']},desk@alpha.example\n"
        f"Älvflex,SE,{_FLEX['company_number']},{_FLEX['vat_number']},Example Street 12,"
        f"{_FLEX['iban']},{_FLEX['bic']},\n"
    ),
    "standing": (
        "party,role,since,agreement,requirement\n"
        "Alpha,brp,2021-03-15,A-17,250000\n"
        "Älvflex,bsp,2024-05-21,B-4,200000\n"
    ),
    "resources": (
        "bsp,resource,metering_point,technology,zone,brp,up_mw,down_mw\n"
        f"Älvflex,Falls,{POINTS[0]},hydro,SE3,Alpha,40,40\n"
        f"Älvflex,Falls,{POINTS[1]},,,,,\n"
        f"Älvflex,Rapids,{POINTS[2]},hydro,SE3,Alpha,12.5,12.5\n"
    ),
    "prequalifications": (
        "bsp,resource,product,min_mw,max_mw,prequalified_on,last_day,control\n"
        "Älvflex,Falls,fcr_n,0.1,10,2024-02-19,2029-02-18,local\n"
        "Älvflex,Rapids,fcr_n,0.1,2.5,2024-02-19,2029-02-18,local\n"
    ),
    "structures": (
        "bsp,group,resource,reserve\nÄlvflex,River,Falls,fcr\nÄlvflex,River,Rapids,fcr\n"
    ),
    "deposits": (
        "party,role,kind,amount,currency,reference,since,last_day\n"
        "Alpha,brp,cash,100000.50,EUR,D-1,2021-02-15,\n"
        "Alpha,brp,guarantee,150000,EUR,G-2,2021-02-15,2027-12-31\n"
        "Älvflex,bsp,cash,200000,EUR,D-7,2024-04-15,\n"
    ),
    "obligations": (
        "bsp,product,zone,auction,start,end,mw,price,reference\n"
        "Älvflex,fcr_n,SE3,first,2026-07-06 22:00,2026-07-07 02:00,2.5,20.10,O-9\n"
    ),
    "numbering": "last_number,next_number\n70412,70500\n",
    "invoices": (
        "party,role,kind,number,open_amount,currency,issued_on,due_on,reference\n"
        "Alpha,brp,invoice,70398,1234.56,EUR,2026-06-16,2026-06-18,7039800017\n"
        "Älvflex,bsp,credit_note,70412,980,EUR,2026-06-23,2026-06-26,\n"
    ),
    "totals": (
        "what,value\nparties,2\nagreements,2\nrequirements,450000\nresources,2\n"
        "metering_points,3\nprequalified_mw,12.5\nplacements,2\ndeposits,450000.50\n"
        "obligation_mwh,10\nobligation_amount,201\nreceivable,1234.56\npayable,980\n"
    ),
}


def only(*names):
    return {name: SHEETS[name] for name in names}


def changed(sheet, old, new):
    assert old in SHEETS[sheet]
    return SHEETS | {sheet: SHEETS[sheet].replace(old, new, 1)}


class MovingMarket(ClosingMarket):
    def __init__(self, rulebook="se-2024", first_day=FIRST_DAY):
        super().__init__(rulebook, first_day)

    def try_out(self, sheets=SHEETS, now=NOW):
        files = [
            (name, data) if isinstance(data, bytes) else (f"{name}.csv", data.encode())
            for name, data in sheets.items()
        ]
        return _worked(upload_files(actor=self.staff, kind="opening", files=files, now=now), now)

    def go_on(self, upload, now=NOW):
        confirm_import(actor=self.staff, import_id=upload.pk, accept=True, now=now)
        return _worked(upload, now)

    def load(self, sheets=SHEETS, now=NOW):
        upload = self.try_out(sheets, now)
        assert upload.state == "ready", upload.faults
        assert self.go_on(upload, now).state == "applied", upload.faults
        return upload


def _worked(upload, now):
    process_import(upload.pk, now=now)
    upload.refresh_from_db()
    return upload
