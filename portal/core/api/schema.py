from typing import Any

from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers

from portal.core.api.problems import CONTENT_TYPE


class FieldErrorSerializer(serializers.Serializer[Any]):
    field = serializers.CharField(allow_blank=True)
    detail = serializers.CharField()


class ProblemSerializer(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, Any]:
        # Here, because `errors` is also an attribute of every serializer.
        return {
            "type": serializers.CharField(),
            "title": serializers.CharField(),
            "status": serializers.IntegerField(),
            "detail": serializers.CharField(),
            "rule": serializers.CharField(allow_null=True, help_text="The market rule's key."),
            "errors": FieldErrorSerializer(many=True),
        }


class Schema(AutoSchema):
    """Adds the problem document that any operation can answer with."""

    def get_operation(self, *arguments: Any, **options: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*arguments, **options)
        if operation:
            reference = self.resolve_serializer(ProblemSerializer, "response").ref
            operation["responses"]["4XX"] = {
                "description": "The request is refused; `detail` says why.",
                "content": {CONTENT_TYPE: {"schema": reference}},
            }
        return operation
