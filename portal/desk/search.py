"""Finds parties, resources, transfers and invoices, among those that the actor may see."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from django.db.models import Case, Q, QuerySet, TextField, Value, When
from django.db.models.fields.json import KT
from django.db.models.functions import Replace
from django.db.models.lookups import IContains
from django.utils.translation import gettext_lazy as _

from portal.applications.models import Application
from portal.core.access import EVERYONE, STAFF_AND_BSPS, STAFF_AND_PARTIES, Actor, Role
from portal.core.formatting import moment_label
from portal.invoices.models import Invoice
from portal.obligations.models import Transfer
from portal.parties.models import Party
from portal.resources.models import MeteringPoint, Resource

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

LONGEST_TEXT = 200
_SHORTEST_CODE = 4
"""Fewer characters are part of almost any code."""


@dataclass(frozen=True, slots=True)
class Sought:
    text: str

    def in_words(self, *fields: str) -> Q:
        """Each word is in one of the fields, in any order."""
        return Q(
            *(
                Q(*((f"{field}__icontains", word) for field in fields), _connector=Q.OR)
                for word in self.text.split()
            )
        )

    def in_code(self, *fields: Any) -> Q:
        """Codes are written with and without spaces, hyphens and points."""
        code = re.sub(r"[\s.-]", "", self.text)
        if len(code) < _SHORTEST_CODE:
            return Q(pk__in=[])
        return Q(*(IContains(_compact(field), code) for field in fields), _connector=Q.OR)

    def as_number(self, field: str, *labels: "StrOrPromise") -> Q:
        """A number alone, or as the pages name it: “Invoice 12”."""
        found = re.fullmatch(r"(\D*?)\s*#?([0-9]{1,18})", self.text)
        if found and found[1].casefold() in ("", *(str(label).casefold() for label in labels)):
            return Q((field, int(found[2])))
        return Q(pk__in=[])


def _compact(field: Any) -> Any:
    for mark in " .-":
        field = Replace(field, Value(mark), output_field=TextField())
    return field


def _first(records: QuerySet[Any], best: Q) -> QuerySet[Any]:
    return records.order_by(Case(When(best, then=0), default=1), "-pk")


def _parties(actor: Actor, sought: Sought) -> QuerySet[Party]:
    # An applicant's number reaches its party only when the application is approved.
    applying = Application.objects.visible_to(actor).filter(
        sought.in_code(KT("answers__company_number"))
    )
    return Party.objects.visible_to(actor).filter(
        sought.in_words("name")
        | sought.in_code("company_number", "vat_number", "market_code")
        | Q(pk__in=applying.values("party"))
    )


def _resources(actor: Actor, sought: Sought) -> QuerySet[Resource]:
    points = MeteringPoint.objects.visible_to(actor).filter(sought.in_code("code"))
    return Resource.objects.visible_to(actor).filter(
        sought.in_words("name") | Q(pk__in=points.values("resource"))
    )


def _transfers(actor: Actor, sought: Sought) -> QuerySet[Transfer]:
    numbered = sought.as_number("pk", _("Transfer"), _("Move"))
    # The reference is the giver's own, and the receiver is not shown it.
    referenced = sought.in_words("reference") & (Q() if actor.is_staff else Q(giver=actor.party_id))
    found = Transfer.objects.visible_to(actor).filter(
        numbered | referenced | sought.in_words("giver__name", "receiver__name")
    )
    return _first(found.select_related("giver", "receiver"), numbered)


def _invoices(actor: Actor, sought: Sought) -> QuerySet[Invoice]:
    numbered = sought.as_number("number", _("Invoice"), _("Credit note"))
    found = Invoice.objects.visible_to(actor).filter(
        numbered | sought.in_code("reference") | sought.in_words("party__name")
    )
    return _first(found.select_related("party", "week"), numbered)


def _about_transfer(transfer: Transfer) -> list[Any]:
    return [
        f"{transfer.giver} → {transfer.receiver}",
        f"{transfer.product_label}, {transfer.zone}",
        moment_label(transfer.start),
        transfer.get_state_display(),
    ]


def _about_invoice(invoice: Invoice) -> list[Any]:
    amount = invoice.sum_label(abs(invoice.total_cents))
    return [invoice.party, invoice.week, amount, invoice.reference]


class Hit(NamedTuple):
    kind: str
    id: int
    title: str
    detail: str
    url: str


@dataclass(frozen=True, slots=True)
class Kind:
    key: str
    label: "StrOrPromise"
    found_by: "StrOrPromise"
    roles: frozenset[Role]
    """Those to whom its page is open."""
    matching: Callable[[Actor, Sought], QuerySet[Any]]
    about: Callable[[Any], list[Any]]

    def hit(self, record: Any) -> Hit:
        detail = " · ".join(str(fact) for fact in self.about(record) if fact)
        return Hit(self.key, record.pk, str(record), detail, record.get_absolute_url())


KINDS = {
    kind.key: kind
    for kind in (
        Kind(
            "party",
            _("Parties"),
            _("Name, company number, VAT number, or EIC or GS1 code"),
            EVERYONE,
            _parties,
            lambda party: [party.roles_label, party.company_number],
        ),
        Kind(
            "resource",
            _("Resources"),
            _("Name, or the number of a metering point"),
            STAFF_AND_PARTIES,
            _resources,
            lambda resource: [resource.description],
        ),
        Kind(
            "transfer",
            _("Transfers"),
            _("Number, the name of either side, or the giver's own reference"),
            STAFF_AND_BSPS,
            _transfers,
            _about_transfer,
        ),
        Kind(
            "invoice",
            _("Invoices"),
            _("Number, payment reference, or the company's name"),
            EVERYONE,
            _invoices,
            _about_invoice,
        ),
    )
}
Found = list[tuple[Kind, QuerySet[Any]]]


def kinds_for(actor: Actor) -> list[Kind]:
    return [kind for kind in KINDS.values() if actor.roles & kind.roles]


def find(actor: Actor, text: str, only: str = "") -> Found:
    """Return the matching records of each kind, or of the kind that `only` names."""
    sought = Sought(" ".join(text.split()))
    kinds = [kind for kind in kinds_for(actor) if sought.text and only in ("", kind.key)]
    return [(kind, kind.matching(actor, sought)) for kind in kinds]


class Hits:
    """All kinds as one list, of which a page takes one query a kind."""

    def __init__(self, found: Found) -> None:
        self.found = found

    def __getitem__(self, page: slice) -> list[Hit]:
        rows = [(kind, row) for kind, records in self.found for row in records[: page.stop]]
        return [kind.hit(row) for kind, row in rows[page]]
