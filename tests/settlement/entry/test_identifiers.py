import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.entry.identifiers import COUNTRIES, Identifier, read_identifier

# Made up, with check digits that fit.
IBAN = "SE4550000000058398257466"
EIC = "46X000000000001B"


@pytest.mark.parametrize(
    ("country", "typed", "stored"),
    [
        ("SE", "123456-7897", "1234567897"),
        ("SE", " 123456\u20137897 ", "1234567897"),
        ("SE", "16123456-7897", "1234567897"),
        ("SE", "1612345676", "1612345676"),
        ("NO", "123 456 785", "123456785"),
        ("NO", "NO\u00a0123\u00a0456\u00a0785 mva", "123456785"),
        ("DK", "12 34 56 74", "12345674"),
        ("DK", "CVR-nr. 12345674", "12345674"),
        ("DK", "DK12345674", "12345674"),
        ("FI", "1234567-1", "12345671"),
        ("other", "hrb 12.345", "HRB12345"),
        ("other", "123456-7897", "1234567897"),
        ("other", "12E345", "12E345"),
    ],
)
def test_a_company_number_has_one_stored_form_however_it_is_typed(country, typed, stored):
    assert read_identifier(Identifier.COMPANY_NUMBER, typed, country=country) == stored


@pytest.mark.parametrize(
    ("kind", "typed", "stored"),
    [
        ("vat_number", "se 123456-7897 01", "SE123456789701"),
        ("vat_number", "NO 123 456 785 MVA", "NO123456785MVA"),
        ("vat_number", "DK-12 34 56 74", "DK12345674"),
        ("iban", "se45 5000 0000 0583 9825 7466", IBAN),
        ("iban", f"IBAN: {IBAN}", IBAN),
        ("iban", f"\u202a{IBAN}\u200b\n", IBAN),
        ("bic", "demo se 00", "DEMOSE00"),
        ("bic", "DEMOSE00XXX", "DEMOSE00XXX"),
        ("market_code", EIC.lower(), EIC),
        ("market_code", "952 0000 00001 1", "9520000000011"),
        ("metering_point", "9520 0000 0000 0000 19", "952000000000000019"),
    ],
)
def test_spacing_case_and_what_pasting_brings_along_do_not_matter(kind, typed, stored):
    assert read_identifier(Identifier(kind), typed) == stored


@pytest.mark.parametrize(
    ("kind", "country", "typed", "advice"),
    [
        ("company_number", "SE", "123456-7898", "check digit"),
        ("company_number", "SE", "123 456 785", "10 digits"),
        ("company_number", "NO", "123456-7897", "9 digits"),
        ("company_number", "DK", "12345647", "check digit"),
        ("company_number", "other", "none", "4 to 30"),
        ("company_number", "other", "1 - -", "4 to 30"),
        ("vat_number", "", "123456789701", "two letters"),
        ("vat_number", "", "NO123456785", "MVA"),
        ("vat_number", "", "SE123456789801", "check digit"),
        ("iban", "", "SE4550000000058398257646", "check digit"),
        ("iban", "", "5000-0583982574", "not an IBAN"),
        ("bic", "", "DEMOSE0", "8 or 11"),
        ("market_code", "", "46X000000000001A", "check digit"),
        ("market_code", "", "10Y1001A1001A46L", "third is X"),
        ("market_code", "", "9520000000012", "check digit"),
        ("market_code", "", "952000000001", "13 digits"),
        ("metering_point", "", "9,52E+17", "spreadsheet"),
        ("metering_point", "", "95200000000000001\u0668", "18 digits"),
    ],
)
def test_a_malformed_code_is_refused_with_what_to_look_for(kind, country, typed, advice):
    with pytest.raises(ValueError, match=advice):
        read_identifier(Identifier(kind), typed, country=country)


@pytest.mark.pitfall("malformed is not the same as not registered")
def test_a_well_formed_eic_needs_no_entry_in_any_list():
    assert read_identifier(Identifier.MARKET_CODE, "99X-MADE-UP----6") == "99X-MADE-UP----6"


@pytest.mark.parametrize("kind", Identifier)
@given(
    text=st.text(max_size=30) | st.from_regex(r"[A-Z]{2}[0-9A-Z -]{0,22}", fullmatch=True),
    country=st.sampled_from([code for code, _name in COUNTRIES]),
)
def test_any_text_is_explained_or_stored_in_a_form_that_reads_back(kind, text, country):
    try:
        answer = read_identifier(kind, text, country=country)
    except ValueError as error:
        answer = str(error)
        assert " is not " in answer or "spreadsheet" in answer
    else:
        assert read_identifier(kind, answer, country=country) == answer
