"""The API's documents of comparisons, trials, imbalances and daily reports."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from rest_framework import serializers

from portal.core.api.endpoints import DayField, FigureField, MomentField, Serializer
from portal.runs.insight.reports import time_stamp
from settlement.insight.daily_report import Section, Value
from settlement.insight.differences import Figures, LineChange
from settlement.money import MEGA_DECIMALS, format_exact_cents


def _texts(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


class ComparedRunSerializer(Serializer):
    id = serializers.IntegerField()
    day = DayField()
    number = serializers.IntegerField()
    kind = serializers.CharField()
    rulebook = serializers.CharField()
    currency = serializers.CharField(source="book.currency")


class ChargeChangeSerializer(Serializer):
    party_id = serializers.IntegerField()
    party = serializers.CharField()
    charge = serializers.CharField()
    before = FigureField(source="before_cents")
    after = FigureField(source="after_cents")
    difference = FigureField(
        source="difference_cents", allow_null=True, help_text="Null between two currencies."
    )


class ComparisonSerializer(Serializer):
    before = ComparedRunSerializer()
    after = ComparedRunSerializer()
    notes = _texts(help_text="Where the two cannot be compared in full.")
    charges = ChargeChangeSerializer(many=True)


class LineFiguresSerializer(Serializer):
    start = MomentField()
    quantity = FigureField(MEGA_DECIMALS)
    price = serializers.SerializerMethodField()
    amount = FigureField(source="amount_cents")

    def get_price(self, figures: Figures) -> str | None:
        return None if figures.price_cents is None else format_exact_cents(figures.price_cents)


class LineChangeSerializer(Serializer):
    start = MomentField()
    zone = serializers.CharField()
    charge = serializers.CharField()
    product = serializers.CharField(allow_null=True)
    before = LineFiguresSerializer(allow_null=True)
    after = LineFiguresSerializer(allow_null=True)
    difference = serializers.SerializerMethodField()

    def get_difference(self, change: LineChange) -> str | None:
        cents = self.context["comparison"].line_difference_cents(change)
        return None if cents is None else format_exact_cents(cents)


class InputChangeSerializer(Serializer):
    file = serializers.CharField()
    key = _texts()
    column = serializers.CharField()
    start = MomentField(allow_null=True)
    end = MomentField(allow_null=True)
    before = serializers.CharField(help_text="Empty where the basis had no value.")
    after = serializers.CharField()
    unit = serializers.CharField()


class TriedDaySerializer(Serializer):
    day = DayField()
    run_id = serializers.IntegerField(source="run.pk", allow_null=True)
    refusals = _texts(help_text="A day that has any is left out of the differences.")
    warnings = _texts()


class TrialDifferenceSerializer(Serializer):
    party = serializers.CharField()
    charge = serializers.CharField(allow_null=True)
    day = DayField(allow_null=True)
    currency = serializers.CharField()
    settled = FigureField(source="settled_cents")
    tried = FigureField(source="tried_cents")
    difference = FigureField(source="difference_cents")


class TrialSerializer(Serializer):
    days = TriedDaySerializer(many=True)
    differences = TrialDifferenceSerializer(many=True)


class ZoneImbalanceSerializer(Serializer):
    zone = serializers.CharField()
    surplus_mwh = FigureField(MEGA_DECIMALS, source="total.surplus_wh")
    deficit_mwh = FigureField(MEGA_DECIMALS, source="total.deficit_wh")
    amount = FigureField(source="total.amount_cents")
    cost = FigureField(source="total.cost_cents")


class DayImbalanceSerializer(ZoneImbalanceSerializer):
    day = DayField()


class ImbalanceSerializer(Serializer):
    party_id = serializers.IntegerField(source="found.party.pk")
    first_day = DayField(source="found.first_day")
    last_day = DayField(source="found.last_day")
    currency = serializers.CharField(source="found.currency")
    notes = _texts(source="found.notes")
    zones = ZoneImbalanceSerializer(many=True)
    days = DayImbalanceSerializer(many=True)


class PeriodCostSerializer(Serializer):
    statement_id = serializers.IntegerField()
    zone = serializers.CharField(source="cost.zone")
    start = MomentField(source="cost.start")
    mwh = FigureField(MEGA_DECIMALS, source="cost.wh")
    imbalance_price = FigureField(source="cost.imbalance_price_cents")
    day_ahead_price = FigureField(source="cost.day_ahead_price_cents")
    amount = FigureField(source="cost.amount_cents")
    cost = FigureField(
        source="cost.cost_cents", help_text="The energy at the day-ahead price, less the amount."
    )


def _plain(value: Value) -> str | None:
    if isinstance(value, datetime):
        return time_stamp(value)
    return f"{value:f}" if isinstance(value, Decimal) else value


class ReportSectionSerializer(Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    amount = serializers.CharField(allow_null=True)
    rows = serializers.SerializerMethodField(help_text="Times carry the offset of their clock.")

    def get_rows(self, section: Section) -> list[dict[str, str | None]]:
        return [{name: _plain(value) for name, value in row.items()} for row in section.rows]


class DailyReportSerializer(Serializer):
    run = ComparedRunSerializer()
    party_id = serializers.IntegerField(source="party.pk")
    statement_id = serializers.IntegerField(source="statement.pk", allow_null=True)
    sections = ReportSectionSerializer(many=True)
