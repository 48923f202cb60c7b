from datetime import date
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import EVERYONE, STAFF
from portal.core.api.endpoints import (
    ID,
    DayField,
    Endpoint,
    FigureField,
    MomentField,
    ReasonSerializer,
    Serializer,
    routes,
)
from portal.core.series import MISSING
from portal.markets import events, queries, register_api, terms
from portal.markets.calendar import Calendar
from portal.markets.forms import PARAMETER_VALUE
from portal.markets.models import Event, Tso
from portal.markets.prices import current_prices
from portal.markets.tables import PARAMETER_STATES, EventFilter
from settlement.codes import EventKind
from settlement.periods import day_start


class _MarketEndpoint(Endpoint):
    roles = EVERYONE
    writing_roles = STAFF


class DayQuerySerializer(Serializer):
    day = DayField(required=False, help_text="A delivery day; today if left out.")


def asked_day(endpoint: Endpoint, data: Any) -> date:
    day: date = endpoint.read(DayQuerySerializer, data).get("day") or clock.today()
    return day


class TsoSerializer(Serializer):
    country = serializers.CharField(read_only=True)
    name = serializers.CharField(max_length=200)
    first_day = DayField()
    zones = serializers.ListField(child=serializers.CharField(), read_only=True)


class TsoDetails(_MarketEndpoint):
    """The TSO that the token belongs to."""

    serializer_class = TsoSerializer

    def retrieve(self, request: Request) -> Response:
        return self.one(Tso.objects.get(pk=self.actor.tso_id))

    def update(self, request: Request) -> Response:
        body = self.read(TsoSerializer)
        return self.one(terms.change_tso(actor=self.actor, now=clock.now(), **body))


class RulebookTermSerializer(Serializer):
    id = serializers.IntegerField(read_only=True)
    rulebook = serializers.CharField()
    since = DayField()
    last_day = DayField(read_only=True, allow_null=True)
    currency = serializers.CharField(read_only=True)
    reason = serializers.CharField(default="", allow_blank=True, max_length=500, write_only=True)


class Rulebooks(_MarketEndpoint):
    """The TSO's dated rulebooks. A change to settled days needs a reason."""

    serializer_class = RulebookTermSerializer

    def list(self, request: Request) -> Response:
        return self.many(queries.rulebook_terms(Calendar(self.actor.tso_id)))

    def create(self, request: Request) -> Response:
        body = self.read(RulebookTermSerializer)
        term = terms.add_rulebook(actor=self.actor, now=clock.now(), **body)
        listed = queries.rulebook_terms(Calendar(self.actor.tso_id))
        return self.one(next(row for row in listed if row["id"] == term.pk), 201)

    @extend_schema(request=ReasonSerializer, responses={204: None}, parameters=[ID])
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        body = self.read(ReasonSerializer)
        terms.withdraw_rulebook(actor=self.actor, term_id=int(pk), now=clock.now(), **body)
        return Response(status=204)


class ParameterSerializer(Serializer):
    name = serializers.CharField(source="parameter.name")
    value = serializers.CharField()
    unit = serializers.CharField()
    state = serializers.ChoiceField(PARAMETER_STATES)
    since = DayField(allow_null=True)
    rule = serializers.CharField(source="parameter.rule")
    description = serializers.CharField(source="parameter.label")


class ParameterValueSerializer(Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    value = serializers.CharField()
    since = DayField()


class NewParameterValueSerializer(ReasonSerializer):
    name = serializers.CharField()
    value = FigureField(column=PARAMETER_VALUE)
    since = DayField()


class Parameters(_MarketEndpoint):
    """The parameters in force on a day."""

    serializer_class = ParameterSerializer
    lookup_field = "name"
    lookup_value_regex = "[a-z_]+"

    @extend_schema(parameters=[DayQuerySerializer])
    def list(self, request: Request) -> Response:
        day = asked_day(self, request.query_params)
        return self.many(Calendar(self.actor.tso_id).parameters(day))

    @extend_schema(request=DayQuerySerializer, responses=ParameterValueSerializer)
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, name: str) -> Response:
        """Confirm an assumed default as it stands."""
        day = asked_day(self, request.data)
        value = terms.confirm_parameter(actor=self.actor, name=name, day=day, now=clock.now())
        return Response(ParameterValueSerializer(value).data)


class ParameterValues(mixins.ListModelMixin, _MarketEndpoint):
    """Staff's values, each from its day. A change to settled days needs a reason."""

    serializer_class = ParameterValueSerializer

    def records(self) -> Any:
        return Calendar(self.actor.tso_id).values

    @extend_schema(request=NewParameterValueSerializer)
    def create(self, request: Request) -> Response:
        body = self.read(NewParameterValueSerializer)
        return self.one(terms.set_parameter(actor=self.actor, now=clock.now(), **body), 201)

    @extend_schema(request=ReasonSerializer, responses={204: None}, parameters=[ID])
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        body = self.read(ReasonSerializer)
        terms.withdraw_parameter(actor=self.actor, value_id=int(pk), now=clock.now(), **body)
        return Response(status=204)


class EventSerializer(Serializer):
    id = serializers.IntegerField(read_only=True)
    zone = serializers.CharField()
    kind = serializers.ChoiceField([kind.value for kind in EventKind])
    start = MomentField()
    end = MomentField()
    note = serializers.CharField(default="", allow_blank=True, max_length=500)


class Events(mixins.ListModelMixin, _MarketEndpoint):
    """Events that set the imbalance price (PRICE-8)."""

    model = Event
    serializer_class = EventSerializer
    filterset_class = EventFilter

    def records(self) -> Any:
        return super().records().filter(withdrawn_at=None)

    def create(self, request: Request) -> Response:
        body = self.read(EventSerializer)
        return self.one(events.record_event(actor=self.actor, now=clock.now(), **body), 201)

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        body = self.read(ReasonSerializer)
        events.withdraw_event(actor=self.actor, event_id=int(pk), now=clock.now(), **body)
        return Response(status=204)


class DaySeriesSerializer(Serializer):
    day = DayField()
    version = serializers.IntegerField()
    start = MomentField(help_text="The start of the first quarter.")
    unit = serializers.CharField()
    values = serializers.ListField(
        child=serializers.CharField(allow_null=True),
        help_text="One per quarter: 92, 96 or 100. Null where it is missing.",
    )


class PriceSeriesSerializer(DaySeriesSerializer):
    file = serializers.CharField(help_text="The basis file that the series belongs to.")
    column = serializers.CharField()
    zone = serializers.CharField()
    product = serializers.CharField()
    auction = serializers.CharField()


class Prices(_MarketEndpoint):
    """A day's published prices, as imported. To change them, import a file."""

    serializer_class = PriceSeriesSerializer

    @extend_schema(parameters=[DayQuerySerializer])
    def list(self, request: Request) -> Response:
        day, calendar = asked_day(self, request.query_params), Calendar(self.actor.tso_id)
        stored = current_prices(calendar, [day])
        return self.many(
            [
                {
                    **key._asdict(),
                    "day": day,
                    "version": series.version,
                    "start": day_start(day),
                    "unit": key.unit(calendar.require_rulebook(day)),
                    "values": [
                        None if v == MISSING else key.format(v) for v in series.values.tolist()
                    ],
                }
                for (key, _day), series in sorted(stored.items(), key=lambda item: item[0])
            ]
        )


urlpatterns = [
    path("tso/", TsoDetails.as_view({"get": "retrieve", "put": "update"}), name="tso"),
    *routes(
        rulebooks=Rulebooks,
        parameters=Parameters,
        parameter_values=ParameterValues,
        events=Events,
        prices=Prices,
        administration=register_api.Administration,
        grid_areas=register_api.GridAreas,
        data_providers=register_api.DataProviders,
    ),
]
