from rest_framework import serializers

from portal.activation.mari.commands import FAILURES, RESULTS
from portal.activation.mari.views import ResultFilter
from portal.activation.models.mari import MariFailure, MariResult
from portal.core.access import STAFF, STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import routes
from portal.core.api.records import RecordSerializer


class MariResultRowSerializer(RecordSerializer):
    class Meta:
        model = MariResult
        fields: tuple[str, ...] = (
            *("id", "file_name", "start", "end", "order_count", "repeated_count"),
            *("imported_by", "imported_at"),
        )


class MariResultSerializer(MariResultRowSerializer):
    order_ids = serializers.SerializerMethodField()

    class Meta(MariResultRowSerializer.Meta):
        fields = (*MariResultRowSerializer.Meta.fields, "order_ids")

    def get_order_ids(self, result: MariResult) -> list[int]:
        return sorted(result.orders.values_list("pk", flat=True))


class MariResults(CommandEndpoint):
    """The files of bids that MARI selected. Its prices come as an import of market data."""

    roles = STAFF
    commands = RESULTS
    serializer_class = MariResultSerializer
    row_serializer = MariResultRowSerializer
    filterset_class = ResultFilter


class MariFailureSerializer(RecordSerializer):
    class Meta:
        model = MariFailure
        fields = ("id", "start", "end", "text", "announced_at")


class MariFailures(CommandEndpoint):
    """The times in which MARI is out of service. One without an end lasts until further notice."""

    roles = STAFF_AND_BSPS
    commands = FAILURES
    serializer_class = MariFailureSerializer


urlpatterns = routes(mari_results=MariResults, mari_failures=MariFailures)
