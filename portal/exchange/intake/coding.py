"""Registering what a company's own systems call it and its objects."""

from collections.abc import Callable
from datetime import datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF_AND_PARTIES, Actor, Right
from portal.core.refusals import Refused
from portal.exchange.codes import OWN_CODE, Codes
from portal.exchange.models.codes import MessageCode
from portal.markets.operating import operation
from portal.parties.models import Party
from portal.resources.models import Group
from settlement.cim import identities
from settlement.cim.codes import Coded


@operation(STAFF_AND_PARTIES, Right.RESOURCES)
def register_code(
    *,
    actor: Actor,
    party_id: int,
    scheme: str,
    value: str,
    group_id: int | None = None,
    now: datetime,
) -> MessageCode:
    """Give the company, or one of its groups, a code. The latest is used in what Kvart sends."""
    party = Party.objects.visible_to(actor).get(pk=party_id)
    group = Group.objects.get(party=party, pk=group_id) if group_id else None
    code = _well_formed(
        identities.resource_code if group else identities.company_code, scheme, value
    )
    if group:
        # One code may name a plant's objects for several reserves.
        same = MessageCode.objects.filter(party=party, group__layer=group.layer, **code._asdict())
        if other := same.first():
            message = _("%(name)s already has this code.") % {"name": other.group}
            raise Refused("", message, field="value")
    elif holder := Codes(actor.tso_id).holder(code):
        message = _("Another company has this code. If it is yours, tell the TSO.")
        if actor.is_staff or holder == party:
            message = _("%(name)s already has this code.") % {"name": holder}
        raise Refused("", message, field="value")
    known = MessageCode.objects.create(
        tso_id=actor.tso_id, party=party, group=group, **code._asdict()
    )
    _announce("registered", _("Registered the code %(code)s for %(name)s"), known, actor, now)
    return known


@operation(STAFF_AND_PARTIES, Right.RESOURCES)
def remove_code(*, actor: Actor, code_id: int, now: datetime) -> MessageCode:
    known = MessageCode.objects.visible_to(actor).get(pk=code_id)
    _announce("removed", _("Removed the code %(code)s of %(name)s"), known, actor, now)
    MessageCode.objects.filter(pk=code_id).delete()
    return known


def _well_formed(read: Callable[[Coded], Coded], scheme: str, value: str) -> Coded:
    try:
        code = read(Coded(scheme, value))
    except ValueError as error:
        raise Refused("", str(error), field="value") from error
    if OWN_CODE.fullmatch(code.value):
        message = _("Kvart gives out codes of this form itself, and they need no registering.")
        raise Refused("", message, field="value")
    return code


def _announce(verb: str, text: str, known: MessageCode, actor: Actor, now: datetime) -> None:
    audit.announce(
        f"message_code.{verb}",
        text % {"code": known, "name": known.group or known.party},
        actor=actor,
        subject=known,
        at=now,
        to=[known.party_id] if actor.is_staff else [],
        party_id=known.party_id,
    )
