from datetime import date
from typing import Any

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.activation.bids import files, submitting
from portal.activation.bids.commands import ENERGY_BIDS, ENERGY_SUBMISSIONS
from portal.activation.bids.rules import rules_of
from portal.activation.bids.sending import EnergyBidsSerializer, offers_in
from portal.activation.bids.views import EnergyBidFilter, EnergySubmissionFilter
from portal.activation.merit import assess
from portal.activation.models.bids import BID_STATES, EnergyBid, EnergySubmission
from portal.core import clock
from portal.core.access import BSPS, STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import (
    XLSX,
    DayField,
    Endpoint,
    FigureField,
    MomentField,
    Serializer,
    file_view,
    routes,
)
from portal.core.api.records import AttachmentsField, RecordSerializer, megawatts
from portal.markets.calendar import Calendar
from portal.obligations.locks import TRADERS
from portal.parties.models import Party
from settlement.money import MEGA_DECIMALS
from settlement.periods import day_periods


class StoredLinkSerializer(Serializer):
    reference = serializers.CharField()
    condition = serializers.CharField()

    def to_representation(self, link: Any) -> dict[str, Any]:
        return {"reference": link[0], "condition": link[1]}


class EnergyBidRowSerializer(RecordSerializer):
    mw = megawatts("watts")
    min_mw = megawatts("min_w", allow_null=True)
    price = FigureField(source="price_cents", allow_null=True)
    activation_seconds = serializers.IntegerField(source="activation_s", allow_null=True)
    bundle_id = serializers.CharField()
    links = StoredLinkSerializer(many=True)
    arrived_at = MomentField(source="submission.arrived_at")
    state = serializers.ChoiceField(BID_STATES)

    class Meta:
        model = EnergyBid
        fields: tuple[str, ...] = (
            *("id", "party_id", "submission_id", "ended_by_id", "arrived_at", "state"),
            *("reference", "product", "zone", "group", "start", "end", "mw", "price", "currency"),
            *("min_mw", "kind", "shifts_start", "shifts_end", "activation_seconds", "bundle"),
            *("bundle_id", "technical_link", "rest_minutes", "duration_minutes", "conditional"),
            *("links", "technology", "name"),
        )


class EnergyBarSerializer(Serializer):
    cause = serializers.CharField()
    rule = serializers.CharField()
    why = serializers.CharField()
    is_for_direct_only = serializers.BooleanField()


class EnergyAvailabilitySerializer(Serializer):
    is_available = serializers.BooleanField()
    price = FigureField(source="price_cents", allow_null=True, help_text="That it is ranked at.")
    bars = EnergyBarSerializer(many=True)


class EnergyBidSerializer(EnergyBidRowSerializer):
    availability = serializers.SerializerMethodField()

    class Meta(EnergyBidRowSerializer.Meta):
        fields = (*EnergyBidRowSerializer.Meta.fields, "availability")

    @extend_schema_field(EnergyAvailabilitySerializer(allow_null=True))
    def get_availability(self, bid: EnergyBid) -> Any:
        if bid.ended_by_id:
            return None
        return EnergyAvailabilitySerializer(
            assess(Calendar(bid.tso_id), [bid], clock.now())[0]
        ).data


class EnergySubmissionRowSerializer(RecordSerializer):
    class Meta:
        model = EnergySubmission
        fields: tuple[str, ...] = (
            *("id", "party_id", "arrived_at", "sent_by", "added_count", "withdrawn_count"),
            *("replaced_count", "kept_count", "fault"),
        )


class EnergySubmissionSerializer(EnergySubmissionRowSerializer):
    attachments = AttachmentsField()

    class Meta(EnergySubmissionRowSerializer.Meta):
        fields = (*EnergySubmissionRowSerializer.Meta.fields, "attachments")


class EnergyReceiptSerializer(EnergySubmissionRowSerializer):
    warnings = serializers.ListField(child=serializers.CharField(), help_text="About the file.")

    class Meta(EnergySubmissionRowSerializer.Meta):
        fields = (*EnergySubmissionRowSerializer.Meta.fields, "warnings")


class EnergyFaultSerializer(Serializer):
    field = serializers.CharField(help_text="Such as `bids.3.mw`, or `file.12.mw` for row 12.")
    detail = serializers.CharField()
    rule = serializers.CharField()


class EnergyCheckSerializer(Serializer):
    faults = EnergyFaultSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField())
    added_count = serializers.IntegerField()
    withdrawn_count = serializers.IntegerField()
    replaced_count = serializers.IntegerField(help_text="Among both the added and the withdrawn.")
    kept_count = serializers.IntegerField()


class EnergyBids(CommandEndpoint):
    """Energy bids. The list has those that stand, unless `state` asks for others."""

    roles = STAFF_AND_BSPS
    commands = ENERGY_BIDS
    serializer_class = EnergyBidSerializer
    row_serializer = EnergyBidRowSerializer
    filterset_class = EnergyBidFilter

    def records(self) -> Any:
        return super().records().select_related("submission")

    def filter_queryset(self, queryset: Any) -> Any:
        return super().filter_queryset(queryset) if self.action == "list" else queryset

    def _sent(self) -> tuple[dict[str, Any], dict[str, Any]]:
        arrived = clock.now()
        TRADERS.require(self.actor)
        body = self.read(EnergyBidsSerializer)
        offers, body["warnings"] = offers_in(body, self.actor, arrived)
        return body, {"actor": self.actor, "offers": offers, "now": arrived}

    @extend_schema(request=EnergyBidsSerializer, responses={201: EnergyReceiptSerializer})
    @action(detail=False, methods=["post"])
    def submit(self, request: Request) -> Response:
        """Send, change or withdraw bids: all of it, or nothing. Needs the right `trade`."""
        body, given = self._sent()
        receipt = submitting.submit_energy_bids(seen_version=body.get("version"), **given)
        stored = EnergySubmissionRowSerializer(receipt).data
        return Response({**stored, "warnings": body["warnings"]}, 201)

    @extend_schema(request=EnergyBidsSerializer, responses=EnergyCheckSerializer)
    @action(detail=False, methods=["post"])
    def check(self, request: Request) -> Response:
        """List what `submit` would refuse and change, and store nothing."""
        body, given = self._sent()
        review = submitting.check_energy_bids(**given)
        return Response(
            {
                "faults": submitting.fault_details(review.faults),
                "warnings": body["warnings"],
                "added_count": len(review.added),
                "withdrawn_count": len(review.ended),
                "replaced_count": review.replaced_count,
                "kept_count": review.kept_count,
            }
        )


class EnergySubmissions(CommandEndpoint):
    """The receipts for energy bids."""

    roles = STAFF_AND_BSPS
    commands = ENERGY_SUBMISSIONS
    serializer_class = EnergySubmissionSerializer
    row_serializer = EnergySubmissionRowSerializer
    filterset_class = EnergySubmissionFilter


class BiddingDaySerializer(Serializer):
    day = DayField(required=False, help_text="Left out, the last day that bids are taken for.")


class EnergyPoolSerializer(Serializer):
    product = serializers.CharField()
    zone = serializers.CharField()
    group = serializers.CharField()
    mw = serializers.ListField(
        child=FigureField(MEGA_DECIMALS), help_text="For each period of the day, after outages."
    )


class EnergyBidDay(Endpoint):
    """What a BSP has and may offer on one day."""

    roles = BSPS
    serializer_class = EnergyPoolSerializer

    def _day(self) -> date:
        asked = self.read(BiddingDaySerializer, self.request.query_params).get("day")
        return asked or files.day_to_bid_for(Calendar(self.actor.tso_id), clock.now())

    @extend_schema(parameters=[BiddingDaySerializer], responses=EnergyPoolSerializer(many=True))
    def volumes(self, request: Request) -> Response:
        """What each object or station group may offer as energy."""
        party = Party.objects.visible_to(self.actor).get()
        if (rules := rules_of(Calendar(party.tso_id), party, self._day())) is None:
            return Response({"results": [], "next": None})
        period_s = rules.book.period_s
        rows = [
            {"product": pool.product, "zone": pool.zone, "group": pool.group}
            | {"mw": [pool.watts_in(s, s + period_s) for s in day_periods(rules.day, period_s)]}
            for pool in rules.pools
            if not pool.unqualified and pool.product.reserve not in rules.barred
        ]
        return self.many(rows)

    @extend_schema(parameters=[BiddingDaySerializer])
    @XLSX
    def xlsx(self, request: Request) -> HttpResponse:
        """Your bids as a file to edit and send, with empty rows for the other periods."""
        return files.bid_file(self.actor, self._day(), "xlsx", clock.now())

    @extend_schema(
        parameters=[BiddingDaySerializer], responses={(200, "text/csv"): OpenApiTypes.BINARY}
    )
    def csv(self, request: Request) -> HttpResponse:
        """The same as CSV."""
        return files.bid_file(self.actor, self._day(), "csv", clock.now())


urlpatterns = [
    *(
        path(f"energy-bids/file.{kind}", file_view(EnergyBidDay, kind), name=f"energy_bids-{kind}")
        for kind in ("xlsx", "csv")
    ),
    path(
        "energy-bids/volumes/", EnergyBidDay.as_view({"get": "volumes"}), name="energy_bids-volumes"
    ),
    *routes(energy_bids=EnergyBids, energy_submissions=EnergySubmissions),
]
