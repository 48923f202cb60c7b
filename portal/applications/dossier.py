"""An application's items, each with its answer, its problem and what staff made of it."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from django.utils.translation import gettext_lazy as _

from portal.applications.models import Application
from portal.core import attachments
from portal.core.clock import day_of
from portal.core.models import Attachment
from portal.markets.calendar import Calendar
from portal.parties.models import BankAccount
from settlement.entry.items import YES, Item, Kind, Step, problems

IN_ORDER, LACKING = "in_order", "lacking"
STEP_LABELS = {
    Step.COMPANY: _("Company"),
    Step.CONTACT: _("Contact"),
    Step.PAYMENT: _("Invoicing and bank"),
    Step.REQUIREMENTS: _("Documents"),
}
_BANK_ITEMS = ("iban", "bic")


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
        accounts = self.application.party.bank_accounts.filter(state=BankAccount.State.ACTIVE)
        if self.application.decided_at and not self.application.is_editable:
            keeps_bank = "iban" in self.application.answers
        else:
            # A second application is no way around the second user that a bank change takes.
            keeps_bank = not accounts.exists()
        return [item for item in items if keeps_bank or item.key not in _BANK_ITEMS]

    @cached_property
    def documents(self) -> dict[str, Attachment]:
        return {found.purpose: found for found in attachments.current(self.application)}

    @cached_property
    def entries(self) -> list[Entry]:
        answers, checks = self.application.answers, self.application.checks
        dates = {key: document.dated for key, document in self.documents.items()}
        figures = self.calendar.figures(self.day)
        found = problems(self.items, answers, dates, day=self.day, figures=figures)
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

    @property
    def faulty(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.problem]

    @property
    def unapproved(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.verdict != IN_ORDER]

    @property
    def steps(self) -> list[Step]:
        return list(dict.fromkeys(item.step for item in self.items))

    def of_step(self, step: Step) -> list[Entry]:
        return [entry for entry in self.entries if entry.item.step is step]


def labels(entries: list[Entry]) -> str:
    return "; ".join(entry.item.label for entry in entries)
