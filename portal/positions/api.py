from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import STAFF, STAFF_AND_BRPS, STAFF_AND_DATA_PROVIDERS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import (
    Endpoint,
    MomentField,
    StrictSerializer,
    refuse_unknown,
    routes,
)
from portal.core.api.records import RecordSerializer
from portal.core.api.views import ImportSerializer
from portal.core.dated import PERIOD_STATES
from portal.core.imports.plans import importers
from portal.core.models import Import
from portal.core.refusals import Refused
from portal.core.series import as_optional
from portal.core.tables import OwnedFilter
from portal.markets.api import DaySeriesSerializer
from portal.positions import commands, queries
from portal.positions.deliveries.kinds import KINDS
from portal.positions.deliveries.operations import deliver
from portal.positions.models import (
    SERIES_STATES,
    Addition,
    DeliveredSeries,
    EnergySeries,
    Responsibility,
    VolumeSeries,
)
from portal.positions.views import VolumeFilter, listed_series
from settlement.money import format_mega
from settlement.periods import day_start


class EnergySeriesSerializer(DaySeriesSerializer):
    brp = serializers.CharField(allow_null=True)
    zone = serializers.CharField()
    kind = serializers.CharField()
    estimated = serializers.ListField(
        child=serializers.IntegerField(), help_text="The places in `values` that are estimates."
    )
    estimate_note = serializers.CharField()

    def about(self, series: Any) -> dict[str, Any]:
        raise NotImplementedError

    def to_representation(self, series: EnergySeries) -> dict[str, Any]:
        values = [None if wh is None else format_mega(wh) for wh in as_optional(series.values)]
        figures = {"start": day_start(series.day), "unit": "MWh", "values": values}
        figures["estimated"] = list(bytes(series.estimated))
        return super().to_representation(vars(series) | figures | self.about(series))


class VolumeSeriesSerializer(EnergySeriesSerializer):
    def about(self, series: VolumeSeries) -> dict[str, Any]:
        return {"brp": series.owner.brp.name, "zone": series.owner.zone}


class Volumes(mixins.ListModelMixin, Endpoint):
    """The volumes that staff import per BRP, a day per series. To change them, import a file."""

    roles = STAFF_AND_BRPS
    model = VolumeSeries
    serializer_class = VolumeSeriesSerializer
    filterset_class = VolumeFilter

    def records(self) -> Any:
        return listed_series(self.actor)


class DeliveredSeriesSerializer(EnergySeriesSerializer):
    id = serializers.IntegerField(help_text="Of this version.")
    retailer = serializers.CharField(allow_null=True)
    grid_area = serializers.CharField(allow_null=True)
    exchange = serializers.CharField(allow_null=True)
    market = serializers.CharField(allow_null=True)
    state = serializers.ChoiceField(SERIES_STATES)
    is_current = serializers.BooleanField()
    origin = serializers.CharField(help_text="The delivery or estimate that made this version.")
    created_at = MomentField()

    def about(self, series: Any) -> dict[str, Any]:
        supply, account = series.supply, series.account
        return {
            "brp": series.party,
            "retailer": supply and supply.retailer,
            "grid_area": supply and supply.area.code,
            "exchange": account and account.exchange.name,
            "market": account and account.market,
            "state": series.state,
            "origin": series.source,
        }


class Delivered(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """Meter data, exchange trades and grid-area imbalances. A BRP gets those of its own days."""

    roles = STAFF_AND_BRPS
    model = DeliveredSeries
    serializer_class = DeliveredSeriesSerializer
    filterset_class = queries.DeliveredFilter

    def records(self) -> Any:
        return (queries.delivered if self.action == "list" else queries.versions)(self.actor)

    @extend_schema(responses=DeliveredSeriesSerializer(many=True), filters=False)
    @action(detail=True)
    def versions(self, request: Request, pk: str) -> Response:
        """Every version of this series and day, the latest first."""
        return self.many(queries.versions_of(self.actor, self.get_object()))


class DeliverySerializer(StrictSerializer):
    kind = serializers.ChoiceField(list(KINDS))
    rows = serializers.ListField(
        child=serializers.DictField(child=serializers.CharField(allow_blank=True)),
        allow_empty=False,
        help_text="Each has the columns of a file of that kind.",
    )
    accept = serializers.BooleanField(default=False, help_text="Agree to `preview.to_accept`.")


class Deliveries(Endpoint):
    """Deliver rows in one request. Files, and the list of deliveries, are under `imports`."""

    roles = STAFF_AND_DATA_PROVIDERS
    serializer_class = ImportSerializer

    @extend_schema(
        request=DeliverySerializer, responses={201: ImportSerializer, 202: ImportSerializer}
    )
    def create(self, request: Request) -> Response:
        """201 when it is stored, and 202 when the import asks something and waits for that."""
        body = self.read(DeliverySerializer)
        importers[body["kind"]].require(self.actor)
        columns = [column.name for column in KINDS[body["kind"]].table.columns]
        refuse_unknown(sorted({name for row in body["rows"] for name in row}), columns)
        upload = deliver(actor=self.actor, now=clock.now(), **body)
        if upload.faults:
            raise _refusal(upload)
        return self.one(upload, 201 if upload.state == Import.State.APPLIED else 202)


def _refusal(upload: Import) -> Refused:
    def field(fault: dict[str, Any]) -> str:
        place = f"rows[{fault['row'] - 2}]" if (fault["row"] or 0) > 1 else "rows"
        return ".".join(filter(None, (place, fault["column"])))

    first = upload.faults[0]
    message = _("Delivery %(id)d is refused, and nothing was stored. %(first)s")
    refusal = Refused(first["rule"], message % {"id": upload.pk, "first": first["message"]})
    refusal.details = [
        {"field": field(fault), "detail": fault["message"], "rule": fault["rule"]}
        for fault in upload.faults
    ]
    return refusal


class ResponsibilitySerializer(RecordSerializer):
    brp = serializers.CharField(source="party.name")
    retailer = serializers.CharField(source="supply.retailer")
    grid_area = serializers.CharField(source="supply.area.code")
    zone = serializers.CharField(source="supply.area.zone")
    kind = serializers.CharField(source="supply.side")
    state = serializers.ChoiceField(PERIOD_STATES)

    class Meta:
        model = Responsibility
        fields = (
            *("id", "party_id", "brp", "retailer", "grid_area", "zone", "kind"),
            *("first_day", "last_day", "state"),
        )


class Retailers(CommandEndpoint):
    """Which BRP is responsible for a retailer's production or consumption in a grid area."""

    roles = STAFF_AND_BRPS
    commands = commands.RETAILERS
    serializer_class = ResponsibilitySerializer
    filterset_class = queries.RetailerFilter

    def records(self) -> Any:
        return queries.retailers(self.actor, clock.today())


class AdditionSerializer(RecordSerializer):
    state = serializers.ChoiceField(PERIOD_STATES)

    class Meta:
        model = Addition
        fields = ("id", "party_id", "zone", "kind", "first_day", "last_day", "state", "reason")


class Additions(CommandEndpoint):
    """Where a BRP's imported volumes are confirmed to be other energy than its delivered series."""

    roles = STAFF
    commands = commands.ADDITIONS
    serializer_class = AdditionSerializer
    filterset_class = OwnedFilter

    def records(self) -> Any:
        return queries.additions(self.actor, clock.today())


urlpatterns = routes(
    volumes=Volumes,
    delivered_series=Delivered,
    deliveries=Deliveries,
    retailers=Retailers,
    additions=Additions,
)
