from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.core import audit, clock
from portal.core.access import EVERYONE, STAFF, Actor, Role, page_for
from portal.core.forms import button_action, form_page, posted, submit
from portal.core.tables import MINOR, ButtonsColumn, FigureColumn, MomentColumn, Table, table_page
from portal.parties import operations
from portal.parties.models import Membership, Party
from portal.parties.sessions import SESSION_KEY

PARTY_ROLES = [(role.value, role.label) for role in (Role.BRP, Role.BSP)]


class PartyTable(Table):
    name = tables.Column(verbose_name=_("Party"), linkify=True)
    roles_label = tables.Column(verbose_name=_("Roles"), order_by=("is_bsp", "is_brp"))
    user_count = FigureColumn(verbose_name=_("Users"))


class PartyFilter(django_filters.FilterSet):
    name = django_filters.CharFilter(label=_("Name"), lookup_expr="icontains")
    role = django_filters.ChoiceFilter(label=_("Role"), choices=PARTY_ROLES, method="_with_role")

    def _with_role(self, parties: QuerySet[Party], name: str, role: str) -> QuerySet[Party]:
        return parties.filter(**{f"is_{role}": True})


class MemberTable(Table):
    email = tables.Column(verbose_name=_("E-mail"), accessor="user__email")
    last_login = MomentColumn(
        verbose_name=_("Last sign-in"), accessor="user__last_login", default=_("Never"), attrs=MINOR
    )
    buttons = ButtonsColumn("parties/member_buttons.html", verbose_name=_("Actions"))


class RolesForm(forms.Form):
    roles = forms.MultipleChoiceField(
        label=_("Roles"), choices=PARTY_ROLES, widget=forms.CheckboxSelectMultiple
    )


class PartyForm(RolesForm):
    field_order = ["name"]
    name = forms.CharField(
        label=_("Name"),
        max_length=operations.MAX_NAME_LENGTH,
        help_text=_("As it is written in the files that you import."),
    )


class UserForm(forms.Form):
    email = forms.EmailField(
        label=_("E-mail"),
        max_length=254,
        help_text=_("The address gets a mail on how to choose a password."),
    )


@page_for(STAFF)
def party_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    users = Count("memberships", filter=Q(memberships__ended_at=None))
    parties = Party.objects.visible_to(actor).annotate(user_count=users).order_by("name")
    found = PartyFilter(request.GET, parties)
    table = PartyTable(found.qs)
    return table_page(request, "parties/parties.html", table, name="parties", filters=found.form)


@page_for(STAFF)
def register_party(request: HttpRequest, actor: Actor) -> HttpResponse:
    def register(**fields: Any) -> tuple[str, str]:
        party = operations.register_party(actor=actor, now=clock.now(), **fields)
        return _("Registered %(name)s.") % {"name": party.name}, party.get_absolute_url()

    form, back = PartyForm(posted(request)), reverse("parties:parties")
    title = _("Register a party")
    return form_page(request, form, register, title=title, submit=_("Register"), back=back)


@page_for(EVERYONE)
def party_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    party = get_object_or_404(Party.objects.visible_to(actor), pk=pk)

    def add(email: str) -> tuple[str, str]:
        operations.add_user(actor=actor, party_id=pk, email=email, now=clock.now())
        return _("%(email)s can now sign in for the party.") % {"email": email}, request.path

    if request.method == "POST":
        actor.require(STAFF)
    form, members = UserForm(posted(request)), Membership.objects.current().filter(party=party)
    return submit(request, form, add) or table_page(
        request,
        "parties/party.html",
        MemberTable(members, exclude=() if actor.is_staff else ("buttons",)),
        name="users",
        party=party,
        form=form,
        history=audit.history_of(actor, party),
    )


@page_for(STAFF)
def change_roles(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    party = get_object_or_404(Party.objects.visible_to(actor), pk=pk)
    back = party.get_absolute_url()

    def change(roles: list[str]) -> tuple[str, str]:
        operations.change_roles(actor=actor, party_id=pk, roles=roles, now=clock.now())
        return str(_("The roles are saved.")), back

    form = RolesForm(posted(request), initial={"roles": [role.value for role in party.roles]})
    return form_page(request, form, change, title=party.name, submit=_("Save"), back=back)


@page_for(STAFF)
@require_POST
def remove_user(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    memberships = Membership.objects.visible_to(actor).current().exclude(party=None)
    membership = get_object_or_404(memberships, pk=pk)

    def remove() -> str:
        operations.remove_user(actor=actor, membership_id=pk, now=clock.now())
        return _("%(email)s no longer has access.") % {"email": membership.user.email}

    return button_action(request, remove, reverse("parties:party", args=[membership.party_id]))


@page_for(EVERYONE)
@require_POST
def switch_membership(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    membership = get_object_or_404(Membership.objects.current(), pk=pk, user=actor.user_id)
    request.session[SESSION_KEY] = membership.pk
    return redirect("/")
