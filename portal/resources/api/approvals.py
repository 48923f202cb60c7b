from typing import Any

from rest_framework import serializers

from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.records import AttachmentsField, RecordSerializer, megawatts
from portal.core.dated import PERIOD_STATES
from portal.core.tables import OwnedFilter
from portal.resources import queries
from portal.resources.commands.approvals import PREQUALIFICATIONS
from portal.resources.commands.limits import CAPS, EXEMPTIONS
from portal.resources.models import Cap, Exemption, Prequalification
from portal.resources.views.approvals import PrequalificationFilter, exemptions


class PrequalificationRowSerializer(RecordSerializer):
    resource = serializers.CharField()
    min_mw = megawatts("min_w")
    asked_mw = megawatts("asked_w")
    max_mw = megawatts("max_w", allow_null=True)
    reason = serializers.SerializerMethodField()

    class Meta:
        model = Prequalification
        fields: tuple[str, ...] = (
            *("id", "resource_id", "resource", "product", "state", "min_mw", "asked_mw", "max_mw"),
            *("first_day", "last_day", "response", "control", "activation_minutes"),
            *("prequalified_on", "recovery_hours", "reason", "submitted_at"),
        )

    def get_reason(self, record: Prequalification) -> str:
        return (
            record.reason
            if self.context["request"].auth.party_id in (None, record.party_id)
            else ""
        )


class PrequalificationSerializer(PrequalificationRowSerializer):
    attachments = AttachmentsField()

    class Meta(PrequalificationRowSerializer.Meta):
        fields = (*PrequalificationRowSerializer.Meta.fields, "attachments")


class Prequalifications(CommandEndpoint):
    """What each resource has applied for, and is approved for."""

    roles = STAFF_AND_BSPS
    commands = PREQUALIFICATIONS
    serializer_class = PrequalificationSerializer
    row_serializer = PrequalificationRowSerializer
    filterset_class = PrequalificationFilter

    def records(self) -> Any:
        return queries.prequalifications(self.actor)


class CapSerializer(RecordSerializer):
    cap_mw = megawatts("watts", allow_null=True)

    class Meta:
        model = Cap
        fields = ("id", "kind", "product", "zone", "cap_mw", "first_day", "reason")


class Caps(CommandEndpoint):
    """The caps on static and centrally controlled FCR, and on flexibility groups."""

    roles = STAFF_AND_BSPS
    commands = CAPS
    serializer_class = CapSerializer


class ExemptionSerializer(RecordSerializer):
    state = serializers.ChoiceField(PERIOD_STATES)

    class Meta:
        model = Exemption
        fields = (
            "id",
            "party_id",
            "resource_id",
            "kind",
            "first_day",
            "last_day",
            "state",
            "reason",
        )


class Exemptions(CommandEndpoint):
    """Dated exemptions from the terms."""

    roles = STAFF_AND_BSPS
    commands = EXEMPTIONS
    serializer_class = ExemptionSerializer
    filterset_class = OwnedFilter

    def records(self) -> Any:
        return exemptions(self.actor)
