import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.core import clock
from portal.core.access import EVERYONE, Actor, page_for
from portal.core.forms import button_action, posted
from portal.core.tables import MINOR, ButtonsColumn, MomentColumn, StateColumn, Table, table_page
from portal.parties import tokens
from portal.parties.models import ApiToken

TOKEN_STATES = [("active", _("Active")), ("expired", _("Expired")), ("revoked", _("Revoked"))]


class TokenTable(Table):
    name = tables.Column(verbose_name=_("Name"))
    ending = tables.Column(verbose_name=_("Ends in"), attrs=MINOR)
    state = StateColumn(TOKEN_STATES, verbose_name=_("State"), order_by="revoked_at")
    expires_at = MomentColumn(verbose_name=_("Expires"), attrs=MINOR)
    last_used_at = MomentColumn(verbose_name=_("Last used"), default=_("Never"), attrs=MINOR)
    buttons = ButtonsColumn("parties/token_buttons.html", verbose_name=_("Actions"))


class TokenForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=80, help_text=_("What will use the token."))
    days = forms.IntegerField(
        label=_("Days until it expires"), initial=365, min_value=1, max_value=tokens.MAX_DAYS
    )


@page_for(EVERYONE)
@never_cache
def token_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, secret = TokenForm(posted(request)), ""
    if form.is_valid():
        # Shown in this answer, since a redirect would have to store the secret on the way.
        secret = tokens.issue_token(actor=actor, now=clock.now(), **form.cleaned_data)[1]
        form = TokenForm()
    table = TokenTable(ApiToken.objects.visible_to(actor))
    return table_page(
        request, "parties/tokens.html", table, name="tokens", form=form, secret=secret
    )


@page_for(EVERYONE)
@require_POST
def revoke_token(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    token = get_object_or_404(ApiToken.objects.visible_to(actor), pk=pk)

    def revoke() -> str:
        tokens.revoke_token(actor=actor, token_id=pk, now=clock.now())
        return _("The token “%(name)s” no longer works.") % {"name": token.name}

    return button_action(request, revoke, reverse("parties:tokens"))
