from datetime import date
from fractions import Fraction

import pytest

from settlement.entry.items import Step, problems, read_answer
from settlement.rulebooks import all_rulebooks

SWEDISH = {"registration_certificate", "communication_proof", "settlement_proof"}
NORWEGIAN = {"trading_licence", "settlement_agreement", "ediel_registration"}
NORWEGIAN_BSP = NORWEGIAN | {"signed_agreement", "portal_user", "communication_proof"}
NORWEGIAN_CHOICES = {"balance_responsibility", "ownership", "conditional_connection"}
DETAILS = {
    *("country", "company_number", "market_code", "address", "first_day"),
    *("contact_name", "contact_email", "contact_phone"),
    *("vat_number", "invoice_email", "iban", "bic"),
}


def items(country, role):
    rulebook = next(book for key, book in all_rulebooks().items() if key.startswith(country))
    return {item.key: item for item in rulebook.entry.roles[role].items}


def missing(country, role, answers=None, documents=None, day=date(2026, 6, 25)):
    asked, figures = items(country, role).values(), {"certificate_months": Fraction(2)}
    return problems(asked, answers or {}, documents or {}, day=day, figures=figures)


@pytest.mark.rule("QUAL-1", "QUAL-3", "QUAL-5")
@pytest.mark.parametrize(
    ("country", "role", "requirements"),
    [
        ("se", "bsp", SWEDISH),
        ("se", "brp", SWEDISH),
        ("no", "bsp", NORWEGIAN_BSP | NORWEGIAN_CHOICES),
        ("no", "brp", NORWEGIAN | {"settlement_registration", "accounts_proof"}),
        ("dk", "bsp", set()),
        ("dk", "brp", set()),
    ],
)
def test_each_country_and_role_asks_only_what_its_terms_do(country, role, requirements):
    assert set(missing(country, role)) == DETAILS | requirements
    assert all(item.help and item.step in Step for item in items(country, role).values())


@pytest.mark.rule("QUAL-3")
@pytest.mark.parametrize(
    ("question", "plain", "special", "proof"),
    [
        ("balance_responsibility", "own", "agreement", "brp_agreement"),
        ("ownership", "own", "agreement", "customer_agreement"),
        ("conditional_connection", "no", "yes", "grid_company_proof"),
    ],
)
def test_a_proof_is_asked_only_after_the_answer_that_calls_for_it(question, plain, special, proof):
    without, asked = (set(missing("no", "bsp", {question: a})) for a in (plain, special))
    assert asked - without == {proof}
    assert set(missing("no", "bsp", {question: special}, {proof: date(2020, 1, 1)})) == without


@pytest.mark.rule("QUAL-1")
@pytest.mark.parametrize(
    ("day", "oldest", "too_old"),
    [
        ("2026-06-25", "2026-04-25", "2026-04-24"),
        ("2026-01-31", "2025-11-30", "2025-11-29"),
        ("2026-04-30", "2026-02-28", "2026-02-27"),
        ("2028-04-30", "2028-02-29", "2028-02-28"),
        ("2026-05-01", "2026-03-01", "2026-02-28"),
    ],
)
def test_a_certificate_may_be_two_calendar_months_old(day, oldest, too_old):
    def problem(dated):
        documents = {"registration_certificate": date.fromisoformat(dated)}
        found = missing("se", "bsp", documents=documents, day=date.fromisoformat(day))
        return found.get("registration_certificate")

    assert problem(oldest) is None
    assert f"Attach one from {oldest} or later" in problem(too_old)


def test_a_document_needs_its_date():
    found = missing("se", "brp", documents={"settlement_proof": None})
    assert found["settlement_proof"] == "Give the date on which the document was issued."
    assert found["communication_proof"] == "Attach the document."


@pytest.mark.parametrize(
    ("key", "right", "wrong", "advice"),
    [
        ("contact_email", "desk@älv.example", "desk@example", "e-mail address"),
        ("contact_email", "a.b+c@x.example", "<desk@x.example>", "e-mail address"),
        ("contact_email", "desk@x.example", "desk@x.example;", "e-mail address"),
        ("contact_phone", "+999 (0)00-000 00", "000-000 00", r"Begin with \+"),
        ("contact_name", "Market desk", " ", "Fill this in"),
        ("first_day", "2028-02-29", "2026-02-29", "not a date"),
        ("ownership", "own", "rented", "Choose"),
        ("portal_user", "yes", "no", "Confirm this"),
    ],
)
def test_an_answer_has_to_fit_its_kind(key, right, wrong, advice):
    item = items("no", "bsp")[key]
    assert read_answer(item, right, {}) == right
    with pytest.raises(ValueError, match=advice):
        read_answer(item, wrong, {})


def test_a_company_number_is_read_for_the_country_of_registration():
    number = {"company_number": "123 456 785"}
    assert "company_number" not in missing("se", "bsp", number | {"country": "NO"})
    assert "Swedish" in missing("se", "bsp", number | {"country": "SE"})["company_number"]
