from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import FigureField, MomentField, Serializer
from portal.core.api.records import RecordSerializer, megawatts
from portal.obligations.buybacks.commands import BUYBACKS, OFFERS
from portal.obligations.buybacks.replacing import missing_w
from portal.obligations.buybacks.views import BuybackFilter, OfferFilter
from portal.obligations.listing import HourlyMwSerializer
from portal.obligations.models import Buyback, ReplacementOffer


class BuybackRowSerializer(RecordSerializer):
    hours = HourlyMwSerializer(many=True)
    way = serializers.CharField(help_text="`auction` or `notice`.")
    state = serializers.CharField(help_text=", ".join(f"`{s}`" for s in Buyback.State.values))

    class Meta:
        model = Buyback
        fields: tuple[str, ...] = (
            *("id", "party_id", "product", "zone", "day", "start", "end", "way", "state", "hours"),
            *("reference", "awaits_replacement", "question", "account", "is_broken", "created_at"),
        )


class BuybackSerializer(BuybackRowSerializer):
    missing = serializers.SerializerMethodField(help_text="What still awaits a replacement.")

    class Meta(BuybackRowSerializer.Meta):
        fields = (*BuybackRowSerializer.Meta.fields, "missing")

    @extend_schema_field(HourlyMwSerializer(many=True))
    def get_missing(self, buyback: Buyback) -> Any:
        hours = missing_w(buyback).items() if buyback.awaits_replacement else ()
        return HourlyMwSerializer([{"start": h, "watts": w} for h, w in hours if w], many=True).data


class Buybacks(CommandEndpoint):
    """FCR handed back to the TSO."""

    roles = STAFF_AND_BSPS
    commands = BUYBACKS
    serializer_class = BuybackSerializer
    row_serializer = BuybackRowSerializer
    filterset_class = BuybackFilter

    def records(self) -> Any:
        return super().records().listed()


class LotSerializer(Serializer):
    start = MomentField(source="hour")
    zone = serializers.CharField()
    mw = megawatts("watts")
    price = FigureField(source="price_cents")


class ReplacementOfferSerializer(RecordSerializer):
    lots = LotSerializer(many=True, help_text="Once it is accepted, what was bought.")
    state = serializers.CharField(help_text="`offered`, `accepted`, `declined` or `lapsed`.")

    class Meta:
        model = ReplacementOffer
        fields = (
            "id",
            "party_id",
            "product",
            "start",
            "end",
            "lots",
            "currency",
            "state",
            "created_at",
        )


class ReplacementOffers(CommandEndpoint):
    """The TSO's offers to buy bids that did not win, in the place of a buyback."""

    roles = STAFF_AND_BSPS
    commands = OFFERS
    serializer_class = ReplacementOfferSerializer
    filterset_class = OfferFilter
