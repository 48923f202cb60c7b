from datetime import date
from typing import Any

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import EVERYONE, PARTIES, STAFF, STAFF_AND_BSPS
from portal.core.api.endpoints import (
    ZIP,
    DayField,
    Endpoint,
    FigureField,
    JobSerializer,
    MomentField,
    Serializer,
    file_route,
    routes,
)
from portal.core.downloads import download
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay
from portal.runs import operations, queries, tables
from portal.runs.estimates.api import Estimates
from portal.runs.insight import api as insight
from portal.runs.models import STATEMENT_STATES, ImportedRow, Run, Statement
from portal.runs.reserve_views import ReserveFilter, cells_of
from portal.runs.schedule import Stage, day_statuses
from portal.runs.stored import unpack_details
from settlement.codes import Charge
from settlement.lines import Line
from settlement.money import MEGA_DECIMALS
from settlement.writing.result import format_price


class GapSerializer(Serializer):
    key = serializers.CharField(default="", help_text="Names the gap when it is estimated.")
    zone = serializers.CharField()
    what = serializers.CharField()
    when = serializers.CharField(help_text="In market time.")
    quarters = serializers.SerializerMethodField()
    effect = serializers.CharField()
    owed_by = serializers.CharField(default="")
    remedy = serializers.CharField(default="", help_text="What closes it, where no estimate can.")

    def get_quarters(self, gap: dict[str, Any]) -> int:
        return len(gap["starts"])


class EstimatedSerializer(Serializer):
    estimate_ids = serializers.ListField(child=serializers.IntegerField())
    zone = serializers.CharField()
    what = serializers.CharField()
    when = serializers.CharField(help_text="In market time.")
    method = serializers.CharField()
    reason = serializers.CharField()


class ComingRunSerializer(Serializer):
    kind = serializers.ChoiceField(Run.Kind.choices)
    at = MomentField()


class DaySerializer(Serializer):
    id = serializers.IntegerField(allow_null=True, help_text="Null while the day holds nothing.")
    day = DayField()
    state = serializers.ChoiceField(MarketDay.State.choices)
    stage = serializers.ChoiceField(Stage.choices)
    rulebook = serializers.CharField(allow_null=True)
    next_run = ComingRunSerializer(allow_null=True, help_text="If the inputs stay as they are.")
    gaps = GapSerializer(many=True)
    estimates = EstimatedSerializer(many=True)


class Days(Endpoint):
    """Delivery days, with what is missing in each zone."""

    roles = STAFF
    model = MarketDay
    serializer_class = DaySerializer
    filterset_class = tables.DayFilters

    def _described(self, days: list[MarketDay]) -> list[dict[str, Any]]:
        return [
            {
                "id": status.market_day.pk,
                "day": status.day,
                "state": status.market_day.state,
                "stage": status.stage,
                "rulebook": book.key if (book := status.timetable.rulebook) else None,
                "next_run": status.next_run,
                "gaps": [gap.stored() for gap in status.gaps],
                "estimates": [one.stored() for one in status.estimated],
            }
            for status in day_statuses(Calendar(self.actor.tso_id), days, clock.now())
        ]

    def list(self, request: Request) -> Response:
        page = self.paginate_queryset(self.filter_queryset(self.records()))
        described = self._described([*(page or ())])
        return self.get_paginated_response(self.get_serializer(described, many=True).data)

    @extend_schema(parameters=[OpenApiParameter("day", OpenApiTypes.DATE, "path")])
    def retrieve(self, request: Request, day: date) -> Response:
        market_day = self.records().filter(day=day).first() or MarketDay(day=day)
        return self.one(self._described([market_day])[0])


class RunSerializer(JobSerializer):
    day = DayField()
    number = serializers.IntegerField()
    rulebook = serializers.CharField()
    kind = serializers.ChoiceField(Run.Kind.choices)
    state = serializers.ChoiceField(Run.State.choices)
    started_at = MomentField()
    finished_at = MomentField(allow_null=True)
    assumed_parameters = serializers.ListField(child=serializers.CharField())
    gaps = GapSerializer(many=True)
    estimates = EstimatedSerializer(many=True)

    def to_representation(self, run: Run) -> dict[str, Any]:
        data = super().to_representation(run)
        # These name other parties. A party finds its own estimates on its statement.
        hidden: dict[str, Any] = {"warnings": [], "gaps": [], "estimates": []}
        return data if self.context["view"].actor.is_staff else data | hidden


class NewRunSerializer(Serializer):
    day = DayField()
    kind = serializers.ChoiceField(
        Run.Kind.choices, required=False, help_text="Left out, the kind that the day is due."
    )


class Runs(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """Settlement runs. A party sees those that gave it a statement."""

    roles = EVERYONE
    writing_roles = STAFF
    model = Run
    serializer_class = RunSerializer
    filterset_class = tables.RunFilters

    @extend_schema(request=NewRunSerializer, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        """Start a run, and fetch it until its state is no longer `running`."""
        body = self.read(NewRunSerializer)
        return self.one(operations.request_run(actor=self.actor, now=clock.now(), **body), 202)

    @ZIP
    def basis(self, request: Request, pk: int) -> HttpResponse:
        """What `kvart settle` computes the run from: the whole for staff, else the own part."""
        return download(*queries.run_file(self.actor, self.get_object(), "basis"))

    @ZIP
    def result(self, request: Request, pk: int) -> HttpResponse:
        """The run's `prices.csv` and `lines.csv`: the whole for staff, else the own lines."""
        return download(*queries.run_file(self.actor, self.get_object(), "result"))


class ChargeTotalSerializer(Serializer):
    charge = serializers.CharField()
    amount = FigureField()


class StatementSerializer(Serializer):
    id = serializers.IntegerField()
    run_id = serializers.IntegerField()
    day = DayField(source="run.day")
    kind = serializers.ChoiceField(Run.Kind.choices, source="run.kind")
    rulebook = serializers.CharField(source="run.rulebook")
    party = serializers.CharField(source="party.name")
    state = serializers.ChoiceField(STATEMENT_STATES)
    currency = serializers.CharField(source="run.book.currency")
    total = FigureField(source="total_cents")
    change = FigureField(
        source="change_cents", allow_null=True, help_text="Against the run before."
    )
    charges = serializers.SerializerMethodField()
    estimates = EstimatedSerializer(many=True, help_text="Those that touch the party.")

    @extend_schema_field(ChargeTotalSerializer(many=True))
    def get_charges(self, statement: Statement) -> Any:
        sums = statement.charges_cents
        totals = [{"charge": charge, "amount": sums[charge]} for charge in Charge if charge in sums]
        return ChargeTotalSerializer(totals, many=True).data


class StepSerializer(Serializer):
    def get_fields(self) -> dict[str, Any]:
        # Here, because `label` is also an attribute of every serializer.
        return {name: serializers.CharField() for name in ("operator", "label", "value", "unit")}


class LineSerializer(Serializer):
    zone = serializers.CharField()
    charge = serializers.CharField()
    product = serializers.CharField(allow_null=True)
    start = MomentField()
    quantity = FigureField(MEGA_DECIMALS)
    price = serializers.SerializerMethodField()
    amount = FigureField(source="amount_cents")
    rule = serializers.CharField()
    article = serializers.SerializerMethodField()
    subject = serializers.CharField()
    steps = StepSerializer(many=True)

    def get_price(self, line: Line) -> str | None:
        return format_price(line) or None

    def get_article(self, line: Line) -> str:
        return str(self.context["rulebook"].articles.get(line.rule, ""))


class Statements(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """Each party's part of a run. Replaced ones are listed only if `state` asks for them."""

    roles = EVERYONE
    writing_roles = PARTIES
    model = Statement
    serializer_class = StatementSerializer
    filterset_class = tables.StatementFilters

    def records(self) -> Any:
        return super().records().listed()

    def get_object(self) -> Statement:
        statement: Statement = self.records().get(pk=self.kwargs["pk"])
        return statement

    @extend_schema(responses=LineSerializer(many=True), filters=False)
    @action(detail=True)
    def lines(self, request: Request, pk: str) -> Response:
        """The statement's lines in order of time, each with its arithmetic and article."""
        statement = self.get_object()
        lines: Any = unpack_details(statement.details, statement.party.name).lines
        context = {"rulebook": statement.run.book}
        page = LineSerializer(self.paginate_queryset(lines), many=True, context=context)
        return self.get_paginated_response(page.data)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def check(self, request: Request, pk: str) -> Response:
        """Mark the statement as checked, which takes it off the to-do list."""
        now = clock.now()
        return self.one(operations.check_statement(actor=self.actor, statement_id=int(pk), now=now))


class ReserveSerializer(Serializer):
    file = serializers.CharField(help_text="The basis file that the row belongs to.")
    cells = serializers.SerializerMethodField(help_text="The row by that file's columns.")

    def get_cells(self, row: ImportedRow) -> dict[str, str]:
        return cells_of(row)


class Reserves(mixins.ListModelMixin, Endpoint):
    """Imported awards, activations and reports. A BSP gets its own."""

    roles = STAFF_AND_BSPS
    model = ImportedRow
    serializer_class = ReserveSerializer
    filterset_class = ReserveFilter


urlpatterns = [
    path("days/", Days.as_view({"get": "list"}), name="days-list"),
    path("days/<day:day>/", Days.as_view({"get": "retrieve"}), name="days-detail"),
    *(file_route("runs", Runs, f"{name}.zip") for name in ("basis", "result")),
    *routes(estimates=Estimates, reserves=Reserves, runs=Runs, statements=Statements),
]
urlpatterns += insight.urlpatterns
