"""The items of an application, and what keeps one from being sent (QUAL-1, QUAL-3, QUAL-5)."""

import re
from calendar import monthrange
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from settlement.codes import Code
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.reading.fields import read_day
from settlement.reading.words import listed, quoted

_EMAIL = re.compile(r"[^@\s<>,;:]+@[\w-]+(\.[\w-]+)+")
_PHONE = re.compile(r"\+[0-9][0-9 ()-]{5,22}[0-9]")
YES = "yes"


class Step(Code):
    COMPANY = "company"
    CONTACT = "contact"
    PAYMENT = "payment"
    REQUIREMENTS = "requirements"


class Kind(Code):
    TEXT = "text"
    LINES = "lines"
    EMAIL = "email"
    PHONE = "phone"
    DAY = "day"
    CHOICE = "choice"
    DECLARATION = "declaration"
    DOCUMENT = "document"


@dataclass(frozen=True, slots=True)
class Item:
    key: str
    step: Step
    kind: Kind | Identifier
    label: str
    help: str
    rule: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    when: tuple[str, str] | None = None
    """Asked only while that item has that answer."""
    max_age: str = ""
    """The parameter that holds how many months old the document may be."""

    def applies(self, answers: Mapping[str, str]) -> bool:
        return self.when is None or answers.get(self.when[0]) == self.when[1]


def months_before(day: date, months: int) -> date:
    """
    >>> months_before(date(2026, 4, 30), 2), months_before(date(2026, 1, 15), 2)
    (datetime.date(2026, 2, 28), datetime.date(2025, 11, 15))
    """
    year, month = divmod(max(day.year * 12 + day.month - 1 - months, 12), 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def read_answer(item: Item, text: str, answers: Mapping[str, str]) -> str:
    """Return the answer as it is stored, or raise a ValueError that says what is wrong."""
    if item.kind is Kind.DECLARATION and text != YES:
        raise ValueError("Confirm this.")
    if not text.strip():
        raise ValueError("Fill this in.")
    if isinstance(item.kind, Identifier):
        return read_identifier(item.kind, text, country=answers.get("country", ""))
    if item.kind is Kind.DAY:
        return read_day(text).isoformat()
    if item.kind is Kind.EMAIL and not _EMAIL.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not an e-mail address.")
    if item.kind is Kind.PHONE and not _PHONE.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a telephone number. Begin with + and the country.")
    if item.kind is Kind.CHOICE and text not in dict(item.choices):
        raise ValueError(f"Choose {listed(list(dict(item.choices)), 'or')}.")
    return text


def _document_problem(
    item: Item, dated: date | None, day: date, figures: Mapping[str, Fraction]
) -> str:
    if dated is None:
        return "Give the date on which the document was issued."
    months = int(figures[item.max_age]) if item.max_age else None
    if months is not None and dated < (oldest := months_before(day, months)):
        return (
            f"It is dated {dated}, and may be at most {months} months old. "
            f"Attach one from {oldest} or later."
        )
    return ""


def problems(
    items: Iterable[Item],
    answers: Mapping[str, str],
    documents: Mapping[str, date | None],
    *,
    day: date,
    figures: Mapping[str, Fraction],
) -> dict[str, str]:
    """Say, by item, what is missing or wrong in an application that is received on `day`."""
    found = {}
    for item in (item for item in items if item.applies(answers)):
        if item.kind is not Kind.DOCUMENT:
            try:
                read_answer(item, answers.get(item.key, ""), answers)
            except ValueError as error:
                found[item.key] = str(error)
        elif item.key not in documents:
            found[item.key] = "Attach the document."
        elif problem := _document_problem(item, documents[item.key], day, figures):
            found[item.key] = problem
    return found
