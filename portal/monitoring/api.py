from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import STAFF
from portal.core.api.endpoints import Endpoint, MomentField, Serializer, StrictSerializer, routes
from portal.monitoring import operations
from portal.monitoring.troubles import Kind, State, Trouble, narrowed, troubles_of


class TroubleSerializer(Serializer):
    key = serializers.CharField()
    kind = serializers.CharField(help_text=f"One of {', '.join(Kind.values)}.")
    state = serializers.CharField(help_text="Either late or failed.")
    title = serializers.CharField()
    detail = serializers.CharField()
    since = MomentField()
    url = serializers.CharField(help_text="Its page, if it has one.")
    can_be_retried = serializers.SerializerMethodField()

    def get_can_be_retried(self, trouble: Trouble) -> bool:
        return trouble.job is not None


class TroubleQuerySerializer(Serializer):
    kind = serializers.ChoiceField(Kind.choices, default="")
    state = serializers.ChoiceField(State.choices, default="")


class RetrySerializer(StrictSerializer):
    key = serializers.CharField(max_length=220, help_text="As the list gives it.")


class RetriedSerializer(Serializer):
    id = serializers.IntegerField(help_text="Of the import, clearing or run to follow.")
    url = serializers.CharField(source="get_absolute_url")


class Work(Endpoint):
    """The work that is late or has failed, the oldest first."""

    roles = STAFF
    serializer_class = TroubleSerializer

    @extend_schema(parameters=[TroubleQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(TroubleQuerySerializer, request.query_params)
        return self.many(narrowed(troubles_of(self.actor, clock.now()), **asked))

    @extend_schema(request=RetrySerializer, responses={202: RetriedSerializer})
    @action(detail=False, methods=["post"])
    def retry(self, request: Request) -> Response:
        """Send a late import, clearing or run to the workers again, or start a failed one anew."""
        job = operations.retry_work(actor=self.actor, now=clock.now(), **self.read(RetrySerializer))
        return Response(RetriedSerializer(job).data, status=202)

    @extend_schema(request=None, responses={204: None})
    @action(detail=False, methods=["post"])
    def seen(self, request: Request) -> Response:
        """End the to-do for all that is listed now."""
        operations.mark_seen(actor=self.actor, now=clock.now())
        return Response(status=204)


urlpatterns = routes(work=Work)
