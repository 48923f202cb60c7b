from typing import Any

from django.db.models import OuterRef, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpResponse
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.auctions import queries, submitting
from portal.auctions.api.bids import SubmissionSerializer
from portal.auctions.api.sending import (
    BidsSerializer,
    CheckSerializer,
    ReceiptSerializer,
    offers_in,
)
from portal.auctions.commands.auctions import AUCTIONS, CLEARINGS
from portal.auctions.models import Auction, Clearing, Submission
from portal.auctions.readiness import lacks
from portal.auctions.views.auctions import AuctionFilter, ClearingFilter
from portal.auctions.views.grid import template_file
from portal.core import clock
from portal.core.access import BSPS, STAFF, STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import (
    XLSX,
    ZIP,
    FaultSerializer,
    FigureField,
    MomentField,
    Serializer,
)
from portal.core.api.records import RecordSerializer, megawatts
from portal.core.downloads import download
from portal.obligations.locks import TRADERS
from settlement.money import MEGA_DECIMALS

_KEY = OpenApiParameter(
    "Idempotency-Key",
    location="header",
    description="Sent again with the same bids, it gives the first receipt and changes nothing.",
)
_MOST_KEY_LENGTH = 200


class AuctionRowSerializer(RecordSerializer):
    bid_count = serializers.IntegerField(help_text="Yours; for staff, everyone's.")
    version = serializers.IntegerField(help_text="Of your bids; 0 until you have sent any.")

    class Meta:
        model = Auction
        fields: tuple[str, ...] = (
            *("id", "day", "rulebook", "market", "state", "opens_at", "closes_at"),
            *("results_due_at", "published_at", "is_extended", "in_fallback", "bid_count"),
            "version",
        )


class AuctionSerializer(AuctionRowSerializer):
    for_staff = serializers.SerializerMethodField()

    class Meta(AuctionRowSerializer.Meta):
        fields = (*AuctionRowSerializer.Meta.fields, "for_staff")

    def get_for_staff(self, auction: Auction) -> dict[str, Any] | None:
        """`missing_inputs`, `held_because`, and the `clearing_id` that counts."""
        if not self.context["view"].actor.is_staff:
            return None
        return {
            "missing_inputs": lacks(auction, clock.now()),
            "held_because": auction.held_because,
            "clearing_id": auction.clearing_id,
        }


class PublicHourSerializer(Serializer):
    zone = serializers.CharField(source="area", help_text="`SE` for FCR.")
    product = serializers.CharField()
    start = MomentField()
    demand_mw = megawatts("demand_w", allow_null=True)
    bought_mw = megawatts("bought_w", allow_null=True)
    shortage_mw = megawatts("shortage_w", allow_null=True)
    price = FigureField(source="price_cents", allow_null=True)


class HourSerializer(PublicHourSerializer):
    offered_mw = megawatts("offered_w", allow_null=True, help_text="For staff alone.")


def _hourly(decimals: int, source: str, help_text: str) -> serializers.ListField:
    child = FigureField(decimals, allow_null=True)
    return serializers.ListField(child=child, source=source, help_text=help_text)


class OutlookSerializer(Serializer):
    product = serializers.CharField()
    zone = serializers.CharField()
    demand_mw = _hourly(MEGA_DECIMALS, "demand_w", "One for each hour of the day.")
    last_price = _hourly(2, "last_price_cents", "In the market's latest result.")
    room_mw = _hourly(MEGA_DECIMALS, "room_w", "What you may offer beyond your bids (BID-6).")
    groups = serializers.ListField(
        child=serializers.DictField(), help_text="The `group` and `response` that a bid can name."
    )


class Auctions(CommandEndpoint):
    """The daily capacity auctions."""

    roles = STAFF_AND_BSPS
    commands = AUCTIONS
    serializer_class = AuctionSerializer
    row_serializer = AuctionRowSerializer
    filterset_class = AuctionFilter

    def records(self) -> Any:
        own = Submission.objects.filter(party=self.actor.party_id or 0, auction=OuterRef("pk"))
        version = Coalesce(Subquery(own.order_by("-version").values("version")[:1]), 0)
        return queries.auctions(self.actor).annotate(version=version)

    def _sent(self) -> tuple[dict[str, Any], dict[str, Any]]:
        arrived = clock.now()
        TRADERS.require(self.actor)
        auction, body = self.get_object(), self.read(BidsSerializer)
        offers, body["warnings"] = offers_in(body, self.actor, auction)
        return body, {
            "actor": self.actor,
            "auction_id": auction.pk,
            "offers": offers,
            "withdraw_ids": body.get("withdraw"),
            "now": arrived,
        }

    @extend_schema(request=BidsSerializer, responses={201: ReceiptSerializer}, parameters=[_KEY])
    @action(detail=True, methods=["post"])
    def submit(self, request: Request, pk: str) -> Response:
        """Send, change or withdraw bids: all of it, or nothing. Needs the right `trade`."""
        body, given = self._sent()
        key = request.headers.get(_KEY.name, "")
        if len(key) > _MOST_KEY_LENGTH or not key.isprintable():
            message = _("Use at most %d printable characters.") % _MOST_KEY_LENGTH
            raise serializers.ValidationError({_KEY.name: message})
        receipt = submitting.submit_bids(
            seen_version=body.get("version"),
            idempotency_key=key,
            accept_unusual=body["confirm_prices"],
            **given,
        )
        return Response({**SubmissionSerializer(receipt).data, "warnings": body["warnings"]}, 201)

    @extend_schema(request=BidsSerializer, responses=CheckSerializer)
    @action(detail=True, methods=["post"])
    def check(self, request: Request, pk: str) -> Response:
        """List what `submit` would refuse or ask about, and store nothing."""
        body, given = self._sent()
        review = submitting.check_bids(**given)
        return Response(
            {
                "faults": submitting.fault_details(review.faults),
                "unusual_prices": submitting.fault_details(review.unusual),
                "warnings": body["warnings"],
                "added_count": len(review.added),
                "withdrawn_count": len(review.dropped),
                "kept_count": len(review.kept),
            }
        )

    @extend_schema(responses=HourSerializer(many=True), filters=False)
    @action(detail=True, serializer_class=HourSerializer)
    def hours(self, request: Request, pk: str) -> Response:
        """Demand, and once there is a result volumes and prices, by product, zone and hour."""
        return self.many(queries.hours_for(self.actor, self.get_object()))

    @extend_schema(responses=OutlookSerializer(many=True), filters=False)
    @action(detail=True, serializer_class=OutlookSerializer)
    def room(self, request: Request, pk: str) -> Response:
        """For a BSP: what stands beside the grid, for each product and zone that it can offer."""
        self.actor.require(BSPS)
        book = submitting.open_book(self.actor, self.get_object().pk)
        found = queries.outlooks(book, queries.markets_of(book), book.room.as_it_stands)
        return self.many(
            [
                outlook._asdict()
                | {
                    "groups": [
                        {"group": backing.group, "response": backing.response}
                        for backing in book.rules.backings
                        if backing[:2] == outlook[:2]
                    ]
                }
                for outlook in found
            ]
        )

    @XLSX
    def template(self, request: Request, pk: int) -> HttpResponse:
        """For a BSP: its bids as a file to edit and send, with empty rows for the other hours."""
        self.actor.require(BSPS)
        return template_file(submitting.open_book(self.actor, self.get_object().pk))

    @ZIP
    def folder(self, request: Request, pk: int) -> HttpResponse:
        """For staff: what `kvart clear` computes the result from."""
        self.actor.require(STAFF)
        return download(*queries.auction_file(self.actor, self.get_object(), "folder"))

    @ZIP
    def result(self, request: Request, pk: int) -> HttpResponse:
        """For staff: the result, as `kvart clear` writes it."""
        self.actor.require(STAFF)
        return download(*queries.auction_file(self.actor, self.get_object(), "result"))


class SearchSerializer(Serializer):
    reserve = serializers.CharField()
    cost = FigureField(source="cost_cents")
    bound = FigureField(source="bound_cents", help_text="No selection costs less.")
    timed_out = serializers.BooleanField()


class ExchangeSerializer(Serializer):
    from_zone = serializers.CharField()
    to_zone = serializers.CharField()
    product = serializers.CharField()
    start = MomentField()
    mw = megawatts("watts")

    def to_representation(self, row: Any) -> dict[str, Any]:
        names = ("from_zone", "to_zone", "product", "start", "watts")
        return super().to_representation(dict(zip(names, row, strict=True)))


class ClearingRowSerializer(RecordSerializer):
    paid_amount = FigureField(source="paid_cents", allow_null=True)
    alerts = serializers.ListField(child=serializers.CharField())
    searches = SearchSerializer(many=True)
    faults = FaultSerializer(many=True)

    class Meta:
        model = Clearing
        fields: tuple[str, ...] = (
            *("id", "auction_id", "kind", "state", "percent", "started_at", "started_by"),
            *("paid_amount", "alerts", "searches", "faults"),
        )


class ClearingSerializer(ClearingRowSerializer):
    hours = HourSerializer(many=True, source="hour_results")
    exchanges = ExchangeSerializer(many=True)

    class Meta(ClearingRowSerializer.Meta):
        fields = (*ClearingRowSerializer.Meta.fields, "hours", "exchanges")


class Clearings(CommandEndpoint):
    """Clearings and previews. Fetch a new one until its state is no longer `running`."""

    roles = STAFF
    commands = CLEARINGS
    serializer_class = ClearingSerializer
    row_serializer = ClearingRowSerializer
    filterset_class = ClearingFilter

    @ZIP
    def folder(self, request: Request, pk: int) -> HttpResponse:
        return download(*queries.clearing_file(self.actor, self.get_object(), "folder"))

    @ZIP
    def result(self, request: Request, pk: int) -> HttpResponse:
        return download(*queries.clearing_file(self.actor, self.get_object(), "result"))
