import time

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import EVERYONE, STAFF
from portal.core.api.endpoints import Endpoint, MomentField, Serializer
from portal.sandbox import operations
from portal.sandbox.models import Sandbox

_WAIT_S = 10
_LOOK_EVERY_S = 0.1


class ClockSerializer(Serializer):
    now = MomentField()
    moving_to = MomentField(read_only=True, allow_null=True)
    state = serializers.CharField(read_only=True, help_text="`ready` when no work is under way.")


class Clock(Endpoint):
    """The demo's clock. These routes do not exist in production."""

    roles = EVERYONE
    writing_roles = STAFF
    serializer_class = ClockSerializer

    def retrieve(self, request: Request) -> Response:
        return self._reading()

    @extend_schema(responses={200: ClockSerializer, 202: ClockSerializer})
    def move(self, request: Request) -> Response:
        """Move the clock forward. A jump that takes long answers 202, and goes on."""
        operations.move_clock(actor=self.actor, **self.read(ClockSerializer))
        moving, until_s = (
            Sandbox.objects.filter(state=Sandbox.State.MOVING),
            time.monotonic() + _WAIT_S,
        )
        while moving.exists() and time.monotonic() < until_s:
            time.sleep(_LOOK_EVERY_S)
        return self._reading(202 if moving.exists() else 200)

    @extend_schema(request=None, responses={202: ClockSerializer})
    def reset(self, request: Request) -> Response:
        """Erase the demo and build it again. Its own tokens stay valid."""
        operations.reset_sandbox(actor=self.actor)
        return self._reading(202)

    def _reading(self, status: int = 200) -> Response:
        sandbox = Sandbox.objects.get()
        return self.one(
            {"now": clock.now(), "moving_to": sandbox.target, "state": sandbox.state}, status
        )


urlpatterns = [
    path("sandbox/clock/", Clock.as_view({"get": "retrieve", "post": "move"}), name="clock"),
    path("sandbox/reset/", Clock.as_view({"post": "reset"}), name="reset"),
]
