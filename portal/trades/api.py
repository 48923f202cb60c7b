from typing import Any

import django_filters
from drf_spectacular.utils import extend_schema_field
from rest_framework import mixins, serializers

from portal.core.access import STAFF_AND_BRPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, MomentField, Serializer, routes
from portal.core.api.records import RecordSerializer, megawatts
from portal.core.series import DaySeries, as_optional
from portal.core.tables import DayFilter, IdFilter
from portal.trades.bilateral.commands import TRADES
from portal.trades.bilateral.views import TradeFilter
from portal.trades.models import ProductionPlan, Trade, TradeReport
from portal.trades.plans.commands import PRODUCTION_PLANS
from portal.trades.plans.views import ProductionPlanFilter
from settlement.money import format_mega
from settlement.periods import day_start
from settlement.trading.matching import Outcome

_FIGURES = serializers.ListField(child=serializers.CharField(allow_null=True))
_VERSION = ("version", "is_current", "source", "reason", "created_at")


def _figures(values: Any) -> list[str | None]:
    return [None if value is None else format_mega(value) for value in values]


class TradeQuarterSerializer(Serializer):
    """All three figures are what this side buys. A sale is negative."""

    start = MomentField()
    own_mwh = megawatts("own_wh", allow_null=True)
    counterparty_mwh = megawatts("other_wh", allow_null=True)
    counted_mwh = megawatts("counted.wh")
    outcome = serializers.CharField(source="counted.outcome", help_text=", ".join(Outcome))


class TradeSerializer(RecordSerializer):
    counterparty = serializers.CharField(source="counterparty.name")
    state = serializers.CharField(help_text=", ".join(Trade.State.values))
    bought_mwh = megawatts("bought_wh")
    sold_mwh = megawatts("sold_wh")
    version = serializers.IntegerField(help_text="Of this side's report, and 0 without one.")
    counterparty_version = serializers.IntegerField()
    quarters = serializers.SerializerMethodField(help_text="Those that either side has reported.")

    class Meta:
        model = Trade
        fields = (
            *("id", "party_id", "counterparty_id", "counterparty", "day", "zone", "retailer"),
            *("counterparty_retailer", "state", "bought_mwh", "sold_mwh", "version"),
            *("counterparty_version", "quarters"),
        )

    @extend_schema_field(TradeQuarterSerializer(many=True))
    def get_quarters(self, trade: Trade) -> Any:
        reported = [quarter for quarter in trade.quarters if quarter.is_reported]
        return TradeQuarterSerializer(reported, many=True).data


class Trades(CommandEndpoint):
    """Bilateral trades, a day each. Every trade has a record for each of its two sides."""

    roles = STAFF_AND_BRPS
    commands = TRADES
    serializer_class = TradeSerializer
    filterset_class = TradeFilter

    def records(self) -> Any:
        return super().records().with_reports()


class _VersionSerializer(RecordSerializer):
    start = serializers.SerializerMethodField(help_text="Of the day's first figure.")

    @extend_schema_field(MomentField())
    def get_start(self, series: DaySeries) -> str:
        return MomentField().to_representation(day_start(series.day))

    @extend_schema_field(_FIGURES)
    def figures(self, series: DaySeries) -> list[str | None]:
        return _figures(as_optional(series.values))


class TradeReportSerializer(_VersionSerializer):
    mwh = serializers.SerializerMethodField(
        "figures", help_text="Bought in each quarter. A sale is negative, and null is no report."
    )

    class Meta:
        model = TradeReport
        fields = ("id", "trade_id", "party_id", "day", "start", "mwh", *_VERSION)


class TradeReportFilter(django_filters.FilterSet):
    trade_id = IdFilter()
    party_id = IdFilter()
    day = DayFilter()


class TradeReports(mixins.ListModelMixin, Endpoint):
    """Every version of a side's reports, newest first."""

    roles = STAFF_AND_BRPS
    model = TradeReport
    serializer_class = TradeReportSerializer
    filterset_class = TradeReportFilter


class ProductionPlanSerializer(_VersionSerializer):
    step_s = serializers.IntegerField(help_text="3600 or 300.")
    mw = serializers.SerializerMethodField("figures", help_text="The mean of each step, or null.")
    mwh = serializers.SerializerMethodField(
        help_text="Of each hour in a production plan, and of each quarter in the others."
    )

    class Meta:
        model = ProductionPlan
        fields = (
            "id",
            "party_id",
            "day",
            "zone",
            "kind",
            "start",
            "step_s",
            "mw",
            "mwh",
            *_VERSION,
        )

    @extend_schema_field(_FIGURES)
    def get_mwh(self, plan: ProductionPlan) -> list[str | None]:
        return _figures(plan.energy_wh.values())


class ProductionPlanVersionFilter(ProductionPlanFilter):
    is_current = django_filters.BooleanFilter(label="Only the current versions, or the others")


class ProductionPlans(CommandEndpoint):
    """Production and power plans. A change is a new version, and the old ones stay."""

    roles = STAFF_AND_BRPS
    commands = PRODUCTION_PLANS
    serializer_class = ProductionPlanSerializer
    filterset_class = ProductionPlanVersionFilter


urlpatterns = routes(trades=Trades, trade_reports=TradeReports, production_plans=ProductionPlans)
