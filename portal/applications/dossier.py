"""An application's items, each with its answer, its problem and what staff made of it."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from django.utils.translation import gettext_lazy as _

from portal.applications.models import Application
from portal.core import attachments
from portal.core.clock import day_of
from portal.core.models import Attachment
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from settlement.entry.items import YES, Item, Kind, Step, problems, read_answer

IN_ORDER, LACKING = "in_order", "lacking"
STEP_LABELS = {
    Step.COMPANY: _("Company"),
    Step.CONTACT: _("Contact"),
    Step.PAYMENT: _("Invoicing and bank"),
    Step.REQUIREMENTS: _("Documents"),
}
BANK_ITEMS = ("iban", "bic")


@dataclass(frozen=True, slots=True)
class Entry:
    item: Item
    answer: str
    document: Attachment | None
    problem: str
    asked: str
    verdict: str
    note: str

    @property
    def shown_answer(self) -> str:
        if self.item.kind is Kind.DECLARATION:
            return str(_("Confirmed")) if self.answer == YES else ""
        return dict(self.item.choices).get(self.answer, self.answer)


class Dossier:
    def __init__(self, application: Application, now: datetime) -> None:
        self.application = application
        self.calendar = Calendar(application.tso_id)
        self.now = now

    @property
    def day(self) -> date:
        """The day whose terms apply. A document does not grow too old while staff take time."""
        application = self.application
        starts_anew = application.state in (Application.State.DRAFT, Application.State.REJECTED)
        return day_of(self.now if starts_anew else application.received_at or self.now)

    @cached_property
    def items(self) -> list[Item]:
        """Those that may be asked, whatever the answers to others."""
        items = self.calendar.entry(self.day).roles[self.application.role].items
        return [item for item in items if self.names_account or item.key not in BANK_ITEMS]

    @cached_property
    def names_account(self) -> bool:
        """An application is no way around the second user that a bank change takes."""
        if self.application.is_open:
            return not self.application.party.bank_accounts.exists()
        return "iban" in self.application.answers

    @cached_property
    def documents(self) -> dict[str, Attachment]:
        return {found.purpose: found for found in attachments.current(self.application)}

    @cached_property
    def entries(self) -> list[Entry]:
        answers, checks = self.application.answers, self.application.checks
        dates = {key: document.dated for key, document in self.documents.items()}
        figures = self.calendar.figures(self.day)
        found = problems(self.items, answers, dates, day=self.day, figures=figures)
        found |= self._other_company()
        return [
            Entry(
                item,
                answers.get(item.key, ""),
                self.documents.get(item.key),
                found.get(item.key, ""),
                self.application.asked.get(item.key, ""),
                *checks.get(item.key, ("", "")),
            )
            for item in self.items
            if item.applies(answers)
        ]

    def _other_company(self) -> dict[str, str]:
        """Nor is it a way to hand a company's agreements and collateral to another."""
        answers, known = self.application.answers, self.application.party.company_number
        item = next(item for item in self.items if item.key == "company_number")
        if known and self.application.is_open:
            with suppress(ValueError):
                if read_answer(item, answers.get(item.key, ""), answers) != known:
                    text = _("The TSO knows the company as %(number)s. Only staff can change that.")
                    return {item.key: text % {"number": known}}
        return {}

    @property
    def faulty(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.problem]

    @property
    def unapproved(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.verdict != IN_ORDER]

    @property
    def lacking(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.verdict == LACKING]

    @property
    def steps(self) -> list[Step]:
        return list(dict.fromkeys(item.step for item in self.items))

    def of_step(self, step: Step) -> list[Entry]:
        return [entry for entry in self.entries if entry.item.step is step]


def require_complete(dossier: Dossier) -> None:
    if faulty := dossier.faulty:
        listed = " ".join(f"{entry.item.label}: {entry.problem}" for entry in faulty)
        text = _("The application is not complete. %(problems)s") % {"problems": listed}
        raise Refused(faulty[0].item.rule, text)


def labels(entries: list[Entry]) -> str:
    return "; ".join(entry.item.label for entry in entries)
