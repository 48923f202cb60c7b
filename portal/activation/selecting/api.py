from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.activation.models.bids import EnergyBid
from portal.activation.models.selections import Selection
from portal.activation.selecting import needs, outcomes
from portal.activation.selecting.commands import SELECTIONS
from portal.activation.selecting.needs import DayNeeds, Figure, NeedKey
from portal.activation.selecting.views.selections import OutcomeFilter, SelectionFilter
from portal.core import clock
from portal.core.access import STAFF, STAFF_AND_BSPS, Right
from portal.core.api.commands import CommandEndpoint, require_valid
from portal.core.api.endpoints import (
    ZIP,
    CodeField,
    DayField,
    Endpoint,
    FigureField,
    MomentField,
    Serializer,
    StrictSerializer,
    file_route,
    routes,
)
from portal.core.api.records import RecordSerializer, megawatts
from portal.core.downloads import download
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from settlement.activation.selecting.files import NEED_MW, ZONE
from settlement.activation.selecting.rows import Why
from settlement.periods import to_instant

_MOST_ROWS = 10_000


class NeedsQuerySerializer(Serializer):
    day = DayField(help_text="The delivery day.")


class NeedRowSerializer(StrictSerializer):
    zone = CodeField(ZONE, help_text="For a border, where it leads from.")
    to_zone = CodeField(ZONE, default="", help_text="Given for a border's capacity.")
    start = MomentField()
    end = MomentField()
    mw = FigureField(
        column=NEED_MW,
        allow_null=True,
        help_text="A need for up-regulation is positive. Null takes the stored figure away.",
    )
    version = serializers.IntegerField(
        required=False, help_text="Of the whole day. If it has changed since: 409."
    )


class NeedsSerializer(StrictSerializer):
    rows = serializers.ListField(child=NeedRowSerializer(), min_length=1, max_length=_MOST_ROWS)


class NeedsChangedSerializer(Serializer):
    changed = serializers.IntegerField(help_text="How many periods' figures changed.")


class Needs(Endpoint):
    """Each zone's need and each border's capacity. Files are imported as the kind `needs`."""

    roles = STAFF
    serializer_class = NeedRowSerializer

    @extend_schema(parameters=[NeedsQuerySerializer])
    def list(self, request: Request) -> Response:
        """Gives a row for each figure and period."""
        day, tso_id = (
            self.read(NeedsQuerySerializer, request.query_params)["day"],
            self.actor.tso_id,
        )
        rulebook = Calendar(tso_id).require_rulebook(day, field="day")
        version, given = needs.version_of(tso_id, day), DayNeeds(tso_id, rulebook, day)
        return self.many(
            [
                key._asdict()
                | {"start": start, "end": start + rulebook.period_s, "mw": w, "version": version}
                for start in given.starts
                for key, w in given.at(start).items()
            ]
        )

    @extend_schema(request=NeedsSerializer, responses=NeedsChangedSerializer)
    def create(self, request: Request) -> Response:
        """Needs the right `trade`. Periods that are left out keep their figures."""
        self.actor.require(STAFF, Right.TRADE)
        rows = self.read(NeedsSerializer)["rows"]
        figures = [
            Figure(
                NeedKey(row["zone"], row["to_zone"]),
                to_instant(row["start"]),
                to_instant(row["end"]),
                row["mw"],
            )
            for row in rows
        ]
        seen = min((row["version"] for row in rows if "version" in row), default=None)
        count = needs.set_needs(
            actor=self.actor, figures=figures, seen_version=seen, now=clock.now()
        )
        return Response({"changed": count})


class SelectedZoneSerializer(Serializer):
    zone = serializers.CharField()
    need_mw = megawatts("need_w", allow_null=True)
    up_mw = megawatts("up_w")
    down_mw = megawatts("down_w")
    imported_mw = megawatts("imported_w")
    unmet_mw = megawatts("unmet_w")
    area = serializers.CharField(help_text="The zones of its price area, joined by `+`.")


class SelectedBorderSerializer(Serializer):
    from_zone = serializers.CharField()
    to_zone = serializers.CharField()
    capacity_mw = megawatts("capacity_w", allow_null=True)
    flow_mw = megawatts("flow_w")
    is_full = serializers.BooleanField()


class PeriodSelectionSerializer(RecordSerializer):
    state = serializers.CharField(help_text="`met`, `unmet`, `late` or `failed`.")
    zones = SelectedZoneSerializer(many=True)
    borders = SelectedBorderSerializer(many=True)

    class Meta:
        model = Selection
        fields = (
            *("id", "start", "end", "rulebook", "state", "selected_at", "is_proven", "failure"),
            *("bid_count", "order_count", "zones", "borders"),
        )


class SelectedBidSerializer(Serializer):
    bid_id = serializers.IntegerField()
    bsp = serializers.CharField()
    zone = serializers.CharField()
    product = serializers.CharField()
    mw = megawatts("w")
    min_mw = megawatts("min_w", allow_null=True)
    price = FigureField(source="price_cents", help_text="As ranked, in the rulebook's currency.")
    taken_mw = megawatts("taken_w")
    outcome = serializers.CharField(source="why", help_text=", ".join(f"`{why}`" for why in Why))
    reason = serializers.CharField()


class Selections(CommandEndpoint):
    """Each period's scheduled activation (ACT-4)."""

    roles = STAFF
    commands = SELECTIONS
    serializer_class = PeriodSelectionSerializer
    filterset_class = SelectionFilter

    @extend_schema(
        parameters=[OpenApiParameter(name, str) for name in OutcomeFilter.base_fields],
        responses=SelectedBidSerializer(many=True),
        filters=False,
    )
    @action(detail=True, serializer_class=SelectedBidSerializer)
    def bids(self, request: Request, pk: str) -> Response:
        """Every bid with its outcome, in merit order."""
        selection = self.records().get(pk=pk)
        require_valid(filters := OutcomeFilter(request.query_params, selection))
        return self.many(filters.narrow(outcomes.bid_outcomes(selection)))

    @ZIP
    def folder(self, request: Request, pk: int) -> HttpResponse:
        return download(*outcomes.stored_file(self.get_object(), "folder"))

    @ZIP
    def result(self, request: Request, pk: int) -> HttpResponse:
        return download(*outcomes.stored_file(self.get_object(), "result"))


class BidOutcomes(Endpoint):
    roles = STAFF_AND_BSPS
    model = EnergyBid
    serializer_class = SelectedBidSerializer

    @extend_schema(operation_id="energy_bids_outcome")
    def outcome(self, request: Request, pk: int) -> Response:
        """Whether the period's selection took the bid, and why."""
        if (outcome := outcomes.outcome_of(self.get_object())) is None:
            raise Refused("ACT-4", outcomes.no_outcome_message())
        return self.one(outcome)


urlpatterns = [
    *(file_route("selections", Selections, f"{name}.zip") for name in ("folder", "result")),
    path(
        "energy-bids/<id:pk>/outcome/",
        BidOutcomes.as_view({"get": "outcome"}),
        name="energy_bids-outcome",
    ),
    *routes(needs=Needs, selections=Selections),
]
