from typing import Any

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import ALL_ROLES
from portal.core.api.endpoints import Endpoint, StrictSerializer
from portal.parties.mail_topics import TOPICS, choose_mail, mailed_topics
from portal.parties.models import ApiToken


class _Choice(serializers.BooleanField):
    default_empty_html = serializers.empty
    """Or a topic that a form's body leaves out would be turned off."""


class MailChoicesSerializer(StrictSerializer):
    def get_fields(self) -> dict[str, Any]:
        return {topic.key: _Choice(required=False, help_text=topic.covers) for topic in TOPICS}


class MailChoices(Endpoint):
    """For each topic, whether the token's user gets its notifications by mail."""

    roles = ALL_ROLES
    serializer_class = MailChoicesSerializer

    def retrieve(self, request: Request) -> Response:
        return self.one(mailed_topics(self.actor))

    def choose(self, request: Request) -> Response:
        """A topic that is left out stays as it is. The token needs all of its user's rights."""
        token = ApiToken.objects.select_related("membership").get(pk=vars(request)["token_id"])
        # A token that was given to a script for reading must not silence its user's warnings.
        if not token.granted >= token.membership.granted:
            raise PermissionDenied(_("This needs a token with all of its user's rights."))
        wanted = self.read(MailChoicesSerializer)
        return self.one(choose_mail(actor=self.actor, wanted=wanted, now=clock.now()))
