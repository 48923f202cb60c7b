"""The body of a submission of energy bids."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _
from rest_framework import serializers

from portal.activation.bids.files import read_file
from portal.core.access import Actor
from portal.core.api.endpoints import (
    CodeField,
    FigureField,
    MomentField,
    NameField,
    StrictSerializer,
)
from portal.core.refusals import Refused, refusing_bad_input
from portal.markets.calendar import Calendar
from settlement.activation import sheet
from settlement.activation.offers import EnergyOffer, Link, withdrawal
from settlement.periods import to_instant

_COLUMNS: dict[str, Any] = {column.name: column for column in sheet.SHEET.columns}
_OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}


def _code(name: str, help_text: str = "") -> CodeField:
    choices = ", ".join(f"`{choice}`" for choice in _COLUMNS[name].choices)
    return CodeField(_COLUMNS[name], help_text=help_text or f"One of {choices}.", **_OPTIONAL)


def _whole(name: str, help_text: str, **options: Any) -> serializers.IntegerField:
    bounds: dict[str, Any] = {"min_value": 0, "max_value": _COLUMNS[name].maximum}
    return serializers.IntegerField(help_text=help_text, **bounds, **_OPTIONAL, **options)


def _flag(help_text: str) -> serializers.BooleanField:
    return serializers.BooleanField(help_text=help_text, **_OPTIONAL)


class EnergyLinkSerializer(StrictSerializer):
    reference = NameField(help_text="A bid of yours in one of the two periods before.")
    condition = CodeField(sheet.CONDITION, help_text=", ".join(sheet.CONDITION.choices))


class EnergyOfferSerializer(StrictSerializer):
    reference = NameField(
        help_text="Your id for it. Sent again, it replaces the bid; left out, the bid is new.",
        **_OPTIONAL,
    )
    product = CodeField(_COLUMNS["product"])
    zone = _code("zone", "If it does not follow from the product and group.")
    group = NameField(help_text="The object or station group, if you have several.", **_OPTIONAL)
    start = MomentField()
    end = MomentField(help_text="Several periods give a bid in each.")
    mw = FigureField(column=_COLUMNS["mw"], source="w", help_text="0 withdraws the bid.")
    price = FigureField(column=sheet.PRICE, source="price_cents", help_text="Per MWh.", **_OPTIONAL)
    currency = _code("currency", "The market's own, unless stated.")
    indivisible = _flag("All of it is activated, or nothing.")
    min_mw = FigureField(column=_COLUMNS["min_mw"], source="min_w", **_OPTIONAL)
    kind = _code("kind")
    shifts_start = _flag("Open to period shift in the first five minutes.")
    shifts_end = _flag("Open to period shift in the last five minutes.")
    activation_seconds = _whole("activation_seconds", "The standard is 750.", source="activation_s")
    bundle = _code("bundle")
    bundle_id = NameField(help_text="Shared by a group's bids in a period.", **_OPTIONAL)
    technical_link = NameField(help_text="Joins bids from period to period.", **_OPTIONAL)
    rest_minutes = _whole("rest_minutes", "The rest after an activation, along the link.")
    duration_minutes = _whole("duration_minutes", "The longest activation, along the link.")
    conditional = _code("conditional")
    links = serializers.ListField(child=EnergyLinkSerializer(), max_length=6, **_OPTIONAL)
    technology = NameField(help_text="A production type's code, such as B16.", **_OPTIONAL)
    name = NameField(help_text="Your own word for it.", **_OPTIONAL)


class EnergyBidsSerializer(StrictSerializer):
    """Give `bids` or `file`, or `withdraw`, or both. Bids that are left out stay."""

    bids = serializers.ListField(child=EnergyOfferSerializer(), required=False)
    file = serializers.FileField(required=False, help_text="In the columns of `file.csv`.")
    withdraw = serializers.ListField(child=NameField(), required=False, help_text="References.")
    version = serializers.IntegerField(
        required=False,
        min_value=0,
        help_text="The id of your latest receipt, or 0. If there is a later one: 409.",
    )

    def to_internal_value(self, data: Any) -> Any:
        # Counted first, since reading each of very many would take long.
        if isinstance(rows := data.get("bids"), list) and len(rows) > settings.KVART_BIDS:
            message = _("A submission may hold %d bids.") % settings.KVART_BIDS
            raise serializers.ValidationError({"bids": message})
        return super().to_internal_value(data)

    def validate(self, body: dict[str, Any]) -> dict[str, Any]:
        if body.get("bids") and "file" in body:
            raise serializers.ValidationError(_("Give bids or file, and not both."))
        if not any(body.get(name) for name in ("bids", "file", "withdraw")):
            raise serializers.ValidationError(_("Give bids, file or withdraw."))
        return body


def _offers_of(rows: list[dict[str, Any]], calendar: Calendar) -> list[EnergyOffer]:
    offers, faults = list[EnergyOffer](), {}
    for number, row in enumerate(rows):
        given = {name: value for name, value in row.items() if value not in (None, "")}
        given |= {name: to_instant(row[name]) for name in ("start", "end")}
        given["links"] = tuple(Link(**link) for link in given.get("links", ()))
        try:
            offers += sheet.offers_of_row(
                calendar.nearest_rulebook, place=f"bids.{number}", **given
            )
        except sheet.RowError as error:
            faults[f"bids.{number}.{error.column}"] = str(error)
        if len(offers) > settings.KVART_BIDS:
            message = _("A submission may hold %d bids.") % settings.KVART_BIDS
            raise Refused("", message, field="bids")
    if faults:
        raise serializers.ValidationError(faults)
    return offers


def offers_in(
    body: dict[str, Any], actor: Actor, now: datetime
) -> tuple[list[EnergyOffer], list[str]]:
    """Return the bids and withdrawals, and the warnings about their file."""
    leaving = [withdrawal(one, f"withdraw.{n}") for n, one in enumerate(body.get("withdraw", ()))]
    if not (file := body.get("file")):
        return [*_offers_of(body.get("bids", []), Calendar(actor.tso_id)), *leaving], []
    with refusing_bad_input("file"):
        offers, warnings = read_file(actor, file, now)
    placed = [replace(offer, place=f"file.{offer.place.row}") for offer in offers]
    return [*placed, *leaving], [str(warning) for warning in warnings]
