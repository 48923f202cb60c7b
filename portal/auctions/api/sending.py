"""The body of a submission, and the answer to a check."""

from dataclasses import replace
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _
from rest_framework import serializers

from portal.auctions import submitting
from portal.auctions.api.bids import SubmissionSerializer
from portal.auctions.models import Auction
from portal.core.access import Actor
from portal.core.api.endpoints import (
    CodeField,
    FigureField,
    MomentField,
    NameField,
    Serializer,
    StrictSerializer,
)
from portal.core.refusals import refusing_bad_input
from portal.core.uploads import reading_limits
from settlement.bidding import sheet
from settlement.bidding.offers import Offer
from settlement.periods import to_instant
from settlement.reading.sources import Source

_COLUMNS: dict[str, Any] = {column.name: column for column in sheet.SHEET.columns}
_OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}


def _minutes(help_text: str) -> serializers.IntegerField:
    bounds: dict[str, Any] = {
        "min_value": sheet.MINUTES.minimum,
        "max_value": sheet.MINUTES.maximum,
    }
    return serializers.IntegerField(help_text=help_text, **bounds, **_OPTIONAL)


class OfferSerializer(StrictSerializer):
    product = CodeField(_COLUMNS["product"])
    zone = CodeField(_COLUMNS["zone"])
    group = NameField(help_text="The object or station group, if you have several.", **_OPTIONAL)
    response = CodeField(_COLUMNS["response"], help_text="FCR-D, if it can be both.", **_OPTIONAL)
    start = MomentField()
    end = MomentField()
    block = serializers.BooleanField(
        help_text="Several hours are a block, unless this is false or they are in a group.",
        **_OPTIONAL,
    )
    mw = FigureField(column=sheet.MW, source="w")
    min_mw = FigureField(column=sheet.MIN_MW, source="min_w", **_OPTIONAL)
    indivisible = serializers.BooleanField(**_OPTIONAL)
    price = FigureField(column=sheet.PRICE, source="price_cents", help_text="Per MW and hour.")
    currency = CodeField(_COLUMNS["currency"], **_OPTIONAL)
    exclusive_group = NameField(help_text="In each hour at most one of its bids wins.", **_OPTIONAL)
    rest_minutes = _minutes("mFRR: the rest after an activation.")
    duration_minutes = _minutes("mFRR: the longest activation.")
    limit_group = NameField(help_text="For bids that share those limits.", **_OPTIONAL)
    name = NameField(help_text="Your own word for it.", **_OPTIONAL)


class BidsSerializer(StrictSerializer):
    """Give one of `bids`, `file` and `copy_from`. They replace all your bids in the auction.

    With `withdraw`, even an empty one, they are added to those that it does not name.
    """

    bids = serializers.ListField(child=OfferSerializer(), required=False)
    file = serializers.FileField(required=False, help_text="In the template's columns.")
    copy_from = serializers.IntegerField(
        required=False, min_value=1, max_value=10**18, help_text="Another auction's id."
    )
    withdraw = serializers.ListField(child=serializers.IntegerField(), required=False)
    version = serializers.IntegerField(
        required=False,
        min_value=0,
        help_text="The version of your bids that you know. Needed to replace any; else 409.",
    )
    confirm_prices = serializers.BooleanField(
        default=False, help_text="Accept prices that are far from your usual ones."
    )

    def validate_bids(self, rows: list[Any]) -> list[Offer]:
        offers: list[Offer] = []
        faults = {}
        for number, row in enumerate(rows):
            given = {name: value for name, value in row.items() if value not in (None, "")}
            given |= {name: to_instant(row[name]) for name in ("start", "end")}
            try:
                offers += sheet.offers_of_row(place=f"bids.{number}", **given)
            except ValueError as error:
                faults[str(number)] = {"min_mw": str(error)}
        if faults:
            raise serializers.ValidationError(faults)
        return offers

    def validate(self, body: dict[str, Any]) -> dict[str, Any]:
        count = len(body.keys() & {"bids", "file", "copy_from"})
        if count > 1 or not (count or "withdraw" in body):
            raise serializers.ValidationError(_("Give one of bids, file and copy_from."))
        return body


def offers_in(
    body: dict[str, Any], actor: Actor, auction: Auction
) -> tuple[list[Offer], list[str]]:
    """Return the bids, and the warnings about their file."""
    if "copy_from" in body:
        return submitting.copied_offers(actor, body["copy_from"], auction), []
    if not (file := body.get("file")):
        return list(body.get("bids", ())), []
    with refusing_bad_input("file"):
        source = Source.of_bytes(file.name, file.read())
        offers, warnings = sheet.read_offers(
            source, most=settings.KVART_BIDS, limits=reading_limits()
        )
    placed = [replace(offer, place=f"file.{offer.place.row}") for offer in offers]
    return placed, [str(warning) for warning in warnings]


def _warnings() -> serializers.ListField:
    text = "About the file, such as a column that was not used."
    return serializers.ListField(child=serializers.CharField(), help_text=text)


class ReceiptSerializer(SubmissionSerializer):
    warnings = _warnings()

    class Meta(SubmissionSerializer.Meta):
        fields = (*SubmissionSerializer.Meta.fields, "warnings")


class BidFaultSerializer(Serializer):
    field = serializers.CharField(help_text="Such as `bids.3.mw`, or `file.12.mw` for row 12.")
    detail = serializers.CharField()
    rule = serializers.CharField()


class CheckSerializer(Serializer):
    faults = BidFaultSerializer(many=True)
    unusual_prices = BidFaultSerializer(many=True)
    warnings = _warnings()
    added_count = serializers.IntegerField()
    withdrawn_count = serializers.IntegerField()
    kept_count = serializers.IntegerField()
