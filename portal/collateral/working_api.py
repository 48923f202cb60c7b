"""A weekly requirement's working in the API."""

from typing import Any

from rest_framework import serializers

from portal.collateral.debts import ITEM_KINDS
from portal.core.api.endpoints import FigureField, Serializer
from portal.core.api.records import megawatts
from settlement.collateral.terms import Method


def _optional(source: str, **options: Any) -> FigureField:
    return FigureField(source=source, required=False, **options)


class DebtItemSerializer(Serializer):
    kind = serializers.CharField(help_text=f"One of {', '.join(ITEM_KINDS)}.")
    record_id = serializers.IntegerField(help_text="The invoice's, statement's or extra's.")
    name = serializers.CharField()
    amount = FigureField(source="amount_cents", help_text="Positive where the party owes it.")


class InvoicedWeekSerializer(Serializer):
    invoice_id = serializers.IntegerField()
    number = serializers.IntegerField()
    week = serializers.DateField()
    fees_amount = FigureField(source="fees_cents")
    imbalance_amount = FigureField(source="imbalance_cents")


class CountedDaySerializer(Serializer):
    day = serializers.DateField()
    statement_id = serializers.IntegerField(allow_null=True)
    mwh = megawatts("wh")


class WeightedZoneSerializer(Serializer):
    zone = serializers.CharField()
    consumption_mwh = megawatts("consumption_wh")
    sales_mwh = megawatts("sales_wh")
    weight_mwh = megawatts("weight_wh")
    price = FigureField(source="price_cents", allow_null=True)
    periods = serializers.IntegerField()


class VolumeStepSerializer(Serializer):
    from_mwh = megawatts("from_wh")
    to_mwh = megawatts("to_wh", allow_null=True)
    sevenths = serializers.IntegerField(source="days")
    volume_mwh = megawatts("volume_wh")
    amount = FigureField(source="amount_cents")


class WorkingSerializer(Serializer):
    """A net debt has `items`, and the formula has the other optional fields."""

    method = serializers.CharField(help_text=" or ".join(Method))
    sum_amount = FigureField(source="sum_cents")
    floor_amount = FigureField(source="floor_cents")
    items = DebtItemSerializer(many=True, required=False)
    s1 = _optional("s1_cents")
    s2 = _optional("s2_cents")
    factor = serializers.CharField(required=False)
    invoiced_amount = _optional("invoiced_cents")
    v1_mwh = megawatts("v1_wh", required=False)
    v2_mwh = megawatts("v2_wh", required=False)
    mean_price = _optional("mean_price_cents", allow_null=True)
    p = _optional("p_cents")
    steps = VolumeStepSerializer(many=True, required=False)
    invoices = InvoicedWeekSerializer(many=True, required=False)
    consumption_days = CountedDaySerializer(many=True, required=False)
    sales_days = CountedDaySerializer(many=True, required=False)
    zones = WeightedZoneSerializer(many=True, required=False)
