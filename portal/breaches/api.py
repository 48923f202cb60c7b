from typing import Any

from rest_framework import serializers

from portal.breaches.commands import BREACHES, SANCTIONS
from portal.breaches.models import Breach, Sanction
from portal.breaches.views import BreachFilter, SanctionFilter, sanctions_of
from portal.core.access import STAFF_AND_PARTIES
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import FigureField, routes
from portal.core.api.records import AttachmentsField, MessagesField, RecordSerializer
from settlement.money import MEGA_DECIMALS


class SanctionSerializer(RecordSerializer):
    state = serializers.SerializerMethodField(
        help_text="`future`, `active` or `ended`; `charged` for an amount; or `lifted`."
    )
    amount = FigureField(source="amount_cents", allow_null=True)
    rate = FigureField(MEGA_DECIMALS, source="rate_millionths", allow_null=True)
    invoiced_amount = FigureField(source="extra.amount_cents", allow_null=True)
    invoiced_currency = serializers.CharField(source="extra.currency", allow_null=True)

    class Meta:
        model = Sanction
        fields = (
            *("id", "party_id", "breach_id", "measure", "state", "imposed_at", "lifted_on"),
            *("market", "first_day", "last_day", "effects", "amount", "currency", "rate"),
            *("rate_source", "invoiced_amount", "invoiced_currency", "extra_id", "agreement_id"),
        )

    def get_state(self, sanction: Sanction) -> str:
        return sanction.state_on(sanction.today)


class Sanctions(CommandEndpoint):
    """What followed from breaches. An invoiced amount is negative, since the party pays it."""

    roles = STAFF_AND_PARTIES
    commands = SANCTIONS
    serializer_class = SanctionSerializer
    filterset_class = SanctionFilter

    def records(self) -> Any:
        return sanctions_of(self.actor)


class BreachRowSerializer(RecordSerializer):
    class Meta:
        model = Breach
        fields: tuple[str, ...] = (
            *("id", "party_id", "role", "ground", "text", "state", "notified_at", "answer_by"),
            *("answered_at", "is_said_remedied", "force_majeure_began_on", "force_majeure_told_on"),
            *("finding", "unexcused", "reason", "decided_at"),
        )


class BreachNoticeSerializer(BreachRowSerializer):
    sanctions = SanctionSerializer(many=True)
    messages = MessagesField()
    attachments = AttachmentsField()

    class Meta(BreachRowSerializer.Meta):
        fields = (*BreachRowSerializer.Meta.fields, "sanctions", "messages", "attachments")


class Breaches(CommandEndpoint):
    """Notices of a breach of the terms, with the answer and the decision."""

    roles = STAFF_AND_PARTIES
    commands = BREACHES
    serializer_class = BreachNoticeSerializer
    row_serializer = BreachRowSerializer
    filterset_class = BreachFilter


urlpatterns = routes(breaches=Breaches, sanctions=Sanctions)
