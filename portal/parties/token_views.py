import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.core import clock
from portal.core.access import ALL_ROLES, Actor, page_for
from portal.core.commands.forms import NameField, RecordField
from portal.core.forms import add_refusal, button_action, posted
from portal.core.refusals import Refused
from portal.core.tables import MINOR, ButtonsColumn, MomentColumn, StateColumn, Table, table_page
from portal.parties import tokens
from portal.parties.models import ApiToken, Delegation
from portal.parties.rights import RightsForm

TOKEN_STATES = [("active", _("Active")), ("expired", _("Expired")), ("revoked", _("Revoked"))]


class TokenTable(Table):
    name = tables.Column(verbose_name=_("Name"))
    rights_label = tables.Column(verbose_name=_("Rights"), orderable=False, attrs=MINOR)
    issuer = tables.Column(
        verbose_name=_("Issued by"), accessor="membership__user__email", attrs=MINOR
    )
    state = StateColumn(TOKEN_STATES, verbose_name=_("State"), order_by="revoked_at")
    expires_at = MomentColumn(verbose_name=_("Expires"), attrs=MINOR)
    last_used_at = MomentColumn(verbose_name=_("Last used"), default=_("Never"), attrs=MINOR)
    buttons = ButtonsColumn("parties/token_buttons.html", verbose_name=_("Actions"))

    def render_name(self, record: ApiToken) -> str:
        client = f", {_('for')} {record.delegation.party}" if record.delegation else ""
        return f"{record.name} (…{record.ending}){client}"


class TokenForm(RightsForm):
    field_order = ["name", "days", "delegation_id"]
    name = NameField(label=_("Name"), max_length=80, help_text=_("What will use the token."))
    days = forms.IntegerField(
        label=_("Days until it expires"), initial=365, min_value=1, max_value=tokens.MAX_DAYS
    )
    delegation_id = RecordField(label=_("Acts for"), required=False)

    def prepare(self) -> None:
        actor = self.actor
        self.offer_rights(
            actor.rights, for_staff=actor.is_staff, for_data_provider=actor.is_data_provider
        )
        received = Delegation.objects.filter(provider=self.actor.party_id, ended_at=None)
        clients = [(d.pk, d.party.name) for d in received.during(self.today).select_related()]
        self.offer("delegation_id", clients, blank=self.actor.organisation)
        if not clients:
            self.drop("delegation_id")


@page_for(ALL_ROLES)
@never_cache
def token_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, secret = TokenForm(posted(request), None, actor=actor), ""
    if form.is_valid():
        try:
            # Shown in this answer, since a redirect would have to store the secret on the way.
            secret = tokens.issue_token(actor=actor, now=clock.now(), **form.cleaned_data)[1]
            form = TokenForm(None, None, actor=actor)
        except Refused as refusal:
            add_refusal(form, refusal)
    found = ApiToken.objects.visible_to(actor)
    table = TokenTable(found.select_related("membership__user", "delegation__party"))
    return table_page(
        request, "parties/tokens.html", table, name="tokens", form=form, secret=secret
    )


@page_for(ALL_ROLES)
@require_POST
def revoke_token(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    token = get_object_or_404(ApiToken.objects.visible_to(actor), pk=pk)

    def revoke() -> str:
        tokens.revoke_token(actor=actor, token_id=pk, now=clock.now())
        return _("The token “%(name)s” no longer works.") % {"name": token.name}

    return button_action(request, revoke, reverse("parties:tokens"))
