import io

import pytest
from pypdf import PdfReader

from portal.core.letters import letter
from tests.market import NOW

PLAIN = {"title": "Decision", "sender": "Test Grid", "reference": "A-1", "facts": [], "text": ""}


def pages(**given):
    pdf = PdfReader(io.BytesIO(letter(now=NOW, **PLAIN | given)))
    return [page.extract_text() for page in pdf.pages]


@pytest.mark.parametrize(
    "words",
    [
        "ÅÄÖåäö ÆØæø ÐÞðþ €",
        "ÁČĐŊŠŦŽáčđŋšŧž ǤǦǨƷǮǥǧǩʒǯ",
        '#read("x") #(1+1) $x$ @a',
        "*b* _i_ `r` <l> ] \\ // --",
        "=1+1 <b> %s %(x)s",
    ],
)
def test_letters_and_markup_are_set_as_they_are_written(words):
    given = dict.fromkeys(("title", "sender", "reference", "text"), words)
    (page,) = pages(facts=[("Company", words)], **given)
    assert "".join(page.split()).count("".join(words.split())) == 5


def test_a_long_text_runs_on_over_numbered_pages_and_loses_nothing():
    found = pages(text="# Scope\n" + "\n\n".join(f"Clause {n}." for n in range(80)))
    assert len(found) > 1 and "# " not in found[0] and "Scope" in found[0]
    assert all(f"Clause {n}." in "".join(found) for n in range(80))
    for number, page in enumerate(found, 1):
        assert "Test Grid" in page and f"{number} / {len(found)}" in page


def test_an_empty_fact_is_left_out_and_a_sign_without_a_glyph_stops_nothing():
    (page,) = pages(facts=[("VAT number", ""), ("Address", "Street 1\nTown")], text="電 🙂\x07 end")
    assert "VAT" not in page and "Street 1\nTown" in page and "end" in page


def test_the_same_letter_is_the_same_file():
    assert letter(now=NOW, **PLAIN) == letter(now=NOW, **PLAIN)
