from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.applications import applying
from portal.applications.commands import AGREEMENT_TEXTS, APPLICATIONS
from portal.applications.dossier import Dossier
from portal.applications.forms import CompanyForm
from portal.applications.models import AgreementText, Application
from portal.applications.progress import status_text
from portal.applications.views import ApplicationFilter
from portal.core import clock
from portal.core.access import EVERYONE, Right
from portal.core.api.commands import CommandEndpoint, require_valid
from portal.core.api.endpoints import Endpoint, Serializer, routes
from portal.core.api.records import (
    AttachmentSerializer,
    AttachmentsField,
    MessagesField,
    RecordSerializer,
)
from portal.parties.api import PartySerializer
from portal.parties.models import User


class ItemSerializer(Serializer):
    key = serializers.CharField(source="item.key")
    step = serializers.CharField(source="item.step")
    kind = serializers.CharField(source="item.kind")
    title = serializers.CharField(source="item.label")
    help = serializers.CharField(source="item.help")
    rule = serializers.CharField(source="item.rule")
    choices = serializers.SerializerMethodField()
    answer = serializers.CharField()
    document = AttachmentSerializer(allow_null=True)
    problem = serializers.CharField(help_text="What keeps the application from being sent.")
    asked = serializers.CharField(help_text="What staff have asked for.")
    verdict = serializers.CharField(required=False, help_text="For staff only.")
    note = serializers.CharField(required=False, help_text="For staff only.")

    def get_choices(self, entry: Any) -> dict[str, str]:
        return dict(entry.item.choices)

    def to_representation(self, entry: Any) -> dict[str, Any]:
        shown: dict[str, Any] = super().to_representation(entry)
        if not self.context["request"].auth.is_staff:
            del shown["verdict"], shown["note"]
        return shown


class ApplicationRowSerializer(RecordSerializer):
    party = serializers.CharField()
    status = serializers.SerializerMethodField()

    class Meta:
        model = Application
        fields: tuple[str, ...] = (
            *("id", "party_id", "party", "role", "state", "status", "reason", "taken_by"),
            *("submitted_at", "gaps_due_at", "decision_due_at", "due_at", "decided_at"),
        )

    def get_status(self, application: Application) -> str:
        return status_text(application)


class ApplicationSerializer(ApplicationRowSerializer):
    items = serializers.SerializerMethodField()
    messages = MessagesField()
    attachments = AttachmentsField()

    class Meta(ApplicationRowSerializer.Meta):
        fields = (*ApplicationRowSerializer.Meta.fields, "items", "messages", "attachments")

    @extend_schema_field(ItemSerializer(many=True))
    def get_items(self, application: Application) -> Any:
        entries = Dossier(application, clock.now()).entries
        return ItemSerializer(entries, many=True, context=self.context).data


class Applications(CommandEndpoint):
    """Applications to become a BSP or BRP. One application's `items` say what it asks for."""

    roles = EVERYONE
    commands = APPLICATIONS
    serializer_class = ApplicationSerializer
    row_serializer = ApplicationRowSerializer
    filterset_class = ApplicationFilter

    def records(self) -> Any:
        return super().records().select_related("party")


class AgreementTextSerializer(RecordSerializer):
    class Meta:
        model = AgreementText
        fields = ("id", "role", "version", "text", "published_at")


class AgreementTexts(CommandEndpoint):
    """The texts of the TSO's agreements, each role's latest first."""

    roles = EVERYONE
    commands = AGREEMENT_TEXTS
    serializer_class = AgreementTextSerializer


class NewCompanySerializer(Serializer):
    name = serializers.CharField()
    tso = serializers.CharField(help_text="The TSO's country, such as `SE`.")
    purpose = serializers.ChoiceField(["bsp", "brp", applying.SERVICE_PROVIDER])


class Companies(Endpoint):
    """Register a further company, with the token's issuer as its administrator.

    This token does not act for it: issue one there.
    """

    roles = EVERYONE
    serializer_class = PartySerializer

    @extend_schema(request=NewCompanySerializer)
    def create(self, request: Request) -> Response:
        self.actor.require(EVERYONE, Right.ADMINISTER)
        form = CompanyForm(self.read(NewCompanySerializer))
        require_valid(form)
        assert isinstance(request.user, User)
        given = dict(form.cleaned_data)
        tso_id, now = given.pop("tso").pk, clock.now()
        membership, _draft = applying.register_company(
            user=request.user, tso_id=tso_id, now=now, **given
        )
        return self.one(membership.party, 201)


urlpatterns = routes(applications=Applications, agreement_texts=AgreementTexts, companies=Companies)
