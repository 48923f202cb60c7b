"""An invoice in UBL 2.1, as EN 16931 binds it. The schema fixes the order of the elements."""

from datetime import date, timedelta
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.invoices.documents.content import Content, address_lines, vat_wording
from portal.invoices.documents.nodes import Node
from portal.invoices.models import InvoiceLine
from portal.invoices.sides import Side
from settlement.billing.vat import VatCategory
from settlement.money import MEGA, amount_cents, format_cents, format_trimmed, sign

_UBL = "urn:oasis:names:specification:ubl:schema:xsd:"
_PREFIXES = {
    "cac": f"{_UBL}CommonAggregateComponents-2",
    "cbc": f"{_UBL}CommonBasicComponents-2",
}
_CREDIT_TRANSFER, _NO_INSTRUMENT = "30", "1"
# UN/ECE Recommendation 20, which has no unit for capacity held for an hour.
_UNITS = {"MWh": "MWH", "week": "WEE"}
_PIECE, _AGREED_UNIT = "C62", "ZZ"


class _Kind(NamedTuple):
    name: str
    code: str
    quantity: str


_INVOICE = _Kind("Invoice", "380", "InvoicedQuantity")
_CREDIT_NOTE = _Kind("CreditNote", "381", "CreditedQuantity")


class _Pricing(NamedTuple):
    """`quantity` × `price_cents` / `per` is the line's amount. Quantities are in millionths."""

    quantity: int
    unit: str
    price_cents: int
    per: int = MEGA


def invoice_ubl(content: Content) -> bytes:
    invoice = content.invoice
    kind = _CREDIT_NOTE if invoice.is_payout else _INVOICE
    root = Node.root(kind.name, f"{_UBL}{kind.name}-2", _PREFIXES)
    root.put("cbc:CustomizationID", "urn:cen.eu:en16931:2017")
    root.put("cbc:ID", invoice.number)
    root.put("cbc:IssueDate", invoice.issued_on)
    if kind is _INVOICE:
        root.put("cbc:DueDate", invoice.due_on)
    root.put(f"cbc:{kind.name}TypeCode", kind.code)
    root.put("cbc:Note", f"{invoice.billed_week}, {invoice.role.upper()}. {content.reversal}")
    root.put("cbc:DocumentCurrencyCode", invoice.currency)
    _week(
        root,
        min([invoice.billed_week.first_day, *_corrected(content)]),
        invoice.billed_week.first_day,
    )
    if invoice.credits:
        earlier = root.open("cac:BillingReference/cac:InvoiceDocumentReference")
        earlier.put("cbc:ID", invoice.credits.number)
        earlier.put("cbc:IssueDate", invoice.credits.issued_on)
    _party(root.open("cac:AccountingSupplierParty/cac:Party"), content.seller, content)
    _party(root.open("cac:AccountingCustomerParty/cac:Party"), content.buyer, content)
    _payment(root, content)
    _totals(root, content)
    for line in content.lines:
        _line(root.open(f"cac:{kind.name}Line"), kind, line, content)
    return root.to_bytes()


def _corrected(content: Content) -> list[date]:
    """The document's period has to hold those of all its lines."""
    return [line.corrects for line in content.lines if line.corrects]


def _week(parent: Node, first_monday: date, last_monday: date) -> None:
    period = parent.open("cac:InvoicePeriod")
    period.put("cbc:StartDate", first_monday)
    period.put("cbc:EndDate", last_monday + timedelta(days=6))


def _country(side: Side, content: Content) -> str:
    """Beyond the Nordics a company has no country on record, so its numbers have to tell."""
    if side.country.isupper():
        return side.country
    code = (side.vat_number or side.iban or content.seller.country)[:2]
    return {"EL": "GR", "XI": "GB"}.get(code, code)


def _party(party: Node, side: Side, content: Content) -> None:
    address, lines = party.open("cac:PostalAddress"), address_lines(side)
    for name, line in zip(("StreetName", "AdditionalStreetName"), lines, strict=False):
        address.put(f"cbc:{name}", line)
    address.put("cac:AddressLine/cbc:Line", ", ".join(lines[2:]))
    address.put("cac:Country/cbc:IdentificationCode", _country(side, content))
    if side.vat_number:
        scheme = party.open("cac:PartyTaxScheme")
        scheme.put("cbc:CompanyID", side.vat_number)
        scheme.put("cac:TaxScheme/cbc:ID", "VAT")
    entity = party.open("cac:PartyLegalEntity")
    entity.put("cbc:RegistrationName", side.name)
    entity.put("cbc:CompanyID", side.company_number)
    party.put("cac:Contact/cbc:ElectronicMail", side.email)


def _payment(root: Node, content: Content) -> None:
    invoice, payee = content.invoice, content.payee
    is_transfer = bool(invoice.total_cents and payee.iban)
    means = root.open("cac:PaymentMeans")
    means.put("cbc:PaymentMeansCode", _CREDIT_TRANSFER if is_transfer else _NO_INSTRUMENT)
    if invoice.is_payout:
        means.put("cbc:PaymentDueDate", invoice.due_on)
    means.put("cbc:PaymentID", invoice.reference)
    if is_transfer:
        account = means.open("cac:PayeeFinancialAccount")
        account.put("cbc:ID", payee.iban)
        account.put("cbc:Name", payee.name)
        account.put("cac:FinancialInstitutionBranch/cbc:ID", payee.bic)
    root.put("cac:PaymentTerms/cbc:Note", content.terms)


def _amount(parent: Node, name: str, cents: int, content: Content) -> None:
    stated = format_cents(content.stated(cents))
    parent.put(f"cbc:{name}", stated, currencyID=content.invoice.currency)


def _category(node: Node, category: str, rate_bp: int, *, with_reason: bool = False) -> None:
    node.put("cbc:ID", category)
    node.put("cbc:Percent", format_trimmed(rate_bp, 2))
    if with_reason:
        if category == VatCategory.REVERSE_CHARGE:
            node.put("cbc:TaxExemptionReasonCode", "VATEX-EU-AE")
        node.put("cbc:TaxExemptionReason", vat_wording(category))
    node.put("cac:TaxScheme/cbc:ID", "VAT")


def _totals(root: Node, content: Content) -> None:
    invoice, tax = content.invoice, root.open("cac:TaxTotal")
    _amount(tax, "TaxAmount", invoice.vat_cents, content)
    for vat in content.invoice.vat_sums:
        part = tax.open("cac:TaxSubtotal")
        _amount(part, "TaxableAmount", vat.net_cents, content)
        _amount(part, "TaxAmount", vat.vat_cents, content)
        _category(part.open("cac:TaxCategory"), vat.category, vat.rate_bp, with_reason=True)
    total = root.open("cac:LegalMonetaryTotal")
    _amount(total, "LineExtensionAmount", invoice.net_cents, content)
    _amount(total, "TaxExclusiveAmount", invoice.net_cents, content)
    _amount(total, "TaxInclusiveAmount", invoice.total_cents, content)
    _amount(total, "PayableAmount", invoice.total_cents, content)


def _pricing(line: InvoiceLine, stated_cents: int) -> _Pricing:
    """A price may not be negative, so the quantity carries the amount's sign.

    Where no one rate gives the amount, the price is that of the whole quantity. An average
    would have to be rounded, and would no longer multiply to the amount.
    """
    direction, cents = sign(stated_cents) or 1, abs(stated_cents)
    if not line.quantity:
        return _Pricing(direction * MEGA, _PIECE, cents)
    quantity, unit = abs(line.quantity), _UNITS.get(line.unit, _AGREED_UNIT)
    if line.price_cents is not None and amount_cents(quantity, abs(line.price_cents)) == cents:
        return _Pricing(direction * quantity, unit, abs(line.price_cents))
    return _Pricing(direction * quantity, unit, cents, per=quantity)


def _line(node: Node, kind: _Kind, line: InvoiceLine, content: Content) -> None:
    pricing = _pricing(line, content.stated(line.amount_cents))
    notes = [
        content.section(line.is_sale),
        _("Quantity in %(unit)s") % {"unit": line.unit} if pricing.unit == _AGREED_UNIT else "",
    ]
    node.put("cbc:ID", line.position)
    node.put("cbc:Note", ". ".join(filter(None, notes)))
    node.put(f"cbc:{kind.quantity}", format_trimmed(pricing.quantity), unitCode=pricing.unit)
    _amount(node, "LineExtensionAmount", line.amount_cents, content)
    monday = line.corrects or content.invoice.billed_week.first_day
    _week(node, monday, monday)
    item = node.open("cac:Item")
    item.put("cbc:Name", line.text)
    item.put("cac:SellersItemIdentification/cbc:ID", line.code or line.kind)
    _category(item.open("cac:ClassifiedTaxCategory"), line.vat_category, line.vat_rate_bp)
    price, currency = node.open("cac:Price"), content.invoice.currency
    price.put("cbc:PriceAmount", format_cents(pricing.price_cents), currencyID=currency)
    price.put("cbc:BaseQuantity", format_trimmed(pricing.per), unitCode=pricing.unit)
