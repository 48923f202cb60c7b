"""Serializers that write a model's times and figures as the rest of the API does."""

from typing import Any

from django.db import models
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from portal.core.api.endpoints import FigureField, MomentField
from portal.core.attachments import attachments_of
from portal.core.models import Attachment, Message
from portal.core.threads import thread_of
from settlement.money import MEGA_DECIMALS


class RecordSerializer(serializers.ModelSerializer[Any]):
    """For reading: commands do the writing."""

    serializer_field_mapping = serializers.ModelSerializer.serializer_field_mapping | {
        models.DateTimeField: MomentField,
        models.BigIntegerField: serializers.IntegerField,
        models.BigAutoField: serializers.IntegerField,
    }

    def build_field(self, field_name: str, *arguments: Any) -> Any:
        if field_name.endswith("_id"):
            return serializers.IntegerField, {"read_only": True, "allow_null": True}
        return super().build_field(field_name, *arguments)


def megawatts(source: str, **options: Any) -> FigureField:
    return FigureField(MEGA_DECIMALS, source=source, **options)


class AttachmentSerializer(RecordSerializer):
    sha256 = serializers.CharField(source="content_id")

    class Meta:
        model = Attachment
        fields = (
            *("id", "subject_type", "subject_id", "purpose", "name", "size_bytes", "sha256"),
            *("dated", "added_by", "added_at", "replaced_at"),
        )


@extend_schema_field(AttachmentSerializer(many=True))
class AttachmentsField(serializers.Field[Any, Any, Any, Any]):
    """Takes a query for each record, so it is for a record's own serializer and not a list's."""

    def __init__(self) -> None:
        super().__init__(source="*", read_only=True)

    def to_representation(self, record: models.Model) -> Any:
        found = attachments_of(self.context["request"].auth, record)
        return AttachmentSerializer(found, many=True).data


class MessageSerializer(RecordSerializer):
    class Meta:
        model = Message
        fields = ("id", "text", "added_by", "added_at", "is_from_staff", "is_internal")


@extend_schema_field(MessageSerializer(many=True))
class MessagesField(AttachmentsField):
    def to_representation(self, record: models.Model) -> Any:
        return MessageSerializer(thread_of(self.context["request"].auth, record), many=True).data
