from typing import Any

from django.conf import settings
from rest_framework import serializers
from rest_framework.pagination import LimitOffsetPagination
from rest_framework.request import Request
from rest_framework.response import Response

_USUAL_ROWS = 100


class _Window(serializers.Serializer[Any]):
    limit = serializers.IntegerField(
        min_value=1, default=lambda: min(_USUAL_ROWS, settings.KVART_API_PAGE_ROWS)
    )
    offset = serializers.IntegerField(min_value=0, max_value=10**12, default=0)

    def validate_limit(self, limit: int) -> int:
        if limit > settings.KVART_API_PAGE_ROWS:
            message = f"A page holds at most {settings.KVART_API_PAGE_ROWS} rows."
            raise serializers.ValidationError(message)
        return limit


class Pagination(LimitOffsetPagination):
    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        window = _Window(data=request.query_params)
        window.is_valid(raise_exception=True)
        self.request = request
        self.limit = limit = window.validated_data["limit"]
        self.offset = offset = window.validated_data["offset"]
        # One row more than the page tells whether another follows, without counting them all.
        rows = list(queryset[offset : offset + limit + 1])
        self.count = offset + len(rows)
        return rows[:limit]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.get_next_link()})

    def get_paginated_response_schema(self, schema: Any) -> dict[str, Any]:
        next_page = {"type": "string", "format": "uri", "nullable": True}
        return {
            "type": "object",
            "required": ["results", "next"],
            "properties": {"results": schema, "next": next_page},
        }
