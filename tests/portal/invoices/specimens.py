"""Invoices of every variety, unsaved: many would take weeks of a market to bring about."""

from datetime import UTC, date, datetime

from portal.invoices.documents.content import Content
from portal.invoices.models import Invoice, InvoiceLine, Week
from portal.invoices.sides import Side
from portal.sandbox import papers
from settlement.billing.vat import vat_sums
from settlement.money import MEGA

ISSUED = datetime(2026, 5, 26, 7, tzinfo=UTC)
EARLIER_WEEK = date(2026, 4, 20)
LONG_NAME = (
    "Čáhcesuolu–Ŋuovčča Đávvi Šaldi ja Ŧuoŧŧar Žiibma Fápmu / Sør-Østre Bjørnøyfjærdens "
    "Kärnkraftsåterförsäljningsaktiebolag Ærø ApS"
)
MARKUP = '#panic("x") $a^2$ *b* <c> & ]]> @d \\ = 1+1'


def side(name, country="SE", serial=1, **changes):
    own = papers.details(country, serial)
    fields = {key: own[key] for key in Side._fields if key in own}
    return Side(name=name, email=own["invoice_email"], **fields)._replace(**changes)


def line(cents, quantity=7_123_457, text="Imbalance, deficit, SE3", vat=("S", 2_500), **more):
    fields = {"kind": "settlement", "code": "imbalance", "is_sale": cents < 0, "unit": "MWh"}
    return InvoiceLine(
        amount_cents=cents,
        quantity=quantity,
        text=text,
        vat_category=vat[0],
        vat_rate_bp=vat[1],
        **fields | more,
    )


def fee(cents=-819, quantity=7_123_457, price_cents=115, **more):
    fields = {"kind": "fee", "code": "imbalance_fee", "text": "Fee on imbalance", "is_sale": True}
    return line(cents, quantity, price_cents=price_cents, **fields | more)


def weekly_fee():
    return fee(-3_000, MEGA, 3_000, unit="week", code="weekly_fee", text="Weekly fee")


def fine():
    return line(-900_000, None, "Fine for late plans", ("E", 0), kind="fine", code="", unit="")


def correction(cents, quantity):
    text = "Imbalance, deficit, SE3 (correction of week 17, 2026)"
    return line(cents, quantity, text, corrects=EARLIER_WEEK, is_sale=True)


def document(*lines, buyer=None, seller=None, **more):
    for position, own in enumerate(sorted(lines, key=lambda own: not own.is_sale), 1):
        own.position = position
    sums = vat_sums((own.vat, own.amount_cents) for own in lines)
    net, vat = sum(s.net_cents for s in sums), sum(s.vat_cents for s in sums)
    fields = {"pk": 1, "number": 41, "state": "issued", "role": "brp", "currency": "EUR"}
    invoice = Invoice(
        week=Week(first_day=date(2026, 5, 4), drafted_at=ISSUED),
        net_cents=net,
        vat_cents=vat,
        total_cents=net + vat,
        vat=[list(own) for own in sums],
        issued_at=ISSUED,
        issued_on=ISSUED.date(),
        due_on=date(2026, 5, 28),
        reference="RF39SE00000041",
        **fields | more,
    )
    sides = seller or side("Test Grid SE", serial=900), buyer or side("Alpha")
    return Content(invoice, sorted(lines, key=lambda own: own.position), *sides)


def reversal(*lines):
    earlier = document(*lines, pk=2, number=40).invoice
    for own in lines:
        own.amount_cents, own.quantity = -own.amount_cents, own.quantity and -own.quantity
    return document(*lines, credits=earlier, reason="The VAT rate was wrong.")


def several_pages():
    sales = [line(-98_765_432_109 // n, 987_654_321_987 // n) for n in range(1, 40)]
    bought = [
        line(12_345_678 * n, 25_000 * MEGA, "Capacity, FCR-D up, SE2", unit="MW·h")
        for n in range(1, 30)
    ]
    corrections = [correction(4_567 * n * (-1) ** n, n * (-MEGA) ** (n % 2)) for n in range(1, 9)]
    worded = line(-1, None, f"{LONG_NAME} {'Å' * 120}", ("AE", 0), kind="manual", code="", unit="")
    buyer = side(LONG_NAME, "NO", address="Postboks 1\nGuovdageainnuluodda 12\n9520 Kárášjohka")
    return document(*sales, fee(), weekly_fee(), *corrections, fine(), worded, *bought, buyer=buyer)


VARIETIES = {
    "debit": lambda: document(line(-201_601), fee(), weekly_fee()),
    "payout": lambda: document(line(201_601), fee(), weekly_fee()),
    "reversed debit": lambda: reversal(line(-201_601), fee(), fine()),
    "reversed payout": lambda: reversal(line(201_601), fee()),
    "reverse charge": lambda: document(line(-5_000, vat=("AE", 0)), buyer=side("Alpha", "DK")),
    "zero rate": lambda: document(line(5_000, vat=("Z", 0))),
    "fine": lambda: document(fine()),
    "mixed signs and rates": lambda: document(
        line(-90_001), line(40_003, vat=("S", 2_550)), line(7, vat=("S", 600)), fine()
    ),
    "zero total": lambda: document(line(-5_000), line(5_000)),
    "only VAT to pay": lambda: document(line(-5_000), line(5_000, vat=("Z", 0))),
    "negative quantities": lambda: document(
        correction(2_000, -MEGA), correction(-300, 0), correction(0, 5), fee(115, -MEGA)
    ),
    "a hair of energy": lambda: document(line(-1, 1), fee(0, 1)),
    "DKK": lambda: document(line(-1_234_567), currency="DKK", seller=side("Test Grid DK", "DK")),
    "odd characters": lambda: document(
        line(-100, text=f"{MARKUP}\x0b\ufffe 電力 😀"), buyer=side(MARKUP, address="a\x01\r\n\r\nb")
    ),
    "a payee of whom little is known": lambda: document(
        line(100), buyer=Side("Alpha", "", "SE", "")
    ),
    "a Greek buyer": lambda: document(
        line(-100, vat=("AE", 0)), buyer=Side("Άλφα", "Αθήνα", "other", "EL094259216")
    ),
    "several pages": several_pages,
}
