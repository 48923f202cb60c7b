from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

from django import forms
from django.http import HttpResponse
from django.urls import URLPattern, path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core.access import EVERYONE, STAFF, STAFF_AND_BRPS, STAFF_AND_BSPS
from portal.core.api.endpoints import XLSX, Endpoint, file_view, refuse_unknown
from portal.core.downloads import download
from portal.runs.insight import forms as queries
from portal.runs.insight import serializers as documents
from portal.runs.insight.comparing import compare_runs
from portal.runs.insight.imbalances import Imbalances, imbalances_of
from portal.runs.insight.reports import Report, report_of
from portal.runs.insight.trying import triable, try_terms
from settlement.rulebooks import all_rulebooks

F = TypeVar("F", bound=Callable[..., Any])
Q = TypeVar("Q", bound=queries.Query)

_PAGING = ("limit", "offset")
_LABELS = {p.name: p.label for book in all_rulebooks().values() for p in triable(book)}
_PARAMETERS = [OpenApiParameter(name, str, description=label) for name, label in _LABELS.items()]


def _described(
    name: str, query: type[queries.Query], *more: OpenApiParameter, **options: Any
) -> Callable[[F], F]:
    fields = [
        OpenApiParameter(
            key, int if isinstance(field, forms.IntegerField) else str, required=field.required
        )
        for key, field in query.base_fields.items()
    ]
    return extend_schema(operation_id=name, parameters=[*fields, *more], **options)


class _Asked(Endpoint):
    def query(self, form_class: type[Q]) -> Q:
        """A misspelt parameter is refused, since the answer would look right without it."""
        form = form_class(self.request.query_params, self.actor)
        refuse_unknown(self.request.query_params, [*form.fields, *_PAGING])
        if not form.is_valid():
            raise serializers.ValidationError({n: [*map(str, e)] for n, e in form.errors.items()})
        return form

    def page(self, rows: Any, serializer: Any, **context: Any) -> Response:
        found = serializer(self.paginate_queryset(rows), many=True, context=context)
        return self.get_paginated_response(found.data)


class Comparisons(_Asked):
    roles = EVERYONE
    serializer_class = documents.ComparisonSerializer

    @_described("comparison", queries.CompareQuery)
    def retrieve(self, request: Request) -> Response:
        """Two runs by party and charge. Without `before`, the day's result before `after`."""
        return self.one(compare_runs(actor=self.actor, **self.query(queries.CompareQuery).runs))

    @_described(
        "comparison_lines", queries.LinesQuery, responses=documents.LineChangeSerializer(many=True)
    )
    def lines(self, request: Request) -> Response:
        """One party's lines that differ. Staff name the party."""
        query = self.query(queries.LinesQuery)
        comparison = compare_runs(actor=self.actor, **query.runs)
        lines = comparison.lines(**query.given("zone", "charge"))
        return self.page(lines, documents.LineChangeSerializer, comparison=comparison)

    @_described(
        "comparison_inputs",
        queries.InputsQuery,
        responses=documents.InputChangeSerializer(many=True),
    )
    def inputs(self, request: Request) -> Response:
        """The cells of the two bases that differ: all for staff, else those of the own part."""
        query = self.query(queries.InputsQuery)
        inputs = compare_runs(actor=self.actor, **query.runs).inputs(**query.narrowing)
        return self.page(inputs, documents.InputChangeSerializer)


class Trials(_Asked):
    roles = STAFF
    serializer_class = documents.TrialSerializer

    @_described("trial", queries.TrialQuery, *_PARAMETERS)
    def retrieve(self, request: Request) -> Response:
        """Settle up to 31 days under other terms, and store nothing. `by`: party, charge or day."""
        query = self.query(queries.TrialQuery)
        trial = try_terms(actor=self.actor, **query.terms)
        return self.one({"days": trial.days, "differences": trial.summed(query.grouping)})


class ImbalanceCosts(_Asked):
    roles = STAFF_AND_BRPS
    serializer_class = documents.ImbalanceSerializer

    def _found(self) -> Imbalances:
        return imbalances_of(actor=self.actor, **self.query(queries.ImbalanceQuery).cleaned_data)

    @_described("imbalance", queries.ImbalanceQuery)
    def retrieve(self, request: Request) -> Response:
        """A BRP's imbalance, its amount and its cost, by zone and by day. Staff name the BRP."""
        found = self._found()
        zones = [{"zone": zone, "total": total} for zone, total in found.by_zone]
        days = [{"day": day, "zone": zone, "total": total} for (day, zone), total in found.by_day]
        return self.one({"found": found, "zones": zones, "days": days})

    @_described(
        "imbalance_periods",
        queries.ImbalanceQuery,
        responses=documents.PeriodCostSerializer(many=True),
    )
    def periods(self, request: Request) -> Response:
        """The same by period and zone, the costliest first."""
        return self.page(self._found().periods, documents.PeriodCostSerializer)


_DAY = OpenApiParameter("day", OpenApiTypes.DATE, "path")


class DailyReports(_Asked):
    roles = STAFF_AND_BSPS
    serializer_class = documents.DailyReportSerializer

    def _found(self, day: date) -> Report:
        return report_of(actor=self.actor, day=day, **self.query(queries.ReportQuery).cleaned_data)

    @_described("daily_report", queries.ReportQuery, _DAY)
    def retrieve(self, request: Request, day: date) -> Response:
        """A BSP's report of a settled day (RUN-4). Staff name the BSP."""
        return self.one(self._found(day))

    @_described("daily_report_workbook", queries.ReportQuery, _DAY)
    @XLSX
    def workbook(self, request: Request, day: date) -> HttpResponse:
        """The same, with a sheet for each section."""
        return download(*self._found(day).workbook())


def _route(address: str, endpoint: type[Endpoint], action: str, name: str) -> URLPattern:
    return path(address, endpoint.as_view({"get": action}), name=name)


urlpatterns = [
    _route("comparison/", Comparisons, "retrieve", "comparison-detail"),
    _route("comparison/lines/", Comparisons, "lines", "comparison-lines"),
    _route("comparison/inputs/", Comparisons, "inputs", "comparison-inputs"),
    _route("trial/", Trials, "retrieve", "trial-detail"),
    _route("imbalance/", ImbalanceCosts, "retrieve", "imbalance-detail"),
    _route("imbalance/periods/", ImbalanceCosts, "periods", "imbalance-periods"),
    _route("daily-reports/<day:day>/", DailyReports, "retrieve", "daily_report-detail"),
    path(
        "daily-reports/<day:day>/report.xlsx",
        file_view(DailyReports, "workbook"),
        name="daily_report-workbook",
    ),
]
