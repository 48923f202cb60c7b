from typing import Any

from rest_framework import mixins, serializers

from portal.core.access import STAFF_AND_BSPS, STAFF_AND_PARTIES
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint
from portal.core.api.records import AttachmentsField, RecordSerializer, megawatts
from portal.core.threads import thread_of
from portal.markets.api import asked_day
from portal.resources import queries
from portal.resources.commands.claims import CLAIMS
from portal.resources.commands.register import RESOURCES
from portal.resources.commands.tenures import TENURES
from portal.resources.models import Claim, MeteringPoint, Resource, Tenure
from portal.resources.views import register as views


class ResourceSerializer(RecordSerializer):
    zone = serializers.CharField()
    bsp = serializers.CharField(source="bsp_name")
    brp = serializers.CharField(source="brp_name")
    state = serializers.ChoiceField(views.RESOURCE_STATES)
    up_mw = megawatts("shown_up_w", allow_null=True)
    down_mw = megawatts("shown_down_w", allow_null=True)
    reservoir_mwh = megawatts("shown_reservoir_wh", allow_null=True)
    point_count = serializers.IntegerField(allow_null=True)
    plant = serializers.CharField(source="shown_plant", allow_null=True)
    grid_section = serializers.CharField(source="shown_grid_section", allow_null=True)
    has_conditional_connection = serializers.BooleanField(
        source="shown_conditional_connection", allow_null=True
    )

    class Meta:
        model = Resource
        fields = (
            *("id", "name", "kind", "technology", "plant", "zone", "bsp", "brp", "state"),
            *("up_mw", "down_mw", "reservoir_mwh", "point_count"),
            *("has_conditional_connection", "grid_section"),
        )


class Resources(CommandEndpoint):
    """Units and groups. For many at once, post a spreadsheet to `imports` as kind `resources`."""

    roles = STAFF_AND_PARTIES
    commands = RESOURCES
    serializer_class = ResourceSerializer
    filterset_class = views.ResourceFilter

    def records(self) -> Any:
        return queries.resources(self.actor, asked_day(self, self.request.query_params))


class MeteringPointSerializer(RecordSerializer):
    point_mw = megawatts("watts", allow_null=True)
    grid_area = serializers.CharField(source="grid_area.code", default="")
    last_day = serializers.DateField(source="shown_last_day", allow_null=True)

    class Meta:
        model = MeteringPoint
        fields = ("id", "code", "resource_id", "point_mw", "grid_area", "first_day", "last_day")


class MeteringPoints(mixins.ListModelMixin, Endpoint):
    """Each metering point's time in a resource."""

    roles = STAFF_AND_PARTIES
    model = MeteringPoint
    serializer_class = MeteringPointSerializer
    filterset_class = views.PointFilter

    def records(self) -> Any:
        return queries.metering_points(self.actor)


class TenureSerializer(RecordSerializer):
    resource = serializers.CharField()
    bsp = serializers.CharField()
    brp = serializers.CharField(source="brp_name", allow_null=True)

    class Meta:
        model = Tenure
        fields = (
            *("id", "resource_id", "resource", "zone", "bsp_id", "bsp", "brp"),
            *("first_day", "last_day", "state", "reason"),
        )


class Tenures(CommandEndpoint):
    """A resource's BSP, BRP and zone for a time, and the changes that wait for an answer."""

    roles = STAFF_AND_PARTIES
    commands = TENURES
    serializer_class = TenureSerializer
    filterset_class = views.TenureFilter

    def records(self) -> Any:
        return queries.tenures(self.actor)


class ClaimRowSerializer(RecordSerializer):
    class Meta:
        model = Claim
        fields: tuple[str, ...] = (
            *("id", "party_id", "resource_id", "code"),
            *("first_day", "grounds", "state", "reason"),
        )


class ClaimSerializer(ClaimRowSerializer):
    attachments = AttachmentsField()
    answers = serializers.SerializerMethodField()

    class Meta(ClaimRowSerializer.Meta):
        fields = (*ClaimRowSerializer.Meta.fields, "attachments", "answers")

    def get_answers(self, claim: Claim) -> list[str]:
        """The holder's, which only staff read."""
        return [said.text for said in thread_of(self.context["request"].auth, claim)]


class Claims(CommandEndpoint):
    """Metering points that one BSP holds and another claims."""

    roles = STAFF_AND_BSPS
    commands = CLAIMS
    serializer_class = ClaimSerializer
    row_serializer = ClaimRowSerializer
    filterset_class = views.ClaimFilter
