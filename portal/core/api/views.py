"""Core's own endpoints: to-dos, notifications, history, imports and attachments."""

from typing import Any

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import attachments, clock, notifications, registry
from portal.core.access import ALL_ROLES, EVERYONE
from portal.core.api.endpoints import (
    Endpoint,
    JobSerializer,
    MomentField,
    ReasonSerializer,
    Serializer,
    routes,
)
from portal.core.api.records import AttachmentSerializer
from portal.core.imports import operations
from portal.core.imports.plans import Preview, importers
from portal.core.imports.views import ImportFilter, named_contents
from portal.core.models import Attachment, AuditEntry, Import, Notification
from portal.core.refusals import Refused
from portal.core.views import HistoryFilter, NotificationFilter
from settlement.entry.identifiers import Identifier, read_identifier


class TodoSerializer(Serializer):
    kind = serializers.CharField()
    title = serializers.CharField()
    consequence = serializers.CharField()
    deadline = MomentField(allow_null=True)
    url = serializers.CharField(help_text="The page on which it is done.")


class Todos(Endpoint):
    """What needs the token's owner, soonest first."""

    roles = ALL_ROLES
    serializer_class = TodoSerializer

    def list(self, request: Request) -> Response:
        return self.many(registry.todos_of(self.actor, clock.now()))


class NotificationSerializer(Serializer):
    id = serializers.IntegerField()
    at = MomentField()
    text = serializers.CharField()
    url = serializers.CharField()
    is_read = serializers.BooleanField()


class Notifications(mixins.ListModelMixin, Endpoint):
    """Messages to the token's party, or to staff."""

    roles = ALL_ROLES
    model = Notification
    serializer_class = NotificationSerializer
    filterset_class = NotificationFilter

    def records(self) -> Any:
        return notifications.inbox(self.actor)

    @extend_schema(request=None, responses={204: None})
    @action(detail=False, methods=["post"], url_path="read")
    def read_all(self, request: Request) -> Response:
        """Mark every notification as read."""
        notifications.mark_read(actor=self.actor)
        return Response(status=204)


class ChangeSerializer(Serializer):
    what = serializers.CharField()
    before = serializers.CharField()
    after = serializers.CharField()


class HistoryEntrySerializer(Serializer):
    id = serializers.IntegerField()
    at = MomentField()
    action = serializers.CharField()
    summary = serializers.CharField()
    changes = ChangeSerializer(many=True)
    actor_name = serializers.CharField()
    acted_for = serializers.CharField()
    via = serializers.CharField()
    subject_type = serializers.CharField()
    subject_id = serializers.IntegerField()


class History(mixins.ListModelMixin, Endpoint):
    """Who did what, when, and for whom; the latest first."""

    roles = ALL_ROLES
    model = AuditEntry
    serializer_class = HistoryEntrySerializer
    filterset_class = HistoryFilter


class ImportSerializer(JobSerializer):
    state = serializers.ChoiceField(Import.State.choices)
    kind = serializers.CharField()
    title = serializers.CharField()
    uploaded_by = serializers.CharField()
    uploaded_at = MomentField()
    applied_at = MomentField(allow_null=True)
    was_outdated = serializers.BooleanField(
        help_text="The stored data changed after the preview, so it must be confirmed again."
    )
    preview = serializers.SerializerMethodField()

    def get_preview(self, upload: Import) -> Preview | None:
        return upload.preview or None


@extend_schema_field({"type": "string", "format": "binary"})
class _File(serializers.FileField):
    pass


class UploadSerializer(Serializer):
    kind = serializers.ChoiceField(list(importers), default="market-data")
    files = serializers.ListField(child=_File(allow_empty_file=True), allow_empty=False)


class ConfirmationSerializer(Serializer):
    accept = serializers.BooleanField(default=False, help_text="Agree to `preview.to_accept`.")


class Imports(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """Upload files, fetch the import until it is `ready`, read its preview, and confirm it."""

    roles = ALL_ROLES
    model = Import
    serializer_class = ImportSerializer
    filterset_class = ImportFilter

    @extend_schema(
        request={"multipart/form-data": UploadSerializer}, responses={202: ImportSerializer}
    )
    def create(self, request: Request) -> Response:
        body = self.read(UploadSerializer)
        files = named_contents(body["files"])
        upload = operations.upload_files(
            actor=self.actor, kind=body["kind"], files=files, now=clock.now()
        )
        return self.one(upload, 202)

    @extend_schema(request=ConfirmationSerializer, responses={202: ImportSerializer})
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, pk: str) -> Response:
        """Store what the preview shows. The state becomes `applied` when that is done."""
        body = self.read(ConfirmationSerializer)
        upload = operations.confirm_import(
            actor=self.actor, import_id=int(pk), now=clock.now(), **body
        )
        return self.one(upload, 202)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def discard(self, request: Request, pk: str) -> Response:
        """Drop an import that has not been stored."""
        now = clock.now()
        return self.one(operations.discard_import(actor=self.actor, import_id=int(pk), now=now))

    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def undo(self, request: Request, pk: str) -> Response:
        """Take back what an import stored. Figures that were changed again since are kept."""
        body, now = self.read(ReasonSerializer), clock.now()
        return self.one(
            operations.undo_import(actor=self.actor, import_id=int(pk), now=now, **body)
        )


class Attachments(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """The documents of applications, prequalifications and deposits, replaced ones too."""

    roles = EVERYONE
    model = Attachment
    serializer_class = AttachmentSerializer

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        return attachments.served(self.get_object())


class CodeCheckSerializer(Serializer):
    kind = serializers.ChoiceField([kind.value for kind in Identifier])
    code = serializers.CharField(max_length=100)
    country = serializers.CharField(
        default="", max_length=5, help_text="Where a company number is from, such as `SE`."
    )


class CodeChecks(Endpoint):
    """Check a company number, VAT number, IBAN, BIC, EIC or GS1 code, and get its plain form."""

    roles = EVERYONE
    serializer_class = CodeCheckSerializer

    @extend_schema(responses={200: CodeCheckSerializer})
    def create(self, request: Request) -> Response:
        body = self.read(CodeCheckSerializer)
        try:
            code = read_identifier(Identifier(body["kind"]), body["code"], country=body["country"])
        except ValueError as error:
            raise Refused("", str(error), field="code") from error
        return self.one(body | {"code": code})


urlpatterns = routes(
    todos=Todos,
    notifications=Notifications,
    history=History,
    imports=Imports,
    attachments=Attachments,
    code_checks=CodeChecks,
)
