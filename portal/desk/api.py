from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock, registry
from portal.core.access import EVERYONE, STAFF
from portal.core.api.endpoints import Endpoint, MomentField, Serializer, routes
from portal.desk import queue, search


class CaseSerializer(Serializer):
    kind = serializers.CharField()
    title = serializers.CharField()
    party = serializers.CharField()
    url = serializers.CharField(help_text="The page on which it is decided.")
    received_at = MomentField()
    deadline = MomentField(allow_null=True)
    rule = serializers.CharField()
    taken_by = serializers.CharField()


class QueueQuerySerializer(Serializer):
    kind = serializers.ChoiceField(queue.kinds(), default="")
    party = serializers.CharField(default="")
    taken = serializers.ChoiceField([queue.MINE, queue.NOBODYS], default="")


class Queue(Endpoint):
    """What waits for a decision by staff, by deadline."""

    roles = STAFF
    serializer_class = CaseSerializer

    @extend_schema(parameters=[QueueQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(QueueQuerySerializer, request.query_params)
        cases = registry.cases_of(self.actor, clock.now())
        return self.many(queue.narrowed(cases, self.actor, **asked))


class HitSerializer(Serializer):
    kind = serializers.ChoiceField(list(search.KINDS))
    id = serializers.IntegerField()
    title = serializers.CharField()
    detail = serializers.CharField()
    url = serializers.CharField(help_text="Its page.")


class SearchQuerySerializer(Serializer):
    q = serializers.CharField(
        default="",
        allow_blank=True,
        max_length=search.LONGEST_TEXT,
        help_text="Words of a name, or a number, code or reference. Without it nothing is found.",
    )
    kind = serializers.ChoiceField(list(search.KINDS), default="")


class Search(Endpoint):
    """The parties, resources, transfers and invoices that match, of those that you may see."""

    roles = EVERYONE
    serializer_class = HitSerializer

    @extend_schema(parameters=[SearchQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(SearchQuerySerializer, request.query_params)
        return self.many(search.Hits(search.find(self.actor, asked["q"], asked["kind"])))


urlpatterns = routes(queue=Queue, search=Search)
