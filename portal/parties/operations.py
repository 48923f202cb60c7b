"""Registering companies, and keeping their details."""

from collections.abc import Collection
from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import EVERYONE, PARTIES, STAFF, Actor, Right, Role
from portal.core.refusals import Refused
from portal.markets.days import lock_tso, raise_revision
from portal.markets.operating import operation
from portal.parties.models import Membership, Party, User
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.reading.fields import read_name
from settlement.reading.labels import likeness

MAX_NAME_LENGTH = 200
_MOST_UNADMITTED_PER_USER = 10


def _checked_roles(roles: Collection[str]) -> dict[str, bool]:
    if not roles or not set(roles) <= PARTIES:
        raise Refused("", _("Choose BSP, BRP or both."), field="roles")
    return {"is_bsp": Role.BSP in roles, "is_brp": Role.BRP in roles}


def free_name(tso_id: int, name: str, own: Party | None = None) -> dict[str, str]:
    try:
        name = read_name(name)
    except ValueError as error:
        raise Refused("", str(error), field="name") from error
    others = Party.objects.filter(tso=tso_id, likeness=likeness(name))
    if other := others.exclude(pk=own.pk if own else 0).first():
        message = _(
            "%(name)s is already registered. If that is your company, ask its administrator or "
            "the TSO to invite you. Otherwise choose a name that differs by more than case."
        )
        raise Refused("", message % {"name": other.name}, field="name")
    raise_revision(tso_id)  # An import's preview may have listed the name as new.
    return {"name": name, "likeness": likeness(name)}


@operation(STAFF, Right.RESOURCES)
def register_party(*, actor: Actor, name: str, roles: Collection[str], now: datetime) -> Party:
    party = Party.objects.create(
        tso_id=actor.tso_id, **free_name(actor.tso_id, name), **_checked_roles(roles)
    )
    summary = _("Registered %(name)s as %(roles)s") % {"name": party, "roles": party.roles_label}
    audit.record("party.registered", summary, actor=actor, subject=party, at=now, party_id=party.pk)
    return party


@transaction.atomic
def sign_up_company(
    *, user: User, tso_id: int, name: str, is_service_provider: bool = False, now: datetime
) -> Membership:
    """Register a company that holds no role yet, with the user as its administrator."""
    lock_tso(tso_id)
    unadmitted = user.memberships.filter(ended_at=None, party__is_bsp=False, party__is_brp=False)
    if unadmitted.count() >= _MOST_UNADMITTED_PER_USER:
        message = _("You already have %(count)d companies that are not admitted.")
        raise Refused("", message % {"count": _MOST_UNADMITTED_PER_USER})
    party = Party.objects.create(
        tso_id=tso_id, is_service_provider=is_service_provider, **free_name(tso_id, name)
    )
    membership = party.memberships.create(user=user, tso_id=tso_id, created_at=now)
    summary = _("Signed up %(name)s") % {"name": party.name}
    audit.record("party.signed_up", summary, actor=membership.actor(""), subject=party, at=now)
    return membership


def set_roles(party: Party, roles: Collection[str], *, actor: Actor, now: datetime) -> None:
    if party.data_provider_id:
        raise Refused("", _("A data provider holds no role. Register the company as a party."))
    before = party.roles_label
    vars(party).update(_checked_roles(roles))
    party.save(update_fields=["is_bsp", "is_brp"])
    if party.roles_label != before:
        raise_revision(actor.tso_id)
        audit.record(
            "party.roles_changed",
            _("Changed the roles of %(name)s") % {"name": party.name},
            actor=actor,
            subject=party,
            at=now,
            party_id=party.pk,
            changes={_("Roles"): (before, party.roles_label)},
        )


@operation(STAFF, Right.RESOURCES)
def change_roles(*, actor: Actor, party_id: int, roles: Collection[str], now: datetime) -> Party:
    party = Party.objects.visible_to(actor).get(pk=party_id)
    if kept := party.agreements.exclude(role__in=roles).first():
        message = _("It has had an agreement as %(role)s, and so keeps the role. End that instead.")
        raise Refused("", message % {"role": kept.role.upper()}, field="roles")
    set_roles(party, roles, actor=actor, now=now)
    return party


@operation(EVERYONE, Right.ADMINISTER, staff=Right.RESOURCES)
def rename_party(*, actor: Actor, party_id: int, name: str, now: datetime) -> Party:
    party = Party.objects.visible_to(actor).get(pk=party_id)
    if party.data_provider_id:
        raise Refused("", _("Change the name in the list of data providers."), field="name")
    if party.is_admitted:
        message = _("An admitted company keeps its name, since settlement knows it by that.")
        raise Refused("", message, field="name")
    if not actor.is_staff and party.company_number:
        raise Refused("", _("The TSO has checked this name. Ask it to change it."), field="name")
    before = party.name
    vars(party).update(free_name(party.tso_id, name, party))
    party.save()
    audit.record(
        "party.renamed",
        _("Renamed %(before)s to %(name)s") % {"before": before, "name": party.name},
        actor=actor,
        subject=party,
        at=now,
        party_id=party.pk,
    )
    return party


def set_details(party: Party, details: dict[str, str], *, actor: Actor, now: datetime) -> None:
    """No two companies of a TSO share a company number or a market code."""
    others = Party.objects.filter(tso=party.tso_id).exclude(pk=party.pk)
    for name in ("company_number", "market_code"):
        if details.get(name) and (other := others.filter(**{name: details[name]}).first()):
            message = _("%(code)s already belongs to %(name)s.")
            raise Refused("", message % {"code": details[name], "name": other}, field=name)
    audit.record(
        "party.details_changed",
        _("Changed the details of %(name)s") % {"name": party.name},
        actor=actor,
        subject=party,
        at=now,
        party_id=party.pk,
        changes=audit.apply(party, details),
    )


@operation(EVERYONE, Right.ADMINISTER, staff=Right.RESOURCES)
def change_contact(
    *,
    actor: Actor,
    party_id: int,
    address: str,
    contact_name: str,
    contact_email: str,
    contact_phone: str,
    on_call_phone: str = "",
    invoice_email: str,
    now: datetime,
) -> Party:
    party = Party.objects.visible_to(actor).get(pk=party_id)
    details = {
        "address": address,
        "contact_name": contact_name,
        "contact_email": contact_email,
        "contact_phone": contact_phone,
        "on_call_phone": on_call_phone,
        "invoice_email": invoice_email,
    }
    set_details(party, details, actor=actor, now=now)
    return party


@operation(STAFF, Right.RESOURCES)
def change_identity(
    *,
    actor: Actor,
    party_id: int,
    country: str,
    company_number: str,
    vat_number: str,
    market_code: str,
    now: datetime,
) -> Party:
    party = Party.objects.visible_to(actor).get(pk=party_id)
    details = {"country": country}
    given = {"company_number": company_number, "vat_number": vat_number, "market_code": market_code}
    for name, text in given.items():
        try:
            details[name] = text and read_identifier(Identifier(name), text, country=country)
        except ValueError as error:
            raise Refused("", str(error), field=name) from error
    set_details(party, details, actor=actor, now=now)
    return party
