import time
from typing import Any

from django.urls import path
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import EVERYONE, STAFF
from portal.core.api.endpoints import Endpoint, MomentField, Serializer
from portal.sandbox import jumps, operations
from portal.sandbox.models import Sandbox

_WAIT_S = 10
_LOOK_EVERY_S = 0.1


class ClockSerializer(Serializer):
    now = MomentField()
    moving_to = MomentField(read_only=True, allow_null=True)
    state = serializers.CharField(read_only=True, help_text="`ready` when no work is under way.")


class MoveSerializer(Serializer):
    now = MomentField(required=False)
    to = serializers.ChoiceField(
        list(jumps.JUMPS), required=False, help_text="Instead of `now`: your TSO's next one."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if len(attrs) != 1:
            message = _("Give either a time in `now`, or one of %(jumps)s in `to`.")
            raise serializers.ValidationError({"now": message % {"jumps": ", ".join(jumps.JUMPS)}})
        return attrs


class Clock(Endpoint):
    """The demo's clock. These routes do not exist in production."""

    roles = EVERYONE
    writing_roles = STAFF
    serializer_class = ClockSerializer

    def retrieve(self, request: Request) -> Response:
        return self._reading()

    @extend_schema(request=MoveSerializer, responses={200: ClockSerializer, 202: ClockSerializer})
    def move(self, request: Request) -> Response:
        """Move the clock forward. A jump that takes long answers 202, and goes on."""
        asked = self.read(MoveSerializer)
        moment = asked.get("now") or jumps.moment_of(asked["to"], actor=self.actor, now=clock.now())
        operations.move_clock(actor=self.actor, now=moment)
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
