from collections.abc import Callable
from datetime import date
from typing import TypeVar

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import STAFF
from portal.core.api.endpoints import (
    DayField,
    Endpoint,
    FigureField,
    Serializer,
    file_route,
    file_view,
    refuse_unknown,
    routes,
)
from portal.core.downloads import MEDIA_TYPES
from portal.invoices.documents import files
from portal.invoices.documents.bank_files import payout_file
from portal.invoices.documents.ledger import asked_period, ledger_file
from portal.invoices.documents.payouts import PAYOUT_STATES, open_payouts
from portal.invoices.models import Invoice, Week
from portal.invoices.views import READERS

_Method = TypeVar("_Method", bound=Callable[..., HttpResponse])


def _file(extension: str, *query: type[Serializer]) -> Callable[[_Method], _Method]:
    media_type = MEDIA_TYPES[extension].partition(";")[0]
    return extend_schema(parameters=[*query], responses={(200, media_type): OpenApiTypes.BINARY})


class InvoiceFiles(Endpoint):
    roles = READERS
    model = Invoice

    @_file("pdf")
    def pdf(self, request: Request, pk: int) -> HttpResponse:
        """The invoice or credit note. Staff also get a draft, which is marked as one."""
        return files.invoice_file(self.actor, pk, "pdf")

    @_file("xml")
    def xml(self, request: Request, pk: int) -> HttpResponse:
        """An issued invoice or credit note in UBL 2.1, following EN 16931."""
        return files.invoice_file(self.actor, pk, "xml")

    @_file("xlsx")
    def xlsx(self, request: Request, pk: int) -> HttpResponse:
        """The lines of an issued invoice or credit note, and each line's days."""
        return files.invoice_file(self.actor, pk, "xlsx")


class WeekFiles(Endpoint):
    roles = STAFF
    model = Week

    @_file("zip")
    def invoices(self, request: Request, pk: int) -> HttpResponse:
        """The three files of all that is issued. 409 while many of them are still being made."""
        return files.week_zip(self.actor, pk)


class DueDaySerializer(Serializer):
    due_on = DayField(default=None, help_text="All that are open, if left out.")


class PeriodQuerySerializer(Serializer):
    first_day = DayField(default=None, help_text="The first of the last day's month, if left out.")
    last_day = DayField(default=None, help_text="Included. Today, if left out.")


class PayoutSerializer(Serializer):
    invoice_id = serializers.IntegerField(source="invoice.pk")
    number = serializers.IntegerField(source="invoice.number")
    reference = serializers.CharField(source="invoice.reference")
    party_id = serializers.IntegerField(source="invoice.party_id")
    party = serializers.CharField()
    due_on = DayField()
    amount = FigureField(source="amount_cents", help_text="What is still open.")
    currency = serializers.CharField(source="invoice.currency")
    iban = serializers.CharField(help_text="Of the account in force.")
    bic = serializers.CharField()
    state = serializers.ChoiceField(PAYOUT_STATES)
    remark = serializers.CharField(help_text="Why it is left out, or what to check.")


class Payouts(Endpoint):
    """The open credit notes by due day, and whether each is in the bank's file."""

    roles = STAFF
    serializer_class = PayoutSerializer

    def _due_on(self, request: Request) -> date | None:
        # A misspelt day would otherwise pay all that is open.
        refuse_unknown(request.query_params, ("due_on", "limit", "offset"))
        day: date | None = self.read(DueDaySerializer, request.query_params)["due_on"]
        return day

    @extend_schema(parameters=[DueDaySerializer])
    def list(self, request: Request) -> Response:
        return self.many(open_payouts(self.actor, self._due_on(request), clock.today()))

    @_file("xml", DueDaySerializer)
    def xml(self, request: Request) -> HttpResponse:
        """The payouts in ISO 20022 pain.001.001.09."""
        return payout_file(self.actor, "xml", self._due_on(request), clock.now())

    @_file("csv", DueDaySerializer)
    def csv(self, request: Request) -> HttpResponse:
        """The payouts, a row for each."""
        return payout_file(self.actor, "csv", self._due_on(request), clock.now())


class Ledger(Endpoint):
    """Invoices, VAT and payments as double entries, for a period of at most 366 days."""

    roles = STAFF

    def _export(self, request: Request, extension: str) -> HttpResponse:
        asked = self.read(PeriodQuerySerializer, request.query_params)
        return ledger_file(self.actor, extension, *asked_period(clock.today(), **asked))

    @_file("csv", PeriodQuerySerializer)
    def csv(self, request: Request) -> HttpResponse:
        return self._export(request, "csv")

    @_file("xlsx", PeriodQuerySerializer)
    def xlsx(self, request: Request) -> HttpResponse:
        return self._export(request, "xlsx")


urlpatterns = [
    *(
        path(f"invoices/<id:pk>/invoice.{e}", file_view(InvoiceFiles, e), name=f"invoices-{e}")
        for e in files.WRITERS
    ),
    file_route("weeks", WeekFiles, "invoices.zip"),
    *(path(f"payouts.{e}", file_view(Payouts, e), name=f"payouts-{e}") for e in ("xml", "csv")),
    *(path(f"ledger.{e}", file_view(Ledger, e), name=f"ledger-{e}") for e in ("csv", "xlsx")),
    *routes(payouts=Payouts),
]
