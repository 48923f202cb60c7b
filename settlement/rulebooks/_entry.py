"""What every country asks of an applicant, and the deadlines that they share."""

from dataclasses import replace
from decimal import Decimal

from settlement.entry.identifiers import COUNTRIES, Identifier
from settlement.entry.items import Item, Kind, Step
from settlement.parameters import Parameter
from settlement.rulebooks import _common

YES_OR_NO = (("no", "No"), ("yes", "Yes"))

# fmt: off
_DETAILS = (
    Item("country", Step.COMPANY, Kind.CHOICE, "Country of registration",
         "Where the company is entered in the business register.", choices=COUNTRIES),
    Item("company_number", Step.COMPANY, Identifier.COMPANY_NUMBER, "Company number",
         "The number in the business register, as on the registration certificate."),
    Item("market_code", Step.COMPANY, Identifier.MARKET_CODE, "EIC or GS1 code",
         "The code that names you in market messages: an EIC of 16 characters from a TSO's "
         "issuing office, or a GS1 location number of 13 digits."),
    Item("address", Step.COMPANY, Kind.LINES, "Postal address",
         "It is printed on the agreement and on invoices."),
    Item("first_day", Step.COMPANY, Kind.DAY, "Planned start",
         "The day on which you would like to begin. The agreement holds from then, or from its "
         "acceptance if that is later."),
    Item("contact_name", Step.CONTACT, Kind.TEXT, "Contact",
         "The person or desk that answers the TSO's questions."),
    Item("contact_email", Step.CONTACT, Kind.EMAIL, "Contact's e-mail",
         "Kvart's own messages go to the company's users, not to this address."),
    Item("contact_phone", Step.CONTACT, Kind.PHONE, "Contact's telephone",
         "Begin with + and the country code."),
    Item("vat_number", Step.PAYMENT, Identifier.VAT_NUMBER, "VAT number",
         "With the country's two letters in front."),
    Item("invoice_email", Step.PAYMENT, Kind.EMAIL, "E-mail for invoices",
         "Where your bookkeeping wants invoices and credit notes."),
    Item("iban", Step.PAYMENT, Identifier.IBAN, "IBAN",
         "The account to which the TSO pays you. Changing it later takes two of your users."),
    Item("bic", Step.PAYMENT, Identifier.BIC, "BIC",
         "Your bank's code of 8 or 11 characters, also called its SWIFT code."),
)
# fmt: on


def items(rule: str, *requirements: Item) -> tuple[Item, ...]:
    """Return the company's details and a role's own requirements, all under one rule."""
    return tuple(replace(item, rule=rule) for item in (*_DETAILS, *requirements))


def document(
    key: str, label: str, help: str, *, when: tuple[str, str] | None = None, max_age: str = ""
) -> Item:
    return Item(key, Step.REQUIREMENTS, Kind.DOCUMENT, label, help, when=when, max_age=max_age)


def declaration(key: str, label: str, help: str) -> Item:
    return Item(key, Step.REQUIREMENTS, Kind.DECLARATION, label, help)


def choice(key: str, label: str, help: str, choices: tuple[tuple[str, str], ...]) -> Item:
    return Item(key, Step.REQUIREMENTS, Kind.CHOICE, label, help, choices=choices)


def figure(name: str, label: str, rule: str, default: str, unit: str, source: str) -> Parameter:
    is_time = unit in ("days", "months")
    return Parameter(
        name=name,
        label=label,
        rule=rule,
        default=Decimal(default),
        unit=unit,
        source=source,
        allowed=(Decimal(0), Decimal(730)) if is_time else None,
    )


def deadlines(source: str = _common.DECIDED) -> tuple[Parameter, ...]:
    return (
        figure("gaps_days", "Time to name an application's gaps", "QUAL-4", "28", "days", source),
        figure("decision_days", "Time to decide an application", "QUAL-4", "56", "days", source),
    )


def least_brp_collateral(rule: str, source: str) -> Parameter:
    return figure("least_brp_collateral", "A BRP's least collateral", rule, "40000", "EUR", source)
