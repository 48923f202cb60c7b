"""The base of every endpoint, and the fields that read and write figures as files do."""

from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, datetime
from typing import Any, cast

from django.core.exceptions import PermissionDenied
from django.http import HttpResponseBase
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers, viewsets
from rest_framework.exceptions import AuthenticationFailed, NotAuthenticated
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from portal.core.access import Actor, Role
from portal.core.downloads import MEDIA_TYPES
from portal.core.figures import read_figure
from settlement.money import format_fixed
from settlement.periods import to_instant, to_utc
from settlement.reading import fields
from settlement.reading.columns import CodeColumn, NumberColumn
from settlement.reading.words import printable

Serializer = serializers.Serializer[Any]
ID = OpenApiParameter("id", int, "path")


class Endpoint(viewsets.GenericViewSet[Any]):
    roles: frozenset[Role] | None
    lookup_value_regex = "[0-9]{1,18}"
    model: Any = None
    """With a model, the records are those that `visible_to` gives the actor."""

    @property
    def actor(self) -> Actor:
        return cast(Actor, self.request.auth)

    @property
    def filter_backends(self) -> list[Any]:  # type: ignore[override]
        return [DjangoFilterBackend] if self.model else []

    def initial(self, request: Request, *arguments: Any, **options: Any) -> None:
        try:
            super().initial(request, *arguments, **options)
        except (AuthenticationFailed, NotAuthenticated, PermissionDenied):
            # The framework counts only the requests that it lets in.
            self.check_throttles(request)
            raise

    def get_queryset(self) -> Any:
        if getattr(self, "swagger_fake_view", False):
            return self.model.objects.none() if self.model else []
        return self.records()

    def records(self) -> Any:
        return self.model.objects.visible_to(self.actor)

    def read(self, serializer: type[Serializer], data: Any = None) -> dict[str, Any]:
        """Return the request's body, or `data`, checked by the serializer."""
        checked = serializer(data=self.request.data if data is None else data)
        checked.is_valid(raise_exception=True)
        return dict(checked.validated_data)

    def one(self, record: Any, status: int = 200) -> Response:
        return Response(self.get_serializer(record).data, status=status)

    def many(self, records: Any) -> Response:
        page = self.paginate_queryset(records)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)


def routes(**endpoints: type[Endpoint]) -> list[Any]:
    router = SimpleRouter()
    for prefix, endpoint in endpoints.items():
        router.register(prefix.replace("_", "-"), endpoint, basename=prefix)
    return router.urls


class _AnyMediaType(BaseContentNegotiation):
    """A client that asks for a zip must not be told that only JSON is on offer."""

    def select_parser(self, request: Request, parsers: Any) -> None:
        return None

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


ZIP, XLSX = (
    extend_schema(responses={(200, MEDIA_TYPES[kind]): OpenApiTypes.BINARY})
    for kind in ("zip", "xlsx")
)


def file_view(endpoint: type[Endpoint], method: str) -> Callable[..., HttpResponseBase]:
    return endpoint.as_view({"get": method}, content_negotiation_class=_AnyMediaType)


def file_route(prefix: str, endpoint: type[Endpoint], file: str) -> URLPattern:
    """Serve a record's file from the endpoint's method of the same name."""
    name = file.partition(".")[0]
    return path(f"{prefix}/<id:pk>/{file}", file_view(endpoint, name), name=f"{prefix}-{name}")


def refuse_unknown(names: Iterable[str], taken: Collection[str]) -> None:
    """A misspelt field would otherwise take its default, such as today for a first day."""
    if unknown := [name for name in names if name not in taken]:
        text = _("There is no such field. These are taken: %(names)s.")
        text %= {"names": ", ".join(taken) or _("none")}
        raise serializers.ValidationError({printable(name[:60]): text for name in unknown[:10]})


class StrictSerializer(Serializer):
    """Refuses unknown fields, since a misspelt one would silently take its default."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping):
            refuse_unknown(data, list(self.fields))
        return super().to_internal_value(data)


class _ReadField(serializers.Field[Any, Any, Any, Any]):
    def read(self, text: str) -> Any:
        raise NotImplementedError

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict | list):
            raise serializers.ValidationError(_("Give a single value."))
        try:
            return self.read(str(data))
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from error


@extend_schema_field({"type": "string", "format": "decimal", "example": "1234.50"})
class FigureField(_ReadField):
    """A scaled integer as an exact decimal string. It needs a `column` to be written to."""

    def __init__(self, decimals: int = 2, column: NumberColumn | None = None, **options: Any):
        super().__init__(**options)
        self.column, self.decimals = column, column.decimals if column else decimals

    def read(self, text: str) -> int:
        assert self.column is not None
        return read_figure(text, self.column)

    def to_representation(self, value: int) -> str:
        return format_fixed(value, self.decimals)


@extend_schema_field(OpenApiTypes.STR)
class NameField(_ReadField):
    def read(self, text: str) -> str:
        return fields.read_name(text) if text.strip() else ""

    def to_representation(self, value: str) -> str:
        return value


class CodeField(NameField):
    """Takes the spellings that files may have."""

    def __init__(self, column: CodeColumn, **options: Any):
        super().__init__(**options)
        self.column = column

    def read(self, text: str) -> str:
        return fields.read_code(text, self.column) if text or self.required else ""


@extend_schema_field(OpenApiTypes.DATE)
class DayField(_ReadField):
    def read(self, text: str) -> date:
        return fields.read_day(text)

    def to_representation(self, value: date) -> str:
        return value.isoformat()


@extend_schema_field(OpenApiTypes.DATETIME)
class MomentField(_ReadField):
    """Written in UTC. Read as files are: without an offset it is market time."""

    def read(self, text: str) -> datetime:
        return to_utc(fields.read_time(text))

    def to_representation(self, value: datetime | int) -> str:
        instant = value if isinstance(value, int) else to_instant(value)
        return to_utc(instant).strftime("%Y-%m-%dT%H:%M:%SZ")


class ReasonSerializer(Serializer):
    reason = serializers.CharField(default="", allow_blank=True, max_length=500)


class FaultSerializer(Serializer):
    file = serializers.CharField()
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField()
    message = serializers.CharField()
    rule = serializers.CharField()


class JobSerializer(Serializer):
    id = serializers.IntegerField()
    percent = serializers.IntegerField()
    step = serializers.CharField()
    faults = FaultSerializer(many=True)
    unlisted_faults = serializers.IntegerField()
    warnings = FaultSerializer(many=True)
