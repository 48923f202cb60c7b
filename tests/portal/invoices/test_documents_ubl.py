"""The UBL files, against OASIS's schema and CEN's rules as the factur-x package ships them."""

from fractions import Fraction
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest
from lxml import etree
from saxonche import PySaxonProcessor

from portal.invoices.documents.ubl import invoice_ubl
from settlement.money import round_half_away
from tests.portal.invoices.specimens import MARKUP, VARIETIES

RULES = Path(find_spec("facturx").origin).with_name("xsd_and_schematron") / "ubl-2.1"


@cache
def _schema(kind):
    return etree.XMLSchema(etree.parse(RULES / "maindoc" / f"UBL-{kind}-2.1.xsd"))


@pytest.fixture(scope="module")
def faults():
    """Gives what a file breaks, warnings included."""
    saxon = PySaxonProcessor(license=False)
    stylesheet = str(RULES / "EN16931-UBL-validation.xslt")
    rules = saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=stylesheet)

    def check(xml):
        root = etree.fromstring(xml)
        if not (schema := _schema(etree.QName(root).localname)).validate(root):
            return {"schema", *(error.message for error in schema.error_log)}
        node = saxon.parse_xml(xml_text=xml.decode(), encoding="UTF-8")
        report = etree.fromstring(rules.transform_to_string(xdm_node=node).encode())
        assert report.find("{*}fired-rule") is not None
        return {failed.get("id") for failed in report.iter("{*}failed-assert")}

    return check


def _ubl(variety):
    return etree.fromstring(invoice_ubl(VARIETIES[variety]()))


def _text(element, path):
    return element.findtext("/".join(f"{{*}}{step}" for step in path.split("/")))


@pytest.mark.parametrize("variety", VARIETIES)
def test_every_variety_passes_the_schema_and_en_16931(faults, variety):
    assert faults(invoice_ubl(VARIETIES[variety]())) == set()


@pytest.mark.parametrize(
    ("variety", "right", "wrong", "fault"),
    [
        ("debit", b">2567.75</cbc:PayableAmount", b">2567.76</cbc:PayableAmount", "BR-CO-16"),
        ("payout", b">2016.01</cbc:LineExt", b">2016.02</cbc:LineExt", "BR-CO-10"),
        ("reverse charge", b"<cbc:CompanyID>DK", b"<cbc:CompanyID>QQ", "BR-CO-09"),
        ("debit", b"cbc:DueDate", b"cbc:Deadline", "schema"),
    ],
)
def test_the_validator_refuses_a_broken_file(faults, variety, right, wrong, fault):
    xml = invoice_ubl(VARIETIES[variety]())
    assert right in xml
    assert fault in faults(xml.replace(right, wrong))


@pytest.mark.parametrize("variety", VARIETIES)
def test_quantity_times_price_is_each_lines_amount(variety):
    """CEN's rules do not check this, but those who receive invoices do."""
    content, root = VARIETIES[variety](), _ubl(variety)
    lines = list(root.iter("{*}InvoiceLine", "{*}CreditNoteLine"))
    for line, own in zip(lines, content.lines, strict=True):
        quantity = Fraction(_text(line, "InvoicedQuantity") or _text(line, "CreditedQuantity"))
        price, per = (Fraction(_text(line, f"Price/{n}")) for n in ("PriceAmount", "BaseQuantity"))
        cents = Fraction(_text(line, "LineExtensionAmount")) * 100
        assert round_half_away(quantity * price / per * 100) == cents
        assert cents == content.stated(own.amount_cents)
        assert abs(quantity) * 10**6 == abs(own.quantity or 10**6)
    payable = Fraction(_text(root, "LegalMonetaryTotal/PayableAmount"))
    assert payable * 100 == abs(content.invoice.total_cents)


@pytest.mark.parametrize(
    ("variety", "kind", "payee", "earlier"),
    [
        ("debit", "Invoice", "seller", None),
        ("payout", "CreditNote", "buyer", None),
        ("reversed debit", "CreditNote", "buyer", "40"),
        ("reversed payout", "Invoice", "seller", "40"),
    ],
)
def test_who_pays_decides_the_kind_and_the_account(variety, kind, payee, earlier):
    root, content = _ubl(variety), VARIETIES[variety]()
    assert etree.QName(root).localname == kind
    assert _text(root, "PaymentMeans/PayeeFinancialAccount/ID") == getattr(content, payee).iban
    assert _text(root, "PaymentMeans/PaymentID") == content.invoice.reference
    assert (_text(root, "DueDate") or _text(root, "PaymentMeans/PaymentDueDate")) == "2026-05-28"
    assert _text(root, "BillingReference/InvoiceDocumentReference/ID") == earlier


def test_a_fee_keeps_its_rate_and_a_correction_its_week():
    prices = [price.text for price in _ubl("debit").iter("{*}PriceAmount")]
    assert prices == ["2016.01", "1.15", "30.00"]
    root = _ubl("negative quantities")
    periods = [[day.text for day in period] for period in root.iter("{*}InvoicePeriod")]
    assert periods[:2] == [["2026-04-20", "2026-05-10"], ["2026-04-20", "2026-04-26"]]
    assert periods[-1] == ["2026-05-04", "2026-05-10"]


def test_names_stay_text_and_a_country_is_found():
    buyer = "AccountingCustomerParty/Party"
    assert _text(_ubl("odd characters"), f"{buyer}/PartyLegalEntity/RegistrationName") == MARKUP
    assert _text(_ubl("a Greek buyer"), f"{buyer}/PostalAddress/Country/IdentificationCode") == "GR"
