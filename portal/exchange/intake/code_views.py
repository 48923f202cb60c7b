"""The page and commands for message codes."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import audit
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.commands.declaring import NEW, Button, Command, Commands, Subject
from portal.core.commands.forms import CommandForm, NameField, RecordField
from portal.core.pages import CommandsColumn, list_page, party_column
from portal.core.tables import OwnedFilter, Table
from portal.exchange.codes import Codes
from portal.exchange.intake.coding import register_code, remove_code
from portal.exchange.models.codes import MessageCode
from portal.parties.commands import PARTY
from portal.parties.models import Party
from portal.resources.models import Group
from settlement.cim.codes import SCHEMES
from settlement.codes import Reserve

_SCHEMES = [(scheme, f"{scheme}: {name}") for scheme, name in SCHEMES.items()]


def _group_label(group: Group) -> str:
    return f"{group.name} ({Reserve(group.layer).label})" if group.layer else group.name


def _groups_of(party: Party) -> QuerySet[Group]:
    return Group.objects.filter(party=party).order_by("name", "layer")


class CodeForm(CommandForm):
    group_id = RecordField(label=_("Code for"), required=False)
    scheme = forms.ChoiceField(label=_("Coding scheme"), choices=_SCHEMES)
    value = NameField(label=_("Code"), max_length=60)

    def prepare(self) -> None:
        groups = [(group.pk, _group_label(group)) for group in _groups_of(self.record)]
        self.offer("group_id", groups, blank=_("The company itself"))


CODES = Commands(
    "exchange:message_codes",
    Subject(MessageCode, "code_id"),
    Command(
        NEW,
        _("Register a message code"),
        register_code,
        CodeForm,
        about=PARTY,
        lead=_(
            "What the company's own systems call it, or one of its objects or station groups. "
            "Kvart then knows the code in what it receives, and uses it in what it sends."
        ),
        done=_("The code is registered."),
        offered=lambda actor, party: party.is_admitted,
        returns_to_list=True,
    ),
    Command(
        "remove",
        _("Remove"),
        remove_code,
        lead=_("Documents that use this code will be rejected."),
        done=_("The code is removed."),
        tone="danger",
    ),
)


class CodeTable(Table):
    is_prose = True
    value = tables.Column(verbose_name=_("Code"))
    scheme = tables.Column(verbose_name=_("Coding scheme"))
    party = party_column()
    group = tables.Column(
        verbose_name=_("Code for"), order_by="group__name", default=_("The company itself")
    )
    buttons = CommandsColumn(CODES)

    def render_group(self, value: Group) -> str:
        return _group_label(value)


class CodeFilter(OwnedFilter):
    value = django_filters.CharFilter(lookup_expr="icontains", label=_("Code"))


def _addresses(party: Party | None, codes: Codes) -> list[tuple[Any, Any]]:
    found: list[tuple[Any, Any]] = [
        (_("The TSO, as receiver"), codes.operator),
        (_("Its control area"), codes.control_area),
    ]
    if party:
        found.append((_("Your company"), codes.of_party(party)))
        found += [(_group_label(group), codes.of_group(group.pk)) for group in _groups_of(party)]
    return found


@page_for(STAFF_AND_PARTIES)
def code_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    party = Party.objects.filter(pk=actor.party_id or 0).first()
    buttons = CODES.buttons(actor, party) if party else []
    if actor.is_staff and CODES[NEW].access.allows(actor):
        buttons = [Button(_("Choose a company"), reverse("parties:parties"))]
    return list_page(
        request,
        actor,
        CodeTable,
        MessageCode.objects.visible_to(actor).select_related("party", "group"),
        filters=CodeFilter,
        template="exchange/codes.html",
        title=_("Message codes"),
        lead=_(
            "A company's EIC or GS1 code and the names of its objects or station groups are "
            "known as they are. Register any other code that your systems use."
        ),
        empty=_("No further code is registered."),
        buttons=buttons,
        facts=_addresses(party, Codes(actor.tso_id)),
        history=audit.history_of(actor, MessageCode),
    )
